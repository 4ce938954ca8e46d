//! `uflink decompress`

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use uflink_protocol::messages::longest_frame;
use uflink_radar::codec::{self, Error};

use super::file_io;
use crate::cli::arguments::Machine;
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
    #[command(flatten)]
    machine: Machine,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let limit = arguments.machine.max_file_size;
    let frame = file_io::read(&arguments.frame, Size(longest_frame(limit.0)))?;
    let reference = file_io::read_reference(arguments.reference.as_deref(), limit)?;
    let file = codec::decompress(&frame, reference.as_deref(), &arguments.machine.options())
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
    if codec::FrameSummary::of(&frame)?.reduced {
        eprintln!("note: this is a reduced volume, not the original");
    }
    file_io::write(
        &arguments.output,
        &file,
        [&arguments.frame].into_iter().chain(&arguments.reference),
    )
}
