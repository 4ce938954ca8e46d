//! What the parts of the shore's core share while one event is handled.

use std::sync::Arc;

use super::action::Action;
use super::note::Note;
use crate::codec::{FRAME_VERSION, MethodSet};
use crate::link::message::Abilities;
use crate::shore::settings::ShoreSettings;
use crate::time::Time;

pub(super) struct Context {
    pub now: Time,
    pub settings: Arc<ShoreSettings>,
    actions: Vec<Action>,
    notes: Vec<Note>,
}

impl Context {
    pub(super) fn new(settings: Arc<ShoreSettings>, now: Time) -> Self {
        Self {
            now,
            settings,
            actions: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub(super) fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    pub(super) fn log(&mut self, note: Note) {
        self.notes.push(note);
    }

    pub(super) fn abilities(&self) -> Abilities {
        Abilities {
            frame_version: FRAME_VERSION,
            methods: MethodSet::of_this_build().0,
            max_file_size: self.settings.max_file_size.0,
        }
    }

    /// The log comes last, so that whatever a line reports has been started by then.
    pub(super) fn take_actions(&mut self) -> Vec<Action> {
        let mut actions = std::mem::take(&mut self.actions);
        actions.extend(self.notes.drain(..).map(Action::Log));
        actions
    }
}
