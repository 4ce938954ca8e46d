//! `uflink compress`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::files;
use crate::codec::GridShape;
use crate::codec::{self, Method, Options};
use crate::reduce::reduce;
use crate::service::units::Size;
use crate::ship::load_profile;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Any file; UF volumes are recognised by their content
    file: PathBuf,
    /// Where to write the frame
    #[arg(short, long, value_name = "FRAME")]
    output: PathBuf,
    /// An earlier volume to code against; decompressing then needs it too
    #[arg(short, long, value_name = "PREVIOUS")]
    reference: Option<PathBuf>,
    /// `best` (the default) makes the smallest frames; `fast` takes about a fifth of its time
    #[arg(long, value_parser = method_parser(&[Method::Fast, Method::Best]), conflicts_with = "method")]
    effort: Option<Method>,
    /// A published method in place of the learned model
    #[arg(long, value_name = "NAME", value_parser = method_parser(Method::ALL))]
    method: Option<Method>,
    /// Round and threshold first, by the built-in profile `assimilation` or by a profile file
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
    PossibleValuesParser::new(methods.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let (path, limit) = (&arguments.file, arguments.machine.max_file_size);
    let profile = arguments
        .reduce
        .as_ref()
        .map(|profile| load_profile(profile, profile))
        .transpose()?;
    let (mut file, wrapper) = if arguments.keep_wrapper {
        (files::read(path, limit)?, None)
    } else {
        files::read_plain(path, limit)?
    };
    if let Some(wrapper) = wrapper {
        eprintln!(
            "{} is wrapped in {}; the frame holds the plain volume (--keep-wrapper keeps the wrapper's bytes)",
            path.display(),
            wrapper.name()
        );
    }
    let (length, cannot) = (file.len(), |verb: &str| {
        format!("cannot {verb} {}", path.display())
    });
    if let Some(profile) = &profile {
        file = reduce(&file, profile).with_context(|| cannot("reduce"))?;
    }
    let reference = files::read_reference(arguments.reference.as_deref(), limit)?;
    let method = arguments.method.or(arguments.effort).unwrap_or_default();
    let options = Options {
        method,
        grid: arguments.grid,
        ..arguments.machine.options()
    };
    let frame = codec::compress(&file, reference.as_deref(), &options)
        .with_context(|| cannot("compress"))?;
    if arguments.verify {
        let rebuilt = codec::decompress(&frame, reference.as_deref(), &options);
        ensure!(
            rebuilt.is_ok_and(|rebuilt| rebuilt == file),
            "the frame does not decode to the file, so none was written; use --method bzip2, and please report this file"
        );
    }
    files::write(
        &arguments.output,
        &frame,
        [path].into_iter().chain(&arguments.reference),
    )?;
    let summary = codec::FrameSummary::of(&frame)?;
    let unused = if reference.is_some() && summary.reference.is_none() {
        ", the reference being of no use"
    } else {
        ""
    };
    let notes = [
        (summary.reduced, ", reduced"),
        (arguments.verify, ", verified"),
    ]
    .map(|(applies, note)| if applies { note } else { "" })
    .concat();
    let ratio = length as f64 / frame.len() as f64;
    eprintln!(
        "{length} bytes to {} ({ratio:.1}:1): {}, {}{unused}{notes}",
        frame.len(),
        summary.method,
        summary.kind
    );
    Ok(())
}
