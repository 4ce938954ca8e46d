//! Whether the radar is heard from, and what has been lost.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::time::{Moment, Time, seconds_since};

use crate::service::settings::units::rough_duration;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::fault::Fault;

/// Nothing cures a loss, so its alarm stays until someone is likely to have seen it.
const LOSS_ALARM_LASTS: Duration = Duration::from_secs(24 * 3600);

/// What `drops.json` holds.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drops {
    /// Files that were too large, or that were lost or dropped before they were delivered.
    pub count: u64,
    /// Until a reload acknowledges it.
    last_loss: Option<Fault>,
}

pub(crate) struct Losses {
    pub radar_heard: Moment,
    pub drops: Drops,
    saved: Drops,
    loss_alarm_ends: Moment,
}

impl Losses {
    pub(crate) fn new(drops: Drops, now: Time) -> Self {
        let age = |loss: &Fault| Duration::from_secs(seconds_since(loss.wall, now.wall));
        let age = drops.last_loss.as_ref().map_or(Duration::ZERO, age);
        Self {
            radar_heard: now.moment,
            saved: drops.clone(),
            drops,
            loss_alarm_ends: now.moment + LOSS_ALARM_LASTS.saturating_sub(age),
        }
    }

    pub(crate) fn note_loss(&mut self, what: &str, now: Time) {
        let message = format!("{what}; this alarm ends in a day, or with a reload");
        self.drops.last_loss = Some(Fault::new(message, now));
        self.loss_alarm_ends = now.moment + LOSS_ALARM_LASTS;
    }

    pub(crate) fn acknowledge_losses(&mut self) {
        self.drops.last_loss = None;
    }

    /// `None` if nothing has changed since the last call.
    pub(crate) fn take_unsaved(&mut self) -> Option<Drops> {
        if self.drops == self.saved {
            return None;
        }
        self.saved = self.drops.clone();
        Some(self.drops.clone())
    }

    /// `silence_alarm` is `None` while nothing can be taken, since silence then says nothing.
    pub(crate) fn report(&self, status: &mut Status, silence_alarm: Option<Duration>, now: Moment) {
        let silence = now.since(self.radar_heard);
        status.radar_silent_seconds = Some(silence.as_secs());
        status.drops = self.drops.count;
        if let Some(fault) = &self.drops.last_loss
            && now < self.loss_alarm_ends
        {
            status.raise_fault(AlarmKind::Dropped, None, fault);
        }
        if silence_alarm.is_some_and(|alarm| silence > alarm) {
            let length = rough_duration(silence.as_secs());
            let message =
                format!("the radar is silent: nothing new for {length}; check its processor");
            status.raise(AlarmKind::RadarSilent, None, message);
        }
    }
}
