//! The logs that have grown lately. Each is held open, so that its last lines can still be read when
//! it has been deleted or moved away.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::complete_file::Handle;
use super::history::file_record::LogPrefix;
use super::listing::FileStat;

const MOST_OPEN: usize = 64;
/// A log that has been still for this long is closed, so that its share can be unmounted.
const LONGEST_IDLE: Duration = Duration::from_secs(3600);
/// More than one rotation renames.
const MOST_ENDED: usize = 64;

pub(super) struct OpenLog {
    pub handle: Option<Handle>,
    /// As a scan last found it.
    pub found: FileStat,
    pub read_at: Moment,
    /// Whether it is to be read again without the usual wait.
    pub is_due: bool,
    pub presence: Presence,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Presence {
    InFolder,
    /// It has lost its name, and is to be read for the last time then.
    Left(Moment),
    /// That last reading has been queued.
    Finishing,
}

#[derive(Default)]
pub(super) struct OpenLogs {
    pub logs: BTreeMap<FileName, OpenLog>,
    /// What had been taken of the logs whose names now have other content. The newest is first.
    pub ended: VecDeque<LogPrefix>,
}

impl OpenLogs {
    pub(super) fn open(
        &mut self,
        name: FileName,
        found: FileStat,
        handle: Option<Handle>,
        now: Moment,
    ) {
        let log = OpenLog {
            handle,
            found,
            read_at: now,
            is_due: false,
            presence: Presence::InFolder,
        };
        self.logs.insert(name, log);
        if self.logs.len() > MOST_OPEN {
            let present = self
                .logs
                .iter()
                .filter(|(_, it)| it.presence == Presence::InFolder);
            let idlest = present.min_by_key(|(_, log)| log.found.stamp.modified);
            if let Some(name) = idlest.map(|(name, _)| name.clone()) {
                self.logs.remove(&name);
            }
        }
    }

    pub(super) fn close_idle(&mut self, now: Moment) {
        self.logs.retain(|_, log| {
            log.presence != Presence::InFolder || now.since(log.read_at) < LONGEST_IDLE
        });
    }

    pub(super) fn end(&mut self, prefix: LogPrefix) {
        self.ended.push_front(prefix);
        self.ended.truncate(MOST_ENDED);
    }
}
