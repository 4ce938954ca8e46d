//! Walking the sweeps and rays of IRIS RAW.

use std::ops::Range;

use uflink_frame::arrays::run_lengths::{self, RECORD_BYTES, RECORD_HEADER_BYTES};
use uflink_frame::arrays::{Block, Cell, Extent, PackedChunk, Packing, Span};

use super::header::{Structure, ingest, ray, record, sweep};
use super::types::{self, EXTENDED_HEADER, Signal};
use crate::formats::array_based::inventory::{Format, Inventory, MOST_QUANTITIES, Quantity};
use crate::formats::array_based::moment::Moment;
use crate::formats::array_based::ray_group::{self, Pointing, RayGroup};
use crate::formats::date::midnight;
use crate::scan::{
    Instrument, Platform, Position, Ranges, SweepMode, credible_altitude, credible_nyquist,
    frequency_hz,
};

const PAYLOAD_BYTES: usize = RECORD_BYTES - RECORD_HEADER_BYTES;
const RHI_MODES: [u16; 2] = [2, 7];
const ALTERNATING_POLARIZATION: u16 = 2;
const MOVING_PLATFORM_VERSION: i32 = 1;

/// It stops reading once the sweeps come to more than `limit` bytes.
pub(crate) fn read(file: &[u8], limit: u64) -> Option<Inventory> {
    let task = Structure(file.get(RECORD_BYTES..2 * RECORD_BYTES)?);
    let radar = task.name(ingest::HARDWARE_NAME);
    let mut inventory = Inventory::new(Format::Iris, &radar, &task.name(ingest::SITE_NAME));
    inventory.instrument = Instrument::new(
        Some(frequency_hz(signal(task).wavelength_cm)),
        Some(task.long_angle(ingest::HORIZONTAL_BEAM_WIDTH)),
        Some(task.long_angle(ingest::VERTICAL_BEAM_WIDTH)),
    );
    let masks = ingest::TYPE_MASKS.map(|at| task.long(at).count_ones() as usize);
    let type_count: usize = masks.iter().sum();
    if !(1..=MOST_QUANTITIES).contains(&type_count) {
        return None;
    }

    let sweep_of = |record: &[u8]| Structure(record).word(record::SWEEP);
    let records: Vec<&[u8]> = file.chunks(RECORD_BYTES).skip(2).collect();
    let mut start = 2 * RECORD_BYTES;
    let mut room = usize::try_from(limit).unwrap_or(usize::MAX);
    for own in records.chunk_by(|a, b| sweep_of(a) == sweep_of(b)) {
        let payloads = own.iter().filter_map(|it| it.get(RECORD_HEADER_BYTES..));
        let stream = payloads.collect::<Vec<_>>().concat();
        if let Some(unpacked) = Unpacked::of(&stream, type_count, room) {
            unpacked.add_to(&mut inventory, task, start)?;
            let Some(left) = room.checked_sub(unpacked.bytes.len()) else {
                break;
            };
            room = left;
        }
        start += own.len() * RECORD_BYTES;
    }
    Some(inventory)
}

/// One sweep.
struct Unpacked<'a> {
    /// One for each type of data.
    headers: Vec<Structure<'a>>,
    /// Where its packed rays lie in the stream of its records' payloads.
    packed: Range<usize>,
    bytes: Vec<u8>,
    /// For each ray that was recorded, where each type's header and gates lie in `bytes`.
    rays: Vec<Vec<Range<usize>>>,
}

impl<'a> Unpacked<'a> {
    /// As far as the rays are whole, and until they exceed `room`.
    fn of(stream: &'a [u8], type_count: usize, room: usize) -> Option<Self> {
        let (headers, mut rest) = stream.split_at_checked(type_count * sweep::BYTES)?;
        let mut unpacked = Self {
            packed: headers.len()..headers.len(),
            headers: headers.chunks(sweep::BYTES).map(Structure).collect(),
            bytes: Vec::new(),
            rays: Vec::new(),
        };
        if unpacked
            .headers
            .iter()
            .any(|it| it.word(0) != sweep::IDENTIFIER)
        {
            return None;
        }
        for _ in 0..unpacked.headers[0].word(sweep::RAYS) {
            let whole = unpacked.bytes.len();
            let each_type =
                (0..type_count).map(|_| run_lengths::unpack_ray(&mut rest, &mut unpacked.bytes));
            let Some(places) = each_type.collect::<Option<Vec<_>>>() else {
                unpacked.bytes.truncate(whole);
                break;
            };
            unpacked.packed.end = stream.len() - rest.len();
            if places.iter().any(|place| place.len() >= ray::BYTES) {
                unpacked.rays.push(places);
            }
            if unpacked.bytes.len() > room {
                break;
            }
        }
        if unpacked.rays.is_empty() {
            None
        } else {
            Some(unpacked)
        }
    }

    /// `start` is where its first record lies in the file.
    fn add_to(&self, inventory: &mut Inventory, task: Structure, start: usize) -> Option<()> {
        let block = inventory.add_block(self.block(start))?;
        let signal = signal(task);
        let mut moments: Vec<Moment> = Vec::new();
        for (place, header) in self.headers.iter().enumerate() {
            let data_type = header.word(sweep::TYPE);
            let cell = match header.word(sweep::BITS_A_GATE) {
                _ if data_type == EXTENDED_HEADER => continue,
                8 => Cell::BYTE,
                16 => Cell::LITTLE_WORD,
                _ => continue,
            };
            let mut quantity = inventory.quantity(Quantity::named(&types::name(data_type)))?;
            if moments.iter().any(|other| other.quantity == quantity) {
                // It is recorded in one byte and in two.
                quantity = inventory.quantity(Quantity::named(&format!("type{data_type}")))?;
            }
            moments.push(Moment {
                quantity,
                block,
                cell,
                spans: self
                    .rays
                    .iter()
                    .map(|ray| self.span(&ray[place], cell))
                    .collect(),
                ranges: ranges(task),
                meaning: types::meaning(data_type, cell, signal),
            });
        }
        let first = self.headers[0];
        let is_rhi = RHI_MODES.contains(&task.word(ingest::SCAN_MODE));
        let fixed_angle = first.angle(sweep::FIXED_ANGLE);
        inventory.add_ray_group(RayGroup {
            number: Some(first.short(sweep::NUMBER)),
            mode: if is_rhi {
                SweepMode::Rhi
            } else {
                SweepMode::Ppi
            },
            held_angle: if is_rhi {
                fixed_angle.rem_euclid(360.0)
            } else {
                fixed_angle
            },
            rays: self
                .rays
                .iter()
                .map(|ray| self.pointing(ray, task))
                .collect(),
            moments,
        })
    }

    fn block(&self, start: usize) -> Block {
        let in_file = |at: usize| start + at + (at / PAYLOAD_BYTES + 1) * RECORD_HEADER_BYTES;
        let size = Extent {
            rows: 1,
            columns: self.bytes.len(),
        };
        let piece = PackedChunk {
            bytes: in_file(self.packed.start)..in_file(self.packed.end - 1) + 1,
            packing: Packing::Runs,
            ..PackedChunk::default()
        };
        Block {
            size,
            chunk_size: size,
            tail: 0,
            fill: vec![0],
            pieces: vec![piece],
        }
    }

    fn structure(&self, place: &Range<usize>) -> Structure<'_> {
        Structure(&self.bytes[place.clone()])
    }

    fn span(&self, place: &Range<usize>, cell: Cell) -> Span {
        let start = place.end.min(place.start + ray::BYTES);
        let declared = usize::from(self.structure(place).word(ray::GATES));
        Span {
            start,
            gates: declared.min((place.end - start) / cell.bytes()),
        }
    }

    fn pointing(&self, places: &[Range<usize>], task: Structure) -> Pointing {
        let recorded = places.iter().find(|place| place.len() >= ray::BYTES);
        let header = self.structure(recorded.unwrap_or(&places[0]));
        let middle = |start, stop| ray_group::midway(header.angle(start), header.angle(stop));
        let mut seconds = f64::from(header.word(ray::SECONDS));
        let mut position = None;
        let mut platform = Platform {
            altitude_m: credible_altitude(f64::from(task.long(ingest::ALTITUDE_CM)) / 100.0),
            ..Platform::default()
        };
        if self.headers[0].word(sweep::TYPE) == EXTENDED_HEADER && places[0].len() > ray::BYTES {
            let extended = self.structure(&places[0]);
            seconds = f64::from(extended.long(ray::MILLISECONDS)) / 1000.0;
            if task.long(ingest::EXTENDED_HEADER_VERSION) == MOVING_PLATFORM_VERSION {
                position = position_in(extended, ray::LATITUDE, ray::LONGITUDE);
                platform = moving_platform(extended, platform);
            }
        }
        let start = start_time(self.headers[0], task);
        Pointing {
            azimuth: middle(ray::START_AZIMUTH, ray::STOP_AZIMUTH),
            elevation: middle(ray::START_ELEVATION, ray::STOP_ELEVATION),
            time: start.and_then(|start| ray_group::time_at(start + seconds)),
            position: position.or(position_in(task, ingest::LATITUDE, ingest::LONGITUDE)),
            platform,
            nyquist: credible_nyquist(signal(task).nyquist),
            ..Pointing::default()
        }
    }
}

fn moving_platform(extended: Structure, at_rest: Platform) -> Platform {
    let speed = |at| Some(f64::from(extended.short(at)) / 100.0);
    Platform {
        altitude_m: match extended.short(ray::ALTITUDE_M) {
            0 => at_rest.altitude_m,
            metres => credible_altitude(metres.into()),
        },
        heading: Some(extended.angle(ray::HEADING).rem_euclid(360.0)),
        roll: Some(extended.angle(ray::ROLL)),
        pitch: Some(extended.angle(ray::PITCH)),
        eastward_velocity: speed(ray::EASTWARD_VELOCITY),
        northward_velocity: speed(ray::NORTHWARD_VELOCITY),
        upward_velocity: speed(ray::UPWARD_VELOCITY),
    }
}

fn position_in(structure: Structure, latitude: usize, longitude: usize) -> Option<Position> {
    Position::new(
        structure.long_angle(latitude),
        structure.long_angle(longitude),
    )
}

/// In seconds since 1970.
fn start_time(header: Structure, task: Structure) -> Option<f64> {
    let [year, month, day] = [0, 2, 4].map(|offset| header.short(sweep::YEAR + offset));
    let flagged = header.word(sweep::MILLISECONDS);
    let mut seconds = midnight(year, month, day)? as f64;
    seconds += f64::from(header.long(sweep::SECONDS));
    seconds += f64::from(flagged % sweep::IS_SUMMER_TIME) / 1000.0;
    if flagged & sweep::IS_UTC == 0 {
        seconds += 60.0 * f64::from(task.short(ingest::MINUTES_WEST));
        if flagged & sweep::IS_SUMMER_TIME != 0 {
            seconds -= 3600.0;
        }
    }
    Some(seconds)
}

fn ranges(task: Structure) -> Option<Ranges> {
    if task.word(ingest::SPACING_VARIES) != 0 {
        return None;
    }
    let metres = |at| f64::from(task.long(at)) / 100.0;
    Ranges::new(metres(ingest::FIRST_GATE_CM), metres(ingest::SPACING_CM))
}

fn signal(task: Structure) -> Signal {
    let wavelength_cm = f64::from(task.long(ingest::WAVELENGTH)) / 100.0;
    let mut pulses_a_second = f64::from(task.long(ingest::PULSES_A_SECOND));
    if task.word(ingest::POLARIZATION) == ALTERNATING_POLARIZATION {
        // Velocity is measured between pulses of one polarization, which are every second one.
        pulses_a_second /= 2.0;
    }
    let plain_nyquist = wavelength_cm / 100.0 * pulses_a_second / 4.0;
    Signal {
        wavelength_cm,
        plain_nyquist,
        nyquist: plain_nyquist * (f64::from(task.word(ingest::UNFOLDING)) + 1.0),
    }
}
