//! A file as the spool and the store of references keep it: gzip, and then a layer's metadata.
//!
//! It is gzip and not a frame, since that is quick, any tool can rescue it, and a fault in the
//! codec cannot harm the only copy. It is streamed, so that a large file is never in memory twice.

use std::io::{self, BufRead, BufWriter, Read, Write};

use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;
use uflink_radar::codec::deflated_share;

/// On volumes, level 3 takes half as long again to save 5%, and level 1 is a third larger.
const LEVEL: Compression = Compression::new(2);
/// A file of which deflate leaves more than this is not worth the time.
const COMPRESSED_SHARE: f64 = 0.95;
pub(crate) const BUFFER_BYTES: usize = 256 << 10;

pub(crate) fn write(out: impl Write, bytes: &[u8], metadata: &[u8]) -> io::Result<()> {
    let mut encoder = GzEncoder::new(
        BufWriter::with_capacity(BUFFER_BYTES, out),
        level_for(bytes),
    );
    encoder.write_all(bytes)?;
    let mut out = encoder.finish()?;
    out.write_all(metadata)?;
    out.flush()
}

fn level_for(bytes: &[u8]) -> Compression {
    if deflated_share(bytes) > COMPRESSED_SHARE {
        Compression::none()
    } else {
        LEVEL
    }
}

/// Returns the file and the metadata, or `None` if the copy is damaged or its file is longer than
/// `limit`. An error is the disk's.
pub(crate) fn read(mut stored: impl BufRead, limit: u64) -> io::Result<Option<(Vec<u8>, Vec<u8>)>> {
    let mut bytes = Vec::new();
    let mut file = GzDecoder::new(&mut stored).take(limit.saturating_add(1));
    match file.read_to_end(&mut bytes) {
        Ok(length) if length as u64 <= limit => {}
        Err(error) if is_disks(&error) => return Err(error),
        Ok(_) | Err(_) => return Ok(None),
    }
    bytes.shrink_to_fit();
    let mut metadata = Vec::new();
    stored.read_to_end(&mut metadata)?;
    Ok(Some((bytes, metadata)))
}

/// Any other error is gzip's, about bytes that it has read.
pub(crate) fn is_disks(error: &io::Error) -> bool {
    error.raw_os_error().is_some() || error.kind() == io::ErrorKind::OutOfMemory
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_deflated_only_if_that_makes_it_smaller() {
        let mut noise = vec![0; 3 << 20];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        let digits = Vec::from_iter(noise.iter().map(|byte| byte % 10));

        assert_eq!(level_for(&noise), Compression::none());
        assert_eq!(level_for(&digits), LEVEL);
        for file in [noise, digits] {
            let mut stored = Vec::new();
            write(&mut stored, &file, b"metadata").unwrap();
            assert!(read(&stored[..], 3 << 20).unwrap() == Some((file, b"metadata".to_vec())));
        }
    }
}
