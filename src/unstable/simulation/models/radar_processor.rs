//! The simulated radar processor: its files, which are synthetic, and its ways of writing them.

use std::sync::LazyLock;
use std::time::Duration;

use fastrand::Rng;
use strum::VariantArray;
use uflink_protocol::FileName;
use uflink_radar::formats::Weather;

use crate::ship::intake::listing::Hint;
use crate::unstable::simulation::timing::Timing;

const STEPS: u32 = 12;
const SWEEPS: usize = 3;
const LONGEST_OTHER_FILE: usize = 60_000;
const OTHER_FILE_ONE_IN: u32 = 4;

/// Small enough to be made and reduced thousands of times. Its sweeps are of one length.
static VOLUMES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let weather = Weather {
        seed: 1,
        tilts: SWEEPS,
        rays: 36,
        gates: 14,
    };
    (0..STEPS).map(|step| weather.volume(step)).collect()
});

/// How a processor puts a file in the folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum WriteStyle {
    /// Under a temporary name first.
    RenamesIn,
    /// In one go, from another host, so that no hint is raised.
    WritesOverNfs,
    /// Opens it, pauses, and closes it only after the last sweep.
    HoldsOpen,
    /// Opens and closes it for each sweep.
    Appends,
    /// The same, from another host.
    AppendsOverNfs,
}

impl WriteStyle {
    /// What a write raises, if more are to follow.
    pub(crate) fn hints_in_midst(self) -> Vec<Hint> {
        match self {
            Self::HoldsOpen => vec![Hint::Wrote],
            _ => self.hints_at_end(),
        }
    }

    pub(crate) fn hints_at_end(self) -> Vec<Hint> {
        match self {
            Self::RenamesIn => vec![Hint::RenamedIn],
            Self::WritesOverNfs | Self::AppendsOverNfs => Vec::new(),
            Self::HoldsOpen | Self::Appends => vec![Hint::Wrote, Hint::Closed],
        }
    }
}

/// One thing that a writer does to a file.
pub(crate) struct WriteStep {
    /// Since the file was begun.
    pub after: Duration,
    pub name: FileName,
    pub appended: Vec<u8>,
    pub hints: Vec<Hint>,
}

/// Volumes repeat, so that files with the same content and different names occur.
/// Nothing shows that another kind of file is unfinished, so its writer never lets go of it.
pub(crate) fn any_file(random: &mut Rng) -> (Vec<u8>, &'static str, WriteStyle) {
    if random.u32(..OTHER_FILE_ONE_IN) == 0 {
        let length = random.usize(..LONGEST_OTHER_FILE);
        let write_style = if random.bool() {
            WriteStyle::RenamesIn
        } else {
            WriteStyle::WritesOverNfs
        };
        return (noise(length, random), "dat", write_style);
    }
    let write_style = WriteStyle::VARIANTS[random.usize(..WriteStyle::VARIANTS.len())];
    (volume(random.usize(..VOLUMES.len())), "uf", write_style)
}

/// In order. The last finishes the file.
pub(crate) fn write_steps(
    name: &FileName,
    file: &[u8],
    write_style: WriteStyle,
    timing: &Timing,
    random: &mut Rng,
) -> Vec<WriteStep> {
    let mut pieces: Vec<&[u8]> = file.chunks(file.len().div_ceil(SWEEPS).max(1)).collect();
    match write_style {
        WriteStyle::RenamesIn | WriteStyle::WritesOverNfs => pieces = vec![file],
        WriteStyle::HoldsOpen => pieces.insert(0, &[]),
        WriteStyle::Appends | WriteStyle::AppendsOverNfs => {}
    }
    let mut write_steps = Vec::new();
    let mut after = Duration::ZERO;
    for (index, piece) in pieces.iter().enumerate() {
        let hints = if write_style == WriteStyle::HoldsOpen && index == 0 {
            vec![Hint::Opened]
        } else if index + 1 < pieces.len() {
            write_style.hints_in_midst()
        } else {
            write_style.hints_at_end()
        };
        write_steps.push(WriteStep {
            after,
            name: name.clone(),
            appended: piece.to_vec(),
            hints,
        });
        after += Duration::from_millis(random.u64(timing.writers_pause.clone()));
    }
    write_steps
}

pub(crate) fn volume(index: usize) -> Vec<u8> {
    VOLUMES[index].clone()
}

/// Each is different, and smaller in every layer than a real one's frame.
pub(crate) fn tiny_volume(index: usize) -> Vec<u8> {
    let weather = Weather {
        seed: 1,
        tilts: SWEEPS,
        rays: 12,
        gates: 14,
    };
    weather.volume(index as u32)
}

/// The same radar with its sweeps in another order, so that it begins with another tilt.
#[cfg(test)]
pub(crate) fn top_down_volume() -> Vec<u8> {
    let volume = volume(0);
    let sweeps = volume.chunks(volume.len() / SWEEPS).rev();
    sweeps.flatten().copied().collect()
}

pub(crate) fn noise(length: usize, random: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; length];
    random.fill(&mut bytes);
    bytes
}
