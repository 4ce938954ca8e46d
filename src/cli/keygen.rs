//! `uflink keygen`

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::say;
use crate::link::{Fingerprint, Identity};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Where to write the private key; an existing file is never replaced
    #[arg(default_value = "uflink.key")]
    file: PathBuf,
    /// Print the fingerprint of the key that is already in FILE
    #[arg(long)]
    show: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    if arguments.show {
        return Ok(say!(
            "{}",
            Identity::load(&arguments.file)
                .map_err(anyhow::Error::msg)?
                .fingerprint
        )?);
    }
    let fingerprint = create(&arguments.file)?;
    eprintln!(
        "wrote {}; enrol this fingerprint in the peer's settings:",
        arguments.file.display()
    );
    Ok(say!("{fingerprint}")?)
}

pub(super) fn create(path: &Path) -> Result<Fingerprint> {
    ensure!(
        !path.exists(),
        "{} exists and may be a key in use; choose another name, or print its fingerprint with --show",
        path.display()
    );
    let pem =
        Identity::generate().context("the system has no random numbers to make a key from")?;
    let file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path);
    file.and_then(|mut file| {
        file.write_all(pem.as_bytes())
            .and_then(|()| file.sync_all())
    })
    .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(Identity::load(path)
        .map_err(|error| anyhow!(error))?
        .fingerprint)
}
