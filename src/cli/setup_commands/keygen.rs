//! `uflink keygen`

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};
use uflink_protocol::{Fingerprint, Identity};

use crate::cli::output::say;
use crate::service::settings::file::load_key;
use crate::service::storage::disk_error::AtPath;

const OWNER_ONLY: u32 = 0o600;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where to write the private key; an existing file is never replaced
    #[arg(default_value = "uflink.key")]
    file: PathBuf,
    /// Print the fingerprint of the key that is already in FILE
    #[arg(long)]
    show: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    if arguments.show {
        return Ok(say!("{}", fingerprint_of(&arguments.file)?)?);
    }
    let fingerprint = create(&arguments.file)?;
    eprintln!(
        "wrote {}; enrol this fingerprint in the peer's settings:",
        arguments.file.display()
    );
    Ok(say!("{fingerprint}")?)
}

pub(crate) fn create(path: &Path) -> Result<Fingerprint> {
    let shown = path.display();
    ensure!(
        !path.try_exists().at(path)?,
        "{shown} exists and may be a key in use; \
         choose another name, or print its fingerprint with --show"
    );
    let pem =
        Identity::generate().context("the system has no random numbers to make a key from")?;
    write_secret(path, &pem).with_context(|| format!("cannot write {shown}"))?;
    fingerprint_of(path)
}

fn write_secret(path: &Path, text: &str) -> io::Result<()> {
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(OWNER_ONLY)
        .open(path)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()
}

pub(super) fn fingerprint_of(path: &Path) -> Result<Fingerprint> {
    Ok(load_key(path).map_err(Error::msg)?.fingerprint)
}
