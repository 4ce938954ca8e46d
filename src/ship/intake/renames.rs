//! The files that have been renamed in, until they are opened.
//!
//! Such a file is complete. If it is removed or replaced sooner, only the hints tell of its loss.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::listing::Hint;

/// The hint of a removal follows the removal well within this.
const LONGEST_HINT_DELAY: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Renames {
    /// When the file that has each name was renamed in.
    unopened: BTreeMap<FileName, Moment>,
    /// How many files of each name have gone unopened.
    vanished: BTreeMap<FileName, u32>,
}

impl Renames {
    pub(crate) fn hint(&mut self, name: &FileName, hint: Hint, now: Moment) {
        let earlier = match hint {
            Hint::RenamedIn => self.unopened.insert(name.clone(), now),
            Hint::Removed => self.unopened.remove(name),
            // It is found under its next name, if that is in the folder.
            Hint::RenamedAway => {
                self.unopened.remove(name);
                None
            }
            _ => None,
        };
        if earlier.is_some() {
            *self.vanished.entry(name.clone()).or_default() += 1;
        }
    }

    /// The file that was opened may be one that has been removed since.
    pub(crate) fn on_opened(&mut self, name: &FileName) {
        match self.vanished.get_mut(name) {
            Some(count) => *count = count.saturating_sub(1),
            None => {
                self.unopened.remove(name);
            }
        }
    }

    /// Forgets what was renamed in and is not on its way to being opened, such as a pipe.
    pub(crate) fn expire(&mut self, is_on_its_way: impl Fn(&FileName) -> bool, now: Moment) {
        self.unopened
            .retain(|name, at| is_on_its_way(name) || now.since(*at) < LONGEST_HINT_DELAY);
    }

    /// For when hints have been lost, among which may be those that these have moved on.
    pub(crate) fn forget_unopened(&mut self) {
        self.unopened.clear();
    }

    /// A name comes once for each lost file. No file may be in the middle of being opened.
    pub(crate) fn take_lost(&mut self) -> Vec<FileName> {
        let vanished = std::mem::take(&mut self.vanished).into_iter();
        vanished
            .flat_map(|(name, count)| vec![name; count as usize])
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `None` stands for the opening of the file.
    fn lost_after(steps: &[Option<Hint>]) -> usize {
        let name = FileName::try_from(b"latest.uf".to_vec()).unwrap();
        let mut renames = Renames::default();
        for step in steps {
            match *step {
                Some(hint) => renames.hint(&name, hint, Moment::BOOT),
                None => renames.on_opened(&name),
            }
        }
        renames.take_lost().len()
    }

    #[test]
    fn a_file_is_lost_only_if_it_is_removed_or_replaced_and_never_opened() {
        let [renamed_in, removed, moved] =
            [Hint::RenamedIn, Hint::Removed, Hint::RenamedAway].map(Some);

        assert_eq!(lost_after(&[renamed_in, removed]), 1);
        assert_eq!(lost_after(&[renamed_in, renamed_in, renamed_in]), 2);
        assert_eq!(lost_after(&[renamed_in, None, removed]), 0);
        assert_eq!(lost_after(&[renamed_in, removed, None]), 0);
        assert_eq!(lost_after(&[renamed_in, moved, removed]), 0);
    }
}
