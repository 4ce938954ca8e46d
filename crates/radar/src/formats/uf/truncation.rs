//! Signs that a volume is still being written. UF has no end mark, so these are all there is.

use std::collections::BTreeSet;

use super::record::{DEGREE, word};
use super::record_markers::Markers;
use super::reduced_tag;
use super::volume::Volume;
use crate::scan::WHOLE_SHARE;

/// A full circle has a ray in each of this many equal sectors.
const SECTORS: i32 = 36;

/// Whether the file stops inside a record or its marker.
pub(crate) fn ends_mid_record(volume: &Volume) -> bool {
    let last_end = volume.spans.last().map_or(0, |last| last.bytes.end);
    let tail = &volume.bytes[last_end..];
    let marker = Markers::of(volume).trailing_width();
    // One more byte may be a surplus one, which holds anything.
    let is_padding = tail.iter().skip(marker + 1).all(|&byte| byte == 0);
    tail.len() < marker || !(is_padding || tail.ends_with(reduced_tag::TRAILING_MARK))
}

/// Whether the last sweep is clearly shorter than the one before, or alone, less than a circle.
pub(crate) fn ends_mid_sweep(volume: &Volume) -> bool {
    match &volume.sweeps[..] {
        [] => true,
        [only] => {
            let mut sectors = BTreeSet::new();
            for record in volume.records(only) {
                let degrees = i32::from(record.word(word::AZIMUTH)).div_euclid(DEGREE.into());
                sectors.insert(degrees.rem_euclid(360) * SECTORS / 360);
            }
            !volume.record(0).is_rhi() && sectors.len() < SECTORS as usize
        }
        [.., before, last] => {
            (volume.rays(last).len() as f64) < WHOLE_SHARE * volume.rays(before).len() as f64
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::uf::synthetic::Weather;

    #[test]
    fn a_volume_that_is_still_being_written_shows_it() {
        let file = Weather {
            seed: 1,
            tilts: 2,
            rays: 60,
            gates: 20,
        }
        .volume(0);
        let record = file.len() / 120;
        let cut_at = |length: usize| Volume::parse(&file[..length]).unwrap();

        assert!(!ends_mid_record(&cut_at(file.len())));
        assert!(!ends_mid_sweep(&cut_at(file.len())));
        for length in [file.len() - 2, file.len() - 50] {
            assert!(ends_mid_record(&cut_at(length)));
            assert!(!ends_mid_sweep(&cut_at(length)));
        }
        for length in [30 * record, 100 * record] {
            assert!(!ends_mid_record(&cut_at(length)));
            assert!(ends_mid_sweep(&cut_at(length)));
        }
    }
}
