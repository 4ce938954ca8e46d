//! The pixels, colours and lettering that both views share.

use crate::scan::{Tilt, TiltRay};

pub const WIDTH: usize = 600;
pub const HEIGHT: usize = 552;

const LEAST_DBZ: f32 = -10.0;
const STEP_DBZ: f32 = 5.0;
/// Places in the palette.
const BACKGROUND: u8 = 0;
const SKY: u8 = 1;
const LINE: u8 = 2;
const INK: u8 = 3;
const HATCHING: u8 = 4;
const LINE_OVER_ECHO: u8 = 5;
const FIRST_ECHO: u8 = 6;
const ECHOES: u8 = 17;
const PALETTE: [u32; (FIRST_ECHO + ECHOES) as usize] = [
    0x0e141b, 0x17212b, 0x3a4856, 0xe6edf3, 0x55606b, 0xc5d0da, 0x2c3a55, 0x36507a, 0x3f68a3,
    0x3c8fcf, 0x45b8e0, 0x4fd6a8, 0x2fc24c, 0x1e9b34, 0x147a26, 0xf2e635, 0xe8b923, 0xf58a1f,
    0xee2d24, 0xbf1418, 0x8f0c12, 0xe645e0, 0xfadcff,
];

/// In pixels, between the lines that mark what was not scanned.
const HATCH_SPACING: usize = 8;

const LINE_SPACINGS_KM: [f64; 6] = [1.0, 5.0, 10.0, 25.0, 50.0, 100.0];
const MOST_LINES: f64 = 6.0;
/// Angles are looked up in tenths of a degree.
const TENTHS: usize = 3600;
/// No ray is drawn wider than this many tenths to either side.
const WIDEST_RAY: i32 = 50;
pub(super) const GLYPH: usize = 8;

/// Each echo colour as `0xRRGGBB`, with the reflectivity in dBZ at which it begins.
pub fn colour_scale() -> impl Iterator<Item = (f32, u32)> {
    let step = |echo: u8| {
        (
            LEAST_DBZ + f32::from(echo) * STEP_DBZ,
            PALETTE[usize::from(FIRST_ECHO + echo)],
        )
    };
    (0..ECHOES).map(step)
}

/// What the radar has found at one place.
#[derive(Clone, Copy)]
pub(super) enum Sample {
    /// No ray has pointed there.
    Unscanned,
    Clear,
    Echo(f32),
}

/// A round distance between the rings or grid lines that span so many kilometres.
pub(super) fn line_spacing_km(span_km: f64) -> f64 {
    let mut spacings = LINE_SPACINGS_KM.into_iter();
    let round = spacings.find(|spacing| span_km / spacing <= MOST_LINES);
    round.unwrap_or(span_km / 4.0)
}

/// The nearest ray for each tenth of a degree, if one is within a ray's spacing.
pub(super) struct Rays<'a>(Vec<Option<&'a TiltRay>>);

impl<'a> Rays<'a> {
    pub(super) fn by(tilt: &'a Tilt, angle: fn(&TiltRay) -> f64) -> Self {
        let mut rays = vec![None; TENTHS];
        let mut gaps = vec![tilt.ray_spacing() * 10.0; TENTHS];
        for ray in &tilt.rays {
            let own_tenth = (angle(ray).rem_euclid(360.0) * 10.0).round() as i32;
            for step in -WIDEST_RAY..=WIDEST_RAY {
                let tenth = (own_tenth + step).rem_euclid(TENTHS as i32) as usize;
                let gap = f64::from(step.abs());
                if gap < gaps[tenth] {
                    gaps[tenth] = gap;
                    rays[tenth] = Some(ray);
                }
            }
        }
        Self(rays)
    }

    /// Beyond a ray's end counts as clear, since a glance's rays end at their last echo.
    pub(super) fn sample(&self, degrees: f64, range_km: f64) -> Sample {
        let tenth = (degrees.rem_euclid(360.0) * 10.0) as usize % TENTHS;
        match self.0[tenth].map(|ray| ray.dbz_at(range_km)) {
            None => Sample::Unscanned,
            Some(Some(dbz @ LEAST_DBZ..)) => Sample::Echo(dbz),
            Some(_) => Sample::Clear,
        }
    }
}

/// What a picture has to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Coverage {
    pub has_echo: bool,
    /// Whether some of it lies where the radar has not pointed.
    pub has_unscanned: bool,
}

/// Places in the palette, row by row.
pub(super) struct Canvas(Vec<u8>);

impl Canvas {
    pub(super) fn new() -> Self {
        Self(vec![BACKGROUND; WIDTH * HEIGHT])
    }

    pub(super) fn paint(&mut self, x: usize, y: usize, sample: Sample, is_on_line: bool) {
        self.0[y * WIDTH + x] = match sample {
            Sample::Echo(_) if is_on_line => LINE_OVER_ECHO,
            Sample::Echo(dbz) => {
                FIRST_ECHO + (((dbz - LEAST_DBZ) / STEP_DBZ) as u8).min(ECHOES - 1)
            }
            _ if is_on_line => LINE,
            Sample::Unscanned if (x + y).is_multiple_of(HATCH_SPACING) => HATCHING,
            Sample::Unscanned => BACKGROUND,
            Sample::Clear => SKY,
        };
    }

    /// Says in words what an empty or a hatched area means. It comes before the scale is drawn.
    pub(super) fn explain(&mut self) -> Coverage {
        const HATCHED: &str = "hatched: not scanned";
        const NO_ECHO: &str = "no echo";
        let coverage = Coverage {
            has_echo: self.0.iter().any(|&colour| colour >= LINE_OVER_ECHO),
            has_unscanned: self.0.contains(&HATCHING),
        };
        if coverage.has_unscanned {
            self.text(WIDTH - (HATCHED.len() + 1) * GLYPH, 20, HATCHED);
        }
        if !coverage.has_echo {
            self.text(236, 260, NO_ECHO);
        }
        coverage
    }

    pub(super) fn title(&mut self, text: &str) {
        self.text(GLYPH, 6, text);
    }

    pub(super) fn subtitle(&mut self, text: &str) {
        self.text(GLYPH, 20, text);
    }

    pub(super) fn scale(&mut self) {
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

    pub(super) fn text(&mut self, left: usize, top: usize, text: &str) {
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

    pub(super) fn to_png(&self) -> Result<Vec<u8>, png::EncodingError> {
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
