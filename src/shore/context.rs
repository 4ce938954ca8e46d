//! What the parts of the shore's core share while one event is handled.

use std::sync::Arc;

use bytes::Bytes;
use uflink_protocol::PeerName;
use uflink_protocol::messages::Capabilities;
use uflink_protocol::time::Time;
use uflink_radar::codec::{FrameVersion, MethodSet};

use super::action::{Action, PageUpdate};
use super::log_entry::LogEntry;
use crate::service::settings::layer_format::LayerFormat;
use crate::shore::settings::ShoreSettings;

/// At most this many files wait for the page worker, since each is held whole in memory.
const MOST_UNSHOWN: usize = 8;

pub(crate) struct Context {
    pub now: Time,
    pub settings: Arc<ShoreSettings>,
    /// Page updates that the page worker has yet to show.
    pub unshown: usize,
    actions: Vec<Action>,
    log_entries: Vec<LogEntry>,
}

impl Context {
    pub(crate) fn new(settings: Arc<ShoreSettings>, now: Time) -> Self {
        Self {
            now,
            settings,
            unshown: 0,
            actions: Vec::new(),
            log_entries: Vec::new(),
        }
    }

    pub(crate) fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// Nothing waits for the page. When it falls behind, it gets no more files to draw.
    pub(crate) fn show(&mut self, ship: PeerName, mut update: PageUpdate) {
        if let PageUpdate::File { bytes, .. } = &mut update
            && self.unshown >= MOST_UNSHOWN
        {
            *bytes = Bytes::new();
        }
        self.unshown += 1;
        self.act(Action::Show(ship, update));
    }

    pub(crate) fn log(&mut self, entry: LogEntry) {
        self.log_entries.push(entry);
    }

    pub(crate) fn capabilities(&self) -> Capabilities {
        let capabilities = Capabilities {
            frame_version: FrameVersion::NEWEST.number(),
            methods: MethodSet::of_this_build().0,
            max_file_size: self.settings.max_file_size.0,
        };
        let capabilities = capabilities.taking_pieces();
        match self.settings.layer_format {
            LayerFormat::Uf => capabilities,
            LayerFormat::Cfradial => capabilities.asking_for_metadata(),
        }
    }

    /// The log comes last, so that whatever a line reports has been started by then.
    pub(crate) fn take_actions(&mut self) -> Vec<Action> {
        let mut actions = std::mem::take(&mut self.actions);
        actions.extend(self.log_entries.drain(..).map(Action::Log));
        actions
    }
}
