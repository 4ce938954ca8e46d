//! Measuring what fields tell of each other, and choosing each field's contexts.

use uflink_frame::parallel::in_parallel;
use uflink_frame::recipe::Conversion;

use super::sample::Sample;

/// Only this many fields are compared, which bounds the work.
const MOST_COMPARED: usize = 64;

/// A field, as the choice of contexts sees it.
pub(super) struct Member {
    pub sample: Sample,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The learned model codes it.
    Modelled,
    /// The cell coder predicts its values.
    Predicted,
    /// It equals this field wherever it is valid.
    CopyOf(usize),
}

/// The bits that one context saves.
#[derive(Clone, Copy, Default)]
struct Gain {
    by_classes: f64,
    /// From taking its steps off the field's own. It is zero unless that helps clearly.
    as_guide: f64,
}

pub(super) struct Relations<'a> {
    pub members: &'a [Member],
    /// By field, and then by context.
    gains: Vec<Vec<Gain>>,
}

impl Gain {
    fn bits(self) -> f64 {
        self.by_classes + self.as_guide
    }
}

impl<'a> Relations<'a> {
    pub(super) fn measure(members: &'a [Member], threads: usize) -> Self {
        let gains_of = |field| (0..members.len()).map(move |other| gain(members, field, other));
        Self {
            members,
            gains: in_parallel(members.len(), threads, |field| gains_of(field).collect()),
        }
    }

    /// The modelled field that a field follows most closely, and the bits that this saves.
    pub(super) fn best_guide(&self, field: usize) -> Option<(usize, f64)> {
        let guides = self.modelled_others(field);
        let guides = guides.filter(|&other| self.gains[field][other].as_guide > 0.0);
        let guide = self.most_telling(field, guides)?;
        Some((guide, self.gains[field][guide].bits()))
    }

    /// Roughly what each of a field's valid gates costs, beside its first context.
    pub(super) fn bits_a_gate(&self, field: usize, context: Option<&usize>) -> f64 {
        let sample = &self.members[field].sample;
        let saved = context.map_or(0.0, |&other| self.gains[field][other].as_guide);
        (sample.bits - saved) / sample.valid_gates.max(1) as f64
    }

    /// Whether it follows one of the members that are listed before it.
    pub(super) fn has_earlier_guide(&self, field: usize) -> bool {
        self.gains[field][..field]
            .iter()
            .any(|gain| gain.as_guide > 0.0)
    }

    fn modelled_others(&self, field: usize) -> impl Iterator<Item = usize> {
        let all = 0..self.members.len().min(MOST_COMPARED);
        all.filter(move |&other| other != field && self.members[other].role == Role::Modelled)
    }

    fn most_telling(&self, field: usize, others: impl Iterator<Item = usize>) -> Option<usize> {
        greatest(others, |other| self.gains[field][other].bits())
    }

    /// Up to two of the `earlier` fields, the more telling first, and the conversion of the first.
    pub(super) fn contexts(
        &self,
        field: usize,
        earlier: &[usize],
    ) -> (Vec<usize>, Option<Conversion>) {
        let Member { sample, role } = &self.members[field];
        let earlier = earlier.iter().copied().filter(|&it| it < MOST_COMPARED);
        let first = match *role {
            Role::CopyOf(original) => Some(original),
            Role::Modelled | Role::Predicted => self.most_telling(field, earlier.clone()),
        };
        let Some(first) = first else {
            return (Vec::new(), None);
        };
        let first_sample = &self.members[first].sample;
        let others = earlier.filter(|&other| other != first);
        let second = greatest(others, |other| {
            let theirs = &self.members[other].sample;
            match role {
                _ if field >= MOST_COMPARED || !sample.shares_rays_with(theirs) => f64::MIN,
                Role::Modelled => sample.shared_bits(theirs, Some(first_sample)),
                // The cell coder takes only the mask from its second context.
                Role::Predicted | Role::CopyOf(_) => -(sample.mask_distance(theirs) as f64),
            }
        });
        let mut conversion = None;
        if *role == Role::Modelled && self.gains[field][first].as_guide > 0.0 {
            conversion = sample.conversion_from(first_sample);
        }
        ([first].into_iter().chain(second).collect(), conversion)
    }
}

fn gain(members: &[Member], field: usize, other: usize) -> Gain {
    let own = &members[field].sample;
    let theirs = &members[other].sample;
    let is_copy = matches!(members[field].role, Role::CopyOf(_));
    if is_copy
        || field == other
        || field.max(other) >= MOST_COMPARED
        || !own.shares_rays_with(theirs)
    {
        return Gain::default();
    }
    Gain {
        by_classes: own.shared_bits(theirs, None),
        as_guide: own.bits_saved_by_guide(theirs),
    }
}

/// The first of those that score highest.
fn greatest(places: impl Iterator<Item = usize>, score: impl Fn(usize) -> f64) -> Option<usize> {
    let scored = places.map(|place| (score(place), place));
    let best = scored.min_by(|a, b| b.0.total_cmp(&a.0));
    best.map(|(_, place)| place)
}
