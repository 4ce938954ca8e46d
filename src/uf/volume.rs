//! Finding the records and sweeps of a UF file, in any of its forms.

use std::ops::Range;

use super::{Record, WordOrder, word};

/// Ends a reduced volume. It is shorter than the eight bytes that readers need to
/// start a record, and begins as a record marker of length zero.
pub(crate) const REDUCED_MARK: &[u8] = b"\0\0\0\0RED";

/// Two record markers and a surplus byte fit in this many bytes.
const USUAL_GAP: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RecordSpan {
    pub bytes: Range<usize>,
    pub order: WordOrder,
}

/// The form of the byte counts that enclose a file's records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Marker {
    pub width: usize,
    pub order: WordOrder,
    /// Whether the count is repeated after the record.
    pub trails: bool,
}

impl Marker {
    pub(crate) fn bytes(self, count: usize) -> Vec<u8> {
        let mut bytes = (count as u32).to_le_bytes()[..self.width].to_vec();
        if self.order == WordOrder::Big {
            bytes.reverse();
        }
        bytes
    }
}

/// A run of records with one sweep number, as indices into [`Volume::spans`].
pub(crate) type Sweep = Range<usize>;

/// A file and its sound records. Whatever lies between them is not interpreted.
pub(crate) struct Volume<'a> {
    pub bytes: &'a [u8],
    pub spans: Vec<RecordSpan>,
}

impl<'a> Volume<'a> {
    /// `None` unless sound records make up a fair part of the file.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut spans: Vec<RecordSpan> = Vec::new();
        let mut found = next_record(bytes, 0..bytes.len(), WordOrder::Big);
        while let Some((start, record)) = found {
            let (end, order) = (start + record.bytes.len(), record.order);
            found = next_record(bytes, end..end + USUAL_GAP, order);
            if found.is_none() {
                // A cut record claims the start of its successor: look inside it first.
                found = next_record(bytes, start + 2..bytes.len(), order);
            }
            if record.is_whole() && found.is_none_or(|(next, _)| next >= end) {
                spans.push(RecordSpan {
                    bytes: start..end,
                    order,
                });
            }
        }
        let covered: usize = spans.iter().map(|span| span.bytes.len()).sum();
        (covered > bytes.len() / 8).then_some(Self { bytes, spans })
    }

    pub(crate) fn record(&self, index: usize) -> Record<'a> {
        let span = &self.spans[index];
        Record {
            bytes: &self.bytes[span.bytes.clone()],
            order: span.order,
        }
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = Record<'a>> + '_ {
        (0..self.spans.len()).map(|index| self.record(index))
    }

    /// Sweeps in file order. A change of fixed angle also starts one, because some
    /// writers never advance the sweep number.
    pub(crate) fn sweeps(&self) -> Vec<Sweep> {
        let mut sweeps: Vec<Sweep> = Vec::new();
        for (index, record) in self.records().enumerate() {
            let continues = |sweep: &&mut Sweep| {
                let first = self.record(sweep.start);
                let turned = first
                    .signed(word::FIXED_ANGLE)
                    .abs_diff(record.signed(word::FIXED_ANGLE))
                    > 16;
                first.word(word::SWEEP) == record.word(word::SWEEP)
                    && !(turned && sweep.len() >= 90)
            };
            match sweeps.last_mut().filter(continues) {
                Some(sweep) => sweep.end += 1,
                None => sweeps.push(index..index + 1),
            }
        }
        sweeps
    }

    /// The records of each ray in a sweep. Most rays have one.
    pub(crate) fn rays(&self, sweep: &Sweep) -> Vec<Range<usize>> {
        let mut rays: Vec<Range<usize>> = Vec::new();
        for index in sweep.clone() {
            let record = self.record(index);
            let continues = |ray: &&mut Range<usize>| {
                let first = self.record(ray.start);
                let in_ray = |record: Record| record.position(word::RECORD_IN_RAY);
                ray.len() < 16
                    && in_ray(record) == in_ray(first) + ray.len()
                    && record.word(word::AZIMUTH) == first.word(word::AZIMUTH)
            };
            match rays.last_mut().filter(continues) {
                Some(ray) => ray.end += 1,
                None => rays.push(index..index + 1),
            }
        }
        rays
    }

    /// The angle that a sweep holds still, × 64: its median elevation, or azimuth for an RHI.
    pub(crate) fn held_angle(&self, sweep: &Sweep) -> i16 {
        let held = if self.record(sweep.start).is_rhi() {
            word::AZIMUTH
        } else {
            word::ELEVATION
        };
        let mut angles: Vec<i16> = sweep
            .clone()
            .map(|index| self.record(index).signed(held))
            .collect();
        *angles.select_nth_unstable(sweep.len() / 2).1
    }

    /// The byte count that precedes the first record, if there is one.
    pub(crate) fn marker(&self) -> Option<Marker> {
        let first = &self.spans.first()?.bytes;
        let forms = [
            (4, WordOrder::Big),
            (4, WordOrder::Little),
            (2, WordOrder::Big),
            (2, WordOrder::Little),
        ];
        forms
            .into_iter()
            .flat_map(|form| [(form, 0), (form, 1)])
            .find_map(|((width, order), surplus)| {
                let mut marker = Marker {
                    width,
                    order,
                    trails: false,
                };
                let count = marker.bytes(first.len() + surplus);
                let rest = self.bytes.get(first.end + surplus..)?;
                // Where counts only lead, the next record's count is what follows.
                marker.trails = rest.starts_with(&count)
                    && !matches!(rest.get(width..width + 2), Some(b"UF" | b"FU"));
                self.bytes[..first.start]
                    .ends_with(&count)
                    .then_some(marker)
            })
    }

    pub(crate) fn is_reduced(&self) -> bool {
        self.bytes.ends_with(REDUCED_MARK)
    }

    /// Whether the file stops inside a record or its marker, as one being written does.
    pub(crate) fn ends_mid_record(&self) -> bool {
        let tail = &self.bytes[self.spans.last().map_or(0, |last| last.bytes.end)..];
        let marker = self
            .marker()
            .filter(|marker| marker.trails)
            .map_or(0, |marker| marker.width);
        let padded = tail.iter().skip(marker + 1).all(|&byte| byte == 0);
        tail.len() < marker || !(padded || self.is_reduced())
    }

    /// Whether the last sweep has clearly fewer rays than the one before, or alone, covers less than a circle.
    pub(crate) fn ends_mid_sweep(&self) -> bool {
        match &self.sweeps()[..] {
            [.., before, last] => 20 * self.rays(last).len() < 19 * self.rays(before).len(),
            _ => {
                let sector = |record: Record| {
                    i32::from(record.signed(word::AZIMUTH)).rem_euclid(360 * 64) / (10 * 64)
                };
                !self.record(0).is_rhi()
                    && self
                        .records()
                        .map(sector)
                        .collect::<std::collections::BTreeSet<_>>()
                        .len()
                        < 36
            }
        }
    }

    /// Equal for volumes of one radar and scan strategy, which suit each other as references.
    pub(crate) fn strategy(&self) -> u32 {
        let mut hasher = blake3::Hasher::new();
        hasher.update(&[u8::from(self.is_reduced())]);
        let sweeps = self.sweeps();
        for sweep in &sweeps {
            let record = self.record(sweep.start);
            hasher.update(record.name(word::RADAR_NAME).as_bytes());
            hasher.update(&record.word(word::MODE).to_be_bytes());
            for run in record.fields() {
                hasher
                    .update(&run.name.0)
                    .update(&record.ranges(&run).1.to_be_bytes());
            }
        }
        // Tilts wander, so only the top one counts, to the nearest few degrees.
        let tilts = sweeps
            .iter()
            .filter(|sweep| !self.record(sweep.start).is_rhi());
        let top = tilts.map(|sweep| self.held_angle(sweep)).max().unwrap_or(0);
        hasher.update(&((i32::from(top) + 40) / 192).to_be_bytes());
        let [a, b, c, d, ..] = *hasher.finalize().as_bytes();
        u32::from_be_bytes([a, b, c, d])
    }
}

fn next_record(
    bytes: &[u8],
    starts: Range<usize>,
    likely: WordOrder,
) -> Option<(usize, Record<'_>)> {
    let other = if likely == WordOrder::Big {
        WordOrder::Little
    } else {
        WordOrder::Big
    };
    (starts.start..starts.end.min(bytes.len()))
        .filter(|&start| matches!(bytes[start], b'U' | b'F'))
        .find_map(|start| {
            let record = Record::at(&bytes[start..], likely)
                .or_else(|| Record::at(&bytes[start..], other))?;
            Some((start, record))
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::uf::sample::Weather;

    #[test]
    fn a_volume_that_is_still_being_written_shows_it() {
        let file = Weather {
            seed: 1,
            tilts: 2,
            rays: 60,
            gates: 20,
        }
        .volume(0);
        let looks = |length: usize| {
            Volume::parse(&file[..length])
                .map(|volume| (volume.ends_mid_record(), volume.ends_mid_sweep()))
        };
        let record = file.len() / 120;
        assert_eq!(looks(file.len()), Some((false, false)));
        assert_eq!(
            [file.len() - 2, file.len() - 50].map(looks),
            [Some((true, false)); 2]
        );
        assert_eq!(
            [30 * record, 100 * record].map(looks),
            [Some((false, true)); 2]
        );
    }
}
