//! The estimate, as a table and as JSON.

use std::io;
use std::time::Duration;

use serde::Serialize;
use uflink_protocol::Layer;

use super::airtime::{Airtime, Delivery};
use super::purchase::{DAYS_A_MONTH, Purchase, purchases};
use crate::cli::output::{say, say_table};
use crate::service::settings::units::{Size, Span};
use crate::ship::{Mode, ShipSettings};

const ROWS: [(Mode, Layer); 6] = [
    (Mode::Progressive, Layer::Glance),
    (Mode::Progressive, Layer::Sketch),
    (Mode::Progressive, Layer::Reduced),
    (Mode::Progressive, Layer::Exact),
    (Mode::Reduced, Layer::Reduced),
    (Mode::Lossless, Layer::Exact),
];
const TITLES: [&str; 7] = [
    "MODE",
    "LAYER",
    "ITS FRAME",
    "A VOLUME",
    "A DAY",
    "A MONTH",
    "SLOWEST LINK",
];

#[derive(Serialize)]
pub(super) struct Estimate {
    volumes: usize,
    /// The mean length of their files.
    file_bytes: u64,
    interval_seconds: f64,
    costs: Vec<Cost>,
    budgets: Vec<Purchase>,
}

/// What it takes to get every volume ashore as one layer, in one mode.
#[derive(Serialize)]
struct Cost {
    mode: String,
    layer: Layer,
    /// This layer's own frame.
    frame_bytes: u64,
    /// These include the layers below it, and the link's overhead.
    bytes_a_volume: u64,
    bytes_a_day: u64,
    bytes_a_month: u64,
    slowest_link_bits_per_second: u64,
}

impl Cost {
    /// `None` if no volume has that layer.
    fn of(airtime: &Airtime, mode: Mode, layer: Layer) -> Option<Self> {
        let frame_bytes = Some(airtime.frame_bytes(mode, layer)).filter(|&bytes| bytes > 0.0)?;
        let delivery = Delivery { mode, up_to: layer };
        let bytes = airtime.bytes_a_volume(delivery, None);
        let bytes_a_day = bytes * airtime.volumes_a_day();
        Some(Self {
            mode: mode.to_string(),
            layer,
            frame_bytes: frame_bytes as u64,
            bytes_a_volume: bytes as u64,
            bytes_a_day: bytes_a_day as u64,
            bytes_a_month: (bytes_a_day * DAYS_A_MONTH) as u64,
            slowest_link_bits_per_second: (8.0 * airtime.slowest_link(delivery)).ceil() as u64,
        })
    }

    fn row(&self) -> [String; 7] {
        let megabytes = |bytes: u64| match bytes as f64 / 1e6 {
            few @ ..100.0 => format!("{few:.1} MB"),
            many => format!("{many:.0} MB"),
        };
        [
            self.mode.clone(),
            self.layer.to_string(),
            Size(self.frame_bytes).to_string(),
            Size(self.bytes_a_volume).to_string(),
            megabytes(self.bytes_a_day),
            megabytes(self.bytes_a_month),
            format!(
                "{:.2} kbit/s",
                self.slowest_link_bits_per_second as f64 / 1000.0
            ),
        ]
    }
}

impl Estimate {
    pub(super) fn of(airtime: &Airtime, settings: &ShipSettings) -> Self {
        let volumes = airtime.sample.files.len();
        let costs = ROWS
            .into_iter()
            .filter_map(|(mode, layer)| Cost::of(airtime, mode, layer));
        Self {
            volumes,
            file_bytes: airtime.sample.bytes / volumes as u64,
            interval_seconds: airtime.interval.as_secs_f64(),
            costs: costs.collect(),
            budgets: purchases(airtime, settings),
        }
    }

    pub(super) fn print(&self) -> io::Result<()> {
        let interval = Span(Duration::from_secs_f64(self.interval_seconds));
        let files = Size(self.file_bytes);
        say!(
            "A file of {files} every {interval}, by a sample of {}.\n",
            self.volumes
        )?;
        let mut rows = vec![TITLES.map(str::to_owned)];
        rows.extend(self.costs.iter().map(Cost::row));
        say_table(&rows)?;
        say!(
            "\nThe last four columns include the link's overhead, \
             and a progressive row includes those above it.\n\
             A month is {DAYS_A_MONTH} days. More echo costs more, so try a stormy day's volumes too."
        )?;
        if !self.budgets.is_empty() {
            say!("")?;
        }
        self.budgets
            .iter()
            .try_for_each(|purchase| say!("{purchase}"))
    }
}
