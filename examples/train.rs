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
    /// The first two.
    volumes: Vec<Volume>,
    is_related: bool,
}

struct Volume {
    file: Vec<u8>,
    bzip2_bytes: usize,
}

impl Sequence {
    fn read(folder: &Path, unrelated: &[String]) -> Result<Self> {
        let name = folder
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let mut volumes = Vec::new();
        for path in sorted_entries(folder)?.into_iter().take(2) {
            let packed = std::fs::read(path)?;
            let mut file = Vec::new();
            bzip2::read::MultiBzDecoder::new(&packed[..]).read_to_end(&mut file)?;
            volumes.push(Volume {
                file,
                bzip2_bytes: packed.len(),
            });
        }
        Ok(Self {
            is_related: !unrelated.contains(&name),
            name,
            volumes,
        })
    }

    fn examples(&self) -> Vec<Example<'_>> {
        let mut examples = Vec::new();
        let mut reference = None;
        for Volume { file, .. } in &self.volumes {
            examples.push(Example { file, reference });
            if self.is_related {
                reference = Some(&file[..]);
            }
        }
        examples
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
    let method = arguments.method;
    let mut sequences = Vec::new();
    for folder in sorted_entries(&arguments.corpus)? {
        if folder.metadata()?.is_dir() {
            sequences.push(Sequence::read(&folder, &arguments.unrelated)?);
        }
    }
    let is_left_out = |sequence: &&Sequence| arguments.leave_out.contains(&sequence.name);
    let (measured, studied): (Vec<_>, Vec<_>) = sequences.iter().partition(is_left_out);

    let examples: Vec<Example> = studied.into_iter().flat_map(Sequence::examples).collect();
    let weights = train(method, &examples, arguments.steps)?;

    for sequence in measured {
        for (index, example) in sequence.examples().iter().enumerate() {
            let length = frame_length(method, &weights, example)?;
            let share = length as f64 / sequence.volumes[index].bzip2_bytes as f64;
            let volume = format!("{} volume {}", sequence.name, index + 1);
            println!("{method} {volume}: {length} bytes, {share:.4} of bzip2");
        }
    }
    if let Some(output) = arguments.output {
        std::fs::write(output, weights)?;
    }
    Ok(())
}
