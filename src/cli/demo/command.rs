//! Which demo to show.

use std::path::PathBuf;

use anyhow::Result;

use super::{layers, volumes};
use crate::service::settings::units::Rate;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A folder of radar volumes to send [default: synthetic volumes]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// Show one volume's layers arriving through a link of this speed, such as "9.6 kbit/s"
    #[arg(long, value_name = "RATE")]
    link: Option<Rate>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let folder = arguments.folder.as_deref();
    match arguments.link {
        Some(speed) => layers::run(folder, speed),
        None => volumes::run(folder),
    }
}
