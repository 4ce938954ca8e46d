//! What the parts of the ship's core share while one event is handled.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::ConnectionId;
use uflink_protocol::time::Time;

use super::action::StateFile;
use super::output::Output;
use super::settings::ship_settings::ShipSettings;
use crate::service::settings::address::Address;
use crate::ship::limits::budget::PathDays;
use crate::ship::limits::ship_limits::{Allowance, LEAST_USEFUL_BYTES, StopReason};
use crate::ship::spool::items::Spool;

pub(crate) struct Context {
    pub now: Time,
    pub settings: Arc<ShipSettings>,
    pub spool: Spool,
    pub volume_interval: Duration,
    /// Whether more whole files were waiting in the folder when the last was taken.
    pub is_more_coming: bool,
    pub is_paused: bool,
    pub is_stopping: bool,
    pub allowance: Allowance,
    /// As last saved. A path that leaves the settings and returns finds its count here.
    pub path_days: PathDays,
    /// Tells this boot of the machine from others.
    pub boot: String,
    /// Where each name last led. The resolver may be out of reach just when another path is needed.
    pub found: BTreeMap<Address, SocketAddr>,
    pub last_connection: ConnectionId,
    pub out: Output,
}

impl Context {
    pub(crate) fn stop_reason(&self) -> Option<StopReason> {
        if self.is_paused {
            Some(StopReason::Paused)
        } else if self.allowance.left(self.settings.daily_budget) < LEAST_USEFUL_BYTES {
            Some(StopReason::BudgetSpent)
        } else {
            None
        }
    }

    /// Counts bytes against the daily budget.
    pub(crate) fn spend(&mut self, bytes: u64) {
        let to_save = self
            .allowance
            .budget
            .spend(bytes, self.settings.daily_budget);
        if let Some(day) = to_save {
            self.out.save(StateFile::Budget(day));
        }
    }
}
