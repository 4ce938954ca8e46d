//! What the ship has at one instant. Only the core changes it, and the peers are lent it to read.

use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::time::Time;

use super::settings::ship_settings::ShipSettings;
use super::spool::items::Spool;

pub(crate) struct ShipView {
    pub now: Time,
    pub settings: Arc<ShipSettings>,
    pub spool: Spool,
    /// The usual time between two volumes.
    pub volume_interval: Duration,
    /// Whether more complete files were waiting in the folder when the last one was taken.
    pub is_more_coming: bool,
}
