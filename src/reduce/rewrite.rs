//! Writing a volume again without some of its fields or tilts.

use super::{Profile, ReduceError};
use crate::uf::{FieldRun, Record, Sweep, Volume, word};

/// Sweeps within this of each other, in 64ths of a degree, are one tilt.
const SAME_TILT: u16 = 13;
const USUAL_FIELD_HEADER_WORDS: usize = 19;

/// The file is returned as it is when nothing in it is unwanted.
pub(super) fn drop_unwanted(volume: Volume, profile: &Profile) -> Result<Vec<u8>, ReduceError> {
    let all = volume.sweeps();
    let sweeps = kept_sweeps(&volume, &all, profile);
    let is_kept = |run: &FieldRun| !profile.rule(run.name).drop;
    let drops_fields = volume
        .records()
        .any(|record| !record.fields().iter().all(is_kept));
    if sweeps.is_empty() {
        return Err(ReduceError::NothingKept);
    }
    if sweeps.len() == all.len() && !drops_fields {
        return Ok(volume.bytes.to_vec());
    }
    let (marker, mut file) = (volume.marker(), Vec::new());
    for ray in sweeps.iter().flat_map(|sweep| volume.rays(sweep)) {
        let kept = |index: usize| {
            volume
                .record(index)
                .fields()
                .into_iter()
                .filter(is_kept)
                .collect::<Vec<_>>()
        };
        let fields_in_ray = ray.clone().map(|index| kept(index).len()).sum();
        for index in ray {
            let record = volume.record(index);
            let bytes = if drops_fields {
                with_only(record, &kept(index), fields_in_ray)
            } else {
                record.bytes.to_vec()
            };
            let count = marker
                .map(|marker| marker.bytes(bytes.len()))
                .unwrap_or_default();
            file.extend(
                count.iter().chain(&bytes).chain(
                    count
                        .iter()
                        .filter(|_| marker.is_some_and(|marker| marker.trails)),
                ),
            );
        }
    }
    Ok(file)
}

fn kept_sweeps(volume: &Volume, sweeps: &[Sweep], profile: &Profile) -> Vec<Sweep> {
    let Some(wanted) = &profile.tilts else {
        return sweeps.to_vec();
    };
    let mut tilts: Vec<i16> = sweeps
        .iter()
        .map(|sweep| volume.held_angle(sweep))
        .collect();
    tilts.sort_unstable();
    tilts.dedup_by(|higher, lower| higher.abs_diff(*lower) < SAME_TILT);
    let number = |sweep: &Sweep| {
        let angle = volume.held_angle(sweep);
        tilts.partition_point(|&tilt| tilt <= angle)
    };
    sweeps
        .iter()
        .filter(|sweep| wanted.iter().any(|wanted| wanted.get() == number(sweep)))
        .cloned()
        .collect()
}

fn with_only(record: Record, runs: &[FieldRun], fields_in_ray: usize) -> Vec<u8> {
    let words =
        |from: usize, to: usize| &record.bytes[2 * from - 2..(2 * to - 2).min(record.bytes.len())];
    let data_header = record.position(word::DATA_HEADER);
    let mut bytes = words(1, data_header + 3).to_vec();
    bytes.resize(bytes.len() + 4 * runs.len(), 0);
    for (place, run) in runs.iter().enumerate() {
        let (entry, header) = (data_header + 3 + 2 * place, bytes.len() / 2 + 1);
        bytes[2 * entry - 2..2 * entry].copy_from_slice(&record.text_order(run.name.0));
        let header_words = run
            .first_gate
            .checked_sub(run.header)
            .filter(|&words| words <= 64)
            .unwrap_or(USUAL_FIELD_HEADER_WORDS);
        bytes.extend(words(run.header, run.header + header_words));
        let first_gate = bytes.len() / 2 + 1;
        bytes.extend(words(run.first_gate, run.words().end));
        record.put(&mut bytes, entry + 1, header as u16);
        record.put(&mut bytes, header, first_gate as u16);
    }
    for (position, value) in [
        (word::LENGTH, bytes.len() / 2),
        (data_header, fields_in_ray),
        (data_header + 2, runs.len()),
    ] {
        record.put(&mut bytes, position, value as u16);
    }
    bytes
}
