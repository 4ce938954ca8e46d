//! What the rates and budgets in a ship's settings buy.

use std::fmt;

use serde::Serialize;
use uflink_protocol::Layer;

use super::airtime::{Airtime, Delivery};
use crate::service::settings::units::{DAY_SECONDS, Size};
use crate::ship::{LimitSettings, ShipSettings};

pub(super) const DAYS_A_MONTH: f64 = 30.0;

/// What one path brings ashore, if it carries the radar's volumes alone.
#[derive(Serialize)]
pub(super) struct Purchase {
    shore: String,
    path: String,
    /// What the tightest of its limits and the ship's lets through.
    bytes_a_day: u64,
    /// The setting that is that limit.
    limited_by: &'static str,
    /// The layers that the mode sends and the path carries.
    layers: Vec<LayerShare>,
}

#[derive(Serialize)]
struct LayerShare {
    layer: Layer,
    /// The share of the volumes that get it, from 0 to 1.
    share: f64,
}

/// One for each path that has a limit, its own or the ship's.
pub(super) fn purchases(airtime: &Airtime, settings: &ShipSettings) -> Vec<Purchase> {
    let shores = settings.shores().count();
    let mut purchases = Vec::new();
    for shore in settings.shores() {
        for route in shore.routes() {
            let mut limits = daily_limits(&settings.limits(), shores);
            limits.extend(daily_limits(&route.limits(), 1));
            limits.sort_by(|one, other| one.1.total_cmp(&other.1));
            let Some(&(limited_by, bytes)) = limits.first() else {
                continue;
            };
            let rate = limits.iter().find(|(setting, _)| *setting == "rate");
            let speed = rate.map(|(_, bytes)| bytes / DAY_SECONDS as f64);
            let delivery = Delivery {
                mode: settings.top_level().mode,
                up_to: route.up_to,
            };
            purchases.push(Purchase {
                shore: shore.name.get_ref().to_string(),
                path: route.name().to_string(),
                bytes_a_day: bytes as u64,
                limited_by,
                layers: shares(airtime, delivery, bytes / airtime.volumes_a_day(), speed),
            });
        }
    }
    purchases
}

/// Each limit's setting, and the bytes a day that it leaves to one of this many shores.
fn daily_limits(limits: &LimitSettings, shores: usize) -> Vec<(&'static str, f64)> {
    let bytes = |budget: Option<Size>, days: f64| Some(budget?.0 as f64 / days);
    let all = [
        ("daily-budget", bytes(limits.daily_budget, 1.0)),
        ("monthly-budget", bytes(limits.monthly_budget, DAYS_A_MONTH)),
        ("rate", limits.rate.bytes_a_day()),
    ];
    let share = |(setting, bytes): (_, Option<f64>)| Some((setting, bytes? / shores as f64));
    all.into_iter().filter_map(share).collect()
}

/// The sender gives every volume one layer before it gives any the next.
fn shares(
    airtime: &Airtime,
    delivery: Delivery,
    bytes_a_volume: f64,
    speed: Option<f64>,
) -> Vec<LayerShare> {
    let mut shares = Vec::new();
    let mut cost_below = airtime.idle_bytes_a_volume();
    for layer in delivery.layers() {
        if airtime.frame_bytes(delivery.mode, layer) == 0.0 {
            continue;
        }
        let cost = airtime.bytes_a_volume(
            Delivery {
                up_to: layer,
                ..delivery
            },
            speed,
        );
        let share = if bytes_a_volume >= cost {
            1.0
        } else {
            (bytes_a_volume - cost_below).max(0.0) / (cost - cost_below).max(1.0)
        };
        shares.push(LayerShare { layer, share });
        cost_below = cost;
    }
    shares
}

impl fmt::Display for Purchase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            shore,
            path,
            limited_by,
            ..
        } = self;
        let bytes = Size(self.bytes_a_day);
        let bought = self.layers.iter().filter(|layer| layer.share > 0.0);
        let mut bought = Vec::from_iter(bought.map(ToString::to_string)).join(", and ");
        if bought.is_empty() {
            bought = "nothing".to_owned();
        }
        write!(
            f,
            "To {shore} by {path}, `{limited_by}` allows {bytes} a day. That buys {bought}."
        )
    }
}

impl fmt::Display for LayerShare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.layer {
            Layer::Glance => "glance",
            Layer::Sketch => "sketch",
            Layer::Reduced => "reduced layer",
            Layer::Exact => "exact file",
        };
        match (100.0 * self.share) as u32 {
            100 => write!(f, "every volume's {what}"),
            0 => write!(f, "the {what} of under 1% of the volumes"),
            percent => write!(f, "the {what} of {percent}% of the volumes"),
        }
    }
}
