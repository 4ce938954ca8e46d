//! Coding planes that lie in no UF file, for the method that finds them by a recipe.

use super::plane_set::{PlaneMethod, PlaneSet, Planes, decode_fields, in_parallel};
use super::raster::Raster;
use super::word_levels::WordLevels;
use crate::v1::bases::Bases;
use crate::v1::body::{Body, FieldBody};
use crate::v1::dispatch::Implementation;
use crate::v1::encoder_options::EncoderOptions;
use crate::v1::error::{Error, Result, ensure};
use crate::v1::records::{Layout, MISSING};
use crate::v1::wire_method::WireMethod;

/// A volume's gates, in memory.
pub struct ArrayPlanes {
    /// The layout of the planes. Its rays' offsets in a file are not used.
    pub layout: Layout,
    /// For each field, one for each of its planes.
    pub rasters: Vec<Vec<Raster>>,
}

/// The levels are coded as they are.
const AS_THEY_ARE: WordLevels = WordLevels {
    blank: MISSING,
    scale: 0,
};

impl ArrayPlanes {
    pub(crate) fn without_empty_fields(mut self) -> Self {
        self.layout.fields.retain(|field| !field.planes.is_empty());
        self.rasters.retain(|planes| !planes.is_empty());
        self
    }

    /// Encodes the fields of a frame's body.
    pub fn encode(
        self,
        method: WireMethod,
        bases: Bases<Self>,
        encoder_options: &EncoderOptions,
    ) -> Result<Vec<FieldBody<Vec<u8>>>> {
        let coder = coder_of(method)?;
        let (layouts, rasters) = split(bases);
        let current = Planes::holding(&self.layout, self.rasters);
        let plane_set = PlaneSet::new(current, joined(&layouts, rasters), encoder_options);
        let fields = &self.layout.fields;
        let bodies = in_parallel(fields.len(), encoder_options.threads, |field| {
            Ok(FieldBody {
                name: fields[field].name,
                reading: AS_THEY_ARE,
                blanks: Vec::new(),
                streams: coder.encode(&plane_set, field)?,
            })
        });
        bodies.into_iter().collect()
    }

    pub fn decode(
        layout: Layout,
        method: WireMethod,
        body: &Body<&[u8]>,
        bases: Bases<Self>,
        encoder_options: &EncoderOptions,
    ) -> Result<Self> {
        let coder = coder_of(method)?;
        let names = layout.fields.iter().map(|field| field.name);
        let names_match = names.eq(body.fields.iter().map(|field| field.name));
        ensure(names_match, "its fields are not those of its recipe")?;
        let (layouts, rasters) = split(bases);
        let current = Planes::new(&layout, None, Vec::new());
        let plane_set = PlaneSet::new(current, joined(&layouts, rasters), encoder_options);
        decode_fields(&plane_set, coder, body)?;
        let rasters = plane_set.current.into_rasters();
        Ok(Self { layout, rasters })
    }
}

fn coder_of(method: WireMethod) -> Result<&'static dyn PlaneMethod> {
    match Implementation::of(method) {
        Implementation::Planes(coder) => Ok(coder),
        Implementation::Bytes(_) | Implementation::Recipe => {
            Err(Error::Damaged("its method codes no planes"))
        }
    }
}

impl WireMethod {
    pub fn codes_planes(self) -> bool {
        coder_of(self).is_ok()
    }

    pub fn uses_reference(self) -> bool {
        coder_of(self).is_ok_and(PlaneMethod::uses_reference)
    }
}

type Rasters = Vec<Vec<Raster>>;

/// Planes borrow their layout and own their rasters.
fn split(bases: Bases<ArrayPlanes>) -> (Bases<Layout>, Bases<Rasters>) {
    let parts = |stack: Option<ArrayPlanes>| stack.map(|it| (it.layout, it.rasters)).unzip();
    let reference = parts(bases.reference);
    let lower = parts(bases.lower);
    let layouts = Bases {
        reference: reference.0,
        lower: lower.0,
    };
    let rasters = Bases {
        reference: reference.1,
        lower: lower.1,
    };
    (layouts, rasters)
}

fn joined(layouts: &Bases<Layout>, rasters: Bases<Rasters>) -> Bases<Planes<'_>> {
    let planes = |(layout, rasters)| Planes::holding(layout, rasters);
    Bases {
        reference: layouts
            .reference
            .as_ref()
            .zip(rasters.reference)
            .map(planes),
        lower: layouts.lower.as_ref().zip(rasters.lower).map(planes),
    }
}
