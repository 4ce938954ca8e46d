//! How the ship's own side is doing, apart from any shore.

use std::time::Duration;

use crate::service::hush::Hush;
use crate::service::status::{AlarmKind, Status};
use crate::service::units::rough_duration;
use crate::time::Moment;

pub(super) struct Health {
    pub last_taken: Moment,
    /// Files that will never be delivered.
    pub drops: u64,
    pub last_error: Option<String>,
    /// Why the spool cannot be written, until it is.
    pub storage_fault: Option<String>,
    pub hush: Hush,
}

impl Health {
    pub(super) fn new(now: Moment) -> Self {
        Self {
            last_taken: now,
            drops: 0,
            last_error: None,
            storage_fault: None,
            hush: Hush::default(),
        }
    }

    pub(super) fn report(&self, status: &mut Status, silence_alarm: Duration, now: Moment) {
        let silence = now.since(self.last_taken);
        status.radar_silent_seconds = Some(silence.as_secs());
        status.drops = self.drops;
        status.last_error.clone_from(&self.last_error);
        // While nothing can be taken, the silence says nothing about the radar.
        if let Some(fault) = &self.storage_fault {
            status.raise(AlarmKind::Storage, None, fault.clone());
        } else if silence > silence_alarm {
            let length = rough_duration(silence.as_secs());
            status.raise(
                AlarmKind::RadarSilent,
                None,
                format!("the radar is silent: no new file for {length}"),
            );
        }
    }
}
