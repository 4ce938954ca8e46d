//! Turns inotify's events into hints about what the watched folder's writers have done.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, CreateKind, ModifyKind, RemoveKind, RenameMode};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use uflink_protocol::FileName;

use crate::service::runtime::event_loop::Mailbox;
use crate::ship::event::{Event, FolderEvent};
use crate::ship::intake::listing::Hint;
use crate::ship::settings::source::{SourceName, name_in};

/// Every write raises an event, and the core needs to hear of only one in this time.
const WRITES_COUNT_AS_ONE: Duration = Duration::from_secs(1);
/// Opening a new file raises two events at once. Making a link raises only the first.
const OPENED_AS_IT_WAS_MADE: Duration = Duration::from_secs(1);
const MOST_JUST_MADE: usize = 16;

/// The watcher is `None` if the system has none to spare. Scans then find every file by themselves.
pub(crate) struct Hints(Option<RecommendedWatcher>);

impl Hints {
    pub(crate) fn new(source: SourceName, root: PathBuf, core: Mailbox<Event>) -> Self {
        let mut translator = Translator {
            source: source.clone(),
            root,
            just_made: Vec::new(),
            last_write: None,
        };
        // The core never waits for the folder, so waiting for the core here cannot deadlock.
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let event = match event {
                Ok(event) => translator.translate(&event),
                // Events may have been lost with the error.
                Err(_) => Some(FolderEvent::Overflow),
            };
            if let Some(event) = event {
                core.send_from_thread(Event::Folder(source.clone(), event));
            }
        });
        Self(watcher.ok())
    }

    /// Does no harm for a folder that is watched already.
    pub(crate) fn watch(&mut self, folder: &Path) {
        if let Some(watcher) = &mut self.0 {
            // Past the system's limit on watches, scans find this folder's files by themselves.
            let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
        }
    }

    pub(super) fn unwatch(&mut self, folder: &Path) {
        if let Some(watcher) = &mut self.0 {
            // A watch ends by itself when its folder is removed.
            let _ = watcher.unwatch(folder);
        }
    }
}

struct Translator {
    source: SourceName,
    root: PathBuf,
    just_made: Vec<(FileName, Instant)>,
    last_write: Option<(FileName, Instant)>,
}

impl Translator {
    fn translate(&mut self, event: &notify::Event) -> Option<FolderEvent> {
        if event.need_rescan() {
            return Some(FolderEvent::Overflow);
        }
        let path = event.paths.last()?;
        let name = name_in(self.source.as_ref(), path.strip_prefix(&self.root).ok()?)?;
        let hint = match event.kind {
            EventKind::Create(CreateKind::Folder) => return Some(FolderEvent::NewSubfolder(name)),
            EventKind::Modify(ModifyKind::Name(RenameMode::To))
                if path.symlink_metadata().is_ok_and(|it| it.is_dir()) =>
            {
                return Some(FolderEvent::NewSubfolder(name));
            }
            EventKind::Create(_) => {
                self.just_made.insert(0, (name.clone(), Instant::now()));
                self.just_made.truncate(MOST_JUST_MADE);
                Hint::Changed
            }
            EventKind::Access(AccessKind::Open(_)) if self.was_just_made(&name) => Hint::Opened,
            EventKind::Modify(ModifyKind::Data(_)) => return self.on_write(name),
            EventKind::Access(AccessKind::Close(AccessMode::Write)) => Hint::Closed,
            EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Hint::RenamedIn,
            EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => return None,
            EventKind::Modify(ModifyKind::Name(RenameMode::From)) => Hint::RenamedAway,
            EventKind::Remove(RemoveKind::File) => Hint::Removed,
            EventKind::Modify(_) | EventKind::Remove(_) => Hint::Changed,
            _ => return None,
        };
        self.last_write = None;
        Some(FolderEvent::Hint(name, hint))
    }

    fn was_just_made(&mut self, name: &FileName) -> bool {
        let Some(index) = self.just_made.iter().position(|(made, _)| made == name) else {
            return false;
        };
        let (_, at) = self.just_made.remove(index);
        at.elapsed() < OPENED_AS_IT_WAS_MADE
    }

    fn on_write(&mut self, name: FileName) -> Option<FolderEvent> {
        if let Some((last, at)) = &self.last_write
            && *last == name
            && at.elapsed() < WRITES_COUNT_AS_ONE
        {
            return None;
        }
        self.last_write = Some((name.clone(), Instant::now()));
        Some(FolderEvent::Hint(name, Hint::Wrote))
    }
}
