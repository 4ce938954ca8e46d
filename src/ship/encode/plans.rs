//! Records how each file is encoded for one shore: against which reference, and by which method.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::{FileInfo, LogPlace, MOST_UNDER_WAY, Offer, Placement};
use uflink_protocol::{ContentHash, FileId, Reference, References};

use super::method_choice::Effort;
use crate::ship::schedule::path_filter::PathFilter;
use crate::ship::spool::items::{Item, Spool};

/// This is enough for the frames that are under way, and for as many interrupted ones as a shore
/// keeps.
const MOST_STARTED: usize = MOST_UNDER_WAY + 8;

/// An earlier volume saves a few parts in a hundred. For a longer file than this, that is not worth
/// twice the memory on both sides.
const MOST_DELTA_BYTES: u64 = 64 << 20;

/// The simpler way in which a file is encoded after the usual way has failed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Fallback {
    #[default]
    None,
    Intra,
    Bzip2,
}

/// How a started file is coded. Coding is deterministic, so this is all that resuming needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub id: FileId,
    pub reference: Option<ContentHash>,
    /// A lower layer of the same volume, in `mode = "progressive"`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower: Option<ContentHash>,
    pub fallback: Fallback,
    /// This matters only under `method = "auto"`. Release 1.0.0 did not store it.
    #[serde(default)]
    pub effort: Effort,
    /// Whether a piece of a log goes with all that comes before it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_whole_log: bool,
}

impl Plan {
    /// The item's file, as a frame by this plan holds it.
    pub(crate) fn file_of(&self, item: &Item) -> FileInfo {
        let mut file = item.label.file.clone();
        if self.is_whole_log {
            file.placement = Placement::Append(LogPlace::start_of(file.sequence));
        }
        file
    }

    /// The files that the shore must have.
    pub(crate) fn bases(&self) -> impl Iterator<Item = ContentHash> + use<> {
        self.reference.into_iter().chain(self.lower)
    }

    /// With a lower layer as its base, so little of a file is left that the other volume takes no
    /// time.
    pub(super) fn uses_another_volume(&self) -> bool {
        self.reference.is_some() && self.lower.is_none()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plans {
    /// The plans of the frames that have been offered. The most recent is last.
    started: Vec<Plan>,
    /// The files that the shore has confirmed that it keeps as references.
    references: References,
}

impl Plans {
    pub(crate) fn references(&self) -> &References {
        &self.references
    }

    pub(crate) fn started_ids(&self) -> BTreeSet<FileId> {
        self.started.iter().map(|plan| plan.id).collect()
    }

    pub(crate) fn started(&self, id: FileId) -> Option<Plan> {
        self.started.iter().copied().find(|plan| plan.id == id)
    }

    /// Whether a started file is coded against this.
    pub(crate) fn builds_on(&self, content: ContentHash) -> bool {
        let mut bases = self.started.iter().flat_map(Plan::bases);
        bases.any(|base| base == content)
    }

    /// Whether the shore will have its bases.
    pub(crate) fn can_use(&self, plan: &Plan, ahead: &[Arc<Item>]) -> bool {
        plan.bases().all(|content| {
            self.references.contains(content)
                || ahead.iter().any(|item| item.label.file.content == content)
        })
    }

    /// The shore decodes a frame after its bases, so a file that is still on its way can be one.
    pub(crate) fn plan(&self, item: &Item, ahead: &[Arc<Item>], filter: &PathFilter) -> Plan {
        let mut references = self.references.clone();
        for earlier in ahead {
            references.add_aboard(&earlier.label.file);
        }
        if filter.is_old_shore {
            references.narrow_for_old_shore();
        }
        let lower = references.below(&item.label.file);
        let mut nearest = None;
        if item.label.file.length <= MOST_DELTA_BYTES {
            nearest = references.nearest(&item.label.file);
        }
        let mut plan = Plan {
            id: item.id,
            reference: lower.or(nearest),
            lower: None,
            fallback: Fallback::None,
            effort: Effort::Best,
            is_whole_log: false,
        };
        if filter.is_progressive {
            plan.reference = nearest;
            plan.lower = lower;
        }
        plan
    }

    pub(crate) fn start(&mut self, plan: Plan) {
        self.abandon(plan.id);
        if self.started.len() >= MOST_STARTED {
            self.started.remove(0);
        }
        self.started.push(plan);
    }

    pub(crate) fn abandon(&mut self, id: FileId) {
        self.started.retain(|plan| plan.id != id);
    }

    /// The shore lacks one of an offer's bases. Returns `true` if that is a base which it had
    /// confirmed, and `false` if the base was itself refused on the way.
    pub(crate) fn lose_reference(&mut self, offer: &Offer) -> bool {
        let is_confirmed = |content| self.references.contains(content);
        let was_confirmed = offer.bases().next().is_some() && offer.bases().all(is_confirmed);
        if was_confirmed {
            // A shore that lost one reference has usually lost them all.
            self.references = References::default();
        }
        was_confirmed
    }

    /// Moves this file on to the next simpler encoding. Returns whether there was one.
    pub(crate) fn fall_back(&mut self, id: FileId) -> bool {
        match self.started.iter_mut().find(|plan| plan.id == id) {
            Some(plan) if plan.bases().next().is_some() => {
                plan.reference = None;
                plan.lower = None;
                plan.fallback = Fallback::Intra;
            }
            Some(plan) if plan.fallback < Fallback::Bzip2 => plan.fallback = Fallback::Bzip2,
            _ => return false,
        }
        true
    }

    pub(crate) fn finish(&mut self, file: &FileInfo, is_reference: bool) {
        self.abandon(file.id());
        if !is_reference {
            return;
        }
        // The reference of an interrupted transfer stays, so that the transfer can resume.
        let is_in_use = |reference: &Reference| self.builds_on(reference.content);
        let in_use = self.references.iter().copied().filter(is_in_use).collect();
        self.references.add_aboard(file);
        self.references.restore(in_use);
    }

    /// Forgets whatever has left the spool.
    pub(crate) fn prune(&mut self, spool: &Spool) {
        let contents: BTreeSet<ContentHash> =
            spool.items().map(|item| item.label.file.content).collect();
        self.started.retain(|plan| spool.get(plan.id).is_some());
        self.references
            .retain(|reference| contents.contains(&reference.content));
    }
}
