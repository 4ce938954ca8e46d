//! Splitting a volume or a grid into headers and planes, and joining them again.

use super::align::nearest_plane;
use super::bytes::Reader;
use super::coder::Coder;
use super::container::{Body, FieldBody};
use super::error::{Error, Result, ensure};
use super::frame::{Content, Frame};
use super::headers::{self, Predictor, XorWords};
use super::methods::bzip2;
use super::reading::Reading;
use super::scene::{PlaneMethod, Planes, Scene, in_parallel};
use super::{Method, Options, blanks};
use crate::uf::{Field, FieldKind, GridShape, Layout, MISSING, Volume, WordOrder};

enum Form<'a> {
    Volume(Volume<'a>),
    Grid(GridShape, WordOrder),
}

/// A file whose planes have been found.
pub(super) struct Planar<'a> {
    pub bytes: &'a [u8],
    form: Form<'a>,
    layout: Layout,
}

impl<'a> Planar<'a> {
    pub(super) fn volume(bytes: &'a [u8]) -> Option<Self> {
        let volume = Volume::parse(bytes)?;
        Some(Self {
            bytes,
            layout: Layout::of_volume(&volume)?,
            form: Form::Volume(volume),
        })
    }

    /// Puts fields of one kind in order of how much weather they hold. A cleaned field
    /// is cheap to code after the raw one, and the raw one is not cheap after it.
    pub(super) fn fullest_first(mut self) -> Self {
        for kind in [FieldKind::Reflectivity, FieldKind::Velocity] {
            let fields = &mut self.layout.fields;
            let places: Vec<usize> = (0..fields.len())
                .filter(|&at| fields[at].name.kind() == kind)
                .collect();
            let mut sorted: Vec<Field> = places.iter().map(|&at| fields[at].clone()).collect();
            sorted.sort_by_cached_key(|field| {
                let sample = field
                    .rays()
                    .step_by(8)
                    .flat_map(|ray| ray.values(self.bytes));
                std::cmp::Reverse(
                    sample
                        .filter(|&value| value != MISSING && value != field.missing)
                        .count(),
                )
            });
            places
                .into_iter()
                .zip(sorted)
                .for_each(|(at, field)| fields[at] = field);
        }
        self
    }

    /// A raw grid, in the byte order that makes it smoother.
    pub(super) fn grid(bytes: &'a [u8], shape: GridShape) -> Option<Self> {
        let roughness = |order: WordOrder| -> u64 {
            let step = |pair: &[[u8; 2]]| {
                order
                    .read(pair[0])
                    .wrapping_sub(order.read(pair[1]))
                    .cast_signed()
                    .unsigned_abs()
            };
            bytes
                .as_chunks()
                .0
                .windows(2)
                .map(|pair| u64::from(u16::BITS - step(pair).leading_zeros()))
                .sum()
        };
        let order = if roughness(WordOrder::Little) < roughness(WordOrder::Big) {
            WordOrder::Little
        } else {
            WordOrder::Big
        };
        Self::ordered_grid(bytes, shape, order)
    }

    fn ordered_grid(bytes: &'a [u8], shape: GridShape, order: WordOrder) -> Option<Self> {
        (shape.bytes() == bytes.len() as u64).then(|| Self {
            bytes,
            form: Form::Grid(shape, order),
            layout: Layout::of_grid(shape, order),
        })
    }

    pub(super) fn content(&self) -> Content {
        if self.as_volume().is_some() {
            Content::Volume
        } else {
            Content::Grid
        }
    }

    fn as_volume(&self) -> Option<&Volume<'a>> {
        match &self.form {
            Form::Volume(volume) => Some(volume),
            Form::Grid(..) => None,
        }
    }

    /// The reference, read as this file is, if any of its planes lies where one of this file's does.
    pub(super) fn related(&self, reference: &'a [u8]) -> Option<Self> {
        let reference = match self.form {
            Form::Volume(_) => Self::volume(reference),
            Form::Grid(shape, order) => Self::ordered_grid(reference, shape, order),
        }?;
        let shares_a_plane = self.layout.fields.iter().any(|field| {
            reference.layout.field(field.name).is_some_and(|other| {
                field.planes.iter().enumerate().any(|(index, plane)| {
                    nearest_plane(other, plane, index, false)
                        .is_some_and(|at| other.planes[at].spacing_m == plane.spacing_m)
                })
            })
        });
        shares_a_plane.then_some(reference)
    }

    /// This file's planes, read as a frame reads its fields of the same name.
    fn planes<B>(&self, fields: &[FieldBody<B>]) -> Planes<'_> {
        let readings = self.layout.fields.iter().map(|field| {
            fields.iter().find(|body| body.name == field.name).map_or(
                Reading {
                    blank: field.missing,
                    scale: 0,
                },
                |body| body.reading,
            )
        });
        Planes::new(&self.layout, Some(self.bytes), readings.collect())
    }

    pub(super) fn encode(
        &self,
        reference: Option<&Self>,
        method: Method,
        coder: &dyn PlaneMethod,
        options: &Options,
    ) -> Result<Vec<u8>> {
        let start_field = |field: &Field| {
            let reading = Reading::choose(field, self.bytes);
            FieldBody {
                name: field.name,
                reading,
                blanks: blanks::encode(field, self.bytes, reading.blank),
                streams: Default::default(),
            }
        };
        let mut fields: Vec<FieldBody<Vec<u8>>> =
            self.layout.fields.iter().map(start_field).collect();
        let scene = Scene {
            current: self.planes(&fields),
            reference: reference.map(|reference| reference.planes(&fields)),
            options,
        };
        let (headers, junk) = self.encode_headers(reference, method)?;
        let streams = in_parallel(fields.len(), options.thread_count(), |field| {
            coder.encode(&scene, field)
        });
        for (field, streams) in fields.iter_mut().zip(streams) {
            field.streams = streams?;
        }
        Ok(Body {
            headers,
            junk: bzip2::pack(&junk),
            fields,
        }
        .to_bytes())
    }

    fn encode_headers(
        &self,
        reference: Option<&Self>,
        method: Method,
    ) -> Result<(Vec<u8>, Vec<u8>)> {
        let reference = reference.and_then(Self::as_volume);
        match &self.form {
            Form::Grid(shape, order) => {
                let little = [u8::from(*order == WordOrder::Little)];
                Ok((
                    [
                        &shape.rows.to_be_bytes()[..],
                        &shape.columns.to_be_bytes(),
                        &little,
                    ]
                    .concat(),
                    Vec::new(),
                ))
            }
            Form::Volume(volume) if method == Method::Pan => {
                let mut words = XorWords::encoder();
                let junk = headers::encode(volume, reference, &mut words)?;
                Ok((bzip2::pack(&words.bytes), junk))
            }
            Form::Volume(volume) => {
                let mut predictor = Predictor::new(Coder::encoder());
                let junk = headers::encode(volume, reference, &mut predictor)?;
                Ok((predictor.coder.finish(), junk))
            }
        }
    }
}

pub(super) fn decode(
    frame: &Frame,
    length: usize,
    reference: Option<&[u8]>,
    coder: &dyn PlaneMethod,
    options: &Options,
) -> Result<Vec<u8>> {
    let body = Body::parse(frame.body)?;
    let (mut file, mut layout, reference) = match frame.content {
        Content::Grid => start_grid(&body, length, reference)?,
        _ => start_volume(&body, frame.method, length, reference)?,
    };
    layout.fields.sort_by_key(|field| {
        body.fields
            .iter()
            .position(|coded| coded.name == field.name)
    });
    let same_fields = layout
        .fields
        .iter()
        .map(|field| field.name)
        .eq(body.fields.iter().map(|field| field.name));
    ensure(
        same_fields,
        "its fields are not those that its headers list",
    )?;
    let scene = Scene {
        current: Planes::new(
            &layout,
            None,
            body.fields.iter().map(|field| field.reading).collect(),
        ),
        reference: reference
            .as_ref()
            .map(|reference| reference.planes(&body.fields)),
        options,
    };
    let outcomes = in_parallel(body.fields.len(), options.thread_count(), |field| {
        let _release_waiters = Abandon(&scene.current, field);
        coder.decode(&scene, field, &body.fields[field].streams)
    });
    outcomes.into_iter().collect::<Result<()>>()?;
    for (index, (field, coded)) in layout.fields.iter().zip(&body.fields).enumerate() {
        for (at, plane) in field.planes.iter().enumerate() {
            scene
                .current
                .raster(index, at)
                .write(plane, &mut file, coded.reading);
        }
        blanks::decode(field, &mut file, coded.reading.blank, coded.blanks)?;
    }
    Ok(file)
}

/// Abandons a field's unfinished planes however its decoder ends.
struct Abandon<'a>(&'a Planes<'a>, usize);

impl Drop for Abandon<'_> {
    fn drop(&mut self) {
        self.0.abandon(self.1);
    }
}

/// A file with its headers in place and its gates zero, its layout, and its reference.
type Started<'a> = (Vec<u8>, Layout, Option<Planar<'a>>);

fn start_grid<'a>(
    body: &Body<&[u8]>,
    length: usize,
    reference: Option<&'a [u8]>,
) -> Result<Started<'a>> {
    let mut reader = Reader(body.headers);
    let shape = GridShape {
        rows: u16::from_be_bytes(reader.array()?),
        columns: u16::from_be_bytes(reader.array()?),
    };
    let order = if reader.byte()? == 0 {
        WordOrder::Big
    } else {
        WordOrder::Little
    };
    ensure(
        length > 0 && shape.bytes() == length as u64,
        "the grid's size is not the file's",
    )?;
    let reference = reference.and_then(|bytes| Planar::ordered_grid(bytes, shape, order));
    Ok((vec![0; length], Layout::of_grid(shape, order), reference))
}

fn start_volume<'a>(
    body: &Body<&[u8]>,
    method: Method,
    length: usize,
    reference: Option<&'a [u8]>,
) -> Result<Started<'a>> {
    let reference = reference.and_then(Planar::volume);
    let earlier = reference.as_ref().and_then(Planar::as_volume);
    let junk = bzip2::unpack(body.junk, length)?;
    let (file, spans) = if method == Method::Pan {
        // Markers take a word for each byte, and overlapping field headers are coded once each.
        let words = bzip2::unpack(body.headers, length.saturating_mul(5).saturating_add(256))?;
        headers::decode(length, &junk, earlier, &mut XorWords::decoder(words))?
    } else {
        headers::decode(
            length,
            &junk,
            earlier,
            &mut Predictor::new(Coder::decoder(body.headers)),
        )?
    };
    let layout = Layout::of_volume(&Volume {
        bytes: &file,
        spans,
    })
    .ok_or(Error::Damaged("too many planes"))?;
    Ok((file, layout, reference))
}
