//! The bodies of the fuzz targets. They are here so that tests can replay any input that once failed.

use std::sync::LazyLock;

use crate::alert::{self, Alert};
use crate::codec::seal;
use crate::reduce::{self, Profile};
use crate::uf::Volume;
use crate::uf::sample::Weather;
use crate::{Method, Options, compress, decompress, inspect, link, picture};

/// A fuzz target's name and body.
pub type Target = (&'static str, fn(&[u8]));

/// Every target.
pub const TARGETS: [Target; 4] = [
    ("volume", volume),
    ("frame", frame),
    ("messages", link::exercise),
    ("alert", alert_text),
];

const DROPPING_PROFILE: &str = "
    tilts = [1]
    fields.SN.drop = true
    fields.DZ = { max-error = 2, smoothing = 'planes' }
    fields.velocity = { max-error = 2, smoothing = 'trends' }";

fn tiny(step: u32) -> Vec<u8> {
    Weather {
        seed: 1,
        tilts: 2,
        rays: 4,
        gates: 14,
    }
    .volume(step)
}

static REFERENCE: LazyLock<Vec<u8>> = LazyLock::new(|| tiny(0));

fn options(method: Method) -> Options {
    Options {
        method,
        threads: std::num::NonZero::new(1),
        max_file_size: 1 << 20,
        ..Options::default()
    }
}

/// Valid inputs for a target to start from.
pub fn seeds(target: &str) -> Vec<Vec<u8>> {
    let frames = |file: &[u8], grid: Option<&str>| -> Vec<Vec<u8>> {
        let frame = |&method: &Method| {
            compress(
                file,
                Some(&REFERENCE),
                &Options {
                    grid: grid.and_then(|size| size.parse().ok()),
                    ..options(method)
                },
            )
            .ok()
        };
        Method::ALL
            .iter()
            .filter_map(frame)
            .map(|frame| frame[..frame.len() - 4].to_vec())
            .collect()
    };
    match target {
        "volume" => (0..8)
            .map(|surplus| [tiny(1), vec![0; surplus]].concat())
            .collect(),
        "frame" => [
            frames(&tiny(1), None),
            frames(&tiny(1)[..240], Some("10x12")),
        ]
        .concat(),
        "alert" => alert::find(&Weather::full_size(1).volume(0), 30.0)
            .iter()
            .flatten()
            .map(|alert| alert.to_string().into_bytes())
            .collect(),
        _ => Vec::new(),
    }
}

/// Everything that reads a volume, and a round trip with the input as the file or as the reference.
fn volume(bytes: &[u8]) {
    let _ = inspect(bytes);
    let Some(volume) = Volume::parse(bytes) else {
        return;
    };
    let _ = (volume.strategy(), volume.ends_mid_record());
    for alert in alert::find(bytes, 20.0).unwrap_or_default() {
        assert_eq!(
            alert
                .to_string()
                .parse::<Alert>()
                .map(|parsed| parsed.outline),
            Ok(alert.outline)
        );
    }
    for profile in [
        Profile::built_in("assimilation"),
        toml::from_str(DROPPING_PROFILE).ok(),
    ]
    .into_iter()
    .flatten()
    {
        let _ = reduce::reduce(bytes, &profile);
    }
    // The input's length picks the rest, since one run of everything would be slow.
    let (choice, methods) = (bytes.len(), Method::ALL.len());
    if choice.is_multiple_of(61) {
        picture::draw(&volume);
    }
    let (file, reference) = if (choice / methods).is_multiple_of(4) {
        (&REFERENCE[..], bytes)
    } else {
        (bytes, &REFERENCE[..])
    };
    let options = options(Method::ALL[choice % methods]);
    if let Ok(frame) = compress(file, Some(reference), &options) {
        assert!(decompress(&frame, Some(reference), &options).is_ok_and(|rebuilt| rebuilt == file));
    }
}

/// The input gets a correct checksum, so that it reaches the decoders.
fn frame(bytes: &[u8]) {
    let frame = seal(bytes.to_vec());
    let _ = (
        inspect(&frame),
        decompress(&frame, Some(&REFERENCE), &options(Method::Best)),
    );
}

/// The text is read as it is, and with a correct check in place of its end.
fn alert_text(bytes: &[u8]) {
    let [text, body] =
        [bytes, &bytes[..bytes.len().saturating_sub(3)]].map(String::from_utf8_lossy);
    for alert in [&*text, &alert::with_check(&body)]
        .into_iter()
        .filter_map(|text| text.parse::<Alert>().ok())
    {
        alert::feature_collection(&[alert]);
    }
}
