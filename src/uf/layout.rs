//! Where a file's gates lie, grouped into fields and planes.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{FieldName, MISSING, Volume, WordOrder, word};

/// Limits that keep the work on a file proportional to its size.
const MOST_FIELDS: usize = 64;
const MOST_PLANES: usize = 1024;
const MOST_RAYS: usize = 4096;

const FULL_CIRCLE: i32 = 360 * 64;

/// The gates of one field along one ray.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ray {
    /// Byte offset of the first gate in the file.
    pub offset: usize,
    pub gates: usize,
    pub order: WordOrder,
    pub scale: i16,
    /// The angle that the sweep moves through, × 64, from 0 up to a full circle.
    pub angle: i32,
}

impl Ray {
    pub(crate) fn words<'a>(&self, file: &'a [u8]) -> &'a [[u8; 2]] {
        file[self.offset..self.offset + 2 * self.gates]
            .as_chunks()
            .0
    }

    pub(crate) fn words_mut<'a>(&self, file: &'a mut [u8]) -> &'a mut [[u8; 2]] {
        file[self.offset..self.offset + 2 * self.gates]
            .as_chunks_mut()
            .0
    }

    pub(crate) fn values<'a>(&self, file: &'a [u8]) -> impl Iterator<Item = i16> + use<'a> {
        let order = self.order;
        self.words(file)
            .iter()
            .map(move |&word| order.read(word).cast_signed())
    }

    /// The shorter way round to `other`, × 64.
    pub(crate) fn angle_to(&self, other: &Self) -> i32 {
        let turn = (self.angle - other.angle).abs();
        turn.min(FULL_CIRCLE - turn)
    }
}

/// One field of one sweep.
#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub sweep: usize,
    pub is_rhi: bool,
    /// See [`Volume::held_angle`].
    pub held_angle: i16,
    pub first_gate_m: i32,
    pub spacing_m: i32,
    /// Gates in the longest ray.
    pub width: usize,
    pub rays: Vec<Ray>,
}

impl Plane {
    pub(crate) fn gates(&self) -> usize {
        self.rays.iter().map(|ray| ray.gates).sum()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: FieldName,
    /// The missing-data value that the headers declare.
    pub missing: i16,
    pub planes: Vec<Plane>,
}

impl Field {
    pub(crate) fn rays(&self) -> impl Iterator<Item = &Ray> {
        self.planes.iter().flat_map(|plane| &plane.rays)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub radar: String,
    /// In order of first appearance.
    pub fields: Vec<Field>,
}

impl Layout {
    /// `None` if the volume has more fields or sweeps than any radar writes.
    pub(crate) fn of_volume(volume: &Volume) -> Option<Self> {
        let mut fields: Vec<Field> = Vec::new();
        // Gates so far in each field's last plane.
        let mut filled: Vec<usize> = Vec::new();
        for (sweep, records) in volume.sweeps().into_iter().enumerate() {
            let held_angle = volume.held_angle(&records);
            let is_rhi = volume.record(records.start).is_rhi();
            for index in records {
                let record = volume.record(index);
                let angle = record.signed(if is_rhi {
                    word::ELEVATION
                } else {
                    word::AZIMUTH
                });
                for run in record.fields() {
                    let at = fields
                        .iter()
                        .position(|field| field.name == run.name)
                        .unwrap_or_else(|| {
                            let missing = record.signed(word::MISSING_VALUE);
                            fields.push(Field {
                                name: run.name,
                                missing,
                                planes: Vec::new(),
                            });
                            filled.push(0);
                            fields.len() - 1
                        });
                    let planes = &mut fields[at].planes;
                    let fits = planes.last().is_some_and(|plane| {
                        let area = (plane.rays.len() + 1) * plane.width.max(run.gates);
                        plane.sweep == sweep
                            && plane.rays.len() < MOST_RAYS
                            && area <= 8 * filled[at] + (1 << 16)
                    });
                    if !fits {
                        let (first_gate_m, spacing_m) = record.ranges(&run);
                        let rays = Vec::new();
                        planes.push(Plane {
                            sweep,
                            is_rhi,
                            held_angle,
                            first_gate_m,
                            spacing_m,
                            width: 0,
                            rays,
                        });
                        filled[at] = 0;
                    }
                    if planes.len() > MOST_PLANES || at >= MOST_FIELDS {
                        return None;
                    }
                    let plane = planes.last_mut()?;
                    plane.width = plane.width.max(run.gates);
                    plane.rays.push(Ray {
                        offset: volume.spans[index].bytes.start + 2 * (run.first_gate - 1),
                        gates: run.gates,
                        order: record.order,
                        scale: record.scale(&run),
                        angle: i32::from(angle).rem_euclid(FULL_CIRCLE),
                    });
                    filled[at] += run.gates;
                }
            }
        }
        Some(Self {
            radar: volume.records().next()?.name(word::RADAR_NAME),
            fields,
        })
    }

    /// A raw grid as a single plane.
    pub(crate) fn of_grid(shape: GridShape, order: WordOrder) -> Self {
        let width = usize::from(shape.columns);
        let rays = (0..usize::from(shape.rows)).map(|row| Ray {
            offset: 2 * row * width,
            gates: width,
            order,
            scale: 1,
            angle: 0,
        });
        let plane = Plane {
            sweep: 0,
            is_rhi: false,
            held_angle: 0,
            first_gate_m: 0,
            spacing_m: 250,
            width,
            rays: rays.collect(),
        };
        Self {
            radar: String::new(),
            fields: vec![Field {
                name: FieldName(*b"GR"),
                missing: MISSING,
                planes: vec![plane],
            }],
        }
    }

    pub(crate) fn field(&self, name: FieldName) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }
}

/// The size of a raw grid of 16-bit values, written `ROWSxCOLUMNS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct GridShape {
    pub(crate) rows: u16,
    pub(crate) columns: u16,
}

impl GridShape {
    pub(crate) fn bytes(self) -> u64 {
        2 * u64::from(self.rows) * u64::from(self.columns)
    }
}

impl FromStr for GridShape {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let side = |text: &str| text.trim().parse::<u16>().ok().filter(|&side| side > 0);
        text.split_once(['x', 'X', '×'])
            .and_then(|(rows, columns)| Some(Self { rows: side(rows)?, columns: side(columns)? }))
            .ok_or_else(|| {
                format!("{text:?} is not a grid size; write it like \"720x1440\", each side from 1 to 65535")
            })
    }
}

impl TryFrom<String> for GridShape {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<GridShape> for String {
    fn from(shape: GridShape) -> Self {
        shape.to_string()
    }
}

impl fmt::Display for GridShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows, self.columns)
    }
}
