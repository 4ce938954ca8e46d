//! The settings and the link of one simulated voyage.

use std::fmt::Write;
use std::sync::Arc;

use fastrand::Rng;
use uflink_protocol::{Fingerprint, PeerName};

use super::timing::Timing;
use crate::ship::ShipSettings;
use crate::shore::ShoreSettings;

const SHIP: &str = "ship";
/// The names of the sources.
pub(super) const URGENT: &str = "soundings";
pub(super) const BULK: &str = "raw";
pub(super) const PICTURES: &str = "quicklooks";
pub(super) const LOGS: &str = "met";
const LINK_SPEEDS: [f64; 3] = [1200.0, 8000.0, 250_000.0];

/// A second path to each shore, beside the preferred one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spare {
    /// There is none.
    None,
    /// It is always connected.
    Connected,
    /// It is connected only while it has something to carry.
    OnDemand,
}

/// What stays the same through a voyage. Sizes are in bytes.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Decides every file, delay and fault.
    pub seed: u64,
    /// How many shores the ship sends to.
    pub shores: usize,
    /// The link's speed in each direction.
    pub bytes_a_second: f64,
    /// As in the ship's settings.
    pub order: &'static str,
    /// As in the ship's settings.
    pub mode: &'static str,
    /// The ship's rate limit, in bytes a second.
    pub rate: Option<u64>,
    /// The ship's daily budget. Midnight comes during the voyage.
    pub budget: Option<u64>,
    /// The ship's monthly budget.
    pub monthly_budget: Option<u64>,
    /// The ship's spool limit.
    pub spool_limit: u64,
    /// The ship's `link-timeout`, in seconds.
    pub link_timeout: u64,
    /// The ship's second path.
    pub spare: Spare,
    /// That path's own daily budget, for each shore.
    pub spare_budget: Option<u64>,
    /// Whether that path has `up-to = "sketch"`.
    pub is_spare_for_sketches: bool,
    /// Whether volumes load the link as a real squall line's do.
    pub is_life_size: bool,
    /// Whether the shores speak only version 1 of the protocol.
    pub has_old_shores: bool,
    /// Whether the ship has a source of each kind, beside its radar.
    pub has_sources: bool,
    /// The pace of files and faults.
    pub timing: &'static Timing,
}

impl Scenario {
    /// One shore, lossless, and no limit that is ever reached.
    pub fn plain(seed: u64, bytes_a_second: f64) -> Self {
        Self {
            seed,
            shores: 1,
            bytes_a_second,
            order: "newest-first",
            mode: "lossless",
            rate: None,
            budget: None,
            monthly_budget: None,
            spool_limit: 1 << 30,
            link_timeout: 30,
            spare: Spare::None,
            spare_budget: None,
            is_spare_for_sketches: false,
            is_life_size: false,
            has_old_shores: false,
            has_sources: false,
            timing: &Timing::LONG,
        }
    }

    /// Any mixture of the settings.
    pub fn drawn(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut scenario = Self::plain(seed, LINK_SPEEDS[random.usize(..LINK_SPEEDS.len())]);
        let mut one_in = |times: u32| random.u32(..times) == 0;
        if one_in(3) {
            scenario.shores = 2;
        }
        if one_in(2) {
            scenario.order = "oldest-first";
        }
        if one_in(3) {
            scenario.mode = "preview-then-lossless";
        } else if one_in(6) {
            scenario.mode = "reduced";
        }
        if one_in(3) {
            scenario.rate = Some(900);
        }
        if one_in(3) {
            scenario.budget = Some(100_000);
        }
        if one_in(4) {
            scenario.spool_limit = 120_000;
        }
        if one_in(4) {
            scenario.spare = Spare::Connected;
        } else if one_in(3) {
            scenario.spare = Spare::OnDemand;
        }
        if one_in(2) {
            scenario.spare_budget = Some(40_000);
        }
        if one_in(2) {
            scenario.link_timeout = 180;
        }
        scenario.has_old_shores = one_in(5);
        if one_in(3) {
            scenario.mode = "progressive";
            scenario.is_spare_for_sketches = one_in(2);
        }
        scenario.has_sources = one_in(2);
        if one_in(4) {
            scenario.monthly_budget = Some(3_000_000);
        }
        scenario
    }

    pub(super) fn ship_settings(&self) -> Arc<ShipSettings> {
        let Self {
            order,
            mode,
            spool_limit,
            link_timeout,
            ..
        } = self;
        let mut text = format!(
            "watch = 'radar'
             state = 'state'
             key = 'key'
             link-timeout = '{link_timeout} s'
             alerts = true
             alert-dbz = 0
             order = '{order}'
             mode = '{mode}'
             spool-limit = '{spool_limit} B'\n"
        );
        if let Some(rate) = self.rate {
            let _ = writeln!(text, "rate = '{} bit/s'", 8 * rate);
        }
        if let Some(budget) = self.budget {
            let _ = writeln!(text, "daily-budget = '{budget} B'");
        }
        if let Some(budget) = self.monthly_budget {
            let _ = writeln!(text, "monthly-budget = '{budget} B'");
        }
        if self.has_sources {
            let _ = writeln!(
                text,
                "sources = [
                   {{ name = '{URGENT}', watch = 'a', priority = 'urgent' }},
                   {{ name = '{BULK}', watch = 'b', priority = 'bulk', paths = ['first'] }},
                   {{ name = '{PICTURES}', watch = 'c', changes = 'replace' }},
                   {{ name = '{LOGS}', watch = 'd', changes = 'append', every = '10 s' }},
                 ]"
            );
        }
        for shore in 0..self.shores {
            let key = shore_key(shore);
            let _ = writeln!(
                text,
                "[[shores]]
                 name = 'shore{shore}'
                 fingerprint = '{key}'
                paths = [{{ name = 'first', address = 'shore{shore}:0' }}, {}]",
                self.spare_path(shore)
            );
        }
        Arc::new(toml::from_str(&text).expect("a ship's settings"))
    }

    /// A path's port is its place in the list.
    fn spare_path(&self, shore: usize) -> String {
        if self.spare == Spare::None {
            return String::new();
        }
        let mut text = format!("name = 'spare', address = 'shore{shore}:1'");
        if self.spare == Spare::OnDemand {
            text += ", on-demand = true";
        }
        if self.is_spare_for_sketches {
            text += ", up-to = 'sketch'";
        }
        if let Some(budget) = self.spare_budget {
            text += &format!(", daily-budget = '{budget} B'");
        }
        format!("{{ {text} }}")
    }
}

pub(super) fn shore_settings() -> Arc<ShoreSettings> {
    let key = ship_key();
    let text = format!(
        "listen = 'shore:1'
         inbox = 'inbox'
         state = 'state'
         key = 'key'
         post-delivery = ['command']
         [[ships]]
         name = '{SHIP}'
         fingerprints = ['{key}']"
    );
    Arc::new(toml::from_str(&text).expect("a shore's settings"))
}

pub(super) fn ship_name() -> PeerName {
    SHIP.to_owned().try_into().expect("a name")
}

pub(super) fn ship_key() -> Fingerprint {
    Fingerprint::of(SHIP.as_bytes())
}

pub(super) fn shore_key(shore: usize) -> Fingerprint {
    Fingerprint::of(&shore.to_be_bytes())
}
