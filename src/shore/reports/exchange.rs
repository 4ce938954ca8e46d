//! Receives one ship's reports, and sends it the shore's requests.

use serde::{Deserialize, Serialize};
use uflink_protocol::ConnectionId;
use uflink_protocol::messages::catalogue::{Catalogue, PageDigests};
use uflink_protocol::messages::report::{CloseReason, Report, ReportedAlarm, Serial};
use uflink_protocol::messages::request::Request;
use uflink_protocol::messages::{Origin, Run};

use super::last_report::LastReport;
use super::requests::{Outcome, Requests};
use crate::service::runtime::command::RequestCommand;
use crate::shore::publish::ledger::LedgerNumber;

/// What `report.json` holds. If it is lost, the ship's next connection tells it all again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SavedReport {
    #[serde(rename = "tidings")]
    pub last_report: LastReport,
    pub catalogue: Catalogue,
}

pub(crate) struct Exchange {
    pub saved_report: SavedReport,
    pub requests: Requests,
    /// The connection that reports come by. Requests go by the same one, so that they stay in order
    /// with the results of its offers.
    connection: Option<ConnectionId>,
    newest: Option<(Run, Serial)>,
    /// The requests that the ship was last sent on that connection.
    told: Option<Vec<Request>>,
    /// Whether the page worker lacks a change.
    has_changed: bool,
    /// Whether the page worker is still saving the last copy. It gets one at a time, so that a
    /// flood of reports cannot fill the memory.
    pub is_being_recorded: bool,
}

impl Exchange {
    pub(crate) fn new(saved_report: SavedReport, requests: Requests) -> Self {
        Self {
            saved_report,
            requests,
            connection: None,
            newest: None,
            told: None,
            has_changed: false,
            is_being_recorded: false,
        }
    }

    /// Returns the answer's content, and the ship's new alarms.
    pub(crate) fn on_report(
        &mut self,
        mut report: Report,
        connection: ConnectionId,
        origin: &Origin,
        now: i64,
    ) -> (Option<PageDigests>, Vec<ReportedAlarm>) {
        for (id, reply) in std::mem::take(&mut report.replies) {
            self.requests.on_reply(id, reply);
        }
        if self.is_overtaken(origin.run, report.serial, connection) {
            return (None, Vec::new());
        }
        self.newest = Some((origin.run, report.serial));
        self.has_changed = true;
        if report.setup.is_some() || self.connection != Some(connection) {
            self.connection = Some(connection);
            self.told = None;
        }
        let alarms = self
            .saved_report
            .last_report
            .on_report(&report, &origin.path, now);
        let catalogue = &mut self.saved_report.catalogue;
        let pages = report.files.and_then(|update| catalogue.update(update));
        (pages, alarms)
    }

    fn is_overtaken(&self, run: Run, serial: Serial, connection: ConnectionId) -> bool {
        match self.newest {
            Some((newest_run, newest)) if newest_run == run => serial <= newest,
            // A sender that has been restarted connects after the one that it replaces.
            _ => Some(connection) < self.connection,
        }
    }

    pub(crate) fn on_closed(&mut self, connection: ConnectionId) {
        if self.connection == Some(connection) {
            self.connection = None;
        }
    }

    pub(crate) fn on_close_reason(&mut self, close_reason: CloseReason, now: i64) {
        self.saved_report
            .last_report
            .hear_close_reason(close_reason, now);
        self.has_changed = true;
    }

    /// Any other message shows that the last goodbye no longer holds.
    pub(crate) fn on_heard(&mut self) {
        self.has_changed |= self.saved_report.last_report.forget_close_reason();
    }

    /// A ship of release 1.0.0 sends no reports, and what it said before a downgrade is stale.
    pub(crate) fn on_old_ship(&mut self) {
        if self.saved_report.last_report != LastReport::default() {
            self.saved_report = SavedReport::default();
            self.has_changed = true;
        }
        self.requests.end(Outcome::OldShip, |_| true);
    }

    /// Returns how many requests it concerns.
    pub(crate) fn on_command(
        &mut self,
        command: RequestCommand,
        ledger_from: LedgerNumber,
        now: i64,
    ) -> Result<usize, String> {
        match command {
            RequestCommand::Make(subjects) if subjects.len() > self.requests.room() => {
                Err(Outcome::TooMany.to_string())
            }
            RequestCommand::Make(mut subjects) | RequestCommand::MakeAsManyAsFit(mut subjects) => {
                subjects.truncate(self.requests.room());
                let count = subjects.len();
                self.requests.make(subjects, ledger_from, now);
                Ok(count)
            }
            RequestCommand::Cancel(subjects) => {
                Ok(self.requests.end(Outcome::Cancelled, |request| {
                    subjects.is_empty() || subjects.contains(&request.subject)
                }))
            }
        }
    }

    /// Has the open requests sent again, since confirming a file may have led the ship to think
    /// that one was met.
    pub(crate) fn repeat_requests(&mut self) {
        if self.requests.open().next().is_some() {
            self.told = None;
        }
    }

    /// `None` if the ship knows them already. They may differ only if the requests `have_changed`.
    pub(crate) fn take_unsent_requests(
        &mut self,
        have_changed: bool,
    ) -> Option<(ConnectionId, Vec<Request>)> {
        self.has_changed |= have_changed;
        let connection = self.connection?;
        if !have_changed && self.told.is_some() {
            return None;
        }
        let to_ask = self.requests.to_ask();
        if self.told.as_ref() == Some(&to_ask) {
            return None;
        }
        self.told = Some(to_ask.clone());
        Some((connection, to_ask))
    }

    /// `None` unless the page worker is to have a new copy now.
    pub(crate) fn take_record(&mut self) -> Option<(SavedReport, Requests)> {
        if !self.has_changed || self.is_being_recorded {
            return None;
        }
        self.has_changed = false;
        self.is_being_recorded = true;
        Some((self.saved_report.clone(), self.requests.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::service::status::daemon_status::LinkState;
    use uflink_protocol::PeerName;

    /// A desk, and two connections in the order of their opening.
    fn exchange() -> (Exchange, [ConnectionId; 2]) {
        let mut last = ConnectionId::default();
        let exchange = Exchange::new(SavedReport::default(), Requests::default());
        (exchange, [last.advance(), last.advance()])
    }

    /// The report has one alarm, with these words.
    fn on_report(
        exchange: &mut Exchange,
        connection: ConnectionId,
        run: u32,
        serial: u64,
        words: &str,
    ) {
        let reported_alarm = ReportedAlarm {
            kind: "folder".to_owned().into(),
            message: words.to_owned().into(),
        };
        let report = Report {
            alarms: Some(vec![reported_alarm]),
            serial: Serial(serial),
            ..Report::default()
        };
        let origin = Origin {
            run: Run(run),
            path: PeerName::built_in("main"),
        };
        exchange.on_report(report, connection, &origin, 0);
    }

    fn alarm(exchange: &Exchange) -> String {
        exchange
            .saved_report
            .last_report
            .alarms(LinkState::Up, 0)
            .remove(0)
            .1
    }

    #[test]
    fn a_report_that_another_path_has_overtaken_moves_neither_the_alarms_nor_the_wishes() {
        let (mut exchange, [preferred, spare]) = exchange();
        on_report(&mut exchange, preferred, 1, 8, "newer");
        on_report(&mut exchange, spare, 1, 7, "older");

        assert_eq!(alarm(&exchange), "aboard: newer");
        assert_eq!(
            exchange.take_unsent_requests(true),
            Some((preferred, Vec::new()))
        );
    }

    #[test]
    fn a_restarted_sender_is_believed_until_its_connection_ends() {
        let (mut exchange, [earlier, later]) = exchange();
        on_report(&mut exchange, earlier, 1, 50, "first run");
        on_report(&mut exchange, later, 2, 1, "second run");
        on_report(&mut exchange, earlier, 1, 51, "first run");
        assert_eq!(alarm(&exchange), "aboard: second run");

        exchange.on_closed(later);
        on_report(&mut exchange, earlier, 1, 52, "a twin");
        assert_eq!(alarm(&exchange), "aboard: a twin");
    }
}
