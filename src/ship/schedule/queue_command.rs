//! `uflink queue`: what waits, by name, and the operator's changes to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::catalogue::{Entry, FileStatus};
use uflink_protocol::time::wall_text;
use uflink_protocol::{FileId, FileName, Layer, PeerName};

use super::ranking::{QueueState, Rank, Standing};
use super::wait_reason::WaitReason;
use crate::ship::intake::history::file_history::History;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::listing::unwrapped_name;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::output::Output;
use crate::ship::peer::Peer;
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::settings::source_settings::Priority;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::cleanup::Cleanup;
use crate::ship::spool::items::{Item, Spool};

type Peers = BTreeMap<PeerName, Peer>;

/// One file. This is the JSON of `uflink queue --json`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Waiting {
    pub name: String,
    /// `None` for a file of the top-level `watch`.
    pub source: Option<PeerName>,
    #[serde(default)]
    pub priority: Priority,
    /// For a file that is no volume, when it was written.
    pub scan_time: String,
    pub standing: QueueState,
    pub why: WaitReason,
    /// The coarsest first.
    pub layers: Vec<Layer>,
    pub spool_bytes: u64,
    pub shores: Vec<String>,
}

impl Waiting {
    fn new(entry: &Entry, source: Option<&PeerName>, priority: Priority) -> Self {
        Self {
            name: entry.name.to_text(),
            source: source.cloned(),
            priority,
            scan_time: wall_text(entry.time),
            standing: QueueState::Dropped,
            why: WaitReason::NoRoom,
            layers: Vec::new(),
            spool_bytes: 0,
            shores: Vec::new(),
        }
    }

    fn add_shore(&mut self, shore: &PeerName) {
        if !self.shores.contains(&shore.to_string()) {
            self.shores.push(shore.to_string());
        }
    }
}

/// The files in the order in which they will go. One that waits for several shores, or with several
/// layers, stands where the first of those does.
pub(crate) fn list(
    peers: &Peers,
    history: &History,
    view: &ShipView,
    limits: &ShipLimits,
) -> Vec<Waiting> {
    let mut files = BTreeMap::new();
    for (shore, peer) in peers {
        let obstacles = peer.obstacles(view, limits);
        for (rank, item) in peer.ranked_queue(view, limits) {
            let (best_rank, waiting) = files.entry(item.sequence()).or_insert_with(|| {
                (
                    rank,
                    Waiting::new(
                        &item.entry(FileStatus::Queued),
                        item.source(),
                        item.priority(),
                    ),
                )
            });
            *best_rank = rank.min(*best_rank);
            let state = peer.queue_state(item.id);
            waiting.standing = waiting.standing.min(state);
            waiting.why = waiting.why.min(obstacles.reason_for(item, state));
            waiting.add_shore(shore);
        }
    }
    for item in waiting_items(peers, &view.spool) {
        if let Some((_, waiting)) = files.get_mut(&item.sequence()) {
            waiting.layers.push(item.layer());
            waiting.spool_bytes += item.stored_bytes;
        }
    }
    for (name, record) in history.dropped() {
        let source = view.settings.source_of(name);
        let standing = Standing::Backlog {
            layer: Layer::Exact,
            is_untouched: true,
            place: view.settings.order.place_of(record.sequence),
        };
        let dropped = Waiting::new(
            &record.entry(name, FileStatus::Dropped),
            source.name,
            source.priority,
        );
        let rank = Rank::Other(source.priority, standing);
        files.entry(record.sequence).or_insert((rank, dropped));
    }

    let mut files = Vec::from_iter(files.into_values());
    files.sort_by_key(|(rank, waiting)| {
        let is_under_way = waiting.standing == QueueState::Sending;
        // Refused and dropped files cannot go now, whatever their rank.
        let obstacle = waiting.standing.max(QueueState::Waiting);
        (!is_under_way, obstacle, *rank)
    });
    files.into_iter().map(|(_, waiting)| waiting).collect()
}

/// The coarsest layers first.
fn waiting_items(peers: &Peers, spool: &Spool) -> Vec<Arc<Item>> {
    let is_waiting = |item: &&Arc<Item>| peers.values().any(|peer| peer.is_queued(item));
    let mut items: Vec<_> = spool.items().filter(is_waiting).cloned().collect();
    items.sort_by_key(|item| (item.layer(), item.sequence()));
    items
}

/// `name` may be the one in the watched folder, with its wrapper's ending.
fn waiting_as(name: &FileName, peers: &Peers, spool: &Spool) -> Vec<Arc<Item>> {
    let items = waiting_items(peers, spool);
    let named = |name: &FileName| -> Vec<_> {
        let named = items.iter().filter(|item| item.label.file.name == *name);
        named.cloned().collect()
    };
    let own = named(name);
    if own.is_empty() {
        named(&unwrapped_name(name))
    } else {
        own
    }
}

fn dropped_as(name: &FileName, history: &History) -> Option<(FileName, FileRecord)> {
    let mut originals = history.originals_named(name);
    let (original, record) = originals.find(|(_, record)| record.dropped_bytes().is_some())?;
    Some((original.clone(), *record))
}

fn not_waiting(name: &FileName) -> String {
    format!("{name} is not in the queue; `uflink queue` lists what is")
}

pub(crate) fn put_first(
    name: &FileName,
    peers: &mut Peers,
    history: &History,
    spool: &Spool,
    out: &mut Output,
) -> Result<(), String> {
    let items = waiting_as(name, peers, spool);
    if items.is_empty() {
        return Err(match dropped_as(name, history) {
            Some(_) => format!("{name} waits for room in the spool; raise spool-limit first"),
            None => not_waiting(name),
        });
    }
    let ids: Vec<FileId> = items.iter().map(|item| item.id).collect();
    for peer in peers.values_mut() {
        peer.put_first(&ids);
    }
    out.log(LogEntry::PutFirst(name.clone()));
    Ok(())
}

/// Returns the names under which shores may have asked for it.
pub(crate) fn discard(name: &FileName, cleanup: &mut Cleanup) -> Result<Vec<FileName>, String> {
    let items = waiting_as(name, cleanup.peers, cleanup.spool);
    let dropped = dropped_as(name, cleanup.intake.history());
    if items.is_empty() && dropped.is_none() {
        return Err(not_waiting(name));
    }

    if let Some((original, record)) = dropped {
        cleanup.intake.abandon(original, record);
    }
    let mut names = vec![name.clone()];
    for item in items {
        cleanup.discard(&item);
        names.push(item.label.file.name.clone());
    }
    cleanup.out.log(LogEntry::Discarded(name.clone()));
    Ok(names)
}
