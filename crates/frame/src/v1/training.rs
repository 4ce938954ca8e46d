//! Training the starting weights. Frames depend on them, so a released method's never change.

use std::sync::mpsc;

use super::bases::Bases;
use super::body::Streams;
use super::encode::Source;
use super::encoder_options::Tuning;
use super::error::Result;
use super::model::best::Best;
use super::model::fast::Fast;
use super::model::field_coder::Learned;
use super::model::trainable::Learner;
use super::model::training_samples::Lesson;
use super::planes::plane_set::{PlaneMethod, Scene, in_parallel};
use super::records::FieldKind;
use super::wire_method::WireMethod;

/// In the order of their sets in a file of weights.
const KINDS: [FieldKind; 4] = [
    FieldKind::Reflectivity,
    FieldKind::Velocity,
    FieldKind::Width,
    FieldKind::Other,
];
/// Valid gates sampled from each field of each volume.
const LESSONS_PER_FIELD: usize = 60_000;
/// Random starting weights lie within this of zero, in stored units.
const START_SPREAD: i16 = 500;
const GENERAL_RATE: f32 = 0.002;
const SPECIAL_RATE: f32 = 0.0007;
/// One lesson in this many comes from any kind of field, against overfitting.
const MIXED_IN: usize = 8;

/// A volume to learn from, and its reference if it has one.
pub struct Example<'a> {
    /// The volume.
    pub file: &'a [u8],
    /// The volume before it.
    pub reference: Option<&'a [u8]>,
}

impl Example<'_> {
    fn encode(
        &self,
        method: WireMethod,
        coder: &dyn PlaneMethod,
        tuning: &Tuning,
    ) -> Option<Vec<u8>> {
        Source::of_file(self.file).encode_planes(method, coder, Bases::only(self.reference), tuning)
    }
}

/// `None` if the method is not a learned one, or an example is not a volume.
pub fn train(
    method: WireMethod,
    examples: &[Example],
    steps: usize,
    tuning: &Tuning,
) -> Option<Vec<u8>> {
    match method {
        WireMethod::LargeModel => train_model::<Best>(method, examples, steps, tuning),
        WireMethod::SmallModel => train_model::<Fast>(method, examples, steps, tuning),
        _ => None,
    }
}

pub fn frame_length(
    method: WireMethod,
    weights: &[u8],
    example: &Example,
    tuning: &Tuning,
) -> Option<usize> {
    let frame = match method {
        WireMethod::LargeModel => example.encode(method, &Learned::<Best>::new(weights), tuning),
        WireMethod::SmallModel => example.encode(method, &Learned::<Fast>::new(weights), tuning),
        _ => None,
    };
    Some(frame?.len())
}

fn train_model<M: Learner>(
    method: WireMethod,
    examples: &[Example],
    steps: usize,
    tuning: &Tuning,
) -> Option<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut start = Vec::new();
    while start.len() < M::STORED_BYTES {
        start.extend(random.i16(-START_SPREAD..=START_SPREAD).to_le_bytes());
    }

    // Some inputs are the model's own recent errors, so lessons come from a run that learns.
    let untrained = start.repeat(KINDS.len());
    let (lessons, collected) = mpsc::channel();
    let collector = Collector::<M> {
        method: Learned::new(&untrained),
        lessons,
    };
    let mut fields = Vec::new();
    for example in examples {
        example.encode(method, &collector, tuning)?;
        let mut of_example: Vec<_> = collected.try_iter().collect();
        // Threads finish in any order.
        of_example.sort_by_key(|lessons| lessons.field);
        fields.extend(of_example);
    }

    let all: Vec<_> = fields.iter().flat_map(|field| &field.lessons).collect();
    let general = study::<M>(&start, &all, &all, steps, GENERAL_RATE);
    let specialised = in_parallel(KINDS.len(), tuning.threads, |index| {
        let of_kind = fields.iter().filter(|field| field.kind == KINDS[index]);
        let own: Vec<_> = of_kind.flat_map(|field| &field.lessons).collect();
        // The last kind serves fields of every sort, so it stays general.
        if KINDS[index] == FieldKind::Other || own.is_empty() {
            return general.clone();
        }
        study::<M>(&general, &own, &all, steps / 2, SPECIAL_RATE)
    });
    Some(specialised.concat())
}

/// Studies random lessons at a rate that falls to zero.
fn study<M: Learner>(
    start: &[u8],
    own: &[&Lesson<M::Setting>],
    all: &[&Lesson<M::Setting>],
    steps: usize,
    rate: f32,
) -> Vec<u8> {
    let mut model = M::new(start, false);
    let mut random = fastrand::Rng::with_seed(2);
    for step in 0..steps {
        let pool = if step % MIXED_IN == 0 { all } else { own };
        if let Some(lesson) = random.choice(pool) {
            model.study(lesson, rate * (1.0 - step as f32 / steps as f32));
        }
    }
    model.weights()
}

struct FieldLessons<S> {
    field: usize,
    kind: FieldKind,
    lessons: Vec<Lesson<S>>,
}

/// Codes as the model does, and hands over a sample of each field's gates.
struct Collector<'a, M: Learner> {
    method: Learned<'a, M>,
    lessons: mpsc::Sender<FieldLessons<M::Setting>>,
}

impl<M: Learner> PlaneMethod for Collector<'_, M> {
    fn encode(&self, scene: &Scene, field: usize) -> Result<Streams<Vec<u8>>> {
        let own = &scene.current.layout.fields[field];
        let rasters = (0..own.planes.len()).map(|plane| scene.current.raster(field, plane));
        let valid_gates: usize = rasters.map(|raster| raster.valid_gates()).sum();
        let mut coder = self.method.start(scene, field);
        coder.model().student().stride = valid_gates / LESSONS_PER_FIELD + 1;
        let streams = coder.encode()?;
        let lessons = std::mem::take(&mut coder.model().student().lessons);
        // The receiver outlives every encoding.
        let _ = self.lessons.send(FieldLessons {
            field,
            kind: own.name.kind(),
            lessons,
        });
        Ok(streams)
    }

    fn decode(&self, scene: &Scene, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        self.method.decode(scene, field, streams)
    }

    fn uses_reference(&self) -> bool {
        true
    }
}
