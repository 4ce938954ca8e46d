//! Synthetic volumes shaped like an SPS-48E's, with drifting, noisy storms.

use super::{MISSING, word};

const TILTS: [f32; 22] = [
    0.2, 0.9, 1.6, 2.3, 3.0, 3.8, 4.6, 5.5, 6.4, 7.4, 8.4, 9.5, 10.6, 11.8, 13.1, 14.4, 15.8, 17.3,
    18.9, 20.5, 22.2, 24.0,
];
const GATE_METRES: i16 = 915;
const DOPPLER_GATES: usize = 57;
const DOPPLER_TILTS: usize = 3;
const CEILING_KM: f32 = 10.0;
const NYQUIST: f32 = 24.0;
const STORM_DRIFT_KM: (f32, f32) = (3.6, 1.8);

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

struct Storm {
    east: f32,
    north: f32,
    radius: f32,
    peak: f32,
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
        let mut noise = fastrand::Rng::with_seed(self.seed ^ ((u64::from(step) + 1) << 32));
        let mut file = Vec::new();
        for (sweep, &elevation) in TILTS.iter().take(self.tilts).enumerate() {
            let start = noise.usize(..self.rays);
            for ray in 0..self.rays {
                let azimuth = ((start + ray) % self.rays) as f32 * 360.0 / self.rays as f32;
                let fields = self.fields(&storms, sweep, azimuth, &mut noise);
                let count = sweep * self.rays + ray;
                let second = step as usize * 300 + count * 280 / (self.tilts * self.rays);
                let mut header = mandatory_header(second);
                for (position, value) in [
                    (word::RECORD_NUMBER, (count + 1) as i16),
                    (word::RAY_NUMBER, (count + 1) as i16),
                    (word::SWEEP, sweep as i16 + 1),
                    (word::AZIMUTH, (azimuth * 64.0) as i16),
                    (word::ELEVATION, (elevation * 64.0) as i16),
                    (word::FIXED_ANGLE, (elevation * 64.0) as i16),
                ] {
                    header[position - 1] = value;
                }
                append_record(&mut file, header, &fields);
            }
        }
        file
    }

    fn storms(self, step: u32) -> Vec<Storm> {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let reach = self.gates as f32 * 0.915;
        // Storms that leave on one side come back on the other, so long runs keep their weather.
        let mut drifted = |speed: f32| {
            (random.f32() * 1.4 * reach + speed * step as f32) % (1.4 * reach) - 0.7 * reach
        };
        let places: Vec<(f32, f32)> = (0..12)
            .map(|_| (drifted(STORM_DRIFT_KM.0), drifted(STORM_DRIFT_KM.1)))
            .collect();
        let storm = |(east, north)| Storm {
            east,
            north,
            radius: reach * (0.06 + 0.14 * random.f32()),
            peak: 30.0 + 32.0 * random.f32(),
        };
        places.into_iter().map(storm).collect()
    }

    fn fields(
        self,
        storms: &[Storm],
        sweep: usize,
        azimuth: f32,
        noise: &mut fastrand::Rng,
    ) -> Vec<([u8; 2], Vec<i16>)> {
        let (east, north) = azimuth.to_radians().sin_cos();
        let climb = TILTS[sweep].to_radians().sin();
        // Higher beams leave the weather sooner, and the radar records fewer gates there.
        let gates = self.gates.min((CEILING_KM / (0.915 * climb)) as usize);
        let mut fields = [b"DZ", b"SN", b"VE", b"VD", b"SW", b"VV"]
            .map(|name| (*name, Vec::new()))
            .to_vec();
        for gate in 0..gates {
            let range = (gate as f32 + 0.5) * 0.915;
            let strength = |storm: &Storm| {
                let (x, y) = (range * east - storm.east, range * north - storm.north);
                let texture = 4.0 * (x * 0.35).sin() * (y * 0.28).cos();
                storm.peak + texture - 55.0 * x.hypot(y) / storm.radius
            };
            let mut jitter = |size: f32| (noise.f32() + noise.f32() + noise.f32() - 1.5) * size;
            let sea_clutter = 32.0 - 1.2 * range - 9.0 * TILTS[sweep];
            let dbz = storms.iter().map(strength).fold(sea_clutter, f32::max) - 3.0 * range * climb
                + jitter(4.0);
            let snr = dbz + 38.0 - 20.0 * range.log10();
            let wind = 26.0 * east + 13.0 * north + jitter(2.0);
            let folded = (wind + NYQUIST).rem_euclid(2.0 * NYQUIST) - NYQUIST;
            let values = [
                dbz,
                snr,
                folded,
                wind,
                (2.0 + jitter(2.0)).abs(),
                f32::from(snr > 8.0),
            ];
            let kept = if sweep < DOPPLER_TILTS && gate < DOPPLER_GATES {
                6
            } else {
                2
            };
            for ((_, gates), value) in fields.iter_mut().zip(values).take(kept) {
                gates.push(if snr < 3.0 {
                    MISSING
                } else {
                    ((value * 2.0).round() * 50.0) as i16
                });
            }
        }
        fields.retain(|(_, gates)| !gates.is_empty());
        fields
    }
}

fn text(characters: &[u8]) -> impl Iterator<Item = i16> + '_ {
    characters
        .as_chunks()
        .0
        .iter()
        .map(|&pair| i16::from_be_bytes(pair))
}

fn mandatory_header(second: usize) -> Vec<i16> {
    let mut words: Vec<i16> = text(b"UF")
        .chain([0, 46, 46, 46, 0, 1, 0, 1, 0])
        .chain(text(b"SYNTH48ESYNTHSEA"))
        .collect();
    words.extend([21, 15, 0, -158, -30, 0, 30, 26, 2]);
    words.extend(
        [
            1 + second / 86_400 % 28,
            second / 3600 % 24,
            second / 60 % 60,
            second % 60,
        ]
        .map(|part| part as i16),
    );
    words.extend(
        text(b"UT")
            .chain([0, 0, 1, 0, 90 * 64, 26, 2, 1])
            .chain(text(b"UFLINK  "))
            .chain([MISSING]),
    );
    words
}

fn append_record(file: &mut Vec<u8>, mut words: Vec<i16>, fields: &[([u8; 2], Vec<i16>)]) {
    let count = fields.len() as i16;
    words.extend([count, 1, count]);
    let list = words.len();
    words.resize(list + 2 * fields.len(), 0);
    for (index, (name, gates)) in fields.iter().enumerate() {
        let header = words.len();
        words[list + 2 * index] = i16::from_be_bytes(*name);
        words[list + 2 * index + 1] = header as i16 + 1;
        words.extend([
            0,
            100,
            0,
            GATE_METRES / 2,
            GATE_METRES,
            gates.len() as i16,
            300,
            96,
            96,
            1,
            0,
            640,
            8,
        ]);
        words.extend(
            text(b"  ")
                .chain([MISSING, MISSING])
                .chain(text(b"  "))
                .chain([1000, 16]),
        );
        if matches!(name, b"VE" | b"VD") {
            words.extend([(NYQUIST * 100.0) as i16, 1]);
        }
        words[header] = words.len() as i16 + 1;
        words.extend(gates);
    }
    words[word::LENGTH - 1] = words.len() as i16;
    let marker = (2 * words.len() as u32).to_be_bytes();
    file.extend(
        marker
            .into_iter()
            .chain(words.iter().flat_map(|word| word.to_be_bytes()))
            .chain(marker),
    );
}
