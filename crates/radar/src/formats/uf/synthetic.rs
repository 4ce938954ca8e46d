//! Synthetic volumes shaped like an SPS-48E's, with drifting, noisy storms.

use fastrand::Rng;

use super::record::{DEGREE, PPI_MODE, word, words_of_text};
use crate::scan::MISSING;

const TILTS: [f32; 22] = [
    0.2, 0.9, 1.6, 2.3, 3.0, 3.8, 4.6, 5.5, 6.4, 7.4, 8.4, 9.5, 10.6, 11.8, 13.1, 14.4, 15.8, 17.3,
    18.9, 20.5, 22.2, 24.0,
];
const GATE_METRES: i16 = 915;
const GATE_KM: f32 = 0.915;
/// All but the first two exist only on the lowest tilts, near the radar.
const FIELDS: [&[u8; 2]; 6] = [b"DZ", b"SN", b"VE", b"VD", b"SW", b"VV"];
const LONG_RANGE_FIELDS: usize = 2;
const DOPPLER_GATES: usize = 57;
const DOPPLER_TILTS: usize = 3;
const CEILING_KM: f32 = 10.0;
const NYQUIST: f32 = 24.0;
/// Values are in half units, stored at this scale.
const SCALE: i16 = 100;
/// Gates are missing below the first signal-to-noise ratio, and flagged good above the second.
const LEAST_SNR: f32 = 3.0;
const GOOD_SNR: f32 = 8.0;

const STORMS: usize = 12;
const DRIFT_EAST_KM: f32 = 3.6;
const DRIFT_NORTH_KM: f32 = 1.8;
const SECONDS_BETWEEN_VOLUMES: usize = 300;
const SECONDS_SCANNING: usize = 280;

/// A run of synthetic volumes, five minutes apart.
#[derive(Clone, Copy, Debug)]
pub struct Weather {
    /// Places the storms and makes the noise.
    pub seed: u64,
    /// Sweeps in a volume, up to 22.
    pub tilts: usize,
    /// Rays in a sweep.
    pub rays: usize,
    /// Gates in the longest ray.
    pub gates: usize,
}

/// In kilometres, and dBZ.
#[derive(Default)]
struct Storm {
    east: f32,
    north: f32,
    radius: f32,
    peak: f32,
}

impl Storm {
    /// A cone with a ripple on it.
    fn dbz_at(&self, east: f32, north: f32) -> f32 {
        let x = east - self.east;
        let y = north - self.north;
        let ripple = 4.0 * (x * 0.35).sin() * (y * 0.28).cos();
        self.peak + ripple - 55.0 * x.hypot(y) / self.radius
    }
}

impl Weather {
    /// The full shape: 22 tilts, 1° by 915 m, out to 275 km.
    pub fn full_size(seed: u64) -> Self {
        Self {
            seed,
            tilts: TILTS.len(),
            rays: 360,
            gates: 300,
        }
    }

    /// The volume scanned `step` × 5 minutes after the first.
    pub fn volume(self, step: u32) -> Vec<u8> {
        let storms = self.storms(step);
        let mut noise = Rng::with_seed(self.seed ^ ((u64::from(step) + 1) << 32));
        let mut file = Vec::new();
        for sweep in 0..self.tilts.min(TILTS.len()) {
            let start = noise.usize(..self.rays);
            for ray in 0..self.rays {
                let azimuth = ((start + ray) % self.rays) as f32 * 360.0 / self.rays as f32;
                let count = sweep * self.rays + ray;
                let second = step as usize * SECONDS_BETWEEN_VOLUMES
                    + count * SECONDS_SCANNING / (self.tilts * self.rays);
                let header = mandatory_header(count, sweep, azimuth, second);
                append_record(
                    &mut file,
                    header,
                    &self.fields(&storms, sweep, azimuth, &mut noise),
                );
            }
        }
        file
    }

    fn storms(self, step: u32) -> [Storm; STORMS] {
        let mut random = Rng::with_seed(self.seed);
        let reach = self.gates as f32 * GATE_KM;
        // Storms that leave on one side come back on the other, so long runs keep their weather.
        let mut drifted = |speed: f32| {
            (random.f32() * 1.4 * reach + speed * step as f32) % (1.4 * reach) - 0.7 * reach
        };
        let mut storms: [Storm; STORMS] = Default::default();
        for storm in &mut storms {
            storm.east = drifted(DRIFT_EAST_KM);
            storm.north = drifted(DRIFT_NORTH_KM);
        }
        for storm in &mut storms {
            storm.radius = reach * (0.06 + 0.14 * random.f32());
            storm.peak = 30.0 + 32.0 * random.f32();
        }
        storms
    }

    /// One ray's gates for each of [`FIELDS`] that it has.
    fn fields(
        self,
        storms: &[Storm],
        sweep: usize,
        azimuth: f32,
        noise: &mut Rng,
    ) -> Vec<Vec<i16>> {
        let (east, north) = azimuth.to_radians().sin_cos();
        let climb = TILTS[sweep].to_radians().sin();
        // Higher beams leave the weather sooner, and the radar records fewer gates there.
        let gates = self.gates.min((CEILING_KM / (GATE_KM * climb)) as usize);
        let mut jitter = |size: f32| (noise.f32() + noise.f32() + noise.f32() - 1.5) * size;
        let mut fields = vec![Vec::new(); FIELDS.len()];
        for gate in 0..gates {
            let range = (gate as f32 + 0.5) * GATE_KM;
            let sea_clutter = 32.0 - 1.2 * range - 9.0 * TILTS[sweep];
            let echoes = storms
                .iter()
                .map(|storm| storm.dbz_at(range * east, range * north));
            let dbz = echoes.fold(sea_clutter, f32::max) - 3.0 * range * climb + jitter(4.0);
            let snr = dbz + 38.0 - 20.0 * range.log10();
            let wind = 26.0 * east + 13.0 * north + jitter(2.0);
            let folded = (wind + NYQUIST).rem_euclid(2.0 * NYQUIST) - NYQUIST;
            let width = (2.0 + jitter(2.0)).abs();
            let values = [dbz, snr, folded, wind, width, f32::from(snr > GOOD_SNR)];

            let has_doppler = sweep < DOPPLER_TILTS && gate < DOPPLER_GATES;
            let count = if has_doppler {
                FIELDS.len()
            } else {
                LONG_RANGE_FIELDS
            };
            for (gates, value) in fields.iter_mut().zip(values).take(count) {
                if snr < LEAST_SNR {
                    gates.push(MISSING);
                } else {
                    gates.push((value * 2.0).round() as i16 * (SCALE / 2));
                }
            }
        }
        fields.retain(|gates| !gates.is_empty());
        fields
    }
}

/// For a ship that lies west of Oahu, `second` seconds into February 2026.
fn mandatory_header(count: usize, sweep: usize, azimuth: f32, second: usize) -> Vec<i16> {
    let mut words = vec![0; word::MANDATORY_WORDS];
    let mut put = |position: usize, values: &[i16]| {
        words[position - 1..][..values.len()].copy_from_slice(values)
    };
    let angle = |degrees: f32| (degrees * f32::from(DEGREE)) as i16;
    let day = 1 + second / 86_400 % 28;
    let [day, hour, minute, second] =
        [day, second / 3600 % 24, second / 60 % 60, second % 60].map(|part| part as i16);
    put(word::TAG, &words_of_text(b"UF"));
    put(
        word::OPTIONAL_HEADER,
        &[word::MANDATORY_WORDS as i16 + 1; 3],
    );
    put(word::RECORD_NUMBER, &[(count + 1) as i16]);
    put(word::VOLUME_NUMBER, &[1]);
    put(word::RAY_NUMBER, &[(count + 1) as i16]);
    put(word::RECORD_IN_RAY, &[1]);
    put(word::SWEEP, &[sweep as i16 + 1]);
    put(word::RADAR_NAME, &words_of_text(b"SYNTH48E"));
    put(word::SITE_NAME, &words_of_text(b"SYNTHSEA"));
    put(word::LATITUDE, &[21, 15, 0]);
    put(word::LONGITUDE, &[-158, -30, 0]);
    put(word::HEIGHT, &[30]);
    put(word::YEAR, &[26, 2, day, hour, minute, second]);
    put(word::TIME_ZONE, &words_of_text(b"UT"));
    put(word::AZIMUTH, &[angle(azimuth)]);
    put(word::ELEVATION, &[angle(TILTS[sweep])]);
    put(word::MODE, &[PPI_MODE]);
    put(word::FIXED_ANGLE, &[angle(TILTS[sweep])]);
    put(word::SWEEP_RATE, &[90 * DEGREE]);
    put(word::GENERATION_DATE, &[26, 2, 1]);
    put(word::FACILITY, &words_of_text(b"UFLINK  "));
    put(word::MISSING_VALUE, &[MISSING]);
    words
}

/// Without its first word, which is the position of its gates.
fn field_header(name: &[u8; 2], gates: usize) -> Vec<i16> {
    let blank = i16::from_be_bytes(*b"  ");
    let mut words = vec![SCALE, 0, GATE_METRES / 2, GATE_METRES, gates as i16];
    // Pulse depth, both beam widths, bandwidth, polarisation, wavelength and samples.
    words.extend([300, 96, 96, 1, 0, 640, 8]);
    // No threshold and no editing, then the pulse period and the bits in a sample.
    words.extend([blank, MISSING, MISSING, blank, 1000, 16]);
    if matches!(name, b"VE" | b"VD") {
        words.extend([NYQUIST as i16 * SCALE, 1]);
    }
    words
}

fn append_record(file: &mut Vec<u8>, mut words: Vec<i16>, fields: &[Vec<i16>]) {
    let count = fields.len() as i16;
    words.extend([count, 1, count]);
    let list = words.len();
    words.resize(list + 2 * fields.len(), 0);
    for (index, (name, gates)) in FIELDS.into_iter().zip(fields).enumerate() {
        let position = words.len() as i16 + 1;
        words[list + 2 * index] = i16::from_be_bytes(*name);
        words[list + 2 * index + 1] = position;
        let header = field_header(name, gates.len());
        words.push(position + 1 + header.len() as i16);
        words.extend(header);
        words.extend(gates);
    }
    words[word::LENGTH - 1] = words.len() as i16;
    let marker = (2 * words.len() as u32).to_be_bytes();
    file.extend(marker);
    file.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    file.extend(marker);
}
