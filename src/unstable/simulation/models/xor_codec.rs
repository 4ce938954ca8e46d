//! Stands in for the codec. It checks nothing, so a wrong frame or reference gives a wrong file.

use uflink_radar::codec::Bases;

/// It ends the frame. It keeps that of an empty file from being empty, and can set frames apart.
pub(crate) type Mark = u16;
/// It comes before the mark, and says how much of the frame is padding.
type Padding = u32;

const TRAILER_BYTES: usize = size_of::<Padding>() + size_of::<Mark>();

/// The frame is at least `least_bytes` long.
pub(crate) fn encode(file: &[u8], bases: Bases<&[u8]>, mark: Mark, least_bytes: usize) -> Vec<u8> {
    let mut frame = mix(file, bases);
    let padding = least_bytes.saturating_sub(frame.len() + TRAILER_BYTES);
    frame.resize(frame.len() + padding, 0);
    frame.extend((padding as Padding).to_be_bytes());
    frame.extend(mark.to_be_bytes());
    frame
}

pub(crate) fn decode(frame: &[u8], bases: Bases<&[u8]>) -> Vec<u8> {
    let (body, trailer) = frame.split_at(frame.len().saturating_sub(TRAILER_BYTES));
    let padding = trailer
        .first_chunk()
        .map_or(0, |&bytes| Padding::from_be_bytes(bytes));
    mix(&body[..body.len().saturating_sub(padding as usize)], bases)
}

fn mix(bytes: &[u8], bases: Bases<&[u8]>) -> Vec<u8> {
    let mut mixed = bytes.to_vec();
    for base in [bases.reference, bases.lower].into_iter().flatten() {
        for (byte, other) in mixed.iter_mut().zip(base) {
            *byte ^= other;
        }
    }
    mixed
}
