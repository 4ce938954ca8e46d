//! Whether the radar is heard from, and what has been lost.

use std::time::Duration;

use crate::service::alarm::AlarmKind;
use crate::service::fault::Fault;
use crate::service::status::Status;
use crate::service::units::rough_duration;
use crate::time::{Moment, Time};

/// Nothing cures a loss, so its alarm stays until someone is likely to have seen it.
const LOSS_ALARM_LASTS: Duration = Duration::from_secs(24 * 3600);

pub(super) struct Health {
    pub radar_heard: Moment,
    pub drops: u64,
    last_loss: Option<(Moment, Fault)>,
}

impl Health {
    pub(super) fn new(now: Moment) -> Self {
        Self {
            radar_heard: now,
            drops: 0,
            last_loss: None,
        }
    }

    pub(super) fn note_loss(&mut self, what: &str, now: Time) {
        let message = format!("{what}; this alarm ends in a day, or with a reload");
        self.last_loss = Some((now.moment, Fault::new(message, now)));
    }

    pub(super) fn acknowledge_losses(&mut self) {
        self.last_loss = None;
    }

    /// `silence_alarm` is `None` while nothing can be taken, since silence then says nothing.
    pub(super) fn report(&self, status: &mut Status, silence_alarm: Option<Duration>, now: Moment) {
        let silence = now.since(self.radar_heard);
        status.radar_silent_seconds = Some(silence.as_secs());
        status.drops = self.drops;
        if let Some((at, fault)) = &self.last_loss
            && now.since(*at) < LOSS_ALARM_LASTS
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
