//! What must hold for the files under `changes = "replace"` and `"append"`.
//!
//! No two lines of the logs are alike, so a line that has been published anywhere has arrived.

use std::collections::{BTreeMap, BTreeSet};

use uflink_protocol::FileName;

use super::scenario::{LOGS, PICTURES};

#[derive(Default)]
struct Received {
    /// What each name was last replaced by or extended to.
    current: BTreeMap<FileName, Vec<u8>>,
    /// The place of each picture's current version in its list.
    versions: BTreeMap<FileName, usize>,
    all: BTreeSet<(FileName, Vec<u8>)>,
    lines: BTreeSet<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct ChangingFiles {
    /// Each picture's versions, the oldest first.
    pictures: BTreeMap<FileName, Vec<Vec<u8>>>,
    /// Every log that there has been. The last is being written.
    logs: Vec<Vec<u8>>,
    /// Once a line has been in the spool, no cut or rotation excuses its loss.
    spooled_lines: BTreeSet<Vec<u8>>,
    shores: BTreeMap<usize, Received>,
}

pub(super) fn is_changing(name: &FileName) -> bool {
    is_log(name) || name.as_path().starts_with(PICTURES)
}

fn is_log(name: &FileName) -> bool {
    name.as_path().starts_with(LOGS)
}

fn lines_of(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    bytes
        .split_inclusive(|&byte| byte == b'\n')
        .map(<[u8]>::to_vec)
}

impl ChangingFiles {
    pub(super) fn versions_of(&mut self, picture: &FileName) -> &mut Vec<Vec<u8>> {
        self.pictures.entry(picture.clone()).or_default()
    }

    pub(super) fn begin_log(&mut self) {
        self.logs.push(Vec::new());
    }

    pub(super) fn has_ended_a_log(&self) -> bool {
        self.logs.len() > 1
    }

    /// Returns this many new lines, which the log that is being written has now.
    pub(super) fn add_lines(&mut self, count: usize) -> Vec<u8> {
        if self.logs.is_empty() {
            self.begin_log();
        }
        let number = self.logs.len() - 1;
        let log = &mut self.logs[number];
        let start = log.len();
        for _ in 0..count {
            log.extend(format!("log {number}, byte {}\n", log.len()).bytes());
        }
        log[start..].to_vec()
    }

    pub(super) fn spooled(&mut self, name: &FileName, bytes: &[u8]) {
        if is_log(name) {
            self.spooled_lines.extend(lines_of(bytes));
        }
    }

    /// An error is a breach.
    pub(super) fn published(
        &mut self,
        shore: usize,
        name: &FileName,
        bytes: &[u8],
        takes_name: bool,
    ) -> Result<(), &'static str> {
        let received = self.shores.entry(shore).or_default();
        received.all.insert((name.clone(), bytes.to_vec()));
        if takes_name {
            received.current.insert(name.clone(), bytes.to_vec());
        }
        if is_log(name) {
            received.lines.extend(lines_of(bytes));
            let is_part = |log: &Vec<u8>| match name.to_text().split_once(".from-") {
                Some((_, offset)) => offset.parse().is_ok_and(|offset: usize| {
                    log.get(offset..).is_some_and(|it| it.starts_with(bytes))
                }),
                None => log.starts_with(bytes),
            };
            return self
                .logs
                .iter()
                .any(is_part)
                .then_some(())
                .ok_or("a log was altered");
        }
        let current = received.versions.entry(name.clone()).or_default();
        let oldest = if takes_name { *current } else { 0 };
        let mut versions = self.pictures[name].iter().skip(oldest);
        let newer = versions.position(|version| version == bytes);
        *current = oldest + newer.ok_or("a picture was altered, or replaced by an older one")?;
        Ok(())
    }

    /// Something that is still owed to a shore. An old one only has to have the data.
    pub(super) fn outstanding<'a>(
        &self,
        shore: usize,
        is_old: bool,
        aboard: impl Iterator<Item = (&'a FileName, &'a [u8])>,
        reported_losses: &[FileName],
    ) -> Option<String> {
        let nothing = Received::default();
        let received = self.shores.get(&shore).unwrap_or(&nothing);
        for (name, bytes) in aboard.filter(|(name, _)| is_changing(name)) {
            let is_ashore = match is_old {
                true => received.all.contains(&(name.clone(), bytes.to_vec())),
                false => received.current.get(name).is_some_and(|it| it == bytes),
            };
            if !is_ashore {
                return Some(format!("the shore's {name} never became the ship's"));
            }
        }
        let is_reported = reported_losses.iter().any(is_log);
        let line = self.spooled_lines.difference(&received.lines).next();
        let line = line.filter(|_| !is_reported)?;
        Some(format!(
            "a line was neither delivered nor reported: {}",
            line.escape_ascii()
        ))
    }
}
