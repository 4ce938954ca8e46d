//! Training the starting weights. Frames depend on them, so a released method's never change.

use std::sync::Mutex;

use super::learner::{Learner, kind_of};
use super::lesson::Lesson;
use super::{Learned, best, encode_with, fast};
use crate::codec::container::Streams;
use crate::codec::error::{Error, Result};
use crate::codec::frame::{Content, Frame, Hash};
use crate::codec::planar::Planar;
use crate::codec::scene::{PlaneMethod, Scene, in_parallel};
use crate::codec::{Method, Options};

/// Sets of weights: one for each value of [`kind_of`].
const KINDS: usize = 4;
/// Valid gates sampled from each field of each volume.
const LESSONS_PER_FIELD: usize = 60_000;

/// A volume to learn from, and its reference if it has one.
pub struct Example<'a> {
    /// The volume.
    pub file: &'a [u8],
    /// The volume before it.
    pub reference: Option<&'a [u8]>,
}

/// Trains weights for `best` or `fast` from random ones. The same examples give the same weights.
pub fn train(method: Method, examples: &[Example], steps: usize) -> Result<Vec<u8>> {
    if method == Method::Fast {
        train_model::<fast::Fast>(examples, steps)
    } else {
        train_model::<best::Best>(examples, steps)
    }
}

/// The length of the frame that `best` or `fast` would make if it started from these weights.
pub fn frame_length(method: Method, weights: &[u8], example: &Example) -> Result<usize> {
    let body = if method == Method::Fast {
        encode(&Learned::<fast::Fast>::new(weights), example)?
    } else {
        encode(&Learned::<best::Best>::new(weights), example)?
    };
    let (length, hash, reference) = (
        example.file.len() as u64,
        Hash::of(example.file),
        example.reference.map(Hash::of),
    );
    Ok(Frame {
        method,
        content: Content::Volume,
        reduced: false,
        length,
        hash,
        reference,
        body: &body,
    }
    .to_bytes()
    .len())
}

fn encode(coder: &dyn PlaneMethod, example: &Example) -> Result<Vec<u8>> {
    let planar = Planar::volume(example.file)
        .ok_or(Error::NotApplicable(Method::Best))?
        .fullest_first();
    planar.encode(
        example
            .reference
            .and_then(|reference| planar.related(reference))
            .as_ref(),
        Method::Best,
        coder,
        &Options::default(),
    )
}

fn train_model<M: Learner>(examples: &[Example], steps: usize) -> Result<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    let start: Vec<u8> = (0..M::STORED_BYTES / 2)
        .flat_map(|_| random.i16(-500..=500).to_le_bytes())
        .collect();
    // Some inputs are the model's own recent errors, so lessons come from a run that learns as it goes.
    let untrained = start.repeat(KINDS);
    let collector = Collector::<M> {
        method: Learned::new(&untrained),
        lessons: Mutex::default(),
    };
    let mut lessons: Vec<(usize, Lesson<M::Setting>)> = Vec::new();
    for example in examples {
        encode(&collector, example)?;
        let mut fields = collector
            .lessons
            .lock()
            .map(|mut fields| std::mem::take(&mut *fields))
            .unwrap_or_default();
        fields.sort_by_key(|&(field, ..)| field);
        lessons.extend(
            fields.into_iter().flat_map(|(_, kind, lessons)| {
                lessons.into_iter().map(move |lesson| (kind, lesson))
            }),
        );
    }
    let all: Vec<&Lesson<M::Setting>> = lessons.iter().map(|(_, lesson)| lesson).collect();
    let general = study::<M>(&start, &all, &all, steps, 0.002);
    let specialised = in_parallel(KINDS, Options::default().thread_count(), |kind| {
        let own: Vec<&Lesson<M::Setting>> = lessons
            .iter()
            .filter(|&&(other, _)| other == kind)
            .map(|(_, lesson)| lesson)
            .collect();
        // The last kind serves fields of every sort, so it stays general.
        if kind + 1 == KINDS || own.is_empty() {
            general.clone()
        } else {
            study::<M>(&general, &own, &all, steps / 2, 0.0007)
        }
    });
    Ok(specialised.concat())
}

/// Studies random lessons at a falling rate. One in eight comes from `others`, against overfitting.
fn study<M: Learner>(
    start: &[u8],
    own: &[&Lesson<M::Setting>],
    others: &[&Lesson<M::Setting>],
    steps: usize,
    rate: f32,
) -> Vec<u8> {
    let (mut model, mut random) = (M::new(start, false), fastrand::Rng::with_seed(2));
    for step in 0..steps {
        if let Some(lesson) = random.choice(if step % 8 == 0 { others } else { own }) {
            model.study(lesson, rate * (1.0 - step as f32 / steps as f32));
        }
    }
    model.weights()
}

/// A field's number and kind, and its lessons.
type FieldLessons<S> = (usize, usize, Vec<Lesson<S>>);

struct Collector<'a, M: Learner> {
    method: Learned<'a, M>,
    lessons: Mutex<Vec<FieldLessons<M::Setting>>>,
}

impl<M: Learner> PlaneMethod for Collector<'_, M> {
    fn encode(&self, scene: &Scene, field: usize) -> Result<Streams<Vec<u8>>> {
        let own = &scene.current.layout.fields[field];
        let valid: usize = (0..own.planes.len())
            .map(|plane| scene.current.raster(field, plane).valid_gates())
            .sum();
        let mut scanner = self.method.scanner(scene, field);
        scanner.model.student().stride = valid / LESSONS_PER_FIELD + 1;
        let streams = encode_with(&mut scanner, scene, field)?;
        if let Ok(mut lessons) = self.lessons.lock() {
            lessons.push((
                field,
                kind_of(own.name),
                std::mem::take(&mut scanner.model.student().lessons),
            ));
        }
        Ok(streams)
    }

    fn decode(&self, scene: &Scene, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        self.method.decode(scene, field, streams)
    }

    fn uses_reference(&self) -> bool {
        true
    }
}
