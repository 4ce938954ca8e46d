//! When to look into a file that is being written, for its glance.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::completeness::settling::Settling;
use super::early_glance_order::{GlimpseOrder, Glimpsed};
use super::history::file_history::Register;
use super::listing::Stamp;
use crate::ship::context::Context;

/// Each try reads all that has been written, so the wait for the next grows with the file.
const LEAST_WAIT: Duration = Duration::from_secs(1);
const BYTES_A_SECOND_OF_WAIT: f64 = 5e6;

enum Progress {
    Tried { length: u64, next: Moment },
    Over,
}

#[derive(Default)]
pub(crate) struct Glimpser {
    files: BTreeMap<FileName, Progress>,
}

impl Glimpser {
    pub(crate) fn retain(&mut self, is_unfinished: impl Fn(&FileName) -> bool) {
        self.files.retain(|name, _| is_unfinished(name));
    }

    pub(crate) fn next_order(
        &self,
        settling: &Settling,
        register: &mut Register,
        context: &Context,
    ) -> Option<GlimpseOrder> {
        if !context.settings.is_progressive() {
            return None;
        }
        let (name, stamp) = settling
            .being_written(context)
            .filter(|&(name, stamp)| self.is_due(name, stamp, register, context))
            .min_by_key(|(_, stamp)| stamp.modified)?;
        Some(GlimpseOrder {
            name: name.clone(),
            stamp,
            sequence: register.next_sequence(),
            habits: context.habits.clone(),
            folders: context.folders.clone(),
            settings: context.settings.clone(),
        })
    }

    fn is_due(
        &self,
        name: &FileName,
        stamp: Stamp,
        register: &Register,
        context: &Context,
    ) -> bool {
        let may_be_touched = register
            .get(name)
            .is_some_and(|seen| seen.is_dealt_with() && seen.stamp.length == stamp.length);
        if stamp.length == 0 || may_be_touched || register.glimpse_of(name).is_some() {
            return false;
        }
        match self.files.get(name) {
            None => true,
            Some(&Progress::Tried { length, next }) => {
                length != stamp.length && next <= context.now.moment
            }
            Some(Progress::Over) => false,
        }
    }

    pub(crate) fn on_glimpsed(
        &mut self,
        name: FileName,
        stamp: Stamp,
        outcome: Glimpsed,
        register: &mut Register,
        context: &mut Context,
    ) {
        let progress = match outcome {
            Glimpsed::Taken(glimpse, item) => {
                register.record_glimpse(name.clone(), stamp, glimpse);
                if let Some(item) = item {
                    context.spool.add(*item);
                }
                Progress::Over
            }
            Glimpsed::NotYet => {
                let wait = Duration::from_secs_f64(stamp.length as f64 / BYTES_A_SECOND_OF_WAIT);
                Progress::Tried {
                    length: stamp.length,
                    next: context.now.moment + LEAST_WAIT.max(wait),
                }
            }
            Glimpsed::Never => Progress::Over,
        };
        self.files.insert(name, progress);
    }
}
