//! Stands in for the codec. It checks nothing, so a wrong frame or reference gives a wrong file.

/// Keeps the frame of an empty file from being empty.
const MARK: u8 = b'X';

pub(super) fn encode(file: &[u8], reference: Option<&[u8]>) -> Vec<u8> {
    let mut frame = mix(file, reference);
    frame.push(MARK);
    frame
}

pub(super) fn decode(frame: &[u8], reference: Option<&[u8]>) -> Vec<u8> {
    let body = &frame[..frame.len().saturating_sub(1)];
    mix(body, reference)
}

fn mix(bytes: &[u8], reference: Option<&[u8]>) -> Vec<u8> {
    let mut mixed = bytes.to_vec();
    for (byte, other) in mixed.iter_mut().zip(reference.unwrap_or_default()) {
        *byte ^= other;
    }
    mixed
}
