//! One ship: its connection, its publications and its holdings, joined.

use std::net::SocketAddr;

use super::action::{Action, StoreJob, Talk};
use super::context::Context;
use super::errand::Errand;
use super::event::BerthEvent;
use super::holdings::{Holdings, StoredBerth};
use super::ledger::Standing;
use super::note::ShipNote;
use super::publisher::Publisher;
use super::session::{Ending, Quay, Session};
use crate::link::message::ShipMessage;
use crate::link::{ConnectionId, Fingerprint, LinkError, News, PeerName};
use crate::service::fault::Fault;
use crate::service::status::{AlarmKind, LinkState, Status};
use crate::service::units::rough_duration;
use crate::time::{Moment, Time, earliest};

pub(super) struct Berth {
    holdings: Holdings,
    pub publisher: Publisher,
    session: Option<Session>,
}

impl Berth {
    /// Settles every publication that a crash interrupted.
    pub(super) fn open(ship: PeerName, stored: StoredBerth, context: &mut Context) -> Self {
        let now = context.now.moment;
        let staged = stored.staged.clone();
        let holdings = Holdings::new(ship, stored, now);
        let mut publisher = Publisher::default();
        for slot in staged {
            if holdings.ledger.standing(slot.id) == Standing::Unknown {
                holdings.store(StoreJob::Discard(slot), context);
            } else {
                publisher.push(Errand::leftover(slot, now));
            }
        }
        Self {
            holdings,
            publisher,
            session: None,
        }
    }

    pub(super) fn owns(&self, connection: ConnectionId) -> bool {
        self.session
            .as_ref()
            .is_some_and(|session| session.connection == connection)
    }

    pub(super) fn next_deadline(&self) -> Option<Moment> {
        let session = self.session.as_ref().map(Session::next_deadline);
        earliest([session, self.publisher.next_deadline()])
    }

    /// A new connection replaces the old, which may be dead without anyone knowing.
    pub(super) fn connect(
        &mut self,
        connection: ConnectionId,
        key: Fingerprint,
        address: SocketAddr,
        context: &mut Context,
    ) {
        let now = context.now.moment;
        if let Some(replaced) = self.session.replace(Session::new(connection, key, now)) {
            context.act(Action::Close(replaced.connection));
        }
        self.holdings.record.set_link(LinkState::Up, now);
        self.holdings.last_activity = now;
        self.holdings.log(ShipNote::Connected(address), context);
    }

    /// Hangs up if the settings no longer give the connection's key to this ship.
    pub(super) fn check_key(&mut self, context: &mut Context) {
        if let Some(Session { key, .. }) = self.session
            && context.settings.ship_with(key) != Some(&self.holdings.ship)
        {
            self.end_session(Ending::Failed(LinkError::UnknownKey(key)), context);
        }
    }

    pub(super) fn on_news(&mut self, news: News<ShipMessage>, context: &mut Context) {
        self.with_session(context, |session, quay| match news {
            News::Traffic(traffic) => {
                quay.holdings.record.totals.link_bytes += traffic.on_stream();
                if traffic.read > 0 {
                    session.hear(quay.context.now.moment);
                }
                Ok(())
            }
            News::Message(message) => session.on_message(message, quay),
            News::Closed(error) => Err(Ending::Failed(error.unwrap_or(LinkError::Closed))),
        });
    }

    pub(super) fn handle(&mut self, event: BerthEvent, context: &mut Context) {
        match event {
            BerthEvent::Frame(connection, reply) if self.owns(connection) => {
                self.with_session(context, |session, quay| {
                    session.on_reply(reply, quay);
                    Ok(())
                });
            }
            // The next connection's offer finds out how far the work got.
            BerthEvent::Frame(..) => {}
            BerthEvent::Inbox(reply) => self.publisher.on_reply(reply, &mut self.holdings, context),
            BerthEvent::Rebuilt(outcome) => {
                self.publisher
                    .on_rebuilt(outcome, &mut self.holdings, context)
            }
        }
    }

    pub(super) fn advance(&mut self, context: &mut Context) {
        self.publisher.advance(&mut self.holdings, context);
        // An answer for a connection that has ended is given again when the ship asks again.
        let answers = std::mem::take(&mut self.publisher.answers);
        self.with_session(context, |session, quay| {
            for (connection, answer) in answers {
                if connection == session.connection {
                    session.send(answer, quay);
                }
            }
            session.advance(quay)
        });
    }

    pub(super) fn take_turn(&mut self, context: &mut Context) {
        self.publisher.start_next(&mut self.holdings, context);
    }

    fn with_session(
        &mut self,
        context: &mut Context,
        work: impl FnOnce(&mut Session, &mut Quay) -> Result<(), Ending>,
    ) {
        let Some(session) = &mut self.session else {
            return;
        };
        let mut quay = Quay {
            holdings: &mut self.holdings,
            publisher: &mut self.publisher,
            context,
        };
        if let Err(ending) = work(session, &mut quay) {
            self.end_session(ending, context);
        }
    }

    fn end_session(&mut self, ending: Ending, context: &mut Context) {
        let Some(Session { connection, .. }) = self.session.take() else {
            return;
        };
        self.holdings
            .record
            .set_link(LinkState::Down, context.now.moment);
        match ending {
            Ending::Failed(error) => {
                context.act(Action::Close(connection));
                self.note_error(&error, context);
            }
            Ending::Explained(error) => {
                context.act(Action::Talk(connection, Talk::Finish));
                self.note_error(&error, context);
            }
            Ending::LimitRaised => {
                context.act(Action::Talk(connection, Talk::Finish));
                self.holdings.log(ShipNote::LimitRaised, context);
            }
        }
    }

    fn note_error(&mut self, error: &LinkError, context: &mut Context) {
        self.holdings.record.link_fault = Some(Fault::new(error.to_string(), context.now));
        self.holdings
            .log(ShipNote::LinkDown(error.to_string()), context);
    }

    pub(super) fn report(&self, status: &mut Status, context: &Context, now: Time) {
        let name = self.holdings.ship.as_str();
        let mut peer = self.holdings.record.report(name, status, now);
        // With the link down, nobody ashore can know what the radar is doing.
        if let Some(session) = &self.session {
            peer.transfer = session.progress(now.moment);
            let quiet = now.moment.since(self.holdings.last_activity);
            if quiet > context.settings.silence_alarm.0 {
                let quiet = rough_duration(quiet.as_secs());
                let message = format!(
                    "the radar is silent: the link is up, but nothing has come for {quiet}"
                );
                status.raise(AlarmKind::RadarSilent, Some(name), message);
            }
        }
        status.peers.push(peer);
    }
}
