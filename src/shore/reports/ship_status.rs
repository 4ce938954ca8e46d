//! One ship's status ashore, from what the shore sees and what the ship has said.

use uflink_protocol::time::Time;

use crate::service::settings::units::rough_duration;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PeerStatus, Status};
use crate::service::status::ship_status::NewestScan;
use crate::shore::context::Context;
use crate::shore::ship_state::ShipState;

/// Raises the ship's alarms in `status`, and completes its part.
pub(crate) fn report(
    ship: &mut PeerStatus,
    state: &ShipState,
    status: &mut Status,
    context: &Context,
    now: Time,
) {
    let last_report = &state.exchange.saved_report.last_report;
    last_report.report(ship, now.wall);
    ship.sources = state.record.sources(last_report.sources.clone());
    ship.open_requests = Some(state.exchange.requests.open().count() as u64);
    if let Some((time, layer)) = state.newest_scan {
        ship.newest_scan = Some(NewestScan::new(time, layer, now.wall));
    }

    let mut alarms = last_report.alarms(ship.link, now.wall);
    let says_so_itself = alarms
        .iter()
        .any(|(kind, _)| *kind == AlarmKind::RadarSilent);
    if !says_so_itself && let Some(message) = silence(ship.link, state, context, now) {
        alarms.push((AlarmKind::RadarSilent, message));
    }
    if let Some(scan) = ship
        .newest_scan
        .as_ref()
        .filter(|scan| scan.ahead_seconds > 0)
    {
        let message = format!(
            "the newest scan is dated {}, which is {}; check the clocks of the radar and \
             of this host, and that the radar writes UTC",
            scan.time,
            scan.age()
        );
        alarms.push((AlarmKind::Clock, message));
    }
    for (kind, message) in alarms {
        status.raise(kind, Some(&ship.name), message);
    }
}

/// With the link down or held, nobody ashore can know what the radar is doing.
fn silence(link: LinkState, state: &ShipState, context: &Context, now: Time) -> Option<String> {
    let quiet = now.moment.since(state.last_activity);
    if quiet <= context.settings.silence_alarm.0 {
        return None;
    }
    let quiet = rough_duration(quiet.as_secs());
    match link {
        LinkState::Up => Some(format!(
            "the radar is silent: the link is up, but nothing has come for {quiet}"
        )),
        LinkState::Idle => Some(format!(
            "nothing has come for {quiet}; the ship connects on demand, \
             so its radar is silent or it cannot get through"
        )),
        LinkState::Down | LinkState::Paused | LinkState::BudgetSpent => None,
    }
}
