//! Sends one shore its reports, and passes its requests on to its schedule.

use uflink_protocol::messages::report::Report;
use uflink_protocol::messages::request::Request;
use uflink_protocol::time::Time;
use uflink_protocol::{ConnectionId, PeerName};

use super::log_entry::{LogEntry, ShoreLogEntry};
use super::report_content;
use super::reporter::Reporter;
use crate::service::status::daemon_status::Status;
use crate::ship::intake::state::Intake;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::output::Output;
use crate::ship::schedule::requests::OpenRequests;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::Spool;
use crate::ship::transport::paths::Paths;

pub(crate) struct Exchange {
    shore: PeerName,
    pub reporter: Reporter,
    pub requests: OpenRequests,
}

impl Exchange {
    pub(crate) fn new(shore: PeerName) -> Self {
        Self {
            shore,
            reporter: Reporter::default(),
            requests: OpenRequests::default(),
        }
    }

    /// Returns whether the schedule has changed.
    pub(crate) fn review_requests(
        &mut self,
        intake: &Intake,
        schedule: &mut Schedule,
        spool: &Spool,
        out: &mut Output,
    ) -> bool {
        let Some(requested) = self.requests.review(intake, schedule, spool) else {
            return false;
        };
        if requested == schedule.promoted.requested {
            return false;
        }
        for &id in &requested {
            if let Some(item) = spool.get(id)
                && !schedule.promoted.requested.contains(&id)
            {
                let entry = ShoreLogEntry::Requested(item.label.file.name.clone());
                out.log(LogEntry::Shore(self.shore.clone(), entry));
            }
        }
        schedule.promoted.requested = requested;
        self.reporter.list_again();
        true
    }

    /// A list that comes by an earlier connection may have been overtaken. The shore sends its
    /// list again wherever the reports move to.
    pub(crate) fn on_requests(&mut self, connection: ConnectionId, requests: Vec<Request>) {
        if self.reporter.connection == Some(connection) {
            self.requests.replace(requests);
        }
    }

    pub(crate) fn is_report_due(&mut self, paths: &mut Paths, now: Time) -> bool {
        let connection = paths.reporting_connection(self.reporter.connection);
        let path = connection.and_then(|id| paths.owner(id));
        let is_last = path.is_some_and(|path| !path.is_wanted());
        self.reporter.is_due(connection, is_last, now.moment)
    }

    /// Sends a report of whatever has changed.
    #[expect(
        clippy::too_many_arguments,
        reason = "a report draws on every part of the ship"
    )]
    pub(crate) fn report(
        &mut self,
        paths: &mut Paths,
        schedule: &Schedule,
        intake: &Intake,
        status: &Status,
        view: &ShipView,
        limits: &mut ShipLimits,
        out: &mut Output,
    ) {
        let now = view.now.moment;
        let Some(connection) = self.reporter.connection else {
            return;
        };
        let speed = paths.speed_of(connection, limits);
        let Some(path) = paths.owner(connection) else {
            return;
        };

        let facts = report_content::facts(
            &self.shore,
            schedule,
            &path.limits.own,
            status,
            view,
            limits,
        );
        let mut report = self.reporter.changes(facts, now);
        if let Some(revision) = intake.revision(&view.spool) {
            let list_files =
                || intake.catalogue(intake.history().oldest_listed(), schedule, &view.spool);
            report.files = self.reporter.update(revision, list_files, speed);
        }
        report.replies = self.requests.take_replies();
        if report == Report::default() {
            return;
        }
        report.serial = self.reporter.next_serial();
        match path.report(connection, report, limits, view.now, out) {
            Some(length) => self.reporter.on_sent(length, speed, now),
            None => self.reporter.begin_anew(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_connection_that_takes_the_reports_changes_the_requests() {
        let mut connections = ConnectionId::default();
        let (earlier, current) = (connections.advance(), connections.advance());
        let mut exchange = Exchange::new("shore".to_owned().try_into().unwrap());
        exchange.reporter.connection = Some(current);

        exchange.on_requests(earlier, Vec::new());
        assert!(!exchange.requests.is_stale);

        exchange.on_requests(current, Vec::new());
        assert!(exchange.requests.is_stale);
    }
}
