//! Writing a reduced scan under the headers of the volume that it came from.

use uflink_frame::v1::records::RecordSpan;

use super::record::{FieldRun, Record, data_word, word};
use super::record_markers::Markers;
use super::reduced_tag::mark;
use super::volume::Volume;
use crate::scan::{Gates, Scan};

/// One of the volume's records, and what the reduced scan keeps of it.
struct Kept<'a> {
    index: usize,
    /// The places of its sweep and its ray among those that are kept.
    sweep: usize,
    ray: usize,
    fields: Vec<(FieldRun, &'a Gates)>,
    lost_a_field: bool,
    fields_in_ray: usize,
}

/// The marked file and its records. If only gates have changed, every other byte stays.
pub(crate) fn rewrite(volume: &Volume, reduced: &Scan) -> (Vec<u8>, Vec<RecordSpan>) {
    let kept = kept_records(volume, reduced);
    let lost_fields = kept.iter().any(|record| record.lost_a_field);
    let lost_sweeps = kept.len() < volume.spans.len();
    if !lost_fields && !lost_sweeps {
        let mut file = volume.bytes.to_vec();
        for record in &kept {
            let original = volume.record(record.index);
            let mut bytes = with_new_gates(original, record);
            mark(original, &mut bytes);
            file[volume.spans[record.index].bytes.clone()].copy_from_slice(&bytes);
        }
        return (file, volume.spans.clone());
    }

    let markers = Markers::of(volume);
    let counts_rays_through = counts_rays_through(volume);
    let mut file = Vec::new();
    let mut spans = Vec::new();
    for (place, record) in kept.iter().enumerate() {
        let original = volume.record(record.index);
        let mut bytes = if lost_fields {
            rebuilt(original, record)
        } else {
            with_new_gates(original, record)
        };
        mark(original, &mut bytes);
        // Readers use these numbers as places in arrays, so a gap crashes them.
        if lost_sweeps {
            let mut number =
                |position, place: usize| original.put(&mut bytes, position, (place + 1) as i16);
            number(word::SWEEP, record.sweep);
            number(word::RECORD_NUMBER, place);
            if counts_rays_through {
                number(word::RAY_NUMBER, record.ray);
            }
        }
        let start = markers.append(&mut file, &bytes);
        spans.push(RecordSpan {
            bytes: start..start + bytes.len(),
            order: original.order,
        });
    }
    (file, spans)
}

/// Some writers number the rays of the whole volume, and others start again in each sweep.
fn counts_rays_through(volume: &Volume) -> bool {
    let [first, second, ..] = &volume.sweeps[..] else {
        return false;
    };
    let ray_number = |record| volume.record(record).position(word::RAY_NUMBER);
    ray_number(second.start) > ray_number(first.end - 1)
}

fn kept_records<'a>(volume: &Volume, reduced: &'a Scan) -> Vec<Kept<'a>> {
    let mut kept = Vec::new();
    let mut ray_count = 0;
    for (place, sweep) in reduced.sweeps.iter().enumerate() {
        let rays = volume.rays(&volume.sweeps[sweep.index]);
        for (ray, records) in sweep.rays.iter().zip(rays) {
            // The ray's fields are those of its records, in order, less any that were dropped.
            let mut remaining = ray.fields.iter().peekable();
            for index in records {
                let mut record = Kept {
                    index,
                    sweep: place,
                    ray: ray_count,
                    fields: Vec::new(),
                    lost_a_field: false,
                    fields_in_ray: ray.fields.len(),
                };
                for run in volume.record(index).fields() {
                    match remaining.next_if(|gates| gates.name == run.name) {
                        Some(gates) => record.fields.push((run, gates)),
                        None => record.lost_a_field = true,
                    }
                }
                kept.push(record);
            }
            ray_count += 1;
        }
    }
    kept
}

fn with_new_gates(original: Record, kept: &Kept) -> Vec<u8> {
    let mut bytes = original.bytes.to_vec();
    for (run, gates) in &kept.fields {
        put_gates(original, &mut bytes, run.first_gate, gates);
    }
    bytes
}

/// The record with only the kept fields, and no slack.
fn rebuilt(original: Record, kept: &Kept) -> Vec<u8> {
    let next_position = |bytes: &[u8]| bytes.len() / 2 + 1;
    let put_count =
        |bytes: &mut [u8], at: usize, count: usize| original.put(bytes, at, count as i16);
    let data_header = original.position(word::DATA_HEADER);
    let list = data_header + data_word::LIST;
    let mut bytes = original.slice(word::TAG..list).to_vec();
    for (run, _) in &kept.fields {
        bytes.extend(original.text_order(run.name.0));
        // The position of its header, which is filled in below.
        bytes.extend([0, 0]);
    }
    for (place, (run, gates)) in kept.fields.iter().enumerate() {
        let header = next_position(&bytes);
        bytes.extend(original.slice(run.header..run.header + run.header_words()));
        let first_gate = next_position(&bytes);
        bytes.resize(bytes.len() + 2 * gates.words.len(), 0);
        put_gates(original, &mut bytes, first_gate, gates);
        put_count(&mut bytes, list + 2 * place + 1, header);
        put_count(&mut bytes, header, first_gate);
    }
    let words = bytes.len() / 2;
    put_count(&mut bytes, word::LENGTH, words);
    put_count(&mut bytes, data_header, kept.fields_in_ray);
    put_count(
        &mut bytes,
        data_header + data_word::FIELDS_IN_RECORD,
        kept.fields.len(),
    );
    bytes
}

fn put_gates(original: Record, bytes: &mut [u8], first_gate: usize, gates: &Gates) {
    for (position, &word) in (first_gate..).zip(&gates.words) {
        original.put(bytes, position, word);
    }
}
