//! The complete files that the processor has deleted or replaced. Each must arrive or be reported.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::time::Moment;
use uflink_protocol::{ContentHash, FileName};

/// A sender that dies this soon after a removal may not have recorded the file.
const TIME_TO_RECORD: Duration = Duration::from_secs(3);

struct Removal {
    name: FileName,
    content: ContentHash,
    /// Since when the sender has been able to notice it.
    noticeable_since: Moment,
    /// The promise does not cover it, as `docs/reference/delivery.md` says under its limits.
    is_excused: bool,
}

/// By the name that the invariant check knows each under. A replaced file has an alias.
#[derive(Default)]
pub(super) struct Removals(BTreeMap<FileName, Removal>);

impl Removals {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add(
        &mut self,
        alias: FileName,
        name: FileName,
        content: ContentHash,
        now: Moment,
    ) {
        let removal = Removal {
            name,
            content,
            noticeable_since: now,
            is_excused: false,
        };
        self.0.insert(alias, removal);
    }

    pub(super) fn new_alias(&self, name: &FileName) -> FileName {
        let alias = format!("{name}#{}", self.0.len());
        FileName::try_from(alias.into_bytes()).expect("a name")
    }

    /// Those of the files that have had this name.
    pub(super) fn aliases(&self, name: &FileName) -> Vec<FileName> {
        let named = self.0.iter().filter(|(_, removal)| removal.name == *name);
        named.map(|(alias, _)| alias.clone()).collect()
    }

    /// `content` is worked out only for a name that has stood for several files.
    pub(super) fn alias(&self, name: &FileName, content: impl Fn() -> ContentHash) -> FileName {
        let mut removals = self.0.iter();
        match removals.find(|(_, removal)| removal.name == *name && removal.content == content()) {
            Some((alias, _)) => alias.clone(),
            None => name.clone(),
        }
    }

    /// The folder has been unreadable until now.
    pub(super) fn become_noticeable(&mut self, now: Moment) {
        for removal in self.0.values_mut() {
            removal.noticeable_since = now;
        }
    }

    pub(super) fn excuse_unnoticed(&mut self, now: Moment) {
        for removal in self.0.values_mut() {
            removal.is_excused |= now.since(removal.noticeable_since) < TIME_TO_RECORD;
        }
    }

    /// Its content has shown that it may be unfinished.
    pub(super) fn excuse(&mut self, name: &FileName) {
        for removal in self.0.values_mut() {
            removal.is_excused |= removal.name == *name;
        }
    }

    /// Whether a file that has not arrived is accounted for. It uses up one of the `reported`
    /// names.
    pub(super) fn accounts_for(
        &self,
        alias: &FileName,
        was_spooled: bool,
        reported: &mut Vec<FileName>,
    ) -> bool {
        let Some(removal) = self.0.get(alias) else {
            return false;
        };
        if removal.is_excused && !was_spooled {
            return true;
        }
        let place = reported.iter().position(|name| *name == removal.name);
        place.map(|place| reported.remove(place)).is_some()
    }
}
