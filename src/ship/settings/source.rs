//! A watched folder with all the settings that apply to it. The top-level `watch` is one too.
//!
//! A source's files have its name as their first folder, aboard and ashore. So one name stands for
//! one file in the whole ship, and tells its source.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use uflink_protocol::{FileName, PeerName};
use uflink_radar::products::reduce::Profile;

use super::name_filter::{Choice, Filter};
use super::source_settings::{Changes, Mode, Priority};
use crate::service::settings::units::Span;

const USUAL_TIME_BETWEEN_APPENDS: Duration = Duration::from_secs(60);

/// `None` stands for the top-level `watch`.
pub(crate) type SourceName = Option<PeerName>;

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    /// `None` for the top-level `watch`.
    pub name: Option<&'a PeerName>,
    pub watch: &'a Path,
    pub subfolders: bool,
    pub catch_up: Option<Span>,
    pub filter: Filter<'a>,
    /// Whether its `include` is the top level's, which was written for another folder.
    pub inherits_include: bool,
    pub settle: Span,
    pub mode: Mode,
    pub profile_name: Option<&'a Path>,
    pub profile: &'a Profile,
    pub priority: Priority,
    pub paths: Option<&'a [PeerName]>,
    pub changes: Changes,
    pub every: Option<Span>,
    pub silence_alarm: Option<Span>,
}

impl Source<'_> {
    pub(crate) fn is_progressive(&self) -> bool {
        self.mode == Mode::Progressive
    }

    /// The least time between two sendings of one name.
    pub(crate) fn time_between_changes(&self) -> Duration {
        match (self.every, self.changes) {
            (Some(every), _) => every.0,
            (None, Changes::Append) => USUAL_TIME_BETWEEN_APPENDS,
            (None, Changes::Keep | Changes::Replace) => Duration::ZERO,
        }
    }

    /// Where one of its files lies below its `watch`.
    pub(crate) fn path_of<'n>(&self, name: &'n FileName) -> &'n Path {
        let start = self.name.map_or(0, |own| own.as_str().len() + 1);
        let path = name.as_bytes().get(start..).unwrap_or_default();
        Path::new(OsStr::from_bytes(path))
    }

    /// For one of its own names.
    pub(crate) fn wants(&self, name: &FileName) -> bool {
        let path = self.path_of(name);
        let mut folders = path
            .ancestors()
            .skip(1)
            .filter(|folder| *folder != Path::new(""));
        let is_reached = folders.all(|folder| self.subfolders && !self.filter.excludes(folder));
        is_reached && self.filter.choose(path) == Choice::Wanted
    }

    /// Says which source a message is about, unless that is the top level.
    pub(crate) fn about(&self, message: String) -> String {
        match self.name {
            Some(name) => format!("the source {name}: {message}"),
            None => message,
        }
    }
}

/// The name of the file at `path` below a source's `watch`. `None` if that is too long or too deep.
pub(crate) fn name_in(source: Option<&PeerName>, path: &Path) -> Option<FileName> {
    match source {
        Some(source) => FileName::of(&Path::new(source.as_str()).join(path)),
        None => FileName::of(path),
    }
}
