//! Which version of each changing file a ship has had published, so that none gives way to an older.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::{FileInfo, Modified, Placement, Sequence};
use uflink_protocol::{FileId, FileName, Layer};

use super::ledger::LedgerNumber;
use super::publication::Conflict;

pub(crate) type VersionKey = (Layer, FileName);

/// One entry of `versions.journal`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Version {
    pub id: FileId,
    sequence: Sequence,
    modified: Modified,
    length: u64,
    /// The log that this one is a renamed or copied form of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    continues: Option<Sequence>,
    /// The ledger's count at the time, by which it is forgotten.
    pub number: LedgerNumber,
}

pub(crate) struct Versions(pub BTreeMap<VersionKey, Version>);

pub(crate) fn key_of(file: &FileInfo) -> VersionKey {
    (file.layer(), file.name.clone())
}

impl Versions {
    /// `None` for a file that never takes another's place.
    pub(super) fn latest(&self, file: &FileInfo) -> Option<&Version> {
        let latest = self.0.get(&key_of(file));
        latest.filter(|_| file.placement != Placement::Keep)
    }

    /// A ship that loses its state numbers its files afresh, and a clock can be set back. So a file
    /// counts as older only if its number and its time both say so.
    pub(super) fn is_older(&self, file: &FileInfo) -> bool {
        self.latest(file).is_some_and(|latest| {
            let is_earlier = (file.sequence, file.length) < (latest.sequence, latest.length);
            is_earlier && file.modified <= latest.modified
        })
    }

    /// Whether the shore has something in its place that makes it needless. An earlier log of the
    /// same name is never that.
    pub(super) fn is_superseded(&self, file: &FileInfo) -> bool {
        let is_same_log = self
            .latest(file)
            .is_some_and(|it| it.sequence == file.sequence);
        self.is_older(file) && (file.placement == Placement::Replace || is_same_log)
    }

    pub(super) fn version_of(&self, file: &FileInfo, id: FileId, number: LedgerNumber) -> Version {
        let same_log = self.latest(file).filter(|it| it.sequence == file.sequence);
        let base = file.log_place().map(|place| place.log);
        let continues = base.filter(|&log| log != file.sequence);
        Version {
            id,
            sequence: file.sequence,
            modified: file.modified,
            length: file.length,
            continues: continues.or(same_log.and_then(|it| it.continues)),
            number,
        }
    }

    /// For a file that has been staged under this id, and is no log.
    pub(super) fn conflict_of_staged(&self, id: FileId) -> Conflict {
        if self.0.values().any(|version| version.id == id) {
            Conflict::Replace
        } else {
            Conflict::Number
        }
    }

    pub(super) fn conflict_of(&self, file: &FileInfo) -> Conflict {
        match file.placement {
            Placement::Keep => Conflict::Number,
            Placement::Replace => Conflict::Replace,
            Placement::Append(_) if self.is_older(file) => Conflict::Number,
            Placement::Append(_) => {
                let holder = self.latest(file).map(|latest| latest.sequence);
                let versions = self.0.values().filter(|it| it.continues.is_some());
                let renamed = versions.filter(|it| it.continues == holder);
                Conflict::SetAside {
                    renamed: renamed.map(|it| it.sequence).collect(),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use uflink_protocol::ContentHash;
    use uflink_protocol::messages::Fidelity;

    use super::*;

    fn file(sequence: u64, seconds: i64) -> FileInfo {
        FileInfo {
            name: b"latest.png".to_vec().try_into().unwrap(),
            modified: Modified {
                seconds,
                nanoseconds: 0,
            },
            fidelity: Fidelity::Exact,
            sequence: Sequence(sequence),
            strategy: None,
            length: 1,
            content: ContentHash::of(b"?"),
            placement: Placement::Replace,
        }
    }

    #[test]
    fn neither_a_lost_state_nor_a_clock_that_is_set_back_makes_a_new_version_seem_old() {
        let mut versions = Versions(BTreeMap::new());
        let latest = file(5, 500);
        let version = versions.version_of(&latest, latest.id(), LedgerNumber(0));
        versions.0.insert(key_of(&latest), version);

        assert!(versions.is_superseded(&file(4, 400)));
        assert!(!versions.is_superseded(&file(0, 600)));
        assert!(!versions.is_superseded(&file(6, 100)));
    }
}
