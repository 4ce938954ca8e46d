//! What the encoder decides about a field before its gates, and how that is coded.

use super::value_table::{MOST_TABLES, Rank, ValueTable};
use crate::v1::arithmetic_coder::{Coder, Numbers, Probability};
use crate::v1::error::{Result, ensure};
use crate::v1::model::motion::block_motion::{Motion, MotionProbabilities};
use crate::v1::records::Plane;

/// How many earlier fields of the same volume a field is predicted from.
pub(crate) const SIBLINGS: usize = 2;
const FIELD_NUMBER_BITS: u32 = 6;
const TABLE_COUNT_BITS: u32 = 5;

/// How a plane's valid gates relate to those of its first sibling.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Mask {
    #[default]
    Free,
    WithinSibling,
    SameAsSibling,
}

/// Another plane that this one follows so closely that their difference is the smoother
/// thing to predict.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Guide {
    #[default]
    None,
    Sibling,
    Reference,
}

/// Wherever the reference is valid, the gate is too, and its level exceeds the reference's by
/// an amount within these bounds. That is so when the reference is this volume's preview.
#[derive(Clone, Copy, Default)]
pub(crate) struct Band {
    pub least: i32,
    pub most: i32,
}

#[derive(Default)]
pub(crate) struct PlanePlan {
    pub table: usize,
    pub least: Rank,
    pub most: Rank,
    /// Whether the values wrap around from `most` to `least`.
    pub circular: bool,
    /// Whether the writer cut each ray after its last valid gate.
    pub ends_valid: bool,
    pub mask: Mask,
    pub guide: Guide,
    pub band: Option<Band>,
    pub motion: Option<Motion>,
}

#[derive(Default)]
pub(crate) struct FieldPlan {
    pub warms_up: bool,
    pub sees_reference: bool,
    pub siblings: Vec<usize>,
    pub tables: Vec<ValueTable>,
    /// `None` for a plane with no valid gate.
    pub planes: Vec<Option<PlanePlan>>,
}

#[derive(Default)]
struct Probabilities {
    has_weather: Probability,
    table: Numbers,
    unused_ranks: Numbers,
    circular: Probability,
    ends_valid: Probability,
    masked: Probability,
    same_mask: Probability,
    guided: Probability,
    by_sibling: Probability,
    banded: Probability,
    band: Numbers,
    moved: Probability,
    motion: MotionProbabilities,
}

impl FieldPlan {
    pub(crate) fn sibling_slots(&self) -> [Option<usize>; SIBLINGS] {
        std::array::from_fn(|place| self.siblings.get(place).copied())
    }

    /// The siblings that the `field`th field's `tables` name.
    pub(crate) fn siblings_in(tables: &[u8], field: usize) -> Result<Vec<usize>> {
        let mut plan = Self::default();
        plan.code_sources(field, &mut Coder::decoder(tables))?;
        Ok(plan.siblings)
    }

    fn code_sources(&mut self, field: usize, tables: &mut Coder) -> Result<()> {
        self.warms_up = tables.flag(self.warms_up);
        self.sees_reference = tables.flag(self.sees_reference);
        self.siblings.resize(field.min(SIBLINGS), 0);
        for sibling in &mut self.siblings {
            *sibling = tables.raw(*sibling as u32, FIELD_NUMBER_BITS) as usize;
            ensure(*sibling < field, "a field depends on a later one")?;
        }
        Ok(())
    }

    /// Codes the plan of the `field`th field. A decoder calls this on an empty plan.
    pub(crate) fn code(
        &mut self,
        field: usize,
        planes: &[Plane],
        tables: &mut Coder,
        vectors: &mut Coder,
    ) -> Result<()> {
        self.code_sources(field, tables)?;
        let count = tables.raw(self.tables.len() as u32, TABLE_COUNT_BITS) as usize;
        ensure(count <= MOST_TABLES, "too many value tables")?;
        let mut coded = Vec::new();
        for index in 0..count {
            coded.push(ValueTable::code(self.tables.get(index), tables)?);
        }
        self.tables = coded;

        let mut probabilities = Box::<Probabilities>::default();
        self.planes.resize_with(planes.len(), || None);
        for (plan, plane) in self.planes.iter_mut().zip(planes) {
            let has_weather = probabilities.has_weather.code(tables, plan.is_some());
            if has_weather {
                let plan = plan.get_or_insert_default();
                plan.code(&self.tables, tables, &mut probabilities)?;
                if self.sees_reference {
                    plan.code_motion(plane, vectors, &mut probabilities)?;
                }
            }
            tables.check()?;
            vectors.check()?;
        }
        Ok(())
    }
}

impl PlanePlan {
    pub(crate) fn rank_count(&self) -> f32 {
        f32::from(self.most - self.least) + 1.0
    }

    /// Only the first sibling can be the guide.
    #[inline(always)]
    pub(crate) fn is_guided_by_sibling(&self, place: usize) -> bool {
        place == 0 && self.guide == Guide::Sibling
    }

    fn code(
        &mut self,
        tables: &[ValueTable],
        coder: &mut Coder,
        probabilities: &mut Probabilities,
    ) -> Result<()> {
        self.table = probabilities.table.code(coder, self.table as u32) as usize;
        ensure(self.table < tables.len(), "a plane names no value table")?;
        let last = u32::from(tables[self.table].last_rank());
        let below = probabilities
            .unused_ranks
            .code(coder, self.least.saturating_sub(1).into());
        let above = probabilities
            .unused_ranks
            .code(coder, last - u32::from(self.most));
        ensure(below + above < last, "a plane's range of values is empty")?;
        self.least = below as Rank + 1;
        self.most = (last - above) as Rank;
        self.circular = probabilities.circular.code(coder, self.circular);
        self.ends_valid = probabilities.ends_valid.code(coder, self.ends_valid);

        let is_masked = probabilities.masked.code(coder, self.mask != Mask::Free);
        if is_masked {
            let is_same = probabilities
                .same_mask
                .code(coder, self.mask == Mask::SameAsSibling);
            self.mask = if is_same {
                Mask::SameAsSibling
            } else {
                Mask::WithinSibling
            };
        }
        let is_guided = probabilities.guided.code(coder, self.guide != Guide::None);
        if is_guided {
            let by_sibling = probabilities
                .by_sibling
                .code(coder, self.guide == Guide::Sibling);
            self.guide = if by_sibling {
                Guide::Sibling
            } else {
                Guide::Reference
            };
        }
        let is_banded = probabilities.banded.code(coder, self.band.is_some());
        if is_banded {
            let band = self.band.get_or_insert_default();
            band.least = probabilities.band.code_signed(coder, band.least);
            band.most = probabilities.band.code_signed(coder, band.most);
        }
        Ok(())
    }

    fn code_motion(
        &mut self,
        plane: &Plane,
        coder: &mut Coder,
        probabilities: &mut Probabilities,
    ) -> Result<()> {
        let has_moved = probabilities.moved.code(coder, self.motion.is_some());
        if has_moved {
            let motion = self.motion.get_or_insert_with(|| Motion::still(plane));
            motion.code(coder, &mut probabilities.motion)?;
        }
        Ok(())
    }
}
