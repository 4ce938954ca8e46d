//! When to look into a file that is being written, for its glance.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::completeness::settling::Settling;
use super::early_glance_order::{EarlyGlanceOrder, EarlyGlanceResult};
use super::history::file_history::History;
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
pub(crate) struct EarlyGlances {
    files: BTreeMap<FileName, Progress>,
}

impl EarlyGlances {
    pub(crate) fn retain(&mut self, is_unfinished: impl Fn(&FileName) -> bool) {
        self.files.retain(|name, _| is_unfinished(name));
    }

    pub(crate) fn next_order(
        &self,
        settling: &Settling,
        history: &mut History,
        context: &Context,
    ) -> Option<EarlyGlanceOrder> {
        if !context.settings.is_progressive() {
            return None;
        }
        let (name, stamp) = settling
            .being_written(context)
            .filter(|&(name, stamp)| self.is_due(name, stamp, history, context))
            .min_by_key(|(_, stamp)| stamp.modified)?;
        Some(EarlyGlanceOrder {
            name: name.clone(),
            stamp,
            sequence: history.next_sequence(),
            recent_volumes: context.recent_volumes.clone(),
            folders: context.folders.clone(),
            settings: context.settings.clone(),
        })
    }

    fn is_due(&self, name: &FileName, stamp: Stamp, history: &History, context: &Context) -> bool {
        let may_be_touched = history
            .get(name)
            .is_some_and(|seen| seen.is_dealt_with() && seen.stamp.length == stamp.length);
        if stamp.length == 0 || may_be_touched || history.early_glance_of(name).is_some() {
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

    pub(crate) fn on_early_glance(
        &mut self,
        name: FileName,
        stamp: Stamp,
        outcome: EarlyGlanceResult,
        history: &mut History,
        context: &mut Context,
    ) {
        let progress = match outcome {
            EarlyGlanceResult::Taken(early_glance, item) => {
                history.record_early_glance(name.clone(), stamp, early_glance);
                if let Some(item) = item {
                    context.spool.add(*item);
                }
                Progress::Over
            }
            EarlyGlanceResult::NotYet => {
                let wait = Duration::from_secs_f64(stamp.length as f64 / BYTES_A_SECOND_OF_WAIT);
                Progress::Tried {
                    length: stamp.length,
                    next: context.now.moment + LEAST_WAIT.max(wait),
                }
            }
            EarlyGlanceResult::Never => Progress::Over,
        };
        self.files.insert(name, progress);
    }
}
