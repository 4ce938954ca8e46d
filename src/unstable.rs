//! Entry points for the trainer and the fuzz targets. No promise covers them.

pub use crate::codec::model::train;

use crate::alert::{self, Alert};
use crate::link::Fingerprint;
use crate::reduce::{self, Profile};
use crate::uf::Volume;

/// Gives a frame a correct checksum, so that a fuzzer's changes reach the decoders.
pub fn seal(frame: Vec<u8>) -> Vec<u8> {
    crate::codec::frame::seal(frame)
}

/// Runs everything that reads a volume, other than the codec.
pub fn read_volume(file: &[u8]) {
    let Some(volume) = Volume::parse(file) else { return };
    let _ = (volume.strategy(), volume.ends_mid_record());
    for alert in alert::find(file, alert::DEFAULT_DBZ).unwrap_or_default() {
        assert_eq!(alert.to_string().parse::<Alert>().map(|parsed| parsed.outline), Ok(alert.outline));
    }
    let dropping = "tilts = [1]\nfields.SN.drop = true\nfields.DZ = { max-error = 2, smoothing = 'planes' }\nfields.velocity = { max-error = 2, smoothing = 'trends' }";
    for profile in [Profile::built_in("assimilation"), toml::from_str(dropping).ok()].into_iter().flatten() {
        let _ = reduce::reduce(file, &profile);
    }
    // Drawing takes as long for a tiny volume as for a large one.
    if file.len().is_multiple_of(16) {
        crate::picture::draw(&volume);
    }
}

/// Reads text as an alert, both as it is and with a correct check appended.
pub fn read_alert(text: &str) {
    for alert in [text.to_owned(), alert::with_check(text)].iter().filter_map(|text| text.parse::<Alert>().ok()) {
        alert::feature_collection(&[alert]);
    }
    let _ = Fingerprint::try_from(text.to_owned());
}

/// Hands each length-prefixed message in `bytes` to both sides of the link.
pub fn read_messages(bytes: &[u8]) {
    crate::link::exercise(bytes);
}
