//! A picture of a volume's lowest reflectivity sweep, with a colour scale.

use crate::uf::{Tilt, Volume};

pub(crate) const WIDTH: usize = 600;
pub(crate) const HEIGHT: usize = 552;
/// The radar's place in the picture, and how many pixels its full range spans.
pub(crate) const CENTRE: (usize, usize) = (264, 288);
pub(crate) const RADIUS: usize = 256;

const LEAST_DBZ: f32 = -10.0;
const STEP_DBZ: f32 = 5.0;
const BACKGROUND: u8 = 0;
const SKY: u8 = 1;
const RING: u8 = 2;
const INK: u8 = 3;
const FIRST_ECHO: u8 = 4;
const ECHOES: u8 = 17;
const PALETTE: [u32; 21] = [
    0x0e141b, 0x17212b, 0x3a4856, 0xe6edf3, // background, sky, rings, text
    0x2c3a55, 0x36507a, 0x3f68a3, 0x3c8fcf, 0x45b8e0, 0x4fd6a8, 0x2fc24c, 0x1e9b34, 0x147a26,
    0xf2e635, 0xe8b923, 0xf58a1f, 0xee2d24, 0xbf1418, 0x8f0c12, 0xe645e0, 0xfadcff,
];

pub(crate) struct Picture {
    pub png: Vec<u8>,
    /// The range at [`RADIUS`].
    pub range_km: f64,
}

/// `None` if the volume has no reflectivity.
pub(crate) fn draw(volume: &Volume) -> Option<Picture> {
    let tilt = Tilt::lowest(volume)?;
    let range_km = tilt
        .rays
        .iter()
        .map(|ray| ray.range_km(ray.dbz.len() as f64))
        .fold(1.0, f64::max);
    let ring_km = [1.0, 5.0, 10.0, 25.0, 50.0, 100.0]
        .into_iter()
        .find(|ring| range_km / ring <= 6.0)
        .unwrap_or(range_km / 4.0);
    let mut canvas = Canvas(vec![BACKGROUND; WIDTH * HEIGHT]);
    canvas.sweep(&tilt, range_km, ring_km);
    let time = tilt
        .time
        .map_or_else(|| "time unknown".to_owned(), |time| time.to_string());
    let kind = if tilt.is_rhi { "RHI at" } else { "PPI at" };
    canvas.text(
        8,
        6,
        &format!(
            "{} {} {kind} {:.1} deg  {time}",
            tilt.radar, tilt.field, tilt.angle
        ),
    );
    canvas.text(8, 20, &format!("rings {ring_km:.0} km"));
    canvas.scale();
    Some(Picture {
        png: canvas.to_png().ok()?,
        range_km,
    })
}

struct Canvas(Vec<u8>);

impl Canvas {
    fn sweep(&mut self, tilt: &Tilt, range_km: f64, ring_km: f64) {
        // An RHI is drawn as seen from the side, with the zenith at the top.
        let bearing = |ray: usize| {
            if tilt.is_rhi {
                (90.0 - tilt.rays[ray].elevation).rem_euclid(360.0)
            } else {
                tilt.rays[ray].azimuth
            }
        };
        let mut by_tenth = vec![(tilt.ray_spacing() * 10.0, None); 3600];
        for ray in 0..tilt.rays.len() {
            for step in -50..=50 {
                let tenth = (bearing(ray) * 10.0).round() as i32 + step;
                let (gap, nearest) = &mut by_tenth[tenth.rem_euclid(3600) as usize];
                if f64::from(step.abs()) < *gap {
                    (*gap, *nearest) = (step.abs().into(), Some(&tilt.rays[ray]));
                }
            }
        }
        let km_per_pixel = range_km / RADIUS as f64;
        for (index, pixel) in self.0.iter_mut().enumerate() {
            let (east, north) = (
                (index % WIDTH) as f64 - CENTRE.0 as f64,
                CENTRE.1 as f64 - (index / WIDTH) as f64,
            );
            let km = east.hypot(north) * km_per_pixel;
            if km > range_km {
                continue;
            }
            let ray = by_tenth
                [(east.atan2(north).to_degrees().rem_euclid(360.0) * 10.0) as usize % 3600]
                .1;
            let dbz = ray.and_then(|ray| {
                ray.dbz.get(
                    usize::try_from(((km - ray.first_gate_km) / ray.spacing_km).round() as i64)
                        .ok()?,
                )
            });
            *pixel = match dbz.filter(|&&dbz| dbz >= LEAST_DBZ) {
                Some(dbz) => FIRST_ECHO + (((dbz - LEAST_DBZ) / STEP_DBZ) as u8).min(ECHOES - 1),
                None if km % ring_km < km_per_pixel => RING,
                None => SKY,
            };
        }
    }

    fn scale(&mut self) {
        const SWATCH: usize = 26;
        self.text(540, 46, "dBZ");
        for echo in 0..ECHOES {
            let bottom = HEIGHT - 44 - usize::from(echo) * SWATCH;
            for row in bottom - SWATCH..bottom {
                self.0[row * WIDTH + 540..][..20].fill(FIRST_ECHO + echo);
            }
            self.text(
                566,
                bottom - 4,
                &format!("{}", LEAST_DBZ + f32::from(echo) * STEP_DBZ),
            );
        }
    }

    fn text(&mut self, left: usize, top: usize, text: &str) {
        for (place, character) in text.bytes().take((WIDTH - left) / 8).enumerate() {
            let glyph = font8x8::legacy::BASIC_LEGACY[usize::from(character & 0x7f)];
            for (row, column) in (0..8)
                .flat_map(|row| (0..8).map(move |column| (row, column)))
                .filter(|&(row, column)| glyph[row] >> column & 1 == 1)
            {
                self.0[(top + row) * WIDTH + left + 8 * place + column] = INK;
            }
        }
    }

    fn to_png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, WIDTH as u32, HEIGHT as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(
            PALETTE
                .iter()
                .flat_map(|colour| colour.to_be_bytes().into_iter().skip(1))
                .collect::<Vec<u8>>(),
        );
        encoder.write_header()?.write_image_data(&self.0)?;
        Ok(bytes)
    }
}
