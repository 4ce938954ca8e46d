//! Arguments that several subcommands take.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::codec::{Method, Options};
use crate::service::units::Size;

#[derive(clap::Args)]
pub(super) struct Config {
    /// The settings file
    #[arg(short, long, value_name = "FILE")]
    pub config: PathBuf,
}

/// What `compress` and `decompress` may use. Frames do not depend on it.
#[derive(clap::Args)]
pub(super) struct Machine {
    /// The most threads to use [default: two for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Do not use AVX2; slower, with the same result
    #[arg(long)]
    portable: bool,
    /// Refuse a file larger than this, also after unwrapping
    #[arg(long, value_name = "SIZE", default_value = "512 MiB")]
    pub max_file_size: Size,
}

impl Machine {
    pub(super) fn options(&self) -> Options {
        Options {
            threads: self.threads,
            portable: self.portable,
            max_file_size: self.max_file_size.0,
            ..Options::default()
        }
    }
}

pub(super) fn method_parser(methods: &[Method]) -> impl TypedValueParser<Value = Method> + use<> {
    let names = methods.iter().map(|method| method.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Method>())
}
