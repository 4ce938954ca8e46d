//! `uflink inspect`

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use uflink_radar::codec::FrameSummary;
use uflink_radar::formats::{FormSummary, RadarFile};
use uflink_radar::inspect::{Summary, inspect};
use uflink_radar::products::{VolumeSummary, picture};

use super::file_io::{self, DEFAULT_LIMIT};
use crate::cli::output::say;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A radar file, plain or wrapped, or a frame
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also draw the lowest reflectivity sweep into this PNG file
    #[arg(long, value_name = "OUT")]
    png: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let path = &arguments.file;
    let file = file_io::read(path, DEFAULT_LIMIT)?;
    let summary = inspect(&file).with_context(|| format!("cannot inspect {}", path.display()))?;
    if let Some(output) = &arguments.png {
        file_io::write(output, &draw(arguments)?, [path])?;
    }
    if arguments.json {
        return Ok(say!("{}", serde_json::to_string_pretty(&summary)?)?);
    }
    match summary {
        Summary::Volume(volume) => print_volume(&volume)?,
        Summary::Frame(frame) => print_frame(&frame)?,
        _ => {
            let bytes = file.len();
            say!("not a radar volume or a frame; {bytes} bytes, which uflink carries as they are")?
        }
    }
    Ok(())
}

fn draw(arguments: &Arguments) -> Result<Vec<u8>> {
    let shown = arguments.file.display();
    let bytes = file_io::read_plain(&arguments.file, DEFAULT_LIMIT)?.bytes;
    let file = RadarFile::parse(&bytes).with_context(|| {
        format!("{shown} is not a radar volume, so it has no picture; decompress a frame first")
    })?;
    let picture = picture::draw(&file.outline, None).with_context(|| {
        format!("{shown} has no reflectivity (DZ, CZ, ZH, DB or ZT) in a PPI or an RHI to draw")
    })?;
    Ok(picture.png)
}

fn print_volume(volume: &VolumeSummary) -> io::Result<()> {
    let warning = if volume.reduced {
        ", reduced: NOT the original values"
    } else {
        ""
    };
    let position = match volume.position {
        Some(at) => format!("{:.4}, {:.4}", at.latitude, at.longitude),
        None => "not valid".to_owned(),
    };
    say!(
        "{} volume, {} bytes{warning}",
        volume.form.format,
        volume.bytes
    )?;
    say!("radar     {} (site {})", volume.radar, volume.site)?;
    say!(
        "time      {}",
        volume.time.as_deref().unwrap_or("not valid")
    )?;
    say!("position  {position}")?;
    say!("form      {}", describe_form(&volume.form))?;
    if let Some(defect) = &volume.defect {
        say!("defect    it gives no layers or alerts: {defect}")?;
    }
    for warning in &volume.warnings {
        say!("warning   {warning}")?;
    }

    say!("\nsweep  mode           angle   rays  fields")?;
    for sweep in &volume.sweeps {
        let fields = sweep.fields.join(" ");
        say!(
            "{:>5}  {:<12} {:>7.2} {:>6}  {fields}",
            sweep.number,
            sweep.mode,
            sweep.angle,
            sweep.rays
        )?;
    }
    say!("\nfield      gates      valid        min        max")?;
    for field in &volume.fields {
        let figure =
            |value: Option<f64>| value.map_or("-".to_owned(), |value| format!("{value:.2}"));
        let range = format!("{:>10} {:>10}", figure(field.min), figure(field.max));
        let own_name = field
            .own_name
            .as_ref()
            .map_or(String::new(), |name| format!("  {name}"));
        say!(
            "{:<5} {:>10} {:>10} {range}{own_name}",
            field.name,
            field.gates,
            field.valid_gates
        )?;
    }
    Ok(())
}

fn describe_form(form: &FormSummary) -> String {
    let markers = match form.marker_bytes {
        0 => "no".to_owned(),
        bytes => format!("{bytes}-byte"),
    };
    let mut line = match form.unpacked_bytes {
        None => format!(
            "{} records, {}, {markers} markers",
            form.records, form.word_order
        ),
        Some(bytes) => format!("{bytes} bytes unpacked"),
    };
    line += &format!(", {} other bytes", form.other_bytes);
    if let Some(wrapper) = form.wrapper {
        line += &format!(", wrapped in {wrapper}");
    }
    line
}

fn print_frame(frame: &FrameSummary) -> io::Result<()> {
    let what = if frame.reduced {
        "a reduced volume (NOT the original values)"
    } else {
        "a file"
    };
    let ratio = frame.original_bytes as f64 / frame.bytes as f64;
    let reference = frame
        .reference
        .map_or("none".to_owned(), |hash| hash.to_string());
    say!(
        "{} frame, method {}, format version {}",
        frame.kind,
        frame.method,
        frame.version
    )?;
    say!(
        "holds      {what} of {} bytes, at {ratio:.1}:1",
        frame.original_bytes
    )?;
    if let Some(name) = &frame.name {
        say!("name       {}", name.escape_debug())?;
    }
    if let Some(time) = &frame.scan_time {
        say!("scan time  {time}")?;
    }
    say!("hash       {}", frame.hash)?;
    say!("reference  {reference}\n")?;

    let print_part = |part: &str, bytes: u64| {
        let percent = 100.0 * bytes as f64 / frame.bytes as f64;
        say!("{part:<10} {bytes:>10} bytes {percent:>6.1}%")
    };
    print_part("headers", frame.header_bytes)?;
    print_part("vectors", frame.vector_bytes)?;
    for field in &frame.fields {
        print_part(&format!("field {}", field.name), field.bytes)?;
    }
    print_part("other", frame.other_bytes)?;
    print_part("total", frame.bytes)
}
