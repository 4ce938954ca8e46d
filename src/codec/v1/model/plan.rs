//! What the encoder decides about a field before its gates, and how that is coded.

use super::motion::{Motion, MotionChances};
use super::values::{MOST_TABLES, Rank, ValueTable};
use crate::codec::coder::{Chance, Coder, Numbers};
use crate::codec::error::{Result, ensure};
use crate::uf::Plane;

/// How a plane's valid gates relate to those of its first sibling.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Mask {
    #[default]
    Free,
    WithinSibling,
    SameAsSibling,
}

/// A plane that follows another so closely that their difference is the smoother thing to predict.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Guide {
    #[default]
    None,
    Sibling,
    Reference,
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
    /// Wherever the reference is valid, the gate is too, and exceeds it by an amount
    /// within these bounds. That is so when the reference is this volume's preview.
    pub band: Option<(i32, i32)>,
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
struct Chances {
    flags: [Chance; 9],
    numbers: [Numbers; 3],
    motion: MotionChances,
}

impl FieldPlan {
    /// Codes the plan of the `field`th field. A decoder calls this on an empty plan.
    pub(crate) fn code(
        &mut self,
        field: usize,
        planes: &[Plane],
        tables: &mut Coder,
        vectors: &mut Coder,
    ) -> Result<()> {
        self.warms_up = tables.flag(self.warms_up);
        self.sees_reference = tables.flag(self.sees_reference);
        self.siblings.resize(field.min(2), 0);
        for sibling in &mut self.siblings {
            *sibling = tables.raw(*sibling as u32, 6) as usize;
            ensure(*sibling < field, "a field depends on a later one")?;
        }
        let count = tables.raw(self.tables.len() as u32, 5) as usize;
        ensure(count <= MOST_TABLES, "too many value tables")?;
        self.tables = (0..count)
            .map(|index| ValueTable::code(self.tables.get(index), tables))
            .collect::<Result<_>>()?;

        let mut chances = Box::<Chances>::default();
        self.planes.resize_with(planes.len(), || None);
        for (plan, plane) in self.planes.iter_mut().zip(planes) {
            if chances.flags[0].code(tables, plan.is_some()) {
                let plan = plan.get_or_insert_default();
                plan.code(&self.tables, tables, &mut chances)?;
                if self.sees_reference && chances.flags[1].code(vectors, plan.motion.is_some()) {
                    plan.motion
                        .get_or_insert_with(|| Motion::still(plane))
                        .code(vectors, &mut chances.motion)?;
                }
            }
            tables.check().and(vectors.check())?;
        }
        Ok(())
    }
}

impl PlanePlan {
    fn code(
        &mut self,
        tables: &[ValueTable],
        coder: &mut Coder,
        chances: &mut Chances,
    ) -> Result<()> {
        let Chances {
            flags:
                [
                    _,
                    _,
                    circular,
                    ends_valid,
                    masked,
                    same_mask,
                    guided,
                    by_sibling,
                    banded,
                ],
            numbers: [table, ends, band],
            ..
        } = chances;
        self.table = table.code(coder, self.table as u32) as usize;
        ensure(self.table < tables.len(), "a plane names no value table")?;
        let last = u32::from(tables[self.table].last_rank());
        let (below, above) = (
            ends.code(coder, self.least.saturating_sub(1).into()),
            ends.code(coder, last - u32::from(self.most)),
        );
        ensure(below + above < last, "a plane's range of values is empty")?;
        (self.least, self.most) = (below as Rank + 1, (last - above) as Rank);
        self.circular = circular.code(coder, self.circular);
        self.ends_valid = ends_valid.code(coder, self.ends_valid);
        if masked.code(coder, self.mask != Mask::Free) {
            self.mask = if same_mask.code(coder, self.mask == Mask::SameAsSibling) {
                Mask::SameAsSibling
            } else {
                Mask::WithinSibling
            };
        }
        if guided.code(coder, self.guide != Guide::None) {
            self.guide = if by_sibling.code(coder, self.guide == Guide::Sibling) {
                Guide::Sibling
            } else {
                Guide::Reference
            };
        }
        if banded.code(coder, self.band.is_some()) {
            let (least, most) = self.band.unwrap_or_default();
            self.band = Some((
                band.code_signed(coder, least),
                band.code_signed(coder, most),
            ));
        }
        Ok(())
    }
}
