//! The interface that both daemons' cores have.

use uflink_protocol::time::{Moment, Time};

use crate::service::status::daemon_status::Status;

/// Makes every decision of a daemon, and touches no socket, disk or clock.
///
/// Its actions are carried out in order. A small write to the state folder is over before the
/// next action starts. Anything longer is only started, and an event reports how it ended.
pub(crate) trait Core {
    type Event;
    type Action;

    fn handle(&mut self, event: Self::Event, now: Time) -> Vec<Self::Action>;

    /// Does whatever is due. It is called once at the start, and then at each deadline.
    fn wake(&mut self, now: Time) -> Vec<Self::Action>;

    /// Always later than the time of the last call. `None` if only an event can change anything.
    fn next_deadline(&self) -> Option<Moment>;

    fn status(&self, now: Time) -> Status;
}
