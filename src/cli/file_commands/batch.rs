//! Working through several files or a folder, into an output folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, anyhow, ensure};

use super::file_io;
use crate::cli::output::progress_bar;
use crate::service::settings::units::Size;
use crate::service::storage::disk_error::{AtPath, if_present, is_folder};
use crate::service::storage::durable;

/// What has been made of one input.
pub(super) struct Output {
    /// Without any folder.
    pub name: PathBuf,
    pub bytes: Vec<u8>,
    pub modified: Option<SystemTime>,
    /// How long the input was.
    pub input_bytes: usize,
    /// The lines that the user should see about it.
    pub remarks: Vec<String>,
}

struct Input {
    path: PathBuf,
    /// Its folder, below the one that was named. The output gets the same.
    subfolder: PathBuf,
}

/// Whether these arguments mean a folder of outputs, and not one file.
pub(super) fn is_meant(inputs: &[PathBuf], output: &Path) -> bool {
    // What cannot be looked at fails later, with its cause.
    let is_a_folder = |path: &Path| is_folder(path).unwrap_or(false);
    let ends_in_slash = output.as_os_str().as_encoded_bytes().ends_with(b"/");
    inputs.len() > 1
        || inputs.iter().any(|input| is_a_folder(input))
        || is_a_folder(output)
        || ends_in_slash
}

/// Carries on past a file that fails, and fails at the end if any has.
pub(super) fn run(
    paths: &[PathBuf],
    folder: &Path,
    work: impl Fn(&Path) -> Result<Output>,
) -> Result<()> {
    let cannot = || format!("cannot make the output folder {}", folder.display());
    fs::create_dir_all(folder).with_context(cannot)?;
    let real_folder = folder.canonicalize().with_context(cannot)?;
    let mut inputs = Vec::new();
    for path in paths {
        list(path, Path::new(""), &real_folder, &mut inputs);
    }
    ensure!(!inputs.is_empty(), "there is no file in what was given");

    let count = inputs.len();
    let progress = progress_bar(count)?;
    let (mut done, mut read, mut written) = (0, 0, 0);
    for input in progress.wrap_iter(inputs.into_iter()) {
        let outcome = input.and_then(|input| {
            progress.set_message(
                input
                    .path
                    .display()
                    .to_string()
                    .replace(char::is_control, "?"),
            );
            let output = work(&input.path)?;
            store(&output, &folder.join(&input.subfolder), &input.path)?;
            Ok(output)
        });
        match outcome {
            Ok(output) => {
                done += 1;
                read += output.input_bytes as u64;
                written += output.bytes.len() as u64;
                progress.suspend(|| output.remarks.iter().for_each(|line| eprintln!("{line}")));
            }
            Err(error) => progress.suspend(|| eprintln!("error: {error:#}")),
        }
    }
    progress.finish_and_clear();

    let ratio = read.max(written) as f64 / read.min(written).max(1) as f64;
    eprintln!(
        "total: {done} of {count} files, {} to {} ({ratio:.1}:1)",
        Size(read),
        Size(written)
    );
    ensure!(
        done == count,
        "{} of {count} files failed; the lines above say why",
        count - done
    );
    Ok(())
}

/// Adds a file, or every file below a folder, in the order of their names.
fn list(path: &Path, subfolder: &Path, output_folder: &Path, inputs: &mut Vec<Result<Input>>) {
    if !is_folder(path).unwrap_or(false) {
        return inputs.push(Ok(Input {
            path: path.to_owned(),
            subfolder: subfolder.to_owned(),
        }));
    }
    let entries = fs::read_dir(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = match entries.with_context(|| format!("cannot read {}", path.display())) {
        Ok(entries) => entries,
        Err(error) => return inputs.push(Err(error)),
    };
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            if path.canonicalize().is_ok_and(|real| real == output_folder) {
                continue;
            }
            list(
                &path,
                &subfolder.join(entry.file_name()),
                output_folder,
                inputs,
            );
        } else if path.metadata().is_ok_and(|target| !target.is_file()) {
            // A link to a folder can lead in a circle, and reading a pipe may never end.
            let why = "is a link to a folder, or no plain file; to include it, name it itself";
            inputs.push(Err(anyhow!("{} {why}", path.display())));
        } else {
            list(&path, subfolder, output_folder, inputs);
        }
    }
}

/// Another file of that name is never replaced, since two inputs may have one name.
fn store(output: &Output, folder: &Path, input: &Path) -> Result<()> {
    let path = folder.join(&output.name);
    if let Some(existing) = if_present(fs::read(&path)).at(&path)? {
        ensure!(
            existing == output.bytes,
            "{} is left out, since {} exists and differs; remove that, or choose another folder",
            input.display(),
            path.display()
        );
        return Ok(());
    }
    durable::create_folder(folder).at(folder)?;
    file_io::write(&path, &output.bytes, [])?;
    if let Some(time) = output.modified {
        // Some shares let nobody set a time, and the content is whole all the same.
        let _ = File::open(&path).and_then(|file| file.set_modified(time));
    }
    Ok(())
}
