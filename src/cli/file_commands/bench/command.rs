//! Choosing what to measure, and on which files.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use uflink_radar::codec::{GridShape, Method, Options, ReferenceUse};
use uflink_radar::formats;

use super::measure::{Benchmark, Candidate};
use super::report;
use crate::cli::arguments::method_parser;
use crate::cli::file_commands::file_io::{self, DEFAULT_LIMIT, Series};

#[derive(clap::Args)]
#[command(
    after_help = "Each folder is a sequence, in the order of its file names. Every file after \
        the first is coded against the one before, decoded and compared; a lone file is coded \
        alone."
)]
pub(crate) struct Arguments {
    /// Folders of volumes or of other files; folders inside them are sequences too
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Measure only these methods [default: all]
    #[arg(long = "method", value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = method_parser(Method::ALL))]
    methods: Vec<Method>,
    /// Use only the first N files of each sequence
    #[arg(long, value_name = "N")]
    first: Option<NonZeroUsize>,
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

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let mut sequences = Vec::new();
    for folder in &arguments.folders {
        sequences.extend(sequences_in(folder)?);
    }
    if let Some(first) = arguments.first {
        for sequence in &mut sequences {
            sequence.files.truncate(first.get());
        }
    }
    let benchmark = Benchmark {
        candidates: arguments.candidates(),
        measures_first: arguments.intra,
    };
    let rows = benchmark.run(&sequences)?;
    let names: Vec<_> = benchmark
        .candidates
        .iter()
        .map(|candidate| candidate.name)
        .collect();
    Ok(report::print(&rows, &names, arguments.json)?)
}

fn sequences_in(folder: &Path) -> Result<Vec<Series>> {
    let is_volume = |path: &PathBuf| {
        file_io::read_plain(path, DEFAULT_LIMIT)
            .is_ok_and(|file| formats::is_radar_file(&file.bytes))
    };
    let mut found = file_io::series_below(folder)?;
    // Loose files beside the folders of an archive are its notes, unless they are volumes.
    if let [loose, _, ..] = &found[..]
        && loose.folder == folder
        && !loose.files.iter().any(is_volume)
    {
        found.remove(0);
    }
    ensure!(
        !found.is_empty(),
        "{} holds no file to measure",
        folder.display()
    );
    Ok(found)
}

impl Arguments {
    fn candidates(&self) -> Vec<Candidate> {
        let mut options = Options::default();
        options.grid = self.grid;
        let candidate = |name, sees_reference| Candidate {
            name,
            options: options.clone(),
            sees_reference,
        };
        let mut candidates = Vec::new();
        if self.ablation {
            candidates.push(candidate("intra", false));
            for (name, usage) in [
                ("+warm-up", ReferenceUse::WarmUp),
                ("+in-place", ReferenceUse::InPlace),
                ("+motion", ReferenceUse::Motion),
            ] {
                let mut step = candidate(name, true);
                step.options.reference_use = usage;
                candidates.push(step);
            }
        } else {
            let methods = if self.methods.is_empty() {
                Method::ALL
            } else {
                &self.methods
            };
            for &method in methods {
                let mut named = candidate(method.name(), !self.intra);
                named.options.method = method;
                candidates.push(named);
            }
        }
        candidates
    }
}
