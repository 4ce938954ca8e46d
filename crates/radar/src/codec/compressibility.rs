//! Telling from a sample whether a file is compressed already.

use std::io::Write;

use flate2::Compression;
use flate2::write::DeflateEncoder;

/// Of a longer file than these come to, this much is tried from each of this many places.
const PROBE_BYTES: usize = 16 << 10;
const PROBES: usize = 16;

/// Whether deflate saves under a hundredth, and so no method is worth its time.
pub fn is_compressed(file: &[u8]) -> bool {
    deflated_share(file) > 0.99
}

/// What a quick deflate leaves of a sample, as a share of that. It takes a few milliseconds.
pub fn deflated_share(file: &[u8]) -> f64 {
    let stretch = file.len().div_ceil(PROBES).max(PROBE_BYTES);
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(2));
    let mut sample_bytes = 0;
    for stretch in file.chunks(stretch) {
        let probe = &stretch[stretch.len().saturating_sub(PROBE_BYTES)..];
        sample_bytes += probe.len();
        // Writing to a vector cannot fail.
        let _ = encoder.write_all(probe);
    }
    let deflated_bytes = encoder.finish().map_or(0, |deflated| deflated.len());
    deflated_bytes as f64 / sample_bytes.max(1) as f64
}
