//! `uflink compress`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use uflink_radar::codec::{self, FrameSummary, GridShape, Method};
use uflink_radar::formats::array_based::{self, ParseError};
use uflink_radar::formats::{RadarFile, ReducedFile};
use uflink_radar::products::layers::{self, Layout};
use uflink_radar::products::reduce::{self, Profile, ReduceError};

use super::file_io;
use crate::cli::arguments::{Machine, method_parser};
use crate::service::settings::units::Size;
use crate::service::storage::disk_error::{AtPath, is_file};
use crate::ship::load_profile;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Any file; UF, ODIM, CfRadial and IRIS RAW are recognised by their content
    file: PathBuf,
    /// Where to write the frame
    #[arg(short, long, value_name = "FRAME")]
    output: PathBuf,
    /// An earlier volume to code against; decompressing then needs it too
    #[arg(short, long, value_name = "PREVIOUS")]
    reference: Option<PathBuf>,
    /// `best` (the default) makes the smallest frames; `fast` takes a fifth to half of its time
    #[arg(long, conflicts_with = "method")]
    #[arg(value_parser = method_parser(&[Method::Fast, Method::Best]))]
    effort: Option<Method>,
    /// A published method in place of the learned model
    #[arg(long, value_name = "NAME", value_parser = method_parser(Method::ALL))]
    method: Option<Method>,
    /// Reduce the volume first: `glance`, `sketch`, `assimilation`, `essential`, or a profile file
    #[arg(long, value_name = "PROFILE", conflicts_with = "grid")]
    reduce: Option<PathBuf>,
    /// The file is a raw grid of 16-bit values of this size
    #[arg(long, value_name = "ROWSxCOLUMNS")]
    grid: Option<GridShape>,
    /// Decode the frame and compare before writing it; recommended for archives
    #[arg(long)]
    verify: bool,
    /// Keep the bytes of a gzip- or bzip2-wrapped volume instead of unwrapping it
    #[arg(long)]
    keep_wrapper: bool,
    #[command(flatten)]
    machine: Machine,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let cannot = |verb: &str| format!("cannot {verb} {}", arguments.file.display());
    let reduction = match &arguments.reduce {
        Some(name) => Some(Reduction::named(name)?),
        None => None,
    };
    let mut file = read_input(arguments)?;
    let original_length = file.len();
    let mut metadata = Vec::new();
    if let Some(reduction) = &reduction {
        let limit = arguments.machine.max_file_size.0;
        let layer = reduction
            .apply(&file, limit)
            .with_context(|| cannot("reduce"))?;
        (file, metadata) = (layer.bytes, layer.metadata);
    }
    let reference = file_io::read_reference(
        arguments.reference.as_deref(),
        arguments.machine.max_file_size,
    )?;

    warn_of_packed_arrays(&file, arguments.machine.max_file_size);
    let mut options = arguments.machine.options();
    options.method = arguments.method.or(arguments.effort).unwrap_or_default();
    options.grid = arguments.grid;
    let frame = codec::compress(&file, reference.as_deref(), &options)
        .and_then(|frame| codec::with_metadata(frame, &metadata))
        .with_context(|| cannot("compress"))?;
    if arguments.verify {
        ensure!(
            codec::decompress(&frame, reference.as_deref(), &options) == Ok(file),
            "the frame does not decode to the file, so none was written; \
             use --method bzip2, and please report this file"
        );
    }
    let inputs = [&arguments.file].into_iter().chain(&arguments.reference);
    file_io::write(&arguments.output, &frame, inputs)?;
    eprintln!(
        "{}",
        describe(&FrameSummary::of(&frame)?, original_length, arguments)
    );
    Ok(())
}

fn read_input(arguments: &Arguments) -> Result<Vec<u8>> {
    let limit = arguments.machine.max_file_size;
    if arguments.keep_wrapper {
        return file_io::read(&arguments.file, limit);
    }
    let plain = file_io::read_plain(&arguments.file, limit)?;
    if let Some(wrapper) = plain.wrapper {
        eprintln!(
            "{} is wrapped in {}; the frame holds the plain volume \
             (--keep-wrapper keeps the wrapper's bytes)",
            arguments.file.display(),
            wrapper.name()
        );
    }
    Ok(plain.bytes)
}

fn warn_of_packed_arrays(file: &[u8], limit: Size) {
    if let Some(unpacked) = array_based::unpacked_bytes(file, limit.0)
        && unpacked > limit.0
    {
        eprintln!(
            "warning: it unpacks to {}, so some or all of its arrays stay packed; \
             raise --max-file-size for a smaller frame",
            Size(unpacked)
        );
    }
}

enum Reduction {
    Glance,
    Sketch,
    Profile(Profile),
}

impl Reduction {
    /// A profile file has always been allowed a layer's name, so it still is.
    fn named(name: &Path) -> Result<Self> {
        match name.to_str() {
            Some("glance") if !is_file(name).at(name)? => Ok(Self::Glance),
            Some("sketch") if !is_file(name).at(name)? => Ok(Self::Sketch),
            _ => Ok(Self::Profile(load_profile(name, name)?)),
        }
    }

    fn apply(&self, file: &[u8], limit: u64) -> Result<ReducedFile> {
        let file = match RadarFile::parse_within(file, limit) {
            Ok(file) => file,
            Err(ParseError::TooLarge) => {
                bail!("it unpacks to more than --max-file-size; raise that")
            }
            Err(_) => bail!(ReduceError::NoVolume),
        };
        for warning in &file.outline.warnings {
            eprintln!("warning: {warning}");
        }
        match self {
            Self::Glance => Ok(layers::glance(&file)?),
            Self::Sketch => Ok(layers::sketch(&file, Layout::Regular)?),
            Self::Profile(profile) => {
                for misfit in reduce::misfits(profile, &file.outline) {
                    eprintln!("warning: {misfit}");
                }
                // UF keeps its own form.
                let layout = if file.is_uf() {
                    Layout::Compact
                } else {
                    Layout::Regular
                };
                Ok(layers::reduced(&file, profile, layout)?)
            }
        }
    }
}

fn describe(frame: &FrameSummary, original_length: usize, arguments: &Arguments) -> String {
    let ratio = original_length as f64 / frame.bytes as f64;
    let mut line = format!(
        "{original_length} bytes to {} ({ratio:.1}:1): {}, {}",
        frame.bytes, frame.method, frame.kind
    );
    if arguments.reference.is_some() && frame.reference.is_none() {
        line += ", the reference being of no use";
    }
    if frame.reduced {
        line += ", reduced";
    }
    if arguments.verify {
        line += ", verified";
    }
    line
}
