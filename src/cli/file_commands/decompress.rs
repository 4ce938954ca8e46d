//! `uflink decompress`

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, anyhow};
use uflink_protocol::FileName;
use uflink_protocol::messages::longest_frame;
use uflink_radar::codec::{self, Error, Label};
use uflink_radar::products::layers;

use super::batch::{self, Output};
use super::compress::SUFFIX;
use super::file_io;
use crate::cli::arguments::Machine;
use crate::service::settings::layer_format::LayerFormat;
use crate::service::settings::units::Size;

/// A frame with no label gives its own name to its file, without one of these.
const SUFFIXES: [&str; 2] = [SUFFIX, ".frame"];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Frames made by `uflink compress` with any method, or folders of them
    #[arg(value_name = "FRAME", required = true)]
    frames: Vec<PathBuf>,
    /// Where to write the file; for several frames, a folder
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The volume that a delta frame was coded against
    #[arg(short, long, value_name = "PREVIOUS")]
    reference: Option<PathBuf>,
    /// The format for a glance, a sketch or a reduced volume; an exact file is never changed
    #[arg(
        long,
        value_name = "FORMAT",
        value_enum,
        ignore_case = true,
        default_value_t
    )]
    layer_format: LayerFormat,
    #[command(flatten)]
    machine: Machine,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let limit = arguments.machine.max_file_size;
    let reference = file_io::read_reference(arguments.reference.as_deref(), limit)?;
    let decode = |path: &Path| decode(path, reference.as_deref(), arguments);
    match &arguments.frames[..] {
        [path] if !batch::is_meant(&arguments.frames, &arguments.output) => {
            let file = decode(path)?;
            file.remarks.iter().for_each(|line| eprintln!("{line}"));
            let inputs = [path].into_iter().chain(&arguments.reference);
            file_io::write(&arguments.output, &file.bytes, inputs)
        }
        paths => batch::run(paths, &arguments.output, decode),
    }
}

fn decode(path: &Path, reference: Option<&[u8]>, arguments: &Arguments) -> Result<Output> {
    let limit = arguments.machine.max_file_size;
    let shown = path.display();
    let frame = file_io::read(path, Size(longest_frame(limit.0)))?;
    let decoded = codec::decompress(&frame, reference, &arguments.machine.options());
    let mut bytes = decoded.map_err(|error| match error {
        Error::MissingReference { .. } | Error::WrongReference { .. } => {
            anyhow!("cannot decompress {shown}: {error}; give that file with --reference")
        }
        _ => anyhow!("cannot decompress {shown}: {error}"),
    })?;
    let label = Label::of(&frame)?;
    let mut name = name_of(label.as_ref(), path)?;

    let mut remarks = Vec::new();
    let is_layer = codec::FrameSummary::of(&frame)?.reduced;
    if is_layer {
        remarks.push(format!(
            "note: this is a reduced volume, not the original ({shown})"
        ));
    }
    match arguments.layer_format {
        LayerFormat::Uf if is_layer && !name.as_bytes().to_ascii_lowercase().ends_with(b".uf") => {
            name = name.with_uf_added();
        }
        LayerFormat::Uf => {}
        LayerFormat::Cfradial if is_layer => {
            bytes = layers::to_cfradial(&bytes, codec::metadata_of(&frame)?, None, limit.0)
                .with_context(|| format!("cannot write {shown} as CfRadial"))?;
            name = name.as_netcdf();
        }
        LayerFormat::Cfradial => {
            remarks.push(format!(
                "note: this is an exact file, so it keeps its own format ({shown})"
            ));
        }
    }
    let modified = label.and_then(|label| u64::try_from(label.modified?).ok());
    Ok(Output {
        name: name.as_path().to_owned(),
        bytes,
        modified: modified.and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds))),
        input_bytes: frame.len(),
        remarks,
    })
}

/// What the file is called in an output folder. Whatever a label says, that leads to no other
/// folder.
fn name_of(label: Option<&Label>, frame: &Path) -> Result<FileName> {
    let own = frame.file_name().unwrap_or_default().as_bytes();
    let plain = SUFFIXES
        .iter()
        .find_map(|suffix| own.strip_suffix(suffix.as_bytes()));
    let names = [label.map(|label| &label.name[..]), plain, Some(own)];
    let names = names.into_iter().flatten();
    let mut names = names.filter_map(|name| FileName::try_from(name.to_vec()).ok());
    names
        .find(|name| !name.is_in_subfolder())
        .with_context(|| format!("{} has no name that a file can have", frame.display()))
}
