//! A map that lasts, kept as an append-only file of checksummed JSON lines.

use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::disk_error::{AtPath, DiskError, if_present};
use super::durable;

pub(crate) struct Journal<K, V> {
    path: PathBuf,
    entries: BTreeMap<K, V>,
    /// Lines in the file, or `None` if it must be written anew.
    lines: Option<usize>,
}

/// Hexadecimal digits at the start of each line.
const CHECKSUM_DIGITS: usize = 8;
/// The file is written anew when it has twice as many lines as entries, and this many more.
const SPARE_LINES: usize = 256;

fn checksum(json: &[u8]) -> String {
    blake3::hash(json).to_hex()[..CHECKSUM_DIGITS].to_owned()
}

fn push_line(text: &mut Vec<u8>, key: &impl Serialize, value: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_vec(&(key, value))?;
    write!(text, "{} ", checksum(&json))?;
    text.extend(json);
    text.push(b'\n');
    Ok(())
}

/// `None` for a line that is cut short or damaged.
fn parse_line<E: DeserializeOwned>(line: &[u8]) -> Option<E> {
    let (sum, rest) = line
        .strip_suffix(b"\n")?
        .split_at_checked(CHECKSUM_DIGITS)?;
    let json = rest.get(1..)?;
    if checksum(json).as_bytes() != sum {
        return None;
    }
    serde_json::from_slice(json).ok()
}

impl<K: Ord + Clone + Serialize + DeserializeOwned, V: Serialize + DeserializeOwned> Journal<K, V> {
    /// Sound lines are kept whatever has happened to the others.
    pub(crate) fn open(path: PathBuf) -> Result<Self, DiskError> {
        let mut journal = Self {
            path,
            entries: BTreeMap::new(),
            lines: None,
        };
        let Some(text) = if_present(fs::read(&journal.path)).at(&journal.path)? else {
            return Ok(journal);
        };
        let mut lines = 0;
        let mut unsound = 0;
        for line in text.split_inclusive(|&byte| byte == b'\n') {
            lines += 1;
            match parse_line(line) {
                Some((key, value)) => drop(journal.entries.insert(key, value)),
                None => unsound += 1,
            }
        }
        journal.lines = Some(lines);
        if unsound > 0 {
            let cause =
                format!("{unsound} of its {lines} lines are unreadable; the others are kept");
            durable::copy_aside(&journal.path, &cause);
            // If this fails, the next change tries again.
            let _ = journal.rewrite();
        }
        Ok(journal)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn entries(&self) -> &BTreeMap<K, V> {
        &self.entries
    }

    /// The entries are durable on success. On failure the file may hold them all the same,
    /// until [`Self::settle`] succeeds.
    pub(crate) fn insert(&mut self, entries: Vec<(K, V)>) -> io::Result<()> {
        let most_lines = 2 * self.entries.len() + SPARE_LINES;
        let lines = match self.lines {
            Some(lines) if lines < most_lines && self.path.try_exists()? => lines,
            _ => self.rewrite()?,
        };
        let mut text = Vec::new();
        for (key, value) in &entries {
            push_line(&mut text, key, value)?;
        }
        // A failed append may leave half a line.
        self.lines = None;
        let mut file = OpenOptions::new().append(true).open(&self.path)?;
        file.write_all(&text)?;
        durable::unless_unsupported(file.sync_data(), &self.path)?;
        self.lines = Some(lines + entries.len());
        self.entries.extend(entries);
        Ok(())
    }

    /// Makes sure that the file holds nothing from an insertion that failed.
    pub(crate) fn settle(&mut self) -> io::Result<()> {
        if self.lines.is_none() {
            self.rewrite()?;
        }
        Ok(())
    }

    /// Forgotten entries leave the file when it is next rewritten.
    pub(crate) fn retain(&mut self, is_kept: impl FnMut(&K, &mut V) -> bool) {
        self.entries.retain(is_kept);
    }

    /// Leaves one line for each entry.
    pub(crate) fn compact(&mut self) -> io::Result<()> {
        if self.lines > Some(self.entries.len()) {
            self.rewrite()?;
        }
        Ok(())
    }

    /// Returns how many lines the file now has.
    fn rewrite(&mut self) -> io::Result<usize> {
        self.lines = None;
        let mut text = Vec::new();
        for (key, value) in &self.entries {
            push_line(&mut text, key, value)?;
        }
        durable::create_folder(durable::folder_of(&self.path))?;
        durable::write(&self.path, &text)?;
        self.lines = Some(self.entries.len());
        Ok(self.entries.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_costs_only_the_lines_that_it_touches() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        Journal::open(path.clone())
            .unwrap()
            .insert(vec![(1, 10), (2, 20), (3, 30)])
            .unwrap();
        fs::write(
            &path,
            fs::read_to_string(&path)
                .unwrap()
                .replace("[2,20]", "[2,21]")
                + "torn",
        )
        .unwrap();
        Journal::open(path.clone())
            .unwrap()
            .insert(vec![(4, 40)])
            .unwrap();
        assert_eq!(
            Journal::<u8, u8>::open(path).unwrap().entries,
            [(1, 10), (3, 30), (4, 40)].into()
        );
        assert!(folder.path().join("journal.damaged").try_exists().unwrap());
    }

    #[test]
    fn the_file_stays_small_however_often_it_changes() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(folder.path().join("journal")).unwrap();
        for value in 0..1000 {
            journal.insert(vec![(0, value)]).unwrap();
        }
        assert!(fs::read_to_string(&journal.path).unwrap().lines().count() < 300);
        assert_eq!(
            Journal::<u8, u16>::open(journal.path).unwrap().entries,
            [(0, 999)].into()
        );
    }
}
