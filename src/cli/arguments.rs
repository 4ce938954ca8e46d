//! Arguments that several subcommands take.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use uflink_protocol::{FileName, Fingerprint, PeerName};
use uflink_radar::codec::{Method, Options};

use super::default_paths;
use crate::service::settings::file::SettingsError;
use crate::service::settings::units::Size;

/// For a command that serves either side.
#[derive(clap::Args)]
pub(super) struct Config {
    /// The settings file [default: ship.toml or shore.toml in /etc/uflink]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Config {
    pub(super) fn path(&self) -> Result<PathBuf, SettingsError> {
        match &self.config {
            Some(path) => Ok(path.clone()),
            None => default_paths::either(Path::new(default_paths::FOLDER)),
        }
    }
}

#[derive(clap::Args)]
pub(super) struct ShipConfig {
    /// The ship's settings file
    #[arg(short, long, global = true, value_name = "FILE", default_value = default_paths::SHIP)]
    pub config: PathBuf,
}

#[derive(clap::Args)]
pub(super) struct ShoreConfig {
    /// The shore's settings file
    #[arg(short, long, value_name = "FILE", default_value = default_paths::SHORE)]
    pub config: PathBuf,
}

pub(super) fn ship_name(text: &str) -> Result<PeerName, String> {
    text.to_owned().try_into()
}

pub(super) fn fingerprint(text: &str) -> Result<Fingerprint, String> {
    text.to_owned().try_into()
}

/// A name need not be UTF-8.
pub(super) fn file_name() -> impl TypedValueParser<Value = FileName> {
    PathBufValueParser::new().try_map(|path| {
        FileName::of(&path).ok_or("write it as it is listed, with no folder of this host before it")
    })
}

/// What `compress` and `decompress` may use. Frames do not depend on it.
#[derive(clap::Args)]
pub(super) struct Machine {
    /// The most threads to use [default: one or two for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Do not use AVX2; slower, with the same result
    #[arg(long)]
    portable: bool,
    /// Refuse a file larger than this, also after unwrapping, and unpack no more of its arrays
    #[arg(long, value_name = "SIZE", default_value = "2 GiB")]
    pub max_file_size: Size,
}

impl Machine {
    pub(super) fn options(&self) -> Options {
        let mut options = Options::default();
        options.threads = self.threads;
        options.portable = self.portable;
        options.max_file_size = self.max_file_size.0;
        options
    }
}

pub(super) fn method_parser(methods: &[Method]) -> impl TypedValueParser<Value = Method> + use<> {
    let names = methods.iter().map(|method| method.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Method>())
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    #[test]
    fn the_commands_take_files_as_large_as_the_library_does() {
        let matches = Machine::augment_args(Command::new("uflink")).get_matches_from(["uflink"]);

        let options = Machine::from_arg_matches(&matches).unwrap().options();

        assert_eq!(options.max_file_size, Options::default().max_file_size);
    }
}
