//! A map that lasts, kept as an append-only file of checksummed JSON lines.

use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::durable;

pub(crate) struct Journal<K, V> {
    path: PathBuf,
    entries: BTreeMap<K, V>,
    /// Lines in the file, or `None` if it must be written anew.
    lines: Option<usize>,
}

fn checksum(json: &[u8]) -> String {
    hex::encode(&blake3::hash(json).as_bytes()[..4])
}

fn line(key: &impl Serialize, value: &impl Serialize) -> io::Result<Vec<u8>> {
    let json = serde_json::to_vec(&(key, value))?;
    Ok([checksum(&json).as_bytes(), b" ", &json, b"\n"].concat())
}

impl<K: Ord + Clone + Serialize + DeserializeOwned, V: Serialize + DeserializeOwned> Journal<K, V> {
    /// Sound lines are kept whatever has happened to the others.
    pub(crate) fn open(path: PathBuf) -> Self {
        let bytes = fs::read(&path).unwrap_or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                durable::set_aside(&path, &error);
            }
            Vec::new()
        });
        let parse = |line: &[u8]| -> Option<(K, V)> {
            let (sum, json) = (line.get(..8)?, line.strip_suffix(b"\n")?.get(9..)?);
            serde_json::from_slice(json)
                .ok()
                .filter(|_| checksum(json).as_bytes() == sum)
        };
        let lines: Vec<Option<(K, V)>> = bytes
            .split_inclusive(|&byte| byte == b'\n')
            .map(parse)
            .collect();
        let (count, unsound) = (
            lines.len(),
            lines.iter().filter(|line| line.is_none()).count(),
        );
        let mut journal = Self {
            path,
            entries: lines.into_iter().flatten().collect(),
            lines: (count > 0).then_some(count),
        };
        if unsound > 0 {
            durable::set_aside(
                &journal.path,
                &format!("{unsound} of its {count} lines are unreadable; the others are kept"),
            );
            // If this fails, the next change tries again.
            let _ = journal.rewrite();
        }
        journal
    }

    pub(crate) fn entries(&self) -> &BTreeMap<K, V> {
        &self.entries
    }

    /// The entries are durable on success, and absent on failure.
    pub(crate) fn insert(&mut self, entries: Vec<(K, V)>) -> io::Result<()> {
        let lines = match self.lines {
            Some(lines) if lines < 2 * self.entries.len() + 256 && self.path.exists() => lines,
            _ => self.rewrite()?,
        };
        // A failed append may leave half a line.
        self.lines = None;
        let mut file = OpenOptions::new().append(true).open(&self.path)?;
        let appended = entries
            .iter()
            .map(|(key, value)| line(key, value))
            .collect::<io::Result<Vec<_>>>()?
            .concat();
        file.write_all(&appended)?;
        file.sync_data()?;
        self.lines = Some(lines + entries.len());
        self.entries.extend(entries);
        Ok(())
    }

    /// Makes sure that the file holds nothing from an insertion that failed.
    pub(crate) fn settle(&mut self) -> io::Result<()> {
        self.lines.map_or_else(|| self.rewrite(), Ok).map(drop)
    }

    /// Forgotten entries leave the file when it is next rewritten.
    pub(crate) fn retain(&mut self, is_kept: impl FnMut(&K, &mut V) -> bool) {
        self.entries.retain(is_kept);
    }

    fn rewrite(&mut self) -> io::Result<usize> {
        self.lines = None;
        let lines = self
            .entries
            .iter()
            .map(|(key, value)| line(key, value))
            .collect::<io::Result<Vec<_>>>()?;
        durable::create_folder(self.path.parent().unwrap_or(&self.path))?;
        durable::write(&self.path, &lines.concat())?;
        Ok(*self.lines.insert(lines.len()))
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
        Journal::open(path.clone()).insert(vec![(4, 40)]).unwrap();
        assert_eq!(
            Journal::<u8, u8>::open(path).entries,
            [(1, 10), (3, 30), (4, 40)].into()
        );
        assert!(folder.path().join("journal.damaged").exists());
    }

    #[test]
    fn the_file_stays_small_however_often_it_changes() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(folder.path().join("journal"));
        (0..1000).for_each(|value| journal.insert(vec![(0, value)]).unwrap());
        assert!(fs::read_to_string(&journal.path).unwrap().lines().count() < 300);
        assert_eq!(
            Journal::<u8, u16>::open(journal.path).entries,
            [(0, 999)].into()
        );
    }
}
