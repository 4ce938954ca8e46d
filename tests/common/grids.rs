//! A synthetic netCDF-3 file that is too large to keep as a fixture.

const SHAPE: [u32; 3] = [8, 300, 400];

/// One variable of 16-bit values that rise evenly, with enough of them to be cut into parts.
pub fn ramps() -> Vec<u8> {
    const DIMENSIONS: u32 = 10;
    const VARIABLES: u32 = 11;
    const SHORT: u32 = 3;
    let name = |letter: u8| [1, u32::from(letter) << 24];
    let cells: u32 = SHAPE.iter().product();

    let mut header = vec![u32::from_be_bytes(*b"CDF\x01"), 0, DIMENSIONS, 3];
    for (letter, side) in b"zyx".iter().zip(SHAPE) {
        header.extend(name(*letter));
        header.push(side);
    }
    // There are no attributes, of the file or of the variable.
    header.extend([0, 0, VARIABLES, 1]);
    header.extend(name(b'v'));
    header.extend([3, 0, 1, 2, 0, 0, SHORT, 2 * cells]);
    header.push(4 * (header.len() as u32 + 1));

    let mut file = Vec::from_iter(header.into_iter().flat_map(u32::to_be_bytes));
    for cell in 0..cells {
        let value = cell % SHAPE[2] + cell / SHAPE[2] % SHAPE[1] * 3 + cell / SHAPE[2] / SHAPE[1];
        file.extend((value as u16).to_be_bytes());
    }
    file
}
