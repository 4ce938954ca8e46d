//! Every decision of the receiver, with no socket, disk or clock.
//!
//! | Type | Decides |
//! |---|---|
//! | `Berth`, one for each ship | Joins the rest |
//! | `Muster` | Which of a ship's connections stay, and whether two senders share its key |
//! | `Session`, one connection | What each message is answered with, and when to read the next |
//! | `Publisher` | The steps from a whole frame to a file in the inbox |
//! | `Ledger` | What has been published, so that nothing is published twice |
//! | `Desk` | What the ship has said of itself, and what it is asked for |
//! | `Hooks` | When the post-delivery command runs, and runs again |
//! | `Cleaning` | Which files are old enough to leave the inbox |

pub(crate) mod action;
mod berth;
pub(crate) mod context;
pub(crate) mod event;
pub(crate) mod holdings;
pub(crate) mod note;
mod shore;

pub(crate) use super::inbox::hook_call::{Call, CallId, CallOutcome, Place};
pub(crate) use super::publish::ledger::Number;
pub(crate) use super::publish::publication::{Kind, Publication, Slot};
pub(crate) use super::publish::store_error::StoreError;
pub(crate) use super::reports::exchange::Dossier;
pub(crate) use super::reports::requests::{Outcome, Request, Requests};
pub(crate) use action::{Action, Exhibit, FrameJob, InboxJob, ReceiveJob, StoreJob, Sweep, Talk};
pub(crate) use event::{BerthEvent, Event, FrameReply, InboxReply, Mishap, Swept};
pub(crate) use holdings::StoredBerth;
pub(crate) use shore::{Shore, Stored};
