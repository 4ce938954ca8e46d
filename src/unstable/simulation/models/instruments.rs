//! The ship's other instruments, each of which writes to a source of another kind.

use std::ops::Range;

use strum::VariantArray;
use uflink_protocol::FileName;

use super::environment::Environment;
use super::radar_processor::noise;
use super::ship_disk::ShipDisk;
use crate::ship::intake::listing::Hint;
use crate::unstable::simulation::scenario::{LOGS, PICTURES};

const PICTURE_BYTES: Range<usize> = 100..9000;
const LINES_AT_ONCE: Range<usize> = 1..40;
/// Most changes to a log only add to it.
const APPENDS_FOR_EACH_OTHER_CHANGE: u32 = 5;

#[derive(Clone, Copy, Debug, VariantArray)]
enum LogEnding {
    Rotated,
    Cut,
    Deleted,
}

fn name_of(source: &str, name: &str) -> FileName {
    format!("{source}/{name}")
        .into_bytes()
        .try_into()
        .expect("a name")
}

/// Now and then a picture goes back to what it once showed. Returns what inotify is to report.
pub(crate) fn replace_picture(
    disk: &mut ShipDisk,
    environment: &mut Environment,
) -> Vec<(FileName, Hint)> {
    let now = environment.file_time();
    let random = &mut environment.random;
    let name = name_of(PICTURES, if random.bool() { "wind.png" } else { "sky.png" });
    let versions = environment.invariants.changing.versions_of(&name);
    let earlier = random
        .choice(versions.iter())
        .filter(|_| random.u32(..4) == 0);
    let bytes = earlier
        .cloned()
        .unwrap_or_else(|| noise(random.usize(PICTURE_BYTES), random));
    versions.push(bytes.clone());
    disk.delete(&name);
    disk.append(&name, &bytes, now);
    environment.trace("camera", &(name.to_string(), bytes.len()));
    vec![(name, Hint::RenamedIn)]
}

/// The logger never closes its log. Returns what inotify is to report.
pub(crate) fn write_log(
    disk: &mut ShipDisk,
    environment: &mut Environment,
) -> Vec<(FileName, Hint)> {
    let now = environment.file_time();
    let name = name_of(LOGS, "met.log");
    let mut hints = Vec::new();
    let has_log = disk.files().any(|(other, _)| *other == name);
    if has_log && environment.random.u32(..=APPENDS_FOR_EACH_OTHER_CHANGE) == 0 {
        let ending = LogEnding::VARIANTS[environment.random.usize(..LogEnding::VARIANTS.len())];
        environment.trace("logger", &ending);
        match ending {
            LogEnding::Rotated => {
                let rotated = name_of(
                    LOGS,
                    &format!("met-{}.{}.log", now.seconds, now.nanoseconds),
                );
                disk.rename(&name, &rotated, now);
                hints.extend([
                    (name.clone(), Hint::RenamedAway),
                    (rotated, Hint::RenamedIn),
                ]);
            }
            LogEnding::Cut => disk.truncate(&name, now),
            LogEnding::Deleted => {
                disk.delete(&name);
                hints.push((name.clone(), Hint::Removed));
            }
        }
        environment.invariants.changing.begin_log();
    }
    let count = environment.random.usize(LINES_AT_ONCE);
    let lines = environment.invariants.changing.add_lines(count);
    environment.trace("logger", &("adds", lines.len()));
    disk.append(&name, &lines, now);
    hints.push((name, Hint::Wrote));
    hints
}
