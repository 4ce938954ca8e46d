//! Decides which of one ship's connections stay, and whether two senders share its key.
//!
//! A ship has a connection for each of its paths. A connection from another run of the sender
//! usually means that it has restarted, and that the earlier connections are dead. To find out, the
//! shore sends a roll call on all of them. If two runs answer, both are served and both are told.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use uflink_protocol::ConnectionId;
use uflink_protocol::messages::{Origin, RollCallId, ShoreMessage};
use uflink_protocol::time::Moment;

/// Ships that speak version 1 cannot answer a roll call. If their connections replace each other
/// this many times within the time below, there must be two of them.
const TELLING_REPLACEMENTS: usize = 8;
const TELLING_WITHIN: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, PartialEq)]
enum Liveness {
    /// The connection is the latest run's, so it is presumed to be alive.
    Presumed,
    /// Another run has connected since this connection was last known to be alive.
    Doubted,
    Answered,
}

struct Member {
    /// A ship that speaks version 1 gives none.
    origin: Option<Origin>,
    liveness: Liveness,
    knows_of_twin: bool,
}

/// The connections to close and the messages to send.
#[derive(Default)]
pub(crate) struct Orders {
    pub close: Vec<ConnectionId>,
    pub send: Vec<(ConnectionId, ShoreMessage)>,
}

#[derive(Default)]
pub(crate) struct Connections {
    /// The connections that have said hello.
    members: BTreeMap<ConnectionId, Member>,
    roll: RollCallId,
    /// When connections of version 1 were last replaced, or replaced others.
    replacements: VecDeque<Moment>,
    orders: Orders,
}

impl Connections {
    pub(crate) fn join(&mut self, connection: ConnectionId, origin: Option<Origin>, now: Moment) {
        // In version 1 a ship has one connection, and an earlier one may be dead unnoticed.
        let replaced = self.dismiss(|_, member| origin.is_none() || member.origin.is_none());
        if replaced > 0 {
            self.replacements.push_back(now);
            if self.replacements.len() > TELLING_REPLACEMENTS {
                self.replacements.pop_front();
            }
        }

        let newcomer = Member {
            origin,
            liveness: Liveness::Presumed,
            knows_of_twin: false,
        };
        let mut has_company = false;
        for member in self.members.values_mut() {
            if !member.is_of_one_run_with(&newcomer) {
                member.liveness = Liveness::Doubted;
                has_company = true;
            }
        }
        self.members.insert(connection, newcomer);
        if has_company {
            self.call_the_roll();
        }
    }

    fn call_the_roll(&mut self) {
        self.roll = RollCallId(self.roll.0.wrapping_add(1));
        for &connection in self.members.keys() {
            self.orders
                .send
                .push((connection, ShoreMessage::RollCall(self.roll)));
        }
    }

    /// The ship has chosen this connection over any earlier one on the same path.
    pub(crate) fn on_used(&mut self, connection: ConnectionId) {
        if let Some(member) = self.members.get(&connection) {
            let origin = member.origin.clone();
            self.dismiss(|other, member| other < connection && member.origin == origin);
        }
    }

    pub(crate) fn on_present(&mut self, connection: ConnectionId, roll: RollCallId) {
        if let Some(member) = self.members.get_mut(&connection)
            && roll == self.roll
        {
            member.liveness = Liveness::Answered;
        }
    }

    pub(crate) fn leave(&mut self, connection: ConnectionId) {
        self.members.remove(&connection);
    }

    /// Closes the connections that `goes` picks, and returns how many those are.
    fn dismiss(&mut self, goes: impl Fn(ConnectionId, &Member) -> bool) -> usize {
        let before = self.members.len();
        let leaving = self
            .members
            .extract_if(.., |&connection, member| goes(connection, member));
        self.orders
            .close
            .extend(leaving.map(|(connection, _)| connection));
        before - self.members.len()
    }

    pub(crate) fn doubts(&self, connection: ConnectionId) -> bool {
        self.members
            .get(&connection)
            .is_some_and(|member| member.liveness == Liveness::Doubted)
    }

    pub(crate) fn has_twins(&self, now: Moment) -> bool {
        let keeps_replacing = self.replacements.len() == TELLING_REPLACEMENTS
            && self
                .replacements
                .iter()
                .all(|&at| now.since(at) < TELLING_WITHIN);
        keeps_replacing || self.two_runs_answered()
    }

    fn two_runs_answered(&self) -> bool {
        let mut answered = self
            .members
            .values()
            .filter(|member| member.liveness == Liveness::Answered);
        let Some(first) = answered.next() else {
            return false;
        };
        answered.any(|member| !member.is_of_one_run_with(first))
    }

    pub(crate) fn take_orders(&mut self) -> Orders {
        let has_twin = self.two_runs_answered();
        for (&connection, member) in &mut self.members {
            if member.origin.is_some() && member.knows_of_twin != has_twin {
                member.knows_of_twin = has_twin;
                self.orders
                    .send
                    .push((connection, ShoreMessage::Twin(has_twin)));
            }
        }
        std::mem::take(&mut self.orders)
    }
}

impl Member {
    fn is_of_one_run_with(&self, other: &Self) -> bool {
        let run = |member: &Self| member.origin.as_ref().map(|origin| origin.run);
        run(self) == run(other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use uflink_protocol::messages::Run;

    const NOW: Moment = Moment::BOOT;

    #[derive(Default)]
    struct Story {
        connections: Connections,
        last: ConnectionId,
    }

    impl Story {
        fn connect(&mut self, run: u32, path: &str) -> ConnectionId {
            let origin = Origin {
                run: Run(run),
                path: path.to_owned().try_into().unwrap(),
            };
            self.connections
                .join(self.last.advance(), Some(origin), NOW);
            self.last
        }
    }

    #[test]
    fn a_second_connection_on_a_path_replaces_the_first_only_once_it_is_used() {
        let mut story = Story::default();
        let stalled = story.connect(1, "vsat");
        story.connect(1, "iridium");
        let rival = story.connect(1, "vsat");
        story.connections.on_used(stalled);
        assert_eq!(story.connections.take_orders().close, []);

        story.connections.on_used(rival);

        assert_eq!(story.connections.take_orders().close, [stalled]);
    }

    #[test]
    fn a_restart_is_no_twin_and_two_runs_that_answer_are() {
        let mut story = Story::default();
        let earlier = story.connect(1, "vsat");
        let later = story.connect(2, "vsat");

        story.connections.on_present(later, RollCallId(1));
        story.connections.on_present(earlier, RollCallId(0));
        assert!(!story.connections.has_twins(NOW));
        assert!(story.connections.doubts(earlier));

        story.connections.on_present(earlier, RollCallId(1));
        assert!(story.connections.has_twins(NOW));

        story.connections.leave(earlier);
        assert!(!story.connections.has_twins(NOW));
    }

    #[test]
    fn ships_of_version_1_that_keep_replacing_each_other_are_twins_until_that_ends() {
        let mut story = Story::default();
        for _ in 0..=TELLING_REPLACEMENTS {
            assert!(!story.connections.has_twins(NOW));
            story.connections.join(story.last.advance(), None, NOW);
        }

        assert!(story.connections.has_twins(NOW));
        assert!(!story.connections.has_twins(NOW + TELLING_WITHIN));
    }
}
