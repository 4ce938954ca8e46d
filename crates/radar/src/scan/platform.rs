//! The radar itself, and how its ship or aircraft moves. Whatever a file does not say is `None`.

/// The state of the platform during one ray.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Platform {
    /// Above mean sea level.
    pub altitude_m: Option<f64>,
    /// Degrees clockwise from north.
    pub heading: Option<f64>,
    /// Degrees, positive with the left side up.
    pub roll: Option<f64>,
    /// Degrees, positive with the front up.
    pub pitch: Option<f64>,
    /// This and the next two are in metres a second.
    pub eastward_velocity: Option<f64>,
    pub northward_velocity: Option<f64>,
    pub upward_velocity: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Instrument {
    pub frequency_hz: Option<f64>,
    /// This and the next are in degrees, between the half-power points.
    pub horizontal_beam_width: Option<f64>,
    pub vertical_beam_width: Option<f64>,
}

impl Instrument {
    /// Leaves out values that no radar has, since an unset header holds zero or a fill value.
    pub(crate) fn new(
        frequency_hz: Option<f64>,
        horizontal_beam_width: Option<f64>,
        vertical_beam_width: Option<f64>,
    ) -> Self {
        let is_beam_width = |degrees: &f64| (0.01..=90.0).contains(degrees);
        Self {
            frequency_hz: frequency_hz.filter(|hertz| (1e6..=1e15).contains(hertz)),
            horizontal_beam_width: horizontal_beam_width.filter(is_beam_width),
            vertical_beam_width: vertical_beam_width.filter(is_beam_width),
        }
    }
}

pub(crate) fn frequency_hz(wavelength_cm: f64) -> f64 {
    const SPEED_OF_LIGHT: f64 = 299_792_458.0;
    SPEED_OF_LIGHT / (wavelength_cm / 100.0)
}

/// `None` for a fill value.
pub(crate) fn credible_altitude(metres: f64) -> Option<f64> {
    Some(metres).filter(|metres| (-500.0..30_000.0).contains(metres))
}

/// `None` for zero or a fill value.
pub(crate) fn credible_nyquist(metres_a_second: f64) -> Option<f64> {
    Some(metres_a_second).filter(|speed| (0.01..1000.0).contains(speed))
}
