//! Where a file's gates lie, grouped into fields and planes.

use super::field::FieldName;
use super::record::{MISSING, WordOrder, word};
use super::volume::Volume;

/// Limits that keep the work on a file proportional to its size.
pub const MOST_FIELDS: usize = 64;
pub const MOST_PLANES: usize = 1024;
pub const MOST_RAYS: usize = 4096;
/// A plane of ragged rays may cover this many cells for each of its gates, plus the slack.
const MOST_CELLS_A_GATE: usize = 8;
const SLACK_CELLS: usize = 1 << 16;

/// Angles are in 64ths of a degree.
pub const DEGREE: i32 = 64;
pub const FULL_CIRCLE: i32 = 360 * DEGREE;

/// The model takes range as an input, so a grid is given a radar's.
const GRID_SPACING_M: i32 = 250;
const GRID_FIELD: FieldName = FieldName(*b"GR");

/// The size of a raw grid of 16-bit values.
#[derive(Clone, Copy)]
pub struct Grid {
    pub rows: u16,
    pub columns: u16,
}

impl Grid {
    pub fn bytes(self) -> u64 {
        2 * u64::from(self.rows) * u64::from(self.columns)
    }
}

/// The gates of one field along one ray.
#[derive(Clone, Copy, Debug)]
pub struct Ray {
    /// Byte offset of the first gate in the file.
    pub offset: usize,
    pub gates: usize,
    pub order: WordOrder,
    pub scale: i16,
    /// The angle that the sweep moves through, from 0 up to [`FULL_CIRCLE`].
    pub angle: i32,
}

impl Ray {
    pub fn words<'a>(&self, file: &'a [u8]) -> &'a [[u8; 2]] {
        file[self.offset..self.offset + 2 * self.gates]
            .as_chunks()
            .0
    }

    pub(crate) fn words_mut<'a>(&self, file: &'a mut [u8]) -> &'a mut [[u8; 2]] {
        file[self.offset..self.offset + 2 * self.gates]
            .as_chunks_mut()
            .0
    }

    pub fn values<'a>(&self, file: &'a [u8]) -> impl Iterator<Item = i16> + use<'a> {
        let order = self.order;
        self.words(file)
            .iter()
            .map(move |&word| order.read(word).cast_signed())
    }

    /// The shorter way round to `other`.
    pub(crate) fn angle_to(&self, other: &Self) -> i32 {
        let turn = (self.angle - other.angle).abs();
        turn.min(FULL_CIRCLE - turn)
    }
}

/// One field of one sweep.
#[derive(Clone, Debug)]
pub struct Plane {
    pub sweep: usize,
    pub is_rhi: bool,
    /// See [`Volume::held_angle`].
    pub held_angle: i16,
    pub first_gate_m: i32,
    pub spacing_m: i32,
    /// Gates in the longest ray.
    pub width: usize,
    /// Gates in all the rays.
    pub gates: usize,
    pub rays: Vec<Ray>,
}

impl Plane {
    pub fn has_room_for(&self, ray: &Ray) -> bool {
        let cells = (self.rays.len() + 1) * self.width.max(ray.gates);
        self.rays.len() < MOST_RAYS && cells <= MOST_CELLS_A_GATE * self.gates + SLACK_CELLS
    }

    pub fn push(&mut self, ray: Ray) {
        self.width = self.width.max(ray.gates);
        self.gates += ray.gates;
        self.rays.push(ray);
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: FieldName,
    /// The missing-data value that the headers declare.
    pub missing: i16,
    pub planes: Vec<Plane>,
}

impl Field {
    pub fn rays(&self) -> impl Iterator<Item = &Ray> {
        self.planes.iter().flat_map(|plane| &plane.rays)
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub radar: Vec<u8>,
    /// In order of first appearance.
    pub fields: Vec<Field>,
}

impl Layout {
    /// `None` if the volume has more fields or sweeps than any radar writes.
    pub fn of_volume(volume: &Volume) -> Option<Self> {
        let mut layout = Self {
            radar: volume.record(0).radar_name(),
            fields: Vec::new(),
        };
        for (sweep, records) in volume.sweeps().into_iter().enumerate() {
            let held_angle = volume.held_angle(&records);
            let is_rhi = volume.record(records.start).is_rhi();
            let moving_angle = if is_rhi {
                word::ELEVATION
            } else {
                word::AZIMUTH
            };
            for index in records {
                let record = volume.record(index);
                for run in record.fields() {
                    let ray = Ray {
                        offset: volume.spans[index].bytes.start + 2 * (run.first_gate - 1),
                        gates: run.gates,
                        order: record.order,
                        scale: record.scale(&run),
                        angle: i32::from(record.signed(moving_angle)).rem_euclid(FULL_CIRCLE),
                    };
                    let missing = record.signed(word::MISSING_VALUE);
                    let planes = &mut layout.find_or_add(run.name, missing)?.planes;
                    let fits = |plane: &Plane| plane.sweep == sweep && plane.has_room_for(&ray);
                    if !planes.last().is_some_and(fits) {
                        if planes.len() == MOST_PLANES {
                            return None;
                        }
                        planes.push(Plane {
                            sweep,
                            is_rhi,
                            held_angle,
                            first_gate_m: record.first_gate_m(&run),
                            spacing_m: record.spacing_m(&run),
                            width: 0,
                            gates: 0,
                            rays: Vec::new(),
                        });
                    }
                    planes.last_mut()?.push(ray);
                }
            }
        }
        Some(layout)
    }

    /// `None` if that would be one field too many.
    fn find_or_add(&mut self, name: FieldName, missing: i16) -> Option<&mut Field> {
        if let Some(index) = self.fields.iter().position(|field| field.name == name) {
            return self.fields.get_mut(index);
        }
        if self.fields.len() == MOST_FIELDS {
            return None;
        }
        self.fields.push(Field {
            name,
            missing,
            planes: Vec::new(),
        });
        self.fields.last_mut()
    }

    /// A raw grid as a single plane.
    pub fn of_grid(grid: Grid, order: WordOrder) -> Self {
        let mut plane = Plane {
            sweep: 0,
            is_rhi: false,
            held_angle: 0,
            first_gate_m: 0,
            spacing_m: GRID_SPACING_M,
            width: 0,
            gates: 0,
            rays: Vec::new(),
        };
        let gates = usize::from(grid.columns);
        for row in 0..usize::from(grid.rows) {
            plane.push(Ray {
                offset: 2 * row * gates,
                gates,
                order,
                scale: 1,
                angle: 0,
            });
        }
        Self {
            radar: Vec::new(),
            fields: vec![Field {
                name: GRID_FIELD,
                missing: MISSING,
                planes: vec![plane],
            }],
        }
    }

    pub fn field(&self, name: FieldName) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }
}
