//! A picture of a scan's lowest reflectivity sweep, with a colour scale.

use crate::radar::{Offset, Scan, Tilt, TiltRay};

pub(crate) const WIDTH: usize = 600;
pub(crate) const HEIGHT: usize = 552;
/// The radar's place in the picture, and how many pixels its full range spans.
const CENTRE_X: f64 = 264.0;
const CENTRE_Y: f64 = 288.0;
const RADIUS: f64 = 256.0;

const LEAST_DBZ: f32 = -10.0;
const STEP_DBZ: f32 = 5.0;
/// Places in the palette.
const BACKGROUND: u8 = 0;
const SKY: u8 = 1;
const RING: u8 = 2;
const INK: u8 = 3;
const FIRST_ECHO: u8 = 4;
const ECHOES: u8 = 17;
const PALETTE: [u32; (FIRST_ECHO + ECHOES) as usize] = [
    0x0e141b, 0x17212b, 0x3a4856, 0xe6edf3, 0x2c3a55, 0x36507a, 0x3f68a3, 0x3c8fcf, 0x45b8e0,
    0x4fd6a8, 0x2fc24c, 0x1e9b34, 0x147a26, 0xf2e635, 0xe8b923, 0xf58a1f, 0xee2d24, 0xbf1418,
    0x8f0c12, 0xe645e0, 0xfadcff,
];

const RING_SPACINGS_KM: [f64; 6] = [1.0, 5.0, 10.0, 25.0, 50.0, 100.0];
const MOST_RINGS: f64 = 6.0;
/// Bearings are looked up in tenths of a degree.
const TENTHS: usize = 3600;
/// No ray is drawn wider than this many tenths to either side.
const WIDEST_RAY: i32 = 50;
const GLYPH: usize = 8;

pub(crate) struct Picture {
    pub png: Vec<u8>,
    /// The range at the picture's edge.
    pub range_km: f64,
}

/// Where an offset from the radar lies, across and down, in a picture of this range.
pub(crate) fn pixel_of(offset: Offset, range_km: f64) -> (f64, f64) {
    let pixels_a_km = RADIUS / range_km;
    (
        CENTRE_X + offset.east * pixels_a_km,
        CENTRE_Y - offset.north * pixels_a_km,
    )
}

/// `None` if the scan has no reflectivity.
pub(crate) fn draw(scan: &Scan) -> Option<Picture> {
    let tilt = Tilt::lowest(scan)?;
    let reaches = tilt
        .rays
        .iter()
        .map(|ray| ray.range_km(ray.dbz.len() as f64));
    let range_km = reaches.fold(1.0, f64::max);
    let round_spacing = RING_SPACINGS_KM
        .into_iter()
        .find(|spacing| range_km / spacing <= MOST_RINGS);
    let ring_km = round_spacing.unwrap_or(range_km / 4.0);
    let kind = if tilt.is_rhi { "RHI" } else { "PPI" };
    let time = tilt
        .time
        .map_or("time unknown".to_owned(), |time| time.to_string());
    let title = format!(
        "{} {} {kind} at {:.1} deg  {time}",
        scan.radar, tilt.field, tilt.angle
    );

    let mut canvas = Canvas(vec![BACKGROUND; WIDTH * HEIGHT]);
    canvas.sweep(&tilt, range_km, ring_km);
    canvas.text(8, 6, &title);
    canvas.text(8, 20, &format!("rings {ring_km:.0} km"));
    canvas.scale();
    Some(Picture {
        png: canvas.to_png().ok()?,
        range_km,
    })
}

/// The nearest ray for each tenth of a degree, if one is within a ray's spacing.
fn rays_by_bearing(tilt: &Tilt) -> Vec<Option<&TiltRay>> {
    let mut rays = vec![None; TENTHS];
    let mut gaps = vec![tilt.ray_spacing() * 10.0; TENTHS];
    for ray in &tilt.rays {
        // An RHI is drawn as seen from the side, with the zenith at the top.
        let bearing = if tilt.is_rhi {
            (90.0 - ray.elevation).rem_euclid(360.0)
        } else {
            ray.azimuth
        };
        let own_tenth = (bearing * 10.0).round() as i32;
        for step in -WIDEST_RAY..=WIDEST_RAY {
            let tenth = (own_tenth + step).rem_euclid(TENTHS as i32) as usize;
            let gap = f64::from(step.abs());
            if gap < gaps[tenth] {
                gaps[tenth] = gap;
                rays[tenth] = Some(ray);
            }
        }
    }
    rays
}

/// Places in the palette, row by row.
struct Canvas(Vec<u8>);

impl Canvas {
    fn sweep(&mut self, tilt: &Tilt, range_km: f64, ring_km: f64) {
        let rays = rays_by_bearing(tilt);
        let km_a_pixel = range_km / RADIUS;
        for (index, pixel) in self.0.iter_mut().enumerate() {
            let east = (index % WIDTH) as f64 - CENTRE_X;
            let north = CENTRE_Y - (index / WIDTH) as f64;
            let km = east.hypot(north) * km_a_pixel;
            if km > range_km {
                continue;
            }
            let bearing = east.atan2(north).to_degrees().rem_euclid(360.0);
            let ray = rays[(bearing * 10.0) as usize % TENTHS];
            *pixel = match ray.and_then(|ray| ray.dbz_at(km)) {
                Some(dbz @ LEAST_DBZ..) => {
                    FIRST_ECHO + (((dbz - LEAST_DBZ) / STEP_DBZ) as u8).min(ECHOES - 1)
                }
                _ if km % ring_km < km_a_pixel => RING,
                _ => SKY,
            };
        }
    }

    fn scale(&mut self) {
        const LEFT: usize = 540;
        const TOP: usize = 46;
        const BOTTOM: usize = HEIGHT - 44;
        const SWATCH_WIDTH: usize = 20;
        const SWATCH_HEIGHT: usize = 26;
        const LABEL_LEFT: usize = LEFT + SWATCH_WIDTH + 6;
        self.text(LEFT, TOP, "dBZ");
        for echo in 0..ECHOES {
            let bottom = BOTTOM - usize::from(echo) * SWATCH_HEIGHT;
            for row in bottom - SWATCH_HEIGHT..bottom {
                self.0[row * WIDTH + LEFT..][..SWATCH_WIDTH].fill(FIRST_ECHO + echo);
            }
            let dbz = LEAST_DBZ + f32::from(echo) * STEP_DBZ;
            self.text(LABEL_LEFT, bottom - GLYPH / 2, &dbz.to_string());
        }
    }

    fn text(&mut self, left: usize, top: usize, text: &str) {
        let glyphs = font8x8::legacy::BASIC_LEGACY;
        for (place, character) in text.bytes().take((WIDTH - left) / GLYPH).enumerate() {
            let glyph = glyphs[usize::from(character) % glyphs.len()];
            for (row, bits) in glyph.into_iter().enumerate() {
                let start = (top + row) * WIDTH + left + GLYPH * place;
                for column in (0..GLYPH).filter(|column| bits >> column & 1 == 1) {
                    self.0[start + column] = INK;
                }
            }
        }
    }

    fn to_png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut palette = Vec::new();
        for colour in PALETTE {
            let [_, red, green, blue] = colour.to_be_bytes();
            palette.extend([red, green, blue]);
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, WIDTH as u32, HEIGHT as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        encoder.write_header()?.write_image_data(&self.0)?;
        Ok(bytes)
    }
}
