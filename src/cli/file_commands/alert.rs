//! `uflink alert`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use uflink_radar::formats::RadarFile;
use uflink_radar::products::alert::{self, Alert, AlertError, DEFAULT_DBZ};

use super::file_io::{self, DEFAULT_LIMIT};
use crate::cli::output::say;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A radar volume. Each storm on its lowest tilt gets a line, strongest first
    #[arg(required_unless_present = "decode")]
    file: Option<PathBuf>,
    /// The reflectivity at which a storm begins
    #[arg(long, default_value_t = DEFAULT_DBZ, allow_negative_numbers = true)]
    dbz: f32,
    /// Print the time, peak and outline of one or more alerts as GeoJSON
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["file", "dbz"])]
    decode: Option<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    match &arguments.file {
        Some(path) => find(path, arguments.dbz),
        None => decode(arguments.decode.as_deref().unwrap_or_default()),
    }
}

fn find(path: &Path, dbz: f32) -> Result<()> {
    ensure!(dbz.is_finite(), "--dbz takes a number, like 40");
    let bytes = file_io::read_plain(path, DEFAULT_LIMIT)?.bytes;
    let alerts = match RadarFile::parse(&bytes) {
        Some(file) => {
            for warning in &file.outline.warnings {
                eprintln!("warning: {warning}");
            }
            alert::find(&file.outline, dbz)
        }
        None => Err(AlertError::NoVolume),
    };
    let alerts = alerts.with_context(|| format!("no alerts for {}", path.display()))?;
    if alerts.is_empty() {
        eprintln!("no storm on the lowest tilt reaches {dbz} dBZ");
    }
    for alert in alerts {
        say!("{alert}")?;
    }
    Ok(())
}

fn decode(text: &str) -> Result<()> {
    let parse = |word: &str| {
        word.parse::<Alert>()
            .with_context(|| format!("cannot decode {word:?}"))
    };
    let alerts = text
        .split_whitespace()
        .map(parse)
        .collect::<Result<Vec<_>>>()?;
    ensure!(
        !alerts.is_empty(),
        "--decode needs a line that `uflink alert FILE` printed"
    );
    Ok(say!("{}", alert::feature_collection(&alerts))?)
}
