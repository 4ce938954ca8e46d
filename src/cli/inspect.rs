//! `uflink inspect`

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::files::{self, DEFAULT_LIMIT};
use super::say;
use crate::uf::Volume;
use crate::{FrameSummary, Summary, VolumeSummary, picture};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A UF file, plain or wrapped, or a frame
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also draw the lowest reflectivity sweep into this PNG file
    #[arg(long, value_name = "OUT")]
    png: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let (path, shown) = (&arguments.file, arguments.file.display());
    let summary = crate::inspect(&files::read(path, DEFAULT_LIMIT)?)
        .with_context(|| format!("cannot inspect {shown}"))?;
    if let Some(output) = &arguments.png {
        let (bytes, _) = files::read_plain(path, DEFAULT_LIMIT)?;
        let volume = Volume::parse(&bytes).with_context(|| {
            format!("{shown} is not a UF volume, so it has no picture; decompress a frame first")
        })?;
        let picture = picture::draw(&volume).with_context(|| {
            format!("{shown} has no reflectivity (DZ, CZ, ZH, DB or ZT) to draw")
        })?;
        files::write(output, &picture.png, [path])?;
    }
    match summary {
        _ if arguments.json => say!("{}", serde_json::to_string_pretty(&summary)?)?,
        Summary::Volume(volume) => print_volume(&volume)?,
        Summary::Frame(frame) => print_frame(&frame)?,
        Summary::Other { bytes } => {
            say!("not a UF volume or a frame; {bytes} bytes, which uflink carries as they are")?
        }
    }
    Ok(())
}

fn print_volume(volume: &VolumeSummary) -> std::io::Result<()> {
    let form = &volume.form;
    say!(
        "UF volume, {} bytes{}",
        volume.bytes,
        if volume.reduced {
            ", reduced: NOT the original values"
        } else {
            ""
        }
    )?;
    say!("radar     {} (site {})", volume.radar, volume.site)?;
    say!(
        "time      {}",
        volume.time.as_deref().unwrap_or("not valid")
    )?;
    say!(
        "position  {}",
        volume.position.map_or_else(
            || "not valid".to_owned(),
            |at| format!("{:.4}, {:.4}", at.latitude, at.longitude)
        )
    )?;
    let markers = if form.marker_bytes == 0 {
        "no".to_owned()
    } else {
        format!("{}-byte", form.marker_bytes)
    };
    let wrapper = form
        .wrapper
        .map(|wrapper| format!(", wrapped in {wrapper}"))
        .unwrap_or_default();
    say!(
        "form      {} records, {}, {markers} markers, {} other bytes{wrapper}",
        form.records,
        form.word_order,
        form.other_bytes
    )?;
    say!("\nsweep  mode           angle   rays  fields")?;
    for sweep in &volume.sweeps {
        say!(
            "{:>5}  {:<12} {:>7.2} {:>6}  {}",
            sweep.number,
            sweep.mode,
            sweep.angle,
            sweep.rays,
            sweep.fields.join(" ")
        )?;
    }
    say!("\nfield      gates      valid        min        max")?;
    for field in &volume.fields {
        let [min, max] = [field.min, field.max]
            .map(|value| value.map_or_else(|| "-".to_owned(), |value| format!("{value:.2}")));
        say!(
            "{:<5} {:>10} {:>10} {min:>10} {max:>10}",
            field.name,
            field.gates,
            field.valid_gates
        )?;
    }
    Ok(())
}

fn print_frame(frame: &FrameSummary) -> std::io::Result<()> {
    say!(
        "{} frame, method {}, format version {}",
        frame.kind,
        frame.method,
        frame.version
    )?;
    let what = if frame.reduced {
        "a reduced volume (NOT the original values)"
    } else {
        "a file"
    };
    say!(
        "holds      {what} of {} bytes, at {:.1}:1",
        frame.original_bytes,
        frame.original_bytes as f64 / frame.bytes as f64
    )?;
    say!("hash       {}", frame.hash)?;
    say!(
        "reference  {}\n",
        frame
            .reference
            .map_or_else(|| "none".to_owned(), |hash| hash.to_string())
    )?;
    let fields = frame
        .fields
        .iter()
        .map(|field| (format!("field {}", field.name), field.bytes));
    let named = |parts: [(&str, u64); 2]| parts.map(|(name, bytes)| (name.to_owned(), bytes));
    let before = named([
        ("headers", frame.header_bytes),
        ("vectors", frame.vector_bytes),
    ]);
    for (part, bytes) in before.into_iter().chain(fields).chain(named([
        ("other", frame.other_bytes),
        ("total", frame.bytes),
    ])) {
        say!(
            "{part:<10} {bytes:>10} bytes {:>6.1}%",
            100.0 * bytes as f64 / frame.bytes as f64
        )?;
    }
    Ok(())
}
