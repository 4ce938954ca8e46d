//! Training the starting weights. Frames depend on them, so a released method's never change.

use std::sync::mpsc;

use super::bases::Bases;
use super::body::Streams;
use super::encode::Source;
use super::encoder_options::EncoderOptions;
use super::error::Result;
use super::model::best::Best;
use super::model::fast::Fast;
use super::model::field_coder::Learned;
use super::model::trainable::Trainable;
use super::model::training_samples::TrainingSample;
use super::planes::plane_set::{PlaneMethod, PlaneSet};
use super::records::FieldKind;
use super::wire_method::WireMethod;
use crate::parallel::in_parallel;

/// In the order of their sets in a file of weights.
const KINDS: [FieldKind; 4] = [
    FieldKind::Reflectivity,
    FieldKind::Velocity,
    FieldKind::Width,
    FieldKind::Other,
];
/// Valid gates sampled from each field of each volume.
const SAMPLES_PER_FIELD: usize = 60_000;
/// Random starting weights lie within this of zero, in stored units.
const START_SPREAD: i16 = 500;
const GENERAL_RATE: f32 = 0.002;
const SPECIAL_RATE: f32 = 0.0007;
/// One training sample in this many comes from any kind of field, against overfitting.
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
        encoder_options: &EncoderOptions,
    ) -> Option<Vec<u8>> {
        Source::of_file(self.file).encode_planes(
            method,
            coder,
            Bases::only(self.reference),
            encoder_options,
        )
    }
}

/// `None` if the method is not a learned one, or an example is not a volume.
pub fn train(
    method: WireMethod,
    examples: &[Example],
    steps: usize,
    encoder_options: &EncoderOptions,
) -> Option<Vec<u8>> {
    match method {
        WireMethod::LargeModel => train_model::<Best>(method, examples, steps, encoder_options),
        WireMethod::SmallModel => train_model::<Fast>(method, examples, steps, encoder_options),
        _ => None,
    }
}

pub fn frame_length(
    method: WireMethod,
    weights: &[u8],
    example: &Example,
    encoder_options: &EncoderOptions,
) -> Option<usize> {
    let frame = match method {
        WireMethod::LargeModel => {
            example.encode(method, &Learned::<Best>::new(weights), encoder_options)
        }
        WireMethod::SmallModel => {
            example.encode(method, &Learned::<Fast>::new(weights), encoder_options)
        }
        _ => None,
    };
    Some(frame?.len())
}

fn train_model<M: Trainable>(
    method: WireMethod,
    examples: &[Example],
    steps: usize,
    encoder_options: &EncoderOptions,
) -> Option<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut start = Vec::new();
    while start.len() < M::STORED_BYTES {
        start.extend(random.i16(-START_SPREAD..=START_SPREAD).to_le_bytes());
    }

    // Some inputs are the model's own recent errors, so training samples come from a run that
    // learns.
    let untrained = start.repeat(KINDS.len());
    let (training_samples, collected) = mpsc::channel();
    let collector = Collector::<M> {
        method: Learned::new(&untrained),
        training_samples,
    };
    let mut fields = Vec::new();
    for example in examples {
        example.encode(method, &collector, encoder_options)?;
        let mut of_example: Vec<_> = collected.try_iter().collect();
        // Threads finish in any order.
        of_example.sort_by_key(|training_samples| training_samples.field);
        fields.extend(of_example);
    }

    let all: Vec<_> = fields
        .iter()
        .flat_map(|field| &field.training_samples)
        .collect();
    let general = train_on::<M>(&start, &all, &all, steps, GENERAL_RATE);
    let specialised = in_parallel(KINDS.len(), encoder_options.threads, |index| {
        let of_kind = fields.iter().filter(|field| field.kind == KINDS[index]);
        let own: Vec<_> = of_kind.flat_map(|field| &field.training_samples).collect();
        // The last kind serves fields of every sort, so it stays general.
        if KINDS[index] == FieldKind::Other || own.is_empty() {
            return general.clone();
        }
        train_on::<M>(&general, &own, &all, steps / 2, SPECIAL_RATE)
    });
    Some(specialised.concat())
}

/// Studies random training samples at a rate that falls to zero.
fn train_on<M: Trainable>(
    start: &[u8],
    own: &[&TrainingSample<M::Setting>],
    all: &[&TrainingSample<M::Setting>],
    steps: usize,
    rate: f32,
) -> Vec<u8> {
    let mut model = M::new(start, false);
    let mut random = fastrand::Rng::with_seed(2);
    for step in 0..steps {
        let pool = if step % MIXED_IN == 0 { all } else { own };
        if let Some(training_sample) = random.choice(pool) {
            model.train_on(training_sample, rate * (1.0 - step as f32 / steps as f32));
        }
    }
    model.weights()
}

struct FieldSamples<S> {
    field: usize,
    kind: FieldKind,
    training_samples: Vec<TrainingSample<S>>,
}

/// Codes as the model does, and hands over a sample of each field's gates.
struct Collector<'a, M: Trainable> {
    method: Learned<'a, M>,
    training_samples: mpsc::Sender<FieldSamples<M::Setting>>,
}

impl<M: Trainable> PlaneMethod for Collector<'_, M> {
    fn encode(&self, plane_set: &PlaneSet, field: usize) -> Result<Streams<Vec<u8>>> {
        let own = &plane_set.current.layout.fields[field];
        let rasters = (0..own.planes.len()).map(|plane| plane_set.current.raster(field, plane));
        let valid_gates: usize = rasters.map(|raster| raster.valid_gates()).sum();
        let mut coder = self.method.start(plane_set, field);
        coder.model().collector().stride = valid_gates / SAMPLES_PER_FIELD + 1;
        let streams = coder.encode()?;
        let training_samples = std::mem::take(&mut coder.model().collector().training_samples);
        // The receiver outlives every encoding.
        let _ = self.training_samples.send(FieldSamples {
            field,
            kind: own.name.kind(),
            training_samples,
        });
        Ok(streams)
    }

    fn decode(&self, plane_set: &PlaneSet, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        self.method.decode(plane_set, field, streams)
    }

    fn uses_reference(&self) -> bool {
        true
    }
}
