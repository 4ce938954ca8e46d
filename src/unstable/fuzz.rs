//! The bodies of the fuzz targets. They are here so that tests can replay their inputs.

use std::num::NonZero;
use std::sync::LazyLock;

use uflink_radar::codec::{
    Method, MethodSet, Options, compress, decompress, seal, with_unpacked_recipe,
};
use uflink_radar::formats::{RadarFile, ReducedFile, Weather};
use uflink_radar::inspect::inspect;
use uflink_radar::products::alert::{self, Alert};
use uflink_radar::products::layers::Layout;
use uflink_radar::products::reduce::Profile;
use uflink_radar::products::{VolumeSummary, layers, picture};

use super::simulation;

/// How far an input got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// A parser turned it away.
    Rejected,
    /// It was read whole, so the code behind the parser ran too.
    Accepted,
}

impl Reach {
    pub(super) fn accepted_if(is_accepted: bool) -> Self {
        if is_accepted {
            Self::Accepted
        } else {
            Self::Rejected
        }
    }
}

/// Something to fuzz.
#[derive(Clone, Copy)]
pub struct Target {
    /// Its name in `fuzz/run.sh` and in `tests/fixtures/fuzz`.
    pub name: &'static str,
    /// Panics if the input shows a fault.
    pub run: fn(&[u8]) -> Reach,
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// Every target.
pub const TARGETS: [Target; 11] = [
    Target {
        name: "volume",
        run: read,
        seeds: || vec![tiny(1)],
    },
    Target {
        name: "round-trip",
        run: |bytes| radar_file(bytes, &REFERENCE),
        seeds: || padded(&tiny(1)),
    },
    Target {
        name: "odim",
        run: |bytes| radar_file(bytes, ODIM),
        seeds: || padded(ODIM),
    },
    Target {
        name: "netcdf4",
        run: |bytes| radar_file(bytes, NETCDF4),
        seeds: || padded(NETCDF4),
    },
    Target {
        name: "netcdf3",
        run: |bytes| radar_file(bytes, NETCDF3),
        seeds: || padded(NETCDF3),
    },
    Target {
        name: "iris",
        run: |bytes| radar_file(bytes, IRIS),
        seeds: || padded(IRIS),
    },
    Target {
        name: "recipe",
        run: recipe,
        seeds: recipe_seeds,
    },
    Target {
        name: "frame",
        run: frame,
        seeds: frame_seeds,
    },
    Target {
        name: "layer-metadata",
        run: layer_metadata,
        seeds: || vec![LAYER.metadata.clone()],
    },
    Target {
        name: "alert",
        run: alert_text,
        seeds: alert_seeds,
    },
    Target {
        name: "messages",
        run: messages,
        seeds: message_seeds,
    },
];

const DROPPING_PROFILE: &str = "
    tilts = [1]
    fields.SN.drop = true
    fields.DZ = { max-error = 2, smoothing = 'planes' }
    fields.velocity = { max-error = 2, smoothing = 'trends' }";
static PROFILES: LazyLock<[Profile; 2]> = LazyLock::new(|| {
    let dropping = toml::from_str(DROPPING_PROFILE).expect("a valid profile");
    [Profile::assimilation(), dropping]
});
const CHECKSUM_BYTES: usize = 4;
const MAX_FILE_SIZE: u64 = 1 << 20;

// Synthetic, with four rays a sweep.
const ODIM: &[u8] = include_bytes!("../../tests/fixtures/formats/tiny/odim.h5");
const NETCDF4: &[u8] = include_bytes!("../../tests/fixtures/formats/tiny/cfradial-4.nc");
const NETCDF3: &[u8] = include_bytes!("../../tests/fixtures/formats/tiny/cfradial-3.nc");
const IRIS: &[u8] = include_bytes!("../../tests/fixtures/formats/tiny/iris.raw");
const FLOATS: &[u8] = include_bytes!("../../tests/fixtures/formats/tiny/odim-floats.h5");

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
    let mut options = Options::default();
    options.method = method;
    options.threads = NonZero::new(1);
    options.max_file_size = MAX_FILE_SIZE;
    options
}

/// Of as many lengths as there are methods, since the length picks the method.
fn padded(file: &[u8]) -> Vec<Vec<u8>> {
    let padded = |padding| [file, &vec![0; padding]].concat();
    (0..Method::ALL.len()).map(padded).collect()
}

/// Everything that reads a volume.
fn read(bytes: &[u8]) -> Reach {
    // These two take as long as a hundred runs. By hash, no kind of input can favour them.
    const DRAWS_ONE_IN: u64 = 512;
    const GLANCES_ONE_IN: u64 = 256;
    let [a, b, c, ..] = *blake3::hash(bytes).as_bytes();
    let lot = u64::from(u16::from_le_bytes([a, b]));
    let Ok(file) = RadarFile::parse_within(bytes, MAX_FILE_SIZE) else {
        return Reach::Rejected;
    };
    VolumeSummary::of(&file);
    file.strategy();
    file.ending();
    for alert in alert::find(&file.outline, 20.0).unwrap_or_default() {
        let parsed = alert.to_string().parse::<Alert>();
        assert_eq!(parsed.map(|parsed| parsed.outline), Ok(alert.outline));
    }
    if let Ok(sketch) = layers::sketch(&file, Layout::Compact) {
        layers::lay_out(&sketch.bytes);
        convert(&sketch);
    }
    if lot.is_multiple_of(GLANCES_ONE_IN) {
        let _ = layers::glance(&file);
    }
    if lot.is_multiple_of(DRAWS_ONE_IN) {
        picture::draw(&file.outline, None);
    }
    let _ = layers::reduced(
        &file,
        &PROFILES[usize::from(c) % PROFILES.len()],
        Layout::Compact,
    );
    Reach::Accepted
}

/// A layer's own metadata always fits it.
fn convert(layer: &ReducedFile) {
    let converted = layers::to_cfradial(&layer.bytes, &layer.metadata, None, MAX_FILE_SIZE);
    assert!(!converted.is_err_and(|error| error.is_damage()));
}

/// The layer that the inputs of [`layer_metadata`] are applied to.
static LAYER: LazyLock<ReducedFile> = LazyLock::new(|| {
    let file = RadarFile::parse(ODIM).expect("a volume");
    layers::sketch(&file, Layout::Compact).expect("a sketch")
});

fn layer_metadata(bytes: &[u8]) -> Reach {
    let converted = layers::to_cfradial(&LAYER.bytes, bytes, None, MAX_FILE_SIZE);
    Reach::accepted_if(converted.is_ok())
}

/// The same, and a round trip with the input as the file or the reference. Its length picks which.
fn radar_file(bytes: &[u8], other: &[u8]) -> Reach {
    const IS_REFERENCE_ONE_IN: usize = 4;
    if read(bytes) == Reach::Rejected {
        return Reach::Rejected;
    }
    let options = options(Method::ALL[bytes.len() % Method::ALL.len()]);
    if (bytes.len() / Method::ALL.len()).is_multiple_of(IS_REFERENCE_ONE_IN) {
        round_trip(other, bytes, &options);
    } else {
        round_trip(bytes, other, &options);
    }
    Reach::Accepted
}

fn round_trip(file: &[u8], reference: &[u8], options: &Options) {
    if let Ok(frame) = compress(file, Some(reference), options) {
        assert!(decompress(&frame, Some(reference), options).as_deref() == Ok(file));
    }
}

/// A volume and a grid by every method, without their checksums.
fn frame_seeds() -> Vec<Vec<u8>> {
    let volume = tiny(1);
    let mut seeds = Vec::new();
    for (file, grid) in [
        (&volume[..], None),
        (&volume[..2 * 10 * 12], "10x12".parse().ok()),
    ] {
        for &method in Method::ALL {
            let mut options = options(method);
            options.grid = grid;
            let mut frame = compress(file, Some(&REFERENCE), &options).expect("a file with planes");
            frame.truncate(frame.len() - CHECKSUM_BYTES);
            seeds.push(frame);
        }
    }
    seeds
}

/// The input gets a correct checksum, so that it reaches the decoders.
fn frame(bytes: &[u8]) -> Reach {
    let frame = seal(bytes.to_vec());
    let _ = inspect(&frame);
    let rebuilt = decompress(&frame, Some(&REFERENCE), &options(Method::Best));
    Reach::accepted_if(rebuilt.is_ok())
}

/// What the frames of [`recipe_seeds`] may name as their reference.
static RECIPE_BASES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let file = RadarFile::parse(ODIM).expect("a volume");
    let preview =
        layers::reduced(&file, &Profile::assimilation(), Layout::Compact).expect("a preview");
    [FLOATS.to_vec(), preview.bytes]
});

/// Without their checksums, and with their recipes unpacked.
fn recipe_seeds() -> Vec<Vec<u8>> {
    let [earlier, preview] = RECIPE_BASES.each_ref().map(Vec::as_slice);
    let changed = [FLOATS, b"changed"].concat();
    let cases = [
        (ODIM, Some(preview), Method::Fast),
        (&changed, Some(earlier), Method::Best),
        (&changed, Some(earlier), Method::Pan),
        (NETCDF3, None, Method::RleBlocks),
        (NETCDF4, None, Method::Rle),
        (IRIS, None, Method::LpRlm),
    ];
    let mut cases = Vec::from(cases.map(|(file, base, method)| (file, base, options(method))));
    // The learned models go by method 10, unless the decoder lacks it.
    let mut for_method_9 = options(Method::Fast);
    for_method_9.decoder = MethodSet((1 << 10) - 1);
    cases.push((ODIM, Some(preview), for_method_9));
    let seed = |(file, reference, options)| {
        let frame = compress(file, reference, &options).expect("a file with planes");
        let mut frame = with_unpacked_recipe(&frame).expect("a frame with a recipe");
        frame.truncate(frame.len() - CHECKSUM_BYTES);
        frame
    };
    cases.into_iter().map(seed).collect()
}

fn recipe(bytes: &[u8]) -> Reach {
    let frame = seal(bytes.to_vec());
    let _ = inspect(&frame);
    let options = options(Method::Best);
    let decodes = |base: &Vec<u8>| decompress(&frame, Some(base), &options).is_ok();
    Reach::accepted_if(RECIPE_BASES.iter().any(decodes))
}

fn alert_seeds() -> Vec<Vec<u8>> {
    let volume = Weather::full_size(1).volume(0);
    let file = RadarFile::parse(&volume).expect("a volume");
    let alerts = alert::find(&file.outline, 30.0).expect("a volume with a position");
    alerts
        .iter()
        .map(|alert| alert.to_string().into_bytes())
        .collect()
}

/// The text is read as it is, and with a correct check in place of its end.
fn alert_text(bytes: &[u8]) -> Reach {
    let body = &bytes[..bytes.len().saturating_sub(alert::CHECK_DIGITS)];
    let as_it_is = String::from_utf8_lossy(bytes).into_owned();
    let mended = alert::with_check(&String::from_utf8_lossy(body));
    let alerts: Vec<Alert> = [as_it_is, mended]
        .iter()
        .flat_map(|text| text.parse())
        .collect();
    alert::feature_collection(&alerts);
    Reach::accepted_if(!alerts.is_empty())
}

fn message_seeds() -> Vec<Vec<u8>> {
    vec![simulation::conversation()]
}

fn messages(bytes: &[u8]) -> Reach {
    Reach::accepted_if(simulation::replay(bytes))
}
