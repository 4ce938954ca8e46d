//! `uflink manual`, which packaging runs.

use std::path::PathBuf;

use anyhow::Result;
use clap_complete::Shell;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where to write them
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(crate) fn run(arguments: &Arguments, program: clap::Command) -> Result<()> {
    std::fs::create_dir_all(&arguments.folder)?;
    clap_mangen::generate_to(program.clone(), &arguments.folder)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut program.clone(), "uflink", &arguments.folder)?;
    }
    Ok(())
}
