//! Choosing a few of a folder's volumes, and coding them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use uflink_protocol::FileName;
use uflink_radar::formats::wrapper;

use crate::cli::file_commands::file_io;
use crate::cli::output::progress_bar;
use crate::service::settings::units::Span;
use crate::service::storage::disk_error::AtPath;
use crate::ship::ShipSettings;
use crate::ship::encode::io::dry_run::{CodedFile, DryRun};

/// This is enough for a whole volume of a radar that writes a file for each sweep.
const MOST_FILES: usize = 24;
/// No further file is taken once there are this many bytes, and this many files.
const ENOUGH_BYTES: u64 = 100_000_000;
const FEWEST_FILES: usize = 3;
/// A gap is a break in the scanning if it is this many times the median one, and this long.
const BREAK_MULTIPLE: f64 = 1.75;
const SHORTEST_BREAK_SECONDS: f64 = 540.0;

pub(super) struct Sample {
    /// There is at least one.
    pub files: Vec<CodedFile>,
    /// Their length as they lie in the folder, together.
    pub bytes: u64,
}

impl Sample {
    pub(super) fn of(folder: &Path, settings: &ShipSettings) -> Result<Self> {
        let paths = choose(folder, settings)?;
        let progress = progress_bar(paths.len())?;
        let mut sender = DryRun::new(settings);
        let mut sample = Self {
            files: Vec::new(),
            bytes: 0,
        };
        for path in progress.wrap_iter(paths.iter()) {
            let shown = path.display();
            let bytes = file_io::read(path, settings.max_file_size)?;
            sample.bytes += bytes.len() as u64;
            let name = path
                .file_name()
                .and_then(|name| FileName::of(name.as_ref()));
            let name = name.with_context(|| format!("{shown} has a name that cannot be sent"))?;
            let file = sender
                .send(name, bytes)
                .with_context(|| format!("cannot code {shown}"))?;
            if let Some(lack) = &file.lack {
                progress.suspend(|| eprintln!("warning: {shown} {lack}"));
            }
            sample.files.push(file);
        }
        progress.finish_and_clear();
        Ok(sample)
    }

    pub(super) fn interval(&self) -> Option<Span> {
        usual_gap(self.files.iter().filter_map(|file| file.scanned).collect())
    }
}

/// The last few volumes, in the order of their paths.
fn choose(folder: &Path, settings: &ShipSettings) -> Result<Vec<PathBuf>> {
    let series = file_io::series_below(folder)?;
    let mut chosen = Vec::new();
    let mut bytes = 0;
    for path in series.into_iter().flat_map(|series| series.files).rev() {
        if chosen.len() == MOST_FILES || (chosen.len() >= FEWEST_FILES && bytes >= ENOUGH_BYTES) {
            break;
        }
        let name = path
            .file_name()
            .and_then(|name| FileName::of(name.as_ref()));
        let is_grid = name.is_some_and(|name| settings.grid_of(&name).is_some());
        if is_grid || starts_a_volume(&path)? {
            bytes += path.metadata().at(&path)?.len();
            chosen.push(path);
        }
    }
    ensure!(
        !chosen.is_empty(),
        "{} holds no volume in UF, ODIM, CfRadial or IRIS RAW; \
         for other files, `uflink bench` gives the frames' sizes",
        folder.display()
    );
    chosen.reverse();
    Ok(chosen)
}

fn starts_a_volume(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    let file = File::open(path).at(path)?;
    file.take(wrapper::PROBE_BYTES)
        .read_to_end(&mut start)
        .at(path)?;
    Ok(wrapper::starts_a_volume(&start))
}

/// The mean gap between these times, which are in seconds, apart from breaks in the scanning. The
/// median would not do, since files for each sweep come unevenly.
fn usual_gap(mut times: Vec<i64>) -> Option<Span> {
    times.sort_unstable();
    let mut gaps = Vec::from_iter(times.windows(2).map(|pair| pair[0].abs_diff(pair[1])));
    gaps.sort_unstable();
    let median = *gaps.get(gaps.len().checked_sub(1)? / 2)?;
    let longest = (BREAK_MULTIPLE * median as f64).max(SHORTEST_BREAK_SECONDS);
    gaps.retain(|&gap| gap as f64 <= longest);
    let seconds = (gaps.iter().sum::<u64>() as f64 / gaps.len() as f64).round();
    (seconds > 0.0).then(|| Span(Duration::from_secs_f64(seconds)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_leaves_out_breaks_and_evens_out_sweeps() {
        for (times, seconds) in [
            (vec![600, 0, 300], Some(300)),
            (vec![0, 300, 900, 1200, 90_000], Some(300)),
            (vec![0, 600, 1200], Some(600)),
            (vec![0, 20, 40, 300, 320, 340, 600], Some(100)),
            (vec![5, 5], None),
            (vec![5], None),
        ] {
            assert_eq!(usual_gap(times).map(|gap| gap.0.as_secs()), seconds);
        }
    }
}
