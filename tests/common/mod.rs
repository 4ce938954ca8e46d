//! What the tests and the link benchmark share. Everything runs on loopback.

// Each test binary uses its own part of this.
#![allow(dead_code)]
// These threads are no daemon's, and these disks do not fail.
#![allow(clippy::disallowed_methods)]

pub mod daemon;
pub mod failing_disk;
pub mod formats;
pub mod forms;
pub mod grids;
pub mod keys;
pub mod layers;
pub mod peer;
pub mod program;
pub mod proxy;
pub mod rig;
pub mod uf;

use std::io::Read;
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use uflink::unstable::Weather;
use uflink::{Method, Options};

// Not every test binary runs the program this way.
#[allow(unused_imports)]
pub use program::uflink;

/// The corpus's sequences of volumes.
pub const THE_SIX: [&str; 6] = [
    "avesnes",
    "captains-flat",
    "clear-air",
    "helchteren",
    "huntsville",
    "under-way",
];
/// How long a test waits for a condition before it fails.
pub const PATIENCE: Duration = Duration::from_secs(240);
const SLOWEST_POLL: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_millis(10);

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

/// Those that an earlier release can be asked for by name.
pub fn released_methods() -> impl Iterator<Item = &'static Method> {
    Method::ALL.iter().filter(|&&it| it != Method::Stored)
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
    let rebuilt = uflink::decompress(&frame, reference, options).unwrap();
    assert!(rebuilt == file, "{} altered the file", options.method);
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
    let Ok(listing) = std::fs::read_dir(folder) else {
        return Vec::new();
    };
    let mut paths: Vec<PathBuf> = listing.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in entries(folder) {
        if path.is_dir() {
            files.extend(files_below(&path));
        } else if path.is_file() {
            files.push(path);
        }
    }
    files
}

pub fn copy_folder(from: &Path, to: &Path) {
    for file in files_below(from) {
        let target = to.join(file.strip_prefix(from).unwrap());
        std::fs::create_dir_all(target.parent().unwrap()).unwrap();
        std::fs::copy(file, target).unwrap();
    }
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap().to_string_lossy().into_owned()
}

/// One on loopback that nothing listens on just now.
pub fn unused_address() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap()
}

/// A path from the top of the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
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
        // Many polls start a process, which would take the processor from the daemons.
        std::thread::sleep((started.elapsed() / 4).clamp(POLL, SLOWEST_POLL));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}
