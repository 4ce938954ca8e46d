//! The thread that takes files into the spool, and keeps the record of them. A large file gets a
//! thread of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use uflink_protocol::{FileName, Lane};

use super::read_file::take;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::memory_pool::MemoryPool;
use crate::service::runtime::tasks::Tasks;
use crate::service::runtime::watchdog::Watchdog;
use crate::service::storage::journal::Journal;
use crate::ship::action::TakeJob;
use crate::ship::event::Event;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::io::state_folder::StateFolder;

pub(crate) struct TakeWorker {
    taker: Taker,
    tasks: Tasks,
}

/// What taking one file needs.
#[derive(Clone)]
struct Taker {
    state: StateFolder,
    seen: Arc<Mutex<SeenFiles>>,
    core: Mailbox<Event>,
    memory: MemoryPool,
    watchdog: Watchdog,
}

struct SeenFiles {
    journal: Journal<FileName, FileRecord>,
    /// Entries that a full disk has kept out of the journal so far.
    unsaved: BTreeMap<FileName, FileRecord>,
}

impl TakeWorker {
    pub(crate) fn new(
        state: StateFolder,
        journal: Journal<FileName, FileRecord>,
        core: Mailbox<Event>,
        tasks: &Tasks,
    ) -> Self {
        let seen = SeenFiles {
            journal,
            unsaved: BTreeMap::new(),
        };
        Self {
            taker: Taker {
                state,
                seen: Arc::new(Mutex::new(seen)),
                core,
                memory: tasks.memory.clone(),
                watchdog: tasks.watchdog.clone(),
            },
            tasks: tasks.clone(),
        }
    }

    pub(crate) fn perform(&mut self, job: TakeJob) {
        match job {
            TakeJob::Take(order)
                if order.purpose.lane(order.record.stamp.length) == Lane::Large =>
            {
                let taker = self.taker.clone();
                self.tasks.thread("taking a large file", move || {
                    taker.perform(TakeJob::Take(order))
                });
            }
            job => self.taker.perform(job),
        }
    }
}

impl Taker {
    fn perform(&self, job: TakeJob) {
        let _watch = match &job {
            TakeJob::Take(order) => self
                .watchdog
                .watch("taking a file", order.record.stamp.length),
            _ => self.watchdog.watch("cleaning up the spool", 0),
        };
        match job {
            TakeJob::Take(order) => {
                let announce = |item| self.core.send_from_thread(Event::Spooled(Box::new(item)));
                let taken = take(&order, &self.state.spool(), &self.memory, &announce);
                if let Ok(seen) = taken.outcome
                    && order.is_recorded
                {
                    self.remember(vec![(order.name, seen)]);
                }
                self.core.send_from_thread(Event::Taken(Box::new(taken)));
            }
            TakeJob::ReadLabels(ids) => {
                let read = |id| (id, self.state.spool().read_label(id));
                let labels = ids.into_iter().map(read).collect();
                self.core.send_from_thread(Event::LabelsRead(labels));
            }
            TakeJob::Remember(files) => self.remember(files),
            TakeJob::Forget(names) => {
                let names = BTreeSet::from_iter(names);
                self.seen().journal.retain(|name, _| !names.contains(name));
            }
            TakeJob::RememberRecentVolumes(source, recent_volumes) => self
                .state
                .save_recent_volumes(source.as_ref(), &recent_volumes),
            TakeJob::Respond(response) => response.send(),
            TakeJob::Drop(id) => {
                self.state.spool().remove(id);
                // There may be room now for the record that it was dropped.
                self.remember(Vec::new());
            }
            TakeJob::SetAside { id, cause } => self.state.spool().set_aside(id, &cause),
        }
    }

    /// A file that was spooled and not recorded is only offered again after a restart.
    fn remember(&self, files: Vec<(FileName, FileRecord)>) {
        let SeenFiles { journal, unsaved } = &mut *self.seen();
        unsaved.extend(files);
        if unsaved.is_empty() {
            return;
        }
        let saved = journal.insert(unsaved.clone().into_iter().collect());
        if saved.is_ok() {
            unsaved.clear();
        }
    }

    fn seen(&self) -> MutexGuard<'_, SeenFiles> {
        // A panic ends the daemon, so nothing is built on what it has left.
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
