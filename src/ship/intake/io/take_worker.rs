//! The thread that takes files into the spool, and keeps the record of them.

use std::collections::{BTreeMap, BTreeSet};

use uflink_protocol::FileName;

use super::read_file::take;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::tasks::Tasks;
use crate::service::runtime::watchdog::Watchdog;
use crate::service::storage::journal::Journal;
use crate::ship::action::TakeJob;
use crate::ship::event::Event;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::io::state_folder::StateFolder;

pub(crate) struct TakeWorker {
    state: StateFolder,
    seen: Journal<FileName, FileRecord>,
    /// Entries that a full disk has kept out of the journal so far.
    unsaved: BTreeMap<FileName, FileRecord>,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl TakeWorker {
    pub(crate) fn new(
        state: StateFolder,
        seen: Journal<FileName, FileRecord>,
        core: Mailbox<Event>,
        tasks: &Tasks,
    ) -> Self {
        Self {
            state,
            seen,
            unsaved: BTreeMap::new(),
            core,
            watchdog: tasks.watchdog.clone(),
        }
    }

    pub(crate) fn perform(&mut self, job: TakeJob) {
        let _watch = match &job {
            TakeJob::Take(order) => self
                .watchdog
                .watch("taking a file", order.record.stamp.length),
            _ => self.watchdog.watch("cleaning up the spool", 0),
        };
        match job {
            TakeJob::Take(order) => {
                let announce = |item| self.core.send_from_thread(Event::Spooled(Box::new(item)));
                let taken = take(&order, &self.state.spool(), announce);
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
                self.seen.retain(|name, _| !names.contains(name));
            }
            TakeJob::RememberRecentVolumes(recent_volumes) => {
                self.state.save_recent_volumes(&recent_volumes)
            }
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
    fn remember(&mut self, files: Vec<(FileName, FileRecord)>) {
        self.unsaved.extend(files);
        if self.unsaved.is_empty() {
            return;
        }
        let saved = self.seen.insert(self.unsaved.clone().into_iter().collect());
        if saved.is_ok() {
            self.unsaved.clear();
        }
    }
}
