//! Stands in for the codec. It checks nothing, so a wrong frame or reference gives a wrong file.

/// It ends the frame. It keeps that of an empty file from being empty, and can set frames apart.
pub(super) type Mark = u16;

pub(super) fn encode(file: &[u8], reference: Option<&[u8]>, mark: Mark) -> Vec<u8> {
    let mut frame = mix(file, reference);
    frame.extend(mark.to_be_bytes());
    frame
}

pub(super) fn decode(frame: &[u8], reference: Option<&[u8]>) -> Vec<u8> {
    let body = &frame[..frame.len().saturating_sub(size_of::<Mark>())];
    mix(body, reference)
}

fn mix(bytes: &[u8], reference: Option<&[u8]>) -> Vec<u8> {
    let mut mixed = bytes.to_vec();
    for (byte, other) in mixed.iter_mut().zip(reference.unwrap_or_default()) {
        *byte ^= other;
    }
    mixed
}
