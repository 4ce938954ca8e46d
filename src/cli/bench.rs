//! `uflink bench`

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::compress::method_parser;
use super::files::{self, DEFAULT_LIMIT};
use super::say;
use crate::codec::GridShape;
use crate::codec::{self, Error, Method, Options, ReferenceUse};
use crate::uf::Volume;

#[derive(clap::Args)]
#[command(
    after_help = "Each folder is a sequence, in the order of its file names. Every file after the first is coded \
against the one before, decoded and compared; a lone file is coded alone."
)]
pub(super) struct Arguments {
    /// Folders of volumes or of other files; folders inside them are sequences too
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Measure only these methods [default: all]
    #[arg(long = "method", value_name = "NAME", value_delimiter = ',', value_parser = method_parser(Method::ALL))]
    methods: Vec<Method>,
    /// Use only the first N files of each sequence
    #[arg(long, value_name = "N")]
    first: Option<std::num::NonZeroUsize>,
    /// Code every file alone, the first too
    #[arg(long)]
    intra: bool,
    /// Measure `best` with more and more of the reference: none, warm-up, in place, moved
    #[arg(long, conflicts_with_all = ["methods", "intra"])]
    ablation: bool,
    /// The files are raw grids of 16-bit values of this size
    #[arg(long, value_name = "ROWSxCOLUMNS")]
    grid: Option<GridShape>,
}

struct Contender {
    name: &'static str,
    options: Options,
    sees_reference: bool,
}

/// One method's totals over one sequence.
#[derive(Default, Serialize)]
struct Row {
    sequence: String,
    method: &'static str,
    /// Files measured and verified. Zero if the method applies to none.
    files: usize,
    original_bytes: usize,
    bytes: usize,
    bzip2_bytes: usize,
    ratio: Option<f64>,
    share_of_bzip2: Option<f64>,
    compress_seconds: f64,
    decompress_seconds: f64,
}

/// One method's geometric mean over the sequences that it applies to.
#[derive(Serialize)]
struct Mean {
    method: &'static str,
    sequences: usize,
    share_of_bzip2: f64,
}

impl Arguments {
    fn contenders(&self) -> Vec<Contender> {
        let base = Options {
            grid: self.grid,
            ..Options::default()
        };
        if self.ablation {
            let steps = [
                ("intra", None),
                ("+warm-up", Some(ReferenceUse::WarmUp)),
                ("+in-place", Some(ReferenceUse::InPlace)),
                ("+motion", Some(ReferenceUse::Motion)),
            ];
            let step = |(name, usage): (_, Option<_>)| {
                let options = Options {
                    reference_use: usage.unwrap_or(ReferenceUse::Motion),
                    ..base.clone()
                };
                Contender {
                    name,
                    options,
                    sees_reference: usage.is_some(),
                }
            };
            return steps.map(step).into();
        }
        let methods = if self.methods.is_empty() {
            Method::ALL
        } else {
            &self.methods
        };
        methods
            .iter()
            .map(|&method| Contender {
                name: method.name(),
                options: Options {
                    method,
                    ..base.clone()
                },
                sees_reference: !self.intra,
            })
            .collect()
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut sequences = Vec::new();
    for folder in &arguments.folders {
        let mut found = files::sequences(folder)?;
        // Loose files beside the folders of an archive are its notes, unless they are volumes.
        let is_volume = |path: &PathBuf| {
            files::read_plain(path, DEFAULT_LIMIT)
                .is_ok_and(|(bytes, _)| Volume::parse(&bytes).is_some())
        };
        if found.len() > 1 && found[0].0 == *folder && !found[0].1.iter().any(is_volume) {
            found.remove(0);
        }
        ensure!(
            !found.is_empty(),
            "{} holds no file to measure",
            folder.display()
        );
        sequences.extend(found);
    }
    sequences
        .iter_mut()
        .for_each(|(_, files)| files.truncate(arguments.first.map_or(usize::MAX, usize::from)));
    let (contenders, skipped) = (arguments.contenders(), |files: &[PathBuf]| {
        usize::from(files.len() > 1 && !arguments.intra)
    });
    let steps: usize = sequences
        .iter()
        .map(|(_, files)| (files.len() - skipped(files)) * contenders.len())
        .sum();
    let progress = ProgressBar::new(steps as u64).with_style(ProgressStyle::with_template(
        "{bar:30} {pos}/{len} {eta} left  {msg}",
    )?);
    let mut rows = Vec::new();
    for (folder, files) in &sequences {
        rows.extend(measure(
            folder,
            files,
            skipped(files),
            &contenders,
            &progress,
        )?);
    }
    progress.finish_and_clear();
    let mean = |contender: &Contender| {
        let logs: Vec<f64> = rows
            .iter()
            .filter(|row| row.method == contender.name)
            .filter_map(|row| row.share_of_bzip2.map(f64::ln))
            .collect();
        (!logs.is_empty()).then(|| Mean {
            method: contender.name,
            sequences: logs.len(),
            share_of_bzip2: (logs.iter().sum::<f64>() / logs.len() as f64).exp(),
        })
    };
    let means: Vec<Mean> = contenders.iter().filter_map(mean).collect();
    if arguments.json {
        return Ok(say!(
            "{:#}",
            serde_json::json!({ "results": rows, "geometric_means": means })
        )?);
    }
    Ok(print(&rows, &means)?)
}

fn measure(
    folder: &Path,
    paths: &[PathBuf],
    skipped: usize,
    contenders: &[Contender],
    progress: &ProgressBar,
) -> Result<Vec<Row>> {
    let sequence = folder
        .file_name()
        .unwrap_or(folder.as_os_str())
        .to_string_lossy()
        .escape_debug()
        .to_string();
    let mut rows: Vec<Row> = contenders
        .iter()
        .map(|contender| Row {
            sequence: sequence.clone(),
            method: contender.name,
            ..Row::default()
        })
        .collect();
    let mut previous: Option<Vec<u8>> = None;
    for (index, path) in paths.iter().enumerate() {
        let (file, _) = files::read_plain(path, DEFAULT_LIMIT)?;
        let bzip2_bytes = std::cell::LazyCell::new(|| codec::bzip2(&file).len());
        for (
            Contender {
                name,
                options,
                sees_reference,
            },
            row,
        ) in contenders
            .iter()
            .zip(&mut rows)
            .filter(|_| index >= skipped)
        {
            progress.set_message(format!("{sequence}: {name}"));
            let (reference, started) = (
                previous.as_deref().filter(|_| *sees_reference),
                Instant::now(),
            );
            match codec::compress(&file, reference, options) {
                Err(Error::NotApplicable(_)) => {}
                frame => {
                    let (frame, compressed) = (
                        frame.with_context(|| format!("cannot compress {}", path.display()))?,
                        Instant::now(),
                    );
                    let rebuilt = codec::decompress(&frame, reference, options);
                    row.compress_seconds += (compressed - started).as_secs_f64();
                    row.decompress_seconds += compressed.elapsed().as_secs_f64();
                    ensure!(
                        rebuilt.is_ok_and(|rebuilt| rebuilt == file),
                        "{name} did not round-trip {}; please report this file",
                        path.display()
                    );
                    row.add(file.len(), frame.len(), *bzip2_bytes);
                }
            }
            progress.inc(1);
        }
        previous = Some(file);
    }
    Ok(rows)
}

impl Row {
    fn add(&mut self, original_bytes: usize, bytes: usize, bzip2_bytes: usize) {
        self.files += 1;
        self.original_bytes += original_bytes;
        self.bytes += bytes;
        self.bzip2_bytes += bzip2_bytes;
        self.ratio = Some(self.original_bytes as f64 / self.bytes as f64);
        self.share_of_bzip2 = Some(self.bytes as f64 / self.bzip2_bytes.max(1) as f64);
    }
}

fn print(rows: &[Row], means: &[Mean]) -> std::io::Result<()> {
    say!(
        "{:<20} {:<12} {:>5} {:>11} {:>8} {:>9} {:>9} {:>11}",
        "sequence",
        "method",
        "files",
        "bytes",
        "ratio",
        "of bzip2",
        "compress",
        "decompress"
    )?;
    for Row {
        sequence,
        method,
        files,
        bytes,
        ratio,
        share_of_bzip2,
        compress_seconds,
        decompress_seconds,
        ..
    } in rows
    {
        match ratio.zip(*share_of_bzip2) {
            Some((ratio, share)) => say!(
                "{sequence:<20} {method:<12} {files:>5} {bytes:>11} {ratio:>6.1}:1 {share:>9.3} {compress_seconds:>8.2}s {decompress_seconds:>10.2}s"
            )?,
            None => say!("{sequence:<20} {method:<12} applies only to UF volumes and grids")?,
        }
    }
    say!("")?;
    means.iter().try_for_each(|mean| {
        say!(
            "{:<20} {:<12} {:>36.3}",
            "geometric mean",
            mean.method,
            mean.share_of_bzip2
        )
    })?;
    say!("\nEvery frame was decoded and compared with its file.")
}
