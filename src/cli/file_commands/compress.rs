//! `uflink compress`

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use uflink_radar::codec::{self, FrameSummary, GridShape, Label, Method};
use uflink_radar::formats::array_based::{self, ParseError};
use uflink_radar::formats::{RadarFile, ReducedFile, wrapper};
use uflink_radar::products::layers::{self, Layout};
use uflink_radar::products::reduce::{self, Profile, ReduceError};

use super::batch::{self, Output};
use super::file_io::{self, Plain};
use crate::cli::arguments::{Machine, method_parser};
use crate::service::settings::units::Size;
use crate::service::storage::disk_error::{AtPath, is_file};
use crate::ship::load_profile;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Any files or folders; UF, ODIM, CfRadial and IRIS RAW are recognised by their content
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Where to write the frame; for several files, a folder, in which each gets NAME.uflink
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

/// What is added to a file's name in an output folder.
pub(super) const SUFFIX: &str = ".uflink";

struct Compressor<'a> {
    arguments: &'a Arguments,
    reduction: Option<Reduction>,
    reference: Option<Vec<u8>>,
}

/// A file as it is to be coded.
struct Input {
    plain: Plain,
    /// Only a layer has any.
    metadata: Vec<u8>,
    /// Before any reduction.
    length: usize,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let limit = arguments.machine.max_file_size;
    let compressor = Compressor {
        arguments,
        reduction: arguments
            .reduce
            .as_deref()
            .map(Reduction::named)
            .transpose()?,
        reference: file_io::read_reference(arguments.reference.as_deref(), limit)?,
    };
    match &arguments.files[..] {
        [path] if !batch::is_meant(&arguments.files, &arguments.output) => {
            compressor.compress_one(path)
        }
        paths => batch::run(paths, &arguments.output, |path| {
            compressor.compress_with_label(path)
        }),
    }
}

impl Compressor<'_> {
    fn compress_one(&self, path: &PathBuf) -> Result<()> {
        let arguments = self.arguments;
        let mut say = |remark: String| eprintln!("{remark}");
        let input = self.read(path, &mut say)?;
        let frame = self.encode(&input, path)?;
        let inputs = [path].into_iter().chain(&arguments.reference);
        file_io::write(&arguments.output, &frame, inputs)?;
        say(describe(
            &FrameSummary::of(&frame)?,
            input.length,
            arguments,
        ));
        Ok(())
    }

    fn compress_with_label(&self, path: &Path) -> Result<Output> {
        let mut remarks = Vec::new();
        let input = self.read(path, &mut |remark| remarks.push(remark))?;
        let frame = self.encode(&input, path)?;

        let own_name = path.file_name().unwrap_or_default();
        let volume =
            RadarFile::parse_within(&input.plain.bytes, self.arguments.machine.max_file_size.0);
        let label = Label {
            name: match input.plain.wrapper {
                Some(_) => wrapper::plain_name(own_name.as_bytes()).to_vec(),
                None => own_name.as_bytes().to_vec(),
            },
            scan_time: volume
                .ok()
                .and_then(|it| Some(it.outline.time()?.as_second())),
            modified: path.metadata().ok().map(|file| file.mtime()),
        };
        let mut name = own_name.to_owned();
        name.push(SUFFIX);
        Ok(Output {
            name: name.into(),
            bytes: label.put_on(&frame),
            modified: None,
            input_bytes: input.length,
            remarks,
        })
    }

    fn read(&self, path: &Path, remark: &mut dyn FnMut(String)) -> Result<Input> {
        let limit = self.arguments.machine.max_file_size;
        let shown = path.display();
        let plain = match self.arguments.keep_wrapper {
            true => Plain {
                bytes: file_io::read(path, limit)?,
                wrapper: None,
            },
            false => file_io::read_plain(path, limit)?,
        };
        if let Some(wrapper) = plain.wrapper {
            remark(format!(
                "{shown} is wrapped in {}; the frame holds the plain volume \
                 (--keep-wrapper keeps the wrapper's bytes)",
                wrapper.name()
            ));
        }
        let mut input = Input {
            length: plain.bytes.len(),
            plain,
            metadata: Vec::new(),
        };
        let mut warn = |warning: String| remark(format!("warning: {warning} ({shown})"));
        if let Some(reduction) = &self.reduction {
            let layer = reduction.apply(&input.plain.bytes, limit.0, &mut warn);
            let layer = layer.with_context(|| format!("cannot reduce {shown}"))?;
            (input.plain.bytes, input.metadata) = (layer.bytes, layer.metadata);
        }
        if let Some(unpacked) = array_based::unpacked_bytes(&input.plain.bytes, limit.0)
            && unpacked > limit.0
        {
            warn(format!(
                "it unpacks to {}, so some or all of its arrays stay packed; \
                 raise --max-file-size for a smaller frame",
                Size(unpacked)
            ));
        }
        Ok(input)
    }

    fn encode(&self, input: &Input, path: &Path) -> Result<Vec<u8>> {
        let arguments = self.arguments;
        let (file, reference) = (&input.plain.bytes, self.reference.as_deref());
        let mut options = arguments.machine.options();
        options.method = arguments.method.or(arguments.effort).unwrap_or_default();
        options.grid = arguments.grid;
        let frame = codec::compress(file, reference, &options)
            .and_then(|frame| codec::with_metadata(frame, &input.metadata))
            .with_context(|| format!("cannot compress {}", path.display()))?;
        if arguments.verify {
            ensure!(
                codec::decompress(&frame, reference, &options).as_ref() == Ok(file),
                "the frame does not decode to {}, so none was written; \
                 use --method bzip2, and please report this file",
                path.display()
            );
        }
        Ok(frame)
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

    fn apply(&self, file: &[u8], limit: u64, warn: &mut dyn FnMut(String)) -> Result<ReducedFile> {
        let file = match RadarFile::parse_within(file, limit) {
            Ok(file) => file,
            Err(ParseError::TooLarge) => {
                bail!("it unpacks to more than --max-file-size; raise that")
            }
            Err(_) => bail!(ReduceError::NoVolume),
        };
        for warning in &file.outline.warnings {
            warn(warning.clone());
        }
        match self {
            Self::Glance => Ok(layers::glance(&file)?),
            Self::Sketch => Ok(layers::sketch(&file, Layout::Regular)?),
            Self::Profile(profile) => {
                for misfit in reduce::misfits(profile, &file.outline) {
                    warn(misfit);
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
