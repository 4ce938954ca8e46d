//! HDF5's shuffle filter: every cell's first byte, then every second byte, and so on.
//! Bytes after the last whole cell stay where they are.

pub(super) fn shuffle(bytes: &[u8], cell_bytes: usize) -> Vec<u8> {
    let cells = bytes.len() / cell_bytes;
    let mut shuffled = bytes.to_vec();
    for place in 0..cell_bytes {
        let stripe = &mut shuffled[place * cells..][..cells];
        for (byte, cell) in stripe.iter_mut().zip(bytes.chunks_exact(cell_bytes)) {
            *byte = cell[place];
        }
    }
    shuffled
}

pub(super) fn unshuffle(shuffled: &[u8], cell_bytes: usize) -> Vec<u8> {
    let cells = shuffled.len() / cell_bytes;
    let mut bytes = shuffled.to_vec();
    for place in 0..cell_bytes {
        let stripe = &shuffled[place * cells..][..cells];
        for (byte, cell) in stripe.iter().zip(bytes.chunks_exact_mut(cell_bytes)) {
            cell[place] = *byte;
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_are_grouped_by_their_place_in_a_cell() {
        assert_eq!(shuffle(b"a1b2c3!", 2), b"abc123!");
        assert_eq!(unshuffle(b"abc123!", 2), b"a1b2c3!");
    }
}
