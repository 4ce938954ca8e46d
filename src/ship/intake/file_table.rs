//! Every name's state, and the queue of complete files that wait to be taken into the spool.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use strum::VariantArray;
use uflink_protocol::messages::Sequence;
use uflink_protocol::{FileName, Lane};

use super::complete_file::{CompleteFile, Handle};
use super::completeness::waiting_time::{Readiness, SettlingFile, Writer};
use super::file_state::{FileState, Stage};
use super::history::file_record::EarlyGlance;
use crate::ship::settings::ship_settings::Order;
use crate::ship::settings::source_settings::Priority;

/// A complete file.
pub(super) struct QueuedFile {
    pub name: FileName,
    pub sequence: Sequence,
    pub priority: Priority,
    /// What was known of it when it was judged complete, in case it has to settle again.
    pub settled: SettlingFile,
    pub readiness: Readiness,
    pub handle: Option<Handle>,
    /// Whether it has left the folder, or its name now stands for other content.
    pub has_left: bool,
    /// The glance that it had when it left.
    pub early_glance: Option<EarlyGlance>,
    /// Whether it is to be read as a log, as far as it goes by then.
    pub is_log: bool,
}

impl QueuedFile {
    pub(super) fn describe(&self) -> CompleteFile {
        CompleteFile {
            name: self.name.clone(),
            sequence: self.sequence,
            stamp: self.settled.stamp,
            inode: Some(self.settled.inode),
        }
    }
}

/// How many states need attention, so that an event need not look through a large backlog.
#[derive(Default)]
pub(super) struct Counts {
    pub settling: usize,
    pub with_vanished_files: usize,
    pub with_glance_tries: usize,
    /// This counts the changes to the files' faults.
    pub fault_revision: u64,
}

impl Counts {
    fn track<T>(&mut self, state: &mut FileState, change: impl FnOnce(&mut FileState) -> T) -> T {
        let cause = state.fault_cause();
        self.settling -= usize::from(state.settling().is_some());
        self.with_vanished_files -= usize::from(state.vanished > 0);
        self.with_glance_tries -= usize::from(state.glance_try.is_some());

        let result = change(state);

        self.settling += usize::from(state.settling().is_some());
        self.with_vanished_files += usize::from(state.vanished > 0);
        self.with_glance_tries += usize::from(state.glance_try.is_some());
        self.fault_revision += u64::from(state.fault_cause() != cause);
        result
    }
}

#[derive(Default)]
pub(super) struct FileTable {
    states: BTreeMap<FileName, FileState>,
    /// A name may stand for several files here. All but one of them have left the folder, and are
    /// held open.
    queue: BTreeMap<(Sequence, FileName), QueuedFile>,
    /// The same keys, so that a file of one lane and priority is found at once in a backlog of others.
    by_lane: BTreeMap<(Lane, Priority), BTreeSet<(Sequence, FileName)>>,
    counts: Counts,
}

impl FileTable {
    pub(super) fn get(&self, name: &FileName) -> &FileState {
        static EMPTY: LazyLock<FileState> = LazyLock::new(FileState::default);
        self.states.get(name).unwrap_or(&EMPTY)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&FileName, &FileState)> + Clone {
        self.states.iter()
    }

    pub(super) fn counts(&self) -> &Counts {
        &self.counts
    }

    pub(super) fn update<T>(
        &mut self,
        name: &FileName,
        change: impl FnOnce(&mut FileState) -> T,
    ) -> T {
        let known = self.states.remove_entry(name);
        let (name, mut state) = known.unwrap_or_else(|| (name.clone(), FileState::default()));
        let result = self.counts.track(&mut state, change);
        if !state.is_empty() {
            self.states.insert(name, state);
        }
        result
    }

    pub(super) fn update_all(&mut self, mut change: impl FnMut(&FileName, &mut FileState)) {
        self.states.retain(|name, state| {
            self.counts.track(state, |state| change(name, state));
            !state.is_empty()
        });
    }

    pub(super) fn enqueue(&mut self, file: QueuedFile) {
        let key = (file.sequence, file.name.clone());
        self.dequeue(&key);
        if !file.has_left {
            self.update(&file.name, |state| {
                state.stage = Stage::Queued(file.sequence)
            });
        }
        let lane = Lane::of_length(file.settled.stamp.length);
        let keys = self.by_lane.entry((lane, file.priority)).or_default();
        keys.insert(key.clone());
        self.queue.insert(key, file);
    }

    fn dequeue(&mut self, key: &(Sequence, FileName)) -> Option<QueuedFile> {
        let file = self.queue.remove(key)?;
        for keys in self.by_lane.values_mut() {
            keys.remove(key);
        }
        if !file.has_left {
            self.update(&file.name, |state| state.stage = Stage::Idle);
        }
        Some(file)
    }

    /// The queued file that still has this name in the folder.
    pub(super) fn queued_mut(&mut self, name: &FileName) -> Option<&mut QueuedFile> {
        let key = self.key_of(name)?;
        self.queue.get_mut(&key)
    }

    pub(super) fn dequeue_name(&mut self, name: &FileName) -> Option<QueuedFile> {
        self.dequeue(&self.key_of(name)?)
    }

    fn key_of(&self, name: &FileName) -> Option<(Sequence, FileName)> {
        match self.get(name).stage {
            Stage::Queued(sequence) => Some((sequence, name.clone())),
            _ => None,
        }
    }

    /// The most pressing that `may_go`, and of those the first in this order.
    pub(super) fn dequeue_next(
        &mut self,
        order: Order,
        lane: Lane,
        may_go: impl Fn(&QueuedFile) -> bool,
    ) -> Option<QueuedFile> {
        let file = Priority::VARIANTS.iter().find_map(|&priority| {
            let mut files = self.in_lane(lane, priority).filter(|file| may_go(file));
            match order {
                Order::NewestFirst => files.next_back(),
                Order::OldestFirst => files.next(),
            }
        })?;
        self.dequeue(&(file.sequence, file.name.clone()))
    }

    /// Oldest first.
    pub(super) fn in_lane(
        &self,
        lane: Lane,
        priority: Priority,
    ) -> impl DoubleEndedIterator<Item = &QueuedFile> {
        let keys = self.by_lane.get(&(lane, priority)).into_iter().flatten();
        keys.filter_map(|key| self.queue.get(key))
    }

    /// The queued files that are held open.
    pub(super) fn held(&self) -> impl DoubleEndedIterator<Item = &QueuedFile> {
        self.queue.values().filter(|file| file.handle.is_some())
    }

    /// Whether any file of this priority or a more pressing one waits.
    pub(super) fn has_queue(&self, lowest: Priority) -> bool {
        let mut queues = self.by_lane.iter();
        queues.any(|((_, priority), keys)| *priority <= lowest && !keys.is_empty())
    }

    /// Whether any complete file waits, or has been renamed in and is about to be found.
    pub(super) fn has_complete_files(&self) -> bool {
        !self.queue.is_empty()
            || self
                .states
                .values()
                .any(|state| state.writer == Writer::RenamedIn)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ship::intake::listing::{FileStat, Stamp};
    use uflink_protocol::messages::Modified;
    use uflink_protocol::time::Moment;

    fn latest() -> FileName {
        b"latest.uf".to_vec().try_into().unwrap()
    }

    fn complete(sequence: u64, has_left: bool) -> QueuedFile {
        let stamp = Stamp {
            modified: Modified::default(),
            changed: Modified::default(),
            length: 1,
        };
        QueuedFile {
            name: latest(),
            sequence: Sequence(sequence),
            priority: Priority::Normal,
            settled: SettlingFile::new(
                FileStat {
                    stamp,
                    inode: sequence,
                },
                Moment::BOOT,
            ),
            readiness: Readiness::Certain,
            handle: None,
            has_left,
            early_glance: None,
            is_log: false,
        }
    }

    #[test]
    fn a_name_stands_for_the_queued_file_that_is_still_in_the_folder() {
        let mut table = FileTable::default();
        table.enqueue(complete(1, true));
        table.enqueue(complete(2, false));

        let replaced = table
            .dequeue_next(Order::OldestFirst, Lane::Usual, |_| true)
            .unwrap();

        assert_eq!(replaced.sequence, Sequence(1));
        assert_eq!(table.dequeue_name(&latest()).unwrap().sequence, Sequence(2));
        assert_eq!(table.iter().count(), 0);
    }

    #[test]
    fn the_counts_follow_a_file_from_settling_into_the_queue() {
        let mut table = FileTable::default();

        table.update(&latest(), |state| {
            state.settle_again(complete(1, false).settled)
        });
        assert_eq!(table.counts().settling, 1);

        table.enqueue(complete(1, false));
        assert_eq!(table.counts().settling, 0);
    }
}
