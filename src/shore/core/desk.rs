//! The shore's dealings with one ship, beside its files: its reports, and the requests to it.

use serde::{Deserialize, Serialize};

use super::ledger::Number;
use super::requests::{Outcome, Requests};
use super::tidings::Tidings;
use crate::link::catalogue::{Catalogue, PageDigests};
use crate::link::report::{Farewell, Report, Trouble};
use crate::link::request::Wish;
use crate::link::{ConnectionId, PeerName};
use crate::service::command::RequestCommand;

/// What `report.json` holds. If it is lost, the ship's next connection tells it all again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Dossier {
    pub tidings: Tidings,
    pub catalogue: Catalogue,
}

pub(super) struct Desk {
    pub dossier: Dossier,
    pub requests: Requests,
    /// The connection that reports come by. Wishes go by the same, in order with its verdicts.
    line: Option<ConnectionId>,
    /// What the ship was last told there.
    told: Option<Vec<Wish>>,
    /// Whether the gallery lacks a change.
    has_changed: bool,
    /// It is given one copy at a time, so that no flood of reports can fill the memory.
    pub is_being_recorded: bool,
}

impl Desk {
    pub(super) fn new(dossier: Dossier, requests: Requests) -> Self {
        Self {
            dossier,
            requests,
            line: None,
            told: None,
            has_changed: false,
            is_being_recorded: false,
        }
    }

    /// Returns the answer's content, and the ship's new alarms.
    pub(super) fn on_report(
        &mut self,
        report: Report,
        line: ConnectionId,
        path: &PeerName,
        now: i64,
    ) -> (Option<PageDigests>, Vec<Trouble>) {
        self.has_changed = true;
        if report.setup.is_some() {
            self.line = Some(line);
            self.told = None;
        }
        let troubles = self.dossier.tidings.hear(&report, path, now);
        for (id, reply) in report.replies {
            self.requests.on_reply(id, reply);
        }
        let catalogue = &mut self.dossier.catalogue;
        let pages = report.files.and_then(|update| catalogue.update(update));
        (pages, troubles)
    }

    pub(super) fn on_farewell(&mut self, farewell: Farewell, now: i64) {
        self.dossier.tidings.hear_farewell(farewell, now);
        self.has_changed = true;
    }

    /// Any other message shows that the last farewell no longer holds.
    pub(super) fn on_heard(&mut self) {
        self.has_changed |= self.dossier.tidings.forget_farewell();
    }

    /// A ship of the first release says nothing, and what it said before a downgrade is stale.
    pub(super) fn on_old_ship(&mut self) {
        if self.dossier.tidings != Tidings::default() {
            self.dossier = Dossier::default();
            self.has_changed = true;
        }
        self.requests.end(Outcome::OldShip, |_| true);
    }

    /// Returns how many requests it concerns.
    pub(super) fn obey(
        &mut self,
        command: RequestCommand,
        ledger_from: Number,
        now: i64,
    ) -> Result<usize, String> {
        match command {
            RequestCommand::Make(subjects) => {
                let count = subjects.len();
                if !self.requests.has_room_for(count) {
                    return Err(Outcome::TooMany.to_string());
                }
                for subject in subjects {
                    self.requests.make(subject, ledger_from, now);
                }
                Ok(count)
            }
            RequestCommand::Cancel(subjects) => {
                Ok(self.requests.end(Outcome::Cancelled, |request| {
                    subjects.is_empty() || subjects.contains(&request.subject)
                }))
            }
        }
    }

    /// A verdict may have led the ship to take an open request for met.
    pub(super) fn repeat_wishes(&mut self) {
        if self.requests.open().next().is_some() {
            self.told = None;
        }
    }

    /// `None` if the ship knows them already. They may differ only if the requests `have_changed`.
    pub(super) fn take_wishes(&mut self, have_changed: bool) -> Option<(ConnectionId, Vec<Wish>)> {
        self.has_changed |= have_changed;
        let line = self.line?;
        if !have_changed && self.told.is_some() {
            return None;
        }
        let wishes = self.requests.wishes();
        if self.told.as_ref() == Some(&wishes) {
            return None;
        }
        self.told = Some(wishes.clone());
        Some((line, wishes))
    }

    /// `None` unless the gallery is to have a new copy now.
    pub(super) fn take_record(&mut self) -> Option<(Dossier, Requests)> {
        if !self.has_changed || self.is_being_recorded {
            return None;
        }
        self.has_changed = false;
        self.is_being_recorded = true;
        Some((self.dossier.clone(), self.requests.clone()))
    }
}
