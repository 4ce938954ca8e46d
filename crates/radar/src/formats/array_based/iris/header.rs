//! The structures of IRIS RAW, as byte offsets. All numbers are little-endian.

use uflink_frame::arrays::run_lengths::RECORD_BYTES;

use crate::formats::array_based::groups::text_in;

/// In the first record.
mod product {
    pub(super) const IDENTIFIER: u16 = 27;
    pub(super) const FILE_BYTES: usize = 4;
    pub(super) const CONFIGURATION: usize = 12;
    pub(super) const CONFIGURATION_IDENTIFIER: u16 = 26;
    pub(super) const TYPE: usize = 24;
    pub(super) const RAW: u16 = 15;
}

/// In the second record.
pub(super) mod ingest {
    const CONFIGURATION: usize = 12;
    pub(crate) const HARDWARE_NAME: usize = CONFIGURATION + 132;
    pub(crate) const SITE_NAME: usize = CONFIGURATION + 150;
    pub(crate) const MINUTES_WEST: usize = CONFIGURATION + 166;
    pub(crate) const LATITUDE: usize = CONFIGURATION + 168;
    pub(crate) const LONGITUDE: usize = CONFIGURATION + 172;
    pub(crate) const ALTITUDE_CM: usize = CONFIGURATION + 188;

    const TASK: usize = 492;
    const PROCESSOR: usize = TASK + 132;
    /// Five words, with a bit for each type of data that is recorded.
    pub(crate) const TYPE_MASKS: [usize; 5] = [
        PROCESSOR + 4,
        PROCESSOR + 12,
        PROCESSOR + 16,
        PROCESSOR + 20,
        PROCESSOR + 24,
    ];
    pub(crate) const EXTENDED_HEADER_VERSION: usize = PROCESSOR + 8;
    pub(crate) const PULSES_A_SECOND: usize = PROCESSOR + 136;
    /// One less than the factor by which two pulse rates extend the velocities.
    pub(crate) const UNFOLDING: usize = PROCESSOR + 144;
    pub(crate) const FIRST_GATE_CM: usize = TASK + 772;
    pub(crate) const SPACING_CM: usize = TASK + 788;
    pub(crate) const SPACING_VARIES: usize = TASK + 792;
    pub(crate) const SCAN_MODE: usize = TASK + 932;
    /// In hundredths of a centimetre.
    pub(crate) const WAVELENGTH: usize = TASK + 1252;
    pub(crate) const POLARIZATION: usize = WAVELENGTH + 26;
    pub(crate) const HORIZONTAL_BEAM_WIDTH: usize = WAVELENGTH + 64;
    pub(crate) const VERTICAL_BEAM_WIDTH: usize = WAVELENGTH + 68;
}

/// At the start of every later record.
pub(super) mod record {
    pub(crate) const SWEEP: usize = 2;
}

/// A sweep starts with one of these for each type of data.
pub(super) mod sweep {
    pub(crate) const BYTES: usize = 76;
    pub(crate) const IDENTIFIER: u16 = 24;
    pub(crate) const SECONDS: usize = 12;
    /// Milliseconds, and above them the two flags that follow.
    pub(crate) const MILLISECONDS: usize = 16;
    pub(crate) const IS_SUMMER_TIME: u16 = 1 << 10;
    pub(crate) const IS_UTC: u16 = 1 << 11;
    /// Then the month and the day.
    pub(crate) const YEAR: usize = 18;
    pub(crate) const NUMBER: usize = 24;
    pub(crate) const RAYS: usize = 30;
    pub(crate) const FIXED_ANGLE: usize = 34;
    pub(crate) const BITS_A_GATE: usize = 36;
    pub(crate) const TYPE: usize = 38;
}

/// At the start of every unpacked ray.
pub(super) mod ray {
    pub(crate) const BYTES: usize = 12;
    pub(crate) const START_AZIMUTH: usize = 0;
    pub(crate) const START_ELEVATION: usize = 2;
    pub(crate) const STOP_AZIMUTH: usize = 4;
    pub(crate) const STOP_ELEVATION: usize = 6;
    pub(crate) const GATES: usize = 8;
    pub(crate) const SECONDS: usize = 10;

    // An extended header stands in the place of gates. Only version 1 describes the platform.
    pub(crate) const MILLISECONDS: usize = BYTES;
    pub(crate) const PITCH: usize = BYTES + 14;
    pub(crate) const ROLL: usize = BYTES + 16;
    pub(crate) const HEADING: usize = BYTES + 18;
    pub(crate) const LATITUDE: usize = BYTES + 28;
    pub(crate) const LONGITUDE: usize = BYTES + 32;
    pub(crate) const ALTITUDE_M: usize = BYTES + 38;
    /// This and the next two are in centimetres a second.
    pub(crate) const EASTWARD_VELOCITY: usize = BYTES + 40;
    pub(crate) const NORTHWARD_VELOCITY: usize = BYTES + 42;
    pub(crate) const UPWARD_VELOCITY: usize = BYTES + 44;
}

/// A view of one structure. Bytes beyond its end read as zero.
#[derive(Clone, Copy)]
pub(super) struct Structure<'a>(pub &'a [u8]);

impl Structure<'_> {
    fn bytes<const N: usize>(self, at: usize) -> [u8; N] {
        let bytes = self.0.get(at..).and_then(<[u8]>::first_chunk);
        bytes.copied().unwrap_or([0; N])
    }

    pub(super) fn word(self, at: usize) -> u16 {
        u16::from_le_bytes(self.bytes(at))
    }

    pub(super) fn short(self, at: usize) -> i16 {
        self.word(at).cast_signed()
    }

    pub(super) fn long(self, at: usize) -> i32 {
        i32::from_le_bytes(self.bytes(at))
    }

    /// In degrees, from -180 to 180.
    pub(super) fn angle(self, at: usize) -> f64 {
        f64::from(self.short(at)) * 180.0 / -f64::from(i16::MIN)
    }

    pub(super) fn long_angle(self, at: usize) -> f64 {
        f64::from(self.long(at)) * 180.0 / -f64::from(i32::MIN)
    }

    pub(super) fn name(self, at: usize) -> String {
        text_in(&self.bytes::<16>(at))
    }
}

pub(crate) fn is_iris(file: &[u8]) -> bool {
    let header = Structure(file);
    header.word(0) == product::IDENTIFIER
        && header.word(product::CONFIGURATION) == product::CONFIGURATION_IDENTIFIER
        && header.word(product::TYPE) == product::RAW
}

/// Whether the file is shorter than its header says, or has no sweep yet.
pub(crate) fn is_cut(file: &[u8]) -> bool {
    let declared = Structure(file).long(product::FILE_BYTES);
    i64::from(declared) > file.len() as i64 || file.len() <= 2 * RECORD_BYTES
}
