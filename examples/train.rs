//! Trains the learned model's starting weights, or measures it on radars left out of training.
//!
//! ```text
//! train best|fast CORPUS --output FILE
//! train best|fast CORPUS --leave-out FOLDER[,FOLDER]...
//! ```

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use uflink::Method;
use uflink::unstable::train::{Example, frame_length, train};

#[derive(Parser)]
struct Arguments {
    /// `best` or `fast`
    method: Method,
    /// A folder with one folder of bzip2-wrapped volumes for each radar
    corpus: PathBuf,
    /// Where to write the weights
    #[arg(long)]
    output: Option<PathBuf>,
    /// Folders to keep out of training, and to measure afterwards
    #[arg(long, value_delimiter = ',')]
    leave_out: Vec<String>,
    /// Folders whose files are unrelated, and so have no reference
    #[arg(long, value_delimiter = ',', default_value = "native")]
    unrelated: Vec<String>,
    /// Lessons to study
    #[arg(long, default_value_t = 4_000_000)]
    steps: usize,
}

struct Sequence {
    name: String,
    /// The first two volumes, each with its size under bzip2.
    volumes: Vec<(Vec<u8>, usize)>,
    is_related: bool,
}

impl Sequence {
    fn examples(&self) -> impl Iterator<Item = (Example<'_>, usize)> {
        self.volumes
            .iter()
            .enumerate()
            .map(|(index, (file, bzip2))| {
                let reference = index
                    .checked_sub(1)
                    .filter(|_| self.is_related)
                    .map(|before| &self.volumes[before].0[..]);
                (Example { file, reference }, *bzip2)
            })
    }
}

fn sorted_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = std::fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let mut sequences = Vec::new();
    for folder in sorted_entries(&arguments.corpus)?
        .into_iter()
        .filter(|path| path.is_dir())
    {
        let name = folder
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let mut volumes = Vec::new();
        for path in sorted_entries(&folder)?.into_iter().take(2) {
            let (packed, mut file) = (std::fs::read(path)?, Vec::new());
            bzip2::read::MultiBzDecoder::new(&packed[..]).read_to_end(&mut file)?;
            volumes.push((file, packed.len()));
        }
        sequences.push(Sequence {
            is_related: !arguments.unrelated.contains(&name),
            name,
            volumes,
        });
    }
    let (measured, studied): (Vec<_>, Vec<_>) = sequences
        .iter()
        .partition(|sequence| arguments.leave_out.contains(&sequence.name));
    let examples: Vec<Example> = studied
        .iter()
        .flat_map(|sequence| sequence.examples())
        .map(|(example, _)| example)
        .collect();
    let weights = train(arguments.method, &examples, arguments.steps)?;
    for sequence in measured {
        for (index, (example, bzip2)) in sequence.examples().enumerate() {
            let length = frame_length(arguments.method, &weights, &example)?;
            println!(
                "{} {} volume {}: {length} bytes, {:.4} of bzip2",
                arguments.method,
                sequence.name,
                index + 1,
                length as f64 / bzip2 as f64
            );
        }
    }
    if let Some(output) = arguments.output {
        std::fs::write(output, weights)?;
    }
    Ok(())
}
