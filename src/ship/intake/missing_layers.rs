//! The alarm for radar files that go without the layers or alerts that the settings ask for.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::{Moment, Time};

use super::listing::series_of;
use crate::service::status::fault::Fault;

/// An alarm ends after this long, unless another file renews it.
const LASTS: Duration = Duration::from_secs(3600);

/// What came of making a file's layers and alerts. The worst is greatest.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LayerOutcome {
    /// It is no radar's file, or nothing was to be made from it.
    #[default]
    NotAsked,
    Made,
    /// It lacks the field or the sweep that they are made from, which another file may have.
    Lacking(String),
    Failed(String),
}

#[derive(Default)]
pub(super) struct MissingLayers {
    /// The newest failure in each series of files.
    failures: BTreeMap<Vec<u8>, (Moment, Fault)>,
    lacking: Option<(Moment, Fault)>,
    last_made: Option<Moment>,
}

impl LayerOutcome {
    pub(crate) fn worsen_to(&mut self, other: Self) {
        // Of two failures the first is kept, since it is the likelier cause.
        let is_same_kind = std::mem::discriminant(self) == std::mem::discriminant(&other);
        if !is_same_kind && other > *self {
            *self = other;
        }
    }
}

impl MissingLayers {
    pub(super) fn note(&mut self, name: &FileName, outcome: LayerOutcome, now: Time) {
        let fault = |why| (now.moment, Fault::new(format!("{name} {why}"), now));
        let is_recent = |at: Moment| now.moment.since(at) < LASTS;
        self.failures.retain(|_, (at, _)| is_recent(*at));
        match outcome {
            LayerOutcome::NotAsked => {}
            LayerOutcome::Made => {
                self.failures.remove(&series_of(name));
                self.lacking = None;
                self.last_made = Some(now.moment);
            }
            // A radar that writes a file for each field has many without reflectivity.
            LayerOutcome::Lacking(_) if self.last_made.is_some_and(is_recent) => {}
            LayerOutcome::Lacking(why) => self.lacking = Some(fault(why)),
            LayerOutcome::Failed(why) => drop(self.failures.insert(series_of(name), fault(why))),
        }
    }

    pub(super) fn fault(&self, now: Moment) -> Option<&Fault> {
        let all = self.failures.values().chain(&self.lacking);
        let (at, fault) = all.max_by_key(|(at, _)| at)?;
        Some(fault).filter(|_| now.since(*at) < LASTS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the alarm is raised after each file. Each comes a minute after the last.
    fn alarms(files: Vec<(&str, LayerOutcome)>) -> Vec<bool> {
        let mut missing = MissingLayers::default();
        let mut now = Time {
            moment: Moment::BOOT,
            wall: 0,
        };
        let mut alarms = Vec::new();
        for (name, outcome) in files {
            now.moment = now.moment + Duration::from_secs(60);
            missing.note(&name.as_bytes().to_vec().try_into().unwrap(), outcome, now);
            alarms.push(missing.fault(now.moment).is_some());
        }
        assert!(missing.fault(now.moment + LASTS).is_none());
        alarms
    }

    #[test]
    fn only_a_good_file_of_the_same_series_ends_the_alarm() {
        let alarms = alarms(vec![
            ("1.nc", LayerOutcome::Failed(String::new())),
            ("1.uf", LayerOutcome::Made),
            ("log.txt", LayerOutcome::NotAsked),
            ("2.nc", LayerOutcome::Made),
            ("3.nc", LayerOutcome::Failed(String::new())),
        ]);
        assert_eq!(alarms, [true, true, true, false, true]);
    }

    #[test]
    fn a_file_without_reflectivity_counts_only_while_no_other_has_any() {
        let alarms = alarms(vec![
            ("vel.h5", LayerOutcome::Lacking(String::new())),
            ("dbz.h5", LayerOutcome::Made),
            ("vel.h5", LayerOutcome::Lacking(String::new())),
        ]);
        assert_eq!(alarms, [true, false, false]);
    }
}
