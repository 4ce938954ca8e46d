//! Every decision of the sender, with no socket, disk or clock.
//!
//! | Type | Decides |
//! |---|---|
//! | `Intake` | Whether a file is complete, new, or ignored |
//! | `Spool` and its `Keeper` | What is kept, and what goes at the limit |
//! | `Peer`, one for each shore | What its answers mean |
//! | Its `Chooser`, by its `Schedule` or a `Ladder` | What goes next |
//! | Its `Plans` and `Feeder` | Against which reference, and at what effort |
//! | Its `Reporter` and `Petitions` | What it is told of the `Stock`, and how its requests are met |
//! | Its `Paths` | Which path carries the files |
//! | `Path`, one way to a shore | Connecting, back-off, and racing a stalled connection |
//! | `Line`, one connection | When a chunk may go, within its path's `Toll` |
//!
//! Within the intake, the `Lookout` says when to look at the folder. The `Register` knows which
//! files are new, `Settling` holds those until they are complete, and the `Taker` spools them.
//! The `Glimpser` has a glance taken from one that is still being written.

pub(crate) mod action;
pub(crate) mod context;
pub(crate) mod event;
pub(crate) mod peer;
mod ship;

pub(crate) use super::encode::order::{
    EncodeError, EncodeOrder, Encoded, EncodingOutcome, Unreadable,
};
#[cfg(feature = "unstable")]
pub(crate) use super::intake::complete_file::CompleteFile;
pub(crate) use super::intake::complete_file::Handle;
pub(crate) use super::intake::completeness::content_check::ZeroTail;
pub(crate) use super::intake::completeness::recent_volumes::{Habits, PastVolume};
pub(crate) use super::intake::early_glance_order::{Glimpse, GlimpseOrder, Glimpsed};
pub(crate) use super::intake::history::file_record::Seen;
#[cfg(feature = "unstable")]
pub(crate) use super::intake::history::losses::Drops;
pub(crate) use super::intake::listing::{
    Found, Hint, Listing, Look, Obstacle, Stamp, Survey, unwrapped_name,
};
pub(crate) use super::intake::take_order::{
    Inspected, Inspection, Setback, Sight, TakeOrder, Taken,
};
pub(crate) use super::limits::budget::{BUDGET_FILE, Day, PATH_BUDGETS_FILE, PathDays, path_key};
pub(crate) use super::schedule::queue_command::Waiting;
pub(crate) use super::schedule::shore_schedule::Schedule;
pub(crate) use super::spool::items::{Item, Label};
pub(crate) use super::spool::unread_labels::LabelRead;
pub(crate) use super::transport::connection::HASTY_FAREWELL_WAIT;
pub(crate) use action::{Action, Dial, FolderJob, OpenFiles, ScanJob, StateFile};
pub(crate) use event::{Event, FolderEvent};
pub(crate) use ship::{Ship, Stored};
