//! Splitting a volume or a grid into headers and planes.

use std::cmp::Reverse;

use super::align::{SearchScope, nearest_plane};
use super::missing_gates;
use super::plane_set::{PlaneMethod, PlaneSet, Planes};
use super::word_levels::{Level, WordLevels};
use crate::parallel::in_parallel;
use crate::v1::arithmetic_coder::Coder;
use crate::v1::bases::Bases;
use crate::v1::body::{Body, FieldBody, Streams};
use crate::v1::encoder_options::EncoderOptions;
use crate::v1::envelope::Content;
use crate::v1::error::Result;
use crate::v1::headers::{self, Predictor, XorWords};
use crate::v1::methods::bzip2;
use crate::v1::records::{
    Field, FieldKind, Grid, Layout, MISSING, Ray, RecordSearch, Volume, WordOrder,
};
use crate::v1::wire_method::WireMethod;

enum Form<'a> {
    Volume(Volume<'a>),
    Grid(Grid, WordOrder),
}

/// A file whose planes have been found.
pub struct Planar<'a> {
    pub bytes: &'a [u8],
    form: Form<'a>,
    pub layout: Layout,
}

impl<'a> Planar<'a> {
    pub fn volume(bytes: &'a [u8], search: RecordSearch) -> Option<Self> {
        let volume = Volume::parse(bytes, search)?;
        Some(Self {
            bytes,
            layout: Layout::of_volume(&volume)?,
            form: Form::Volume(volume),
        })
    }

    /// Puts fields of one kind in order of how much weather they hold. A cleaned field
    /// is cheap to code after the raw one, and the raw one is not cheap after it.
    pub(crate) fn fullest_first(mut self) -> Self {
        let fields = &mut self.layout.fields;
        for kind in [FieldKind::Reflectivity, FieldKind::Velocity] {
            let places: Vec<usize> = (0..fields.len())
                .filter(|&at| fields[at].name.kind() == kind)
                .collect();
            let mut sorted: Vec<Field> = places.iter().map(|&at| fields[at].clone()).collect();
            sorted.sort_by_cached_key(|field| Reverse(sampled_valid_gates(field, self.bytes)));
            for (at, field) in places.into_iter().zip(sorted) {
                fields[at] = field;
            }
        }
        self
    }

    /// A raw grid, in the byte order that makes it smoother.
    pub(crate) fn grid(bytes: &'a [u8], grid: Grid) -> Option<Self> {
        let order = if roughness(bytes, WordOrder::Little) < roughness(bytes, WordOrder::Big) {
            WordOrder::Little
        } else {
            WordOrder::Big
        };
        Self::ordered_grid(bytes, grid, order)
    }

    pub(crate) fn ordered_grid(bytes: &'a [u8], grid: Grid, order: WordOrder) -> Option<Self> {
        if grid.bytes() != bytes.len() as u64 {
            return None;
        }
        Some(Self {
            bytes,
            form: Form::Grid(grid, order),
            layout: Layout::of_grid(grid, order),
        })
    }

    pub(crate) fn content(&self) -> Content {
        match self.form {
            Form::Volume(_) => Content::Volume,
            Form::Grid(..) => Content::Grid,
        }
    }

    pub(super) fn as_volume(&self) -> Option<&Volume<'a>> {
        match &self.form {
            Form::Volume(volume) => Some(volume),
            Form::Grid(..) => None,
        }
    }

    /// The reference, read as this file is, if it has a plane where this file has one.
    pub(crate) fn related(&self, reference: &'a [u8], search: RecordSearch) -> Option<Self> {
        let reference = match self.form {
            Form::Volume(_) => Self::volume(reference, search)?,
            Form::Grid(grid, order) => Self::ordered_grid(reference, grid, order)?,
        };
        for field in &self.layout.fields {
            if let Some(earlier) = reference.layout.field(field.name)
                && share_a_plane(field, earlier)
            {
                return Some(reference);
            }
        }
        None
    }

    /// This file's planes, read as a frame reads its fields of the same name.
    pub(crate) fn planes<B>(&self, coded: &[FieldBody<B>]) -> Planes<'_> {
        let reading = |field: &Field| match coded.iter().find(|body| body.name == field.name) {
            Some(body) => body.reading,
            None => WordLevels {
                blank: field.missing,
                scale: 0,
            },
        };
        let readings = self.layout.fields.iter().map(reading).collect();
        Planes::new(&self.layout, Some(self.bytes), readings)
    }

    /// One ray's levels, at its own scale.
    pub fn read(&self, field: &Field, ray: &Ray, levels: &mut Vec<Level>) {
        let reading = WordLevels {
            blank: field.missing,
            scale: 0,
        };
        reading.read(ray, self.bytes, levels);
    }

    /// Encodes a frame's body.
    pub(crate) fn encode(
        &self,
        bases: &Bases<Self>,
        method: WireMethod,
        coder: &dyn PlaneMethod,
        encoder_options: &EncoderOptions,
    ) -> Result<Vec<u8>> {
        let mut fields = Vec::new();
        for field in &self.layout.fields {
            let reading = WordLevels::choose(field, self.bytes);
            fields.push(FieldBody {
                name: field.name,
                reading,
                blanks: missing_gates::encode(field, self.bytes, reading.blank),
                streams: Streams::default(),
            });
        }
        let others = bases.and_then(|other| Some(other.planes(&fields)));
        let plane_set = PlaneSet::new(self.planes(&fields), others, encoder_options);
        let mut body = self.encode_headers(bases.for_headers(), method)?;
        let streams = in_parallel(fields.len(), encoder_options.threads, |field| {
            coder.encode(&plane_set, field)
        });
        for (mut field, streams) in fields.into_iter().zip(streams) {
            field.streams = streams?;
            body.fields.push(field);
        }
        Ok(body.into_bytes())
    }

    /// Encodes a frame's body without its fields.
    fn encode_headers(
        &self,
        reference: Option<&Volume>,
        method: WireMethod,
    ) -> Result<Body<Vec<u8>>> {
        let mut body = Body::<Vec<u8>>::default();
        match &self.form {
            Form::Grid(grid, order) => {
                body.headers.extend(grid.rows.to_be_bytes());
                body.headers.extend(grid.columns.to_be_bytes());
                body.headers.push(u8::from(*order == WordOrder::Little));
            }
            Form::Volume(volume) if method == WireMethod::Pan => {
                let mut words = XorWords::encoder();
                body.junk = bzip2::pack(&headers::encode(volume, reference, &mut words)?);
                body.headers = bzip2::pack(&words.bytes);
            }
            Form::Volume(volume) => {
                let mut predictor = Predictor::new(Coder::encoder());
                body.junk = bzip2::pack(&headers::encode(volume, reference, &mut predictor)?);
                body.headers = predictor.coder.finish();
            }
        }
        Ok(body)
    }
}

impl<'a> Bases<Planar<'a>> {
    /// The volume that headers are predicted from. A lower layer has the very same records,
    /// unless it is one tilt of many.
    pub(crate) fn for_headers(&self) -> Option<&Volume<'a>> {
        let lower = self.lower.as_ref().and_then(Planar::as_volume);
        let reference = self.reference.as_ref().and_then(Planar::as_volume);
        let records = |volume: Option<&Volume>| volume.map_or(0, |volume| volume.spans.len());
        if 2 * records(lower) > records(reference) {
            lower
        } else {
            reference
        }
    }
}

fn sampled_valid_gates(field: &Field, file: &[u8]) -> usize {
    const RAY_STRIDE: usize = 8;
    let sample = field
        .rays()
        .step_by(RAY_STRIDE)
        .flat_map(|ray| ray.values(file));
    sample
        .filter(|&value| value != MISSING && value != field.missing)
        .count()
}

/// The bits in all the steps from one word to the next.
fn roughness(bytes: &[u8], order: WordOrder) -> u64 {
    let mut bits = 0;
    for pair in bytes.as_chunks().0.windows(2) {
        let step = order.read(pair[0]).wrapping_sub(order.read(pair[1]));
        bits += u64::from(u16::BITS - step.cast_signed().unsigned_abs().leading_zeros());
    }
    bits
}

fn share_a_plane(field: &Field, earlier: &Field) -> bool {
    field.planes.iter().enumerate().any(|(index, plane)| {
        let nearest = nearest_plane(earlier, plane, index, SearchScope::Reference);
        nearest.is_some_and(|at| earlier.planes[at].spacing_m == plane.spacing_m)
    })
}
