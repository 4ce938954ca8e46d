//! The types of data in IRIS RAW: what each is called, and what its numbers mean.

use uflink_frame::arrays::Cell;

use crate::formats::array_based::moment::{Meaning, Scaling};

pub(super) const EXTENDED_HEADER: u16 = 0;

/// What some one-byte types are relative to.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub wavelength_cm: f64,
    /// In metres a second, at one pulse rate.
    pub plain_nyquist: f64,
    /// The same, after unfolding by two rates.
    pub nyquist: f64,
}

pub(super) fn name(data_type: u16) -> String {
    let name = match data_type {
        1 | 8 => "DBT",
        2 | 9 => "DBZ",
        3 | 10 => "VEL",
        4 | 11 => "WIDTH",
        5 | 12 => "ZDR",
        7 | 21 => "DBZC",
        14 | 15 => "KDP",
        16 | 24 => "PHIDP",
        17 | 22 => "VELC",
        18 | 23 => "SQI",
        19 | 20 => "RHOHV",
        25 | 26 => "LDRH",
        27 | 28 => "LDRV",
        46 | 47 => "RHOH",
        48 | 49 => "RHOV",
        50 | 51 => "PHIH",
        52 | 53 => "PHIV",
        55 | 56 => "HCLASS",
        57 | 58 => "ZDRC",
        61 | 62 => "DBTV",
        63 | 64 => "DBZV",
        65 | 66 => "SNR",
        71 | 72 => "DBTE",
        73 | 74 => "DBZE",
        75 | 76 => "PMI",
        77 | 78 => "LOG",
        79 | 80 => "CSP",
        _ => return format!("type{data_type}"),
    };
    name.to_owned()
}

/// A type that is not known keeps its numbers.
fn scaling(data_type: u16, signal: Signal) -> Scaling {
    // The value is `gain` times the number's excess over `zero`.
    let linear = |zero: f64, gain: f64| Scaling::Linear {
        gain,
        offset: -zero * gain,
    };
    let table =
        |value: &dyn Fn(f64) -> f64| Scaling::Table((0..=255).map(|n| value(n.into())).collect());
    match data_type {
        1 | 2 | 7 | 61 | 63 | 65 | 71 | 73 | 77 | 79 => linear(64.0, 0.5),
        3 => linear(128.0, signal.nyquist / 127.0),
        4 => linear(0.0, signal.plain_nyquist / 256.0),
        5 | 57 => linear(128.0, 1.0 / 16.0),
        14 => table(&|number| phase_rate(number) / signal.wavelength_cm),
        16 | 50 | 52 => linear(1.0, 180.0 / 254.0),
        17 => linear(128.0, 75.0 / 127.0),
        18 | 19 | 46 | 48 | 75 => table(&|number| ((number - 1.0) / 253.0).sqrt()),
        25 | 27 => linear(226.0, 0.2),

        8..=10 | 12 | 15 | 21 | 22 | 26 | 28 | 58 | 62 | 64 | 66 | 72 | 74 | 78 | 80 => {
            linear(32768.0, 0.01)
        }
        11 => linear(0.0, 0.01),
        20 | 23 | 47 | 49 | 76 => linear(1.0, 1.0 / 65533.0),
        24 | 51 | 53 => linear(1.0, 360.0 / 65534.0),
        _ => linear(0.0, 1.0),
    }
}

/// One-byte KDP, times the wavelength in centimetres. It grows geometrically either side of 128.
fn phase_rate(number: f64) -> f64 {
    let steps = number - 128.0;
    if steps == 0.0 {
        return 0.0;
    }
    0.25 * steps.signum() * 600f64.powf((steps.abs() - 1.0) / 126.0)
}

/// Zero means that the echo was below the processor's thresholds.
/// The greatest number means not scanned, but for one-byte velocity and width.
pub(super) fn meaning(data_type: u16, cell: Cell, signal: Signal) -> Meaning {
    Meaning {
        missing: match data_type {
            3 | 4 => vec![0],
            _ => vec![0, cell.greatest_key()],
        },
        no_echo: Some(0),
        ..Meaning::new(scaling(data_type, signal))
    }
}
