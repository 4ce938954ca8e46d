//! A status as Prometheus metrics.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::status::{AlarmKind, LinkState, PeerStatus, Status, label};

type Labels = Vec<(&'static str, String)>;
type PerPeer = (&'static str, &'static str, fn(&PeerStatus) -> Option<u64>);

const PEER_GAUGES: [PerPeer; 5] = [
    ("link_up", "Whether the link to the peer is up", |peer| {
        Some((peer.link == LinkState::Up).into())
    }),
    (
        "queue_files",
        "Files that the shore has yet to confirm",
        |peer| peer.queue_files,
    ),
    ("queue_bytes", "Their size in the spool", |peer| {
        peer.queue_bytes
    }),
    (
        "transfer_remaining_bytes",
        "What is left of the frame on the link",
        |peer| {
            Some(peer.transfer.as_ref().map_or(0, |transfer| {
                transfer.frame_bytes.saturating_sub(transfer.sent_bytes)
            }))
        },
    ),
    (
        "newest_delivered_age_seconds",
        "Age of the newest delivered file",
        |peer| peer.newest_delivered_age_seconds,
    ),
];

const PEER_COUNTERS: [PerPeer; 5] = [
    ("delivered_files", "Files delivered", |peer| {
        Some(peer.totals.delivered)
    }),
    ("original_bytes", "Size of the delivered files", |peer| {
        Some(peer.totals.original_bytes)
    }),
    ("frame_bytes", "Size of their frames", |peer| {
        Some(peer.totals.frame_bytes)
    }),
    (
        "link_bytes",
        "Bytes on the TCP stream in both directions",
        |peer| Some(peer.totals.link_bytes),
    ),
    (
        "resyncs",
        "Times that the shore lacked a reference",
        |peer| Some(peer.totals.resyncs),
    ),
];

/// Peer names hold no character that a label would need escaped.
pub(crate) fn render(status: &Status) -> String {
    let mut registry = Registry::with_prefix("uflink");
    let per_peer = |value: fn(&PeerStatus) -> Option<u64>| {
        status
            .peers
            .iter()
            .filter_map(move |peer| Some((vec![("peer", peer.name.clone())], value(peer)?)))
    };
    let alone = |value: Option<u64>| {
        value
            .map(|value| (Labels::new(), value))
            .into_iter()
            .collect::<Vec<_>>()
    };
    let peers =
        std::iter::once(None).chain(status.peers.iter().map(|peer| Some(peer.name.clone())));
    let alarms = peers
        .flat_map(|peer| AlarmKind::ALL.map(|kind| (peer.clone(), kind)))
        .map(|(peer, kind)| {
            let is_raised = status
                .alarms
                .iter()
                .any(|alarm| alarm.kind == kind && alarm.peer == peer);
            (
                vec![("kind", label(&kind)), ("peer", peer.unwrap_or_default())],
                u64::from(is_raised),
            )
        });
    let gauges = [
        ("alarm", "Whether the alarm is raised", alarms.collect()),
        (
            "today_bytes",
            "Bytes on the link this UTC day",
            alone(status.bytes_today),
        ),
        (
            "daily_budget_bytes",
            "The daily budget",
            alone(status.daily_budget_bytes),
        ),
        (
            "spool_bytes",
            "Size of the spool",
            alone(status.spool_bytes),
        ),
        (
            "radar_silent_seconds",
            "Time since a file was last taken",
            alone(status.radar_silent_seconds),
        ),
    ];
    for (name, help, samples) in gauges
        .into_iter()
        .chain(PEER_GAUGES.map(|(name, help, value)| (name, help, per_peer(value).collect())))
    {
        let family = Family::<Labels, Gauge>::default();
        samples.iter().for_each(|(labels, value)| {
            _ = family
                .get_or_create(labels)
                .set(i64::try_from(*value).unwrap_or(i64::MAX))
        });
        registry.register(name, help, family);
    }
    let drops = (
        "dropped_files",
        "Files that will never be delivered",
        alone(Some(status.drops)),
    );
    for (name, help, samples) in PEER_COUNTERS
        .map(|(name, help, value)| (name, help, per_peer(value).collect()))
        .into_iter()
        .chain([drops])
    {
        let family = Family::<Labels, Counter>::default();
        samples
            .iter()
            .for_each(|(labels, value)| _ = family.get_or_create(labels).inc_by(*value));
        registry.register(name, help, family);
    }
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}
