//! A status as Prometheus metrics.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use strum::VariantArray;

use super::alarm::AlarmKind;
use super::daemon_status::{LinkState, PathState, PathStatus, PeerStatus, Role, Status};
use super::limit_status::{LimitStatus, MonthStatus};
use super::source_status::{SourceStatus, SourceTraffic};

type Labels = Vec<(&'static str, String)>;
type Samples = Vec<(Labels, u64)>;

/// Peer names and a ship's words hold no character that a label would need escaped.
pub(super) fn open_metrics(status: &Status) -> String {
    let mut registry = Registry::with_prefix("uflink");
    add_gauges(&mut registry, status);
    if status.role == Role::Shore {
        add_fleet_gauges(&mut registry, status);
    }
    add_month_gauges(&mut registry, status);
    add_source_gauges(&mut registry, status);
    add_counters(&mut registry, status);
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}

/// Prometheus's own format has the same series, but declares a counter by its samples' name.
pub(super) fn plain_text(status: &Status) -> String {
    let mut text = open_metrics(status);
    let declared = text
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"));
    let counters: Vec<String> = declared.map(str::to_owned).collect();
    for name in counters {
        for comment in ["# HELP", "# TYPE"] {
            text = text.replace(
                &format!("{comment} {name} "),
                &format!("{comment} {name}_total "),
            );
        }
    }
    text
}

fn add_gauge(registry: &mut Registry, name: &str, help: &str, samples: Samples) {
    let family = Family::<Labels, Gauge>::default();
    for (labels, value) in samples {
        family
            .get_or_create(&labels)
            .set(i64::try_from(value).unwrap_or(i64::MAX));
    }
    registry.register(name, help, family);
}

fn add_gauges(registry: &mut Registry, status: &Status) {
    let mut add = |name, help, samples| add_gauge(registry, name, help, samples);
    add("alarm", "Whether the alarm is raised", alarms(status));
    add(
        "today_bytes",
        "Bytes on the link this UTC day",
        alone(status.limits.bytes_today),
    );
    add(
        "daily_budget_bytes",
        "What may be spent today",
        alone(status.limits.daily_budget_bytes),
    );
    add(
        "spool_bytes",
        "Size of the spool",
        alone(status.spool_bytes),
    );
    add(
        "radar_silent_seconds",
        "Time since a volume was last taken",
        alone(status.radar_silent_seconds),
    );
    add(
        "left_alone_files",
        "Files that were older than catch-up at the first start",
        alone(status.left_alone),
    );
    add(
        "link_up",
        "Whether the link to the peer is up",
        per_peer(status, |peer| Some((peer.link == LinkState::Up).into())),
    );
    add(
        "link_state",
        "Whether the link is in this state",
        link_states(status),
    );
    add(
        "path_up",
        "Whether the path is up",
        per_path(status, |path| Some(path.is_up().into())),
    );
    add(
        "path_carrying",
        "Whether files go by the path",
        per_path(status, |path| {
            Some((path.state == PathState::Carrying).into())
        }),
    );
    add(
        "path_today_bytes",
        "IP bytes on the path this UTC day",
        per_path(status, |path| path.limits.bytes_today),
    );
    add(
        "path_daily_budget_bytes",
        "What the path may spend today",
        per_path(status, |path| path.limits.daily_budget_bytes),
    );
    add(
        "files_waiting",
        "Files that have more to send to the shore",
        per_peer(status, |peer| peer.files_waiting),
    );
    add(
        "queue_files",
        "The same, but that on a ship each layer counts",
        per_peer(status, |peer| peer.queue_files),
    );
    add(
        "queue_bytes",
        "Their size in the spool",
        per_peer(status, |peer| peer.queue_bytes),
    );
    add(
        "transfer_remaining_bytes",
        "What is left of the frame on the link",
        per_peer(status, |peer| Some(peer.remaining_bytes())),
    );
    add(
        "newest_delivered_age_seconds",
        "Age of the newest delivered file",
        per_peer(status, |peer| peer.newest_delivered_age_seconds),
    );
}

fn add_month_gauges(registry: &mut Registry, status: &Status) {
    let mut add = |name: &str, help: &str, figure: fn(&MonthStatus) -> u64| {
        let value = |limits: &LimitStatus| limits.month.as_ref().map(figure);
        add_gauge(registry, name, help, alone(value(&status.limits)));
        add_gauge(
            registry,
            &format!("path_{name}"),
            &format!("{help}, of one path"),
            per_path(status, |path| value(&path.limits)),
        );
        add_gauge(
            registry,
            &format!("ship_{name}"),
            &format!("{help}, as the ship reports it"),
            per_peer(status, |peer| value(&peer.aboard.as_ref()?.limits)),
        );
    };
    add("month_bytes", "IP bytes this billing month", |month| {
        month.spent_bytes
    });
    add("monthly_budget_bytes", "The monthly budget", |month| {
        month.budget_bytes
    });
    add(
        "month_forecast_bytes",
        "The forecast for the month's end",
        |month| month.forecast_bytes,
    );
}

fn add_source_gauges(registry: &mut Registry, status: &Status) {
    let mut add = |name, help, samples| add_gauge(registry, name, help, samples);
    let silence =
        |source: &SourceStatus| (vec![("source", source.name.clone())], source.silent_seconds);
    add(
        "source_silent_seconds",
        "Time since the source last had something new",
        status.sources.iter().map(silence).collect(),
    );
    add(
        "source_queue_files",
        "The source's files that the shore has yet to confirm",
        per_source(status, |source| source.queue_files),
    );
    add(
        "source_queue_bytes",
        "Their size in the spool",
        per_source(status, |source| source.queue_bytes),
    );
}

fn add_fleet_gauges(registry: &mut Registry, status: &Status) {
    let mut add = |name, help, samples| add_gauge(registry, name, help, samples);
    add("ship_info", "The ship's version and mode", setups(status));
    add(
        "ship_away",
        "Whether the ship is marked as away",
        per_peer(status, |peer| Some(peer.away.into())),
    );
    add(
        "ship_today_bytes",
        "What the ship has spent today, if it has a budget",
        per_peer(status, |peer| peer.aboard.as_ref()?.limits.bytes_today),
    );
    add(
        "ship_daily_budget_bytes",
        "What the ship may spend today",
        per_peer(status, |peer| {
            peer.aboard.as_ref()?.limits.daily_budget_bytes
        }),
    );
    add(
        "newest_scan_age_seconds",
        "Age of the newest volume ashore, by its headers",
        per_peer(status, |peer| Some(peer.newest_scan.as_ref()?.age_seconds)),
    );
    add(
        "newest_scan_ahead_seconds",
        "How far its time lies ahead, if a clock is wrong",
        per_peer(status, |peer| {
            Some(peer.newest_scan.as_ref()?.ahead_seconds)
        }),
    );
    add(
        "newest_scan_layer",
        "Its layer, from 0 for a glance to 3 for the exact file",
        per_peer(status, |peer| Some(peer.newest_scan.as_ref()?.layer as u64)),
    );
    add(
        "open_requests",
        "Requests that have not ended",
        per_peer(status, |peer| peer.open_requests),
    );
}

fn add_counters(registry: &mut Registry, status: &Status) {
    let mut add = |name: &str, help: &str, samples: Samples| {
        let family = Family::<Labels, Counter>::default();
        for (labels, value) in samples {
            family.get_or_create(&labels).inc_by(value);
        }
        registry.register(name, help, family);
    };
    add(
        "files_arrived",
        "Files of which anything has been delivered",
        per_peer(status, |peer| Some(peer.totals.files_arrived)),
    );
    add(
        "delivered_files",
        "Files, layers and pieces of logs delivered",
        per_peer(status, |peer| Some(peer.totals.delivered)),
    );
    add(
        "original_bytes",
        "Size of the delivered files",
        per_peer(status, |peer| Some(peer.totals.original_bytes)),
    );
    add(
        "frame_bytes",
        "Size of their frames",
        per_peer(status, |peer| Some(peer.totals.frame_bytes)),
    );
    add(
        "source_delivered_files",
        "The source's files delivered",
        per_source(status, |source| source.delivered),
    );
    add(
        "source_frame_bytes",
        "Size of their frames",
        per_source(status, |source| source.frame_bytes),
    );
    add(
        "link_bytes",
        "Bytes on the TCP stream in both directions",
        per_peer(status, |peer| Some(peer.totals.link_bytes)),
    );
    add(
        "resyncs",
        "Times that the shore lacked a reference",
        per_peer(status, |peer| Some(peer.totals.resyncs)),
    );
    add(
        "dropped_files",
        "Files that were too large, or were lost or dropped before delivery",
        alone(Some(status.drops)),
    );
    add(
        "ship_dropped_files",
        "The same, as the ship reports it",
        per_peer(status, |peer| Some(peer.aboard.as_ref()?.drops)),
    );
}

fn alone(value: Option<u64>) -> Samples {
    match value {
        Some(value) => vec![(Labels::new(), value)],
        None => Vec::new(),
    }
}

fn per_peer(status: &Status, value: impl Fn(&PeerStatus) -> Option<u64>) -> Samples {
    let sample = |peer: &PeerStatus| Some((vec![("peer", peer.name.clone())], value(peer)?));
    status.peers.iter().filter_map(sample).collect()
}

fn per_path(status: &Status, value: impl Fn(&PathStatus) -> Option<u64>) -> Samples {
    let mut samples = Vec::new();
    for peer in &status.peers {
        for path in &peer.paths {
            if let Some(value) = value(path) {
                samples.push((
                    vec![("peer", peer.name.clone()), ("path", path.name.clone())],
                    value,
                ));
            }
        }
    }
    samples
}

fn per_source(status: &Status, value: fn(&SourceTraffic) -> u64) -> Samples {
    let mut samples = Vec::new();
    for peer in &status.peers {
        for source in &peer.sources {
            let labels = vec![("peer", peer.name.clone()), ("source", source.name.clone())];
            samples.push((labels, value(source)));
        }
    }
    samples
}

fn link_states(status: &Status) -> Samples {
    let mut samples = Vec::new();
    for peer in &status.peers {
        for &state in LinkState::VARIANTS {
            let labels = vec![("peer", peer.name.clone()), ("state", state.to_string())];
            samples.push((labels, (peer.link == state).into()));
        }
    }
    samples
}

fn setups(status: &Status) -> Samples {
    let mut samples = Vec::new();
    for peer in &status.peers {
        if let Some(aboard) = &peer.aboard {
            let labels = vec![
                ("peer", peer.name.clone()),
                ("version", aboard.version.clone()),
                ("mode", aboard.mode.clone()),
            ];
            samples.push((labels, 1));
        }
    }
    samples
}

/// Every kind for the daemon and for each peer, so that no series comes and goes.
fn alarms(status: &Status) -> Samples {
    let mut subjects = vec![None];
    subjects.extend(status.peers.iter().map(|peer| Some(peer.name.clone())));
    let mut samples = Vec::new();
    for peer in subjects {
        for &kind in AlarmKind::VARIANTS {
            let is_raised = status
                .alarms
                .iter()
                .any(|alarm| alarm.kind == kind && alarm.peer == peer);
            let labels = vec![
                ("kind", kind.to_string()),
                ("peer", peer.clone().unwrap_or_default()),
            ];
            samples.push((labels, is_raised.into()));
        }
    }
    samples
}
