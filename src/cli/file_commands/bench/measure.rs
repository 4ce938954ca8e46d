//! Timing and verifying each candidate on each file.

use std::cell::LazyCell;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use serde::Serialize;
use uflink_radar::codec::{self, Error, Options};

use crate::cli::file_commands::file_io::{self, DEFAULT_LIMIT, Series};
use crate::cli::output::progress_bar;

pub(super) struct Candidate {
    pub name: &'static str,
    pub options: Options,
    pub sees_reference: bool,
}

/// One candidate on one file.
struct Measurement {
    frame_bytes: usize,
    compressing: Duration,
    decompressing: Duration,
}

impl Candidate {
    /// `None` if its method does not apply to the file.
    fn measurement(
        &self,
        path: &Path,
        file: &[u8],
        previous: Option<&[u8]>,
    ) -> Result<Option<Measurement>> {
        let reference = if self.sees_reference { previous } else { None };
        let started = Instant::now();
        let frame = match codec::compress(file, reference, &self.options) {
            Err(Error::NotApplicable(_)) => return Ok(None),
            frame => frame.with_context(|| format!("cannot compress {}", path.display()))?,
        };
        let compressing = started.elapsed();
        let rebuilt = codec::decompress(&frame, reference, &self.options);
        let decompressing = started.elapsed() - compressing;
        ensure!(
            rebuilt.as_deref() == Ok(file),
            "{} did not round-trip {}; please report this file",
            self.name,
            path.display()
        );
        Ok(Some(Measurement {
            frame_bytes: frame.len(),
            compressing,
            decompressing,
        }))
    }
}

/// One method's totals over one sequence.
#[derive(Default, Serialize)]
pub(super) struct Row {
    pub sequence: String,
    pub method: &'static str,
    /// Files measured and verified. Zero if the method applies to none.
    pub files: usize,
    original_bytes: usize,
    pub bytes: usize,
    bzip2_bytes: usize,
    pub ratio: Option<f64>,
    pub share_of_bzip2: Option<f64>,
    pub compress_seconds: f64,
    pub decompress_seconds: f64,
}

impl Row {
    fn add(&mut self, measurement: &Measurement, original_bytes: usize, bzip2_bytes: usize) {
        self.files += 1;
        self.original_bytes += original_bytes;
        self.bytes += measurement.frame_bytes;
        self.bzip2_bytes += bzip2_bytes;
        self.ratio = Some(self.original_bytes as f64 / self.bytes as f64);
        self.share_of_bzip2 = Some(self.bytes as f64 / self.bzip2_bytes.max(1) as f64);
        self.compress_seconds += measurement.compressing.as_secs_f64();
        self.decompress_seconds += measurement.decompressing.as_secs_f64();
    }
}

pub(super) struct Benchmark {
    pub candidates: Vec<Candidate>,
    /// Otherwise a sequence's first file is only a reference, unless it is alone.
    pub measures_first: bool,
}

impl Benchmark {
    pub(super) fn run(&self, sequences: &[Series]) -> Result<Vec<Row>> {
        let measured = |series: &Series| series.files.len() - self.skipped(series);
        let measurements = sequences.iter().map(measured).sum::<usize>() * self.candidates.len();
        let progress = progress_bar(measurements)?;
        let mut rows = Vec::new();
        for series in sequences {
            rows.extend(self.measure(series, &progress)?);
        }
        progress.finish_and_clear();
        Ok(rows)
    }

    fn skipped(&self, series: &Series) -> usize {
        usize::from(series.files.len() > 1 && !self.measures_first)
    }

    fn measure(&self, series: &Series, progress: &ProgressBar) -> Result<Vec<Row>> {
        let name = series
            .folder
            .file_name()
            .unwrap_or(series.folder.as_os_str());
        let sequence = name.to_string_lossy().escape_debug().to_string();
        let empty_row = |candidate: &Candidate| Row {
            sequence: sequence.clone(),
            method: candidate.name,
            ..Row::default()
        };
        let mut rows: Vec<Row> = self.candidates.iter().map(empty_row).collect();
        let mut previous: Option<Vec<u8>> = None;
        for (index, path) in series.files.iter().enumerate() {
            let file = file_io::read_plain(path, DEFAULT_LIMIT)?.bytes;
            if index >= self.skipped(series) {
                let bzip2_bytes = LazyCell::new(|| codec::bzip2(&file).len());
                for (candidate, row) in self.candidates.iter().zip(&mut rows) {
                    progress.set_message(format!("{sequence}: {}", candidate.name));
                    if let Some(measurement) =
                        candidate.measurement(path, &file, previous.as_deref())?
                    {
                        row.add(&measurement, file.len(), *bzip2_bytes);
                    }
                    progress.inc(1);
                }
            }
            previous = Some(file);
        }
        Ok(rows)
    }
}
