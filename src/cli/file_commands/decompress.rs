//! `uflink decompress`

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use uflink_protocol::messages::longest_frame;
use uflink_radar::codec::{self, Error};

use uflink_radar::products::layers;

use super::file_io;
use crate::cli::arguments::Machine;
use crate::service::settings::layer_format::LayerFormat;
use crate::service::settings::units::Size;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A frame made by `uflink compress`, with any method
    frame: PathBuf,
    /// Where to write the file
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
    let frame = file_io::read(&arguments.frame, Size(longest_frame(limit.0)))?;
    let reference = file_io::read_reference(arguments.reference.as_deref(), limit)?;
    let mut file = codec::decompress(&frame, reference.as_deref(), &arguments.machine.options())
        .map_err(|error| {
            let needs_reference = matches!(
                error,
                Error::MissingReference { .. } | Error::WrongReference { .. }
            );
            let fix = if needs_reference {
                "; give that file with --reference"
            } else {
                ""
            };
            anyhow!(
                "cannot decompress {}: {error}{fix}",
                arguments.frame.display()
            )
        })?;
    let is_layer = codec::FrameSummary::of(&frame)?.reduced;
    if is_layer {
        eprintln!("note: this is a reduced volume, not the original");
    }
    match arguments.layer_format {
        LayerFormat::Uf => {}
        LayerFormat::Cfradial if is_layer => {
            let metadata = codec::metadata_of(&frame)?;
            file = layers::to_cfradial(&file, metadata, None, limit.0).with_context(|| {
                format!("cannot write {} as CfRadial", arguments.frame.display())
            })?;
        }
        LayerFormat::Cfradial => {
            eprintln!("note: this is an exact file, so it keeps its own format")
        }
    }
    file_io::write(
        &arguments.output,
        &file,
        [&arguments.frame].into_iter().chain(&arguments.reference),
    )
}
