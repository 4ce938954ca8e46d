//! What the tests and the link benchmark share. Everything runs on loopback.

// Each test binary uses its own part of this.
#![allow(dead_code)]

pub mod daemon;
pub mod peer;
pub mod proxy;
pub mod rig;
pub mod uf;

use std::ffi::OsStr;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use uflink::unstable::Weather;
use uflink::{Method, Options};

pub const PATIENCE: Duration = Duration::from_secs(240);

/// A small synthetic volume.
pub fn volume(step: u32) -> Vec<u8> {
    Weather {
        seed: 5,
        tilts: 2,
        rays: 60,
        gates: 70,
    }
    .volume(step)
}

/// Bytes that no method shrinks, for transfers of a known length.
pub fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.u8(..)).collect()
}

pub fn options(method: Method) -> Options {
    let mut options = Options::default();
    options.method = method;
    options
}

/// The frame, after checking that it decodes to the file.
#[track_caller]
pub fn round_trip(file: &[u8], reference: Option<&[u8]>, options: &Options) -> Vec<u8> {
    let frame = uflink::compress(file, reference, options).unwrap();
    assert!(
        uflink::decompress(&frame, reference, options).unwrap() == file,
        "{} altered the file",
        options.method
    );
    frame
}

pub fn summary(frame: &[u8]) -> uflink::FrameSummary {
    match uflink::inspect(frame).unwrap() {
        uflink::Summary::Frame(summary) => summary,
        other => panic!("not a frame: {other:?}"),
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    read_all(flate2::read::GzEncoder::new(
        bytes,
        flate2::Compression::fast(),
    ))
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    read_all(bzip2::read::BzEncoder::new(
        bytes,
        bzip2::Compression::best(),
    ))
}

pub fn bunzip2(path: &Path) -> Vec<u8> {
    read_all(bzip2::read::BzDecoder::new(
        std::fs::File::open(path).unwrap(),
    ))
}

fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Sorted, and empty if the folder is missing.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    entries(folder)
        .into_iter()
        .flat_map(|path| {
            if path.is_dir() {
                files_below(&path)
            } else {
                vec![path]
            }
        })
        .filter(|path| path.is_file())
        .collect()
}

/// Polls until `found` gives something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails_with(self, words: &str) {
        assert!(
            !matches!(self.code, None | Some(0 | 101)),
            "exit code {:?}: {}",
            self.code,
            self.err
        );
        assert!(
            self.err.contains(words),
            "{words:?} is not in: {}",
            self.err
        );
    }
}

pub fn program(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_uflink"));
    command
        .current_dir(folder)
        .env_remove("UFLINK_LOG")
        .env_remove("UFLINK_LOG_FORMAT");
    command
}

/// Runs the program in `folder`, with arguments split at spaces.
pub fn uflink(folder: &Path, arguments: &str) -> Ran {
    uflink_with(folder, arguments.split(' '))
}

pub fn uflink_with(folder: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Ran {
    let output = program(folder).args(arguments).output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        code: output.status.code(),
        out: text(&output.stdout),
        err: text(&output.stderr),
    }
}
