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
mod complete;
pub(crate) mod context;
mod event;
mod glimpse;
mod glimpser;
mod habits;
mod health;
pub(crate) mod intake;
pub(crate) mod listing;
mod lookout;
mod outcome;
pub(crate) mod peer;
pub(crate) mod register;
mod renames;
pub(crate) mod scrutiny;
mod seen;
mod settling;
mod ship;
mod sighting;
pub(crate) mod stock;
pub(crate) mod taker;
mod taking;
mod troubles;
mod waiting_list;

pub(crate) use super::encode::order::{
    EncodeError, EncodeOrder, Encoded, EncodingOutcome, Unreadable,
};
pub(crate) use super::limits::budget::{BUDGET_FILE, Day, PATH_BUDGETS_FILE, PathDays, path_key};
pub(crate) use super::schedule::queue_command::Waiting;
pub(crate) use super::schedule::shore_schedule::Schedule;
pub(crate) use super::spool::items::{Item, Label};
pub(crate) use super::spool::unread_labels::LabelRead;
pub(crate) use super::transport::connection::HASTY_FAREWELL_WAIT;
pub(crate) use action::{Action, Dial, FolderJob, OpenFiles, ScanJob, StateFile};
#[cfg(feature = "unstable")]
pub(crate) use complete::CompleteFile;
pub(crate) use complete::Handle;
pub(crate) use event::{Event, FolderEvent};
pub(crate) use glimpse::{Glimpse, GlimpseOrder, Glimpsed};
pub(crate) use habits::{Habits, PastVolume};
#[cfg(feature = "unstable")]
pub(crate) use health::Drops;
pub(crate) use listing::{Found, Hint, Listing, Look, Obstacle, Stamp, Survey, unwrapped_name};
pub(crate) use scrutiny::ZeroTail;
pub(crate) use seen::Seen;
pub(crate) use ship::{Ship, Stored};
pub(crate) use taking::{Inspected, Inspection, Setback, Sight, TakeOrder, Taken};
