//! Keeps one shore's open requests, and works out how each can be met.
//!
//! Only the shore stores its requests. It repeats them on each connection.

use std::collections::BTreeMap;

use uflink_protocol::messages::catalogue::Catalogue;
use uflink_protocol::messages::request::{Period, Reason, Reply, Request, RequestId, Subject};
use uflink_protocol::{FileId, FileName, Layer};

use super::shore_schedule::Schedule;
use crate::ship::intake::catalogue::Location;
use crate::ship::intake::state::Intake;
use crate::ship::spool::items::{Item, Spool};

/// The most bytes of names in one reply. Any single name fits.
const MOST_NAME_BYTES: usize = 1500;
/// What a name takes beside its bytes.
const LENGTH_BYTES: usize = 2;

struct OpenRequest {
    request: Request,
    step: Step,
    /// If the fetched copy leaves the spool unsent, there is no room for it, and it is not fetched
    /// again.
    was_fetched: bool,
}

#[derive(PartialEq)]
enum Step {
    Waiting,
    /// This file is to be taken from the watched folder.
    Fetching(FileName),
    Sending(FileId),
}

#[derive(Default)]
pub(crate) struct OpenRequests {
    open: Vec<OpenRequest>,
    /// Until the shore has sent its list in this run, the requests that the schedule has stored
    /// stand.
    is_heard: bool,
    /// The replies that have yet to be sent.
    replies: BTreeMap<RequestId, Reply>,
    /// Whether anything has happened since the last review.
    pub is_stale: bool,
}

impl OpenRequests {
    pub(crate) fn replace(&mut self, requests: Vec<Request>) {
        self.replies
            .retain(|&id, _| requests.iter().any(|request| request.id == id));
        let mut earlier = std::mem::take(&mut self.open);
        for request in requests {
            if self.replies.contains_key(&request.id) {
                continue;
            }
            let known = earlier.iter().position(|open| open.request == request);
            self.open.push(match known {
                Some(place) => earlier.remove(place),
                None => OpenRequest {
                    request,
                    step: Step::Waiting,
                    was_fetched: false,
                },
            });
        }
        self.is_heard = true;
        self.is_stale = true;
    }

    /// Returns the items that are to go, in order, or `None` if there is nothing new to say.
    pub(crate) fn review(
        &mut self,
        intake: &Intake,
        schedule: &Schedule,
        spool: &Spool,
    ) -> Option<Vec<FileId>> {
        if !self.is_heard || !self.is_stale {
            return None;
        }
        self.is_stale = false;
        let mut requested = Vec::new();
        for mut open in std::mem::take(&mut self.open) {
            match open.next_step(intake, schedule, spool) {
                Ok(step) => {
                    if let Step::Sending(id) = step {
                        requested.push(id);
                    }
                    open.step = step;
                    self.open.push(open);
                }
                Err(reply) => drop(self.replies.insert(open.request.id, reply)),
            }
        }
        Some(requested)
    }

    /// The first file that is to be taken from the watched folder.
    pub(crate) fn to_fetch(&self) -> Option<&FileName> {
        self.open.iter().find_map(|open| match &open.step {
            Step::Fetching(original) => Some(original),
            Step::Waiting | Step::Sending(_) => None,
        })
    }

    pub(crate) fn on_fetched(&mut self, original: &FileName, outcome: Result<&Item, Reason>) {
        let step = Step::Fetching(original.clone());
        let mut replies = Vec::new();
        for open in &mut self.open {
            if open.step == step {
                open.was_fetched = true;
                let reply = refusal(&open.request.subject, outcome);
                replies.extend(reply.map(|reply| (open.request.id, reply)));
            }
        }
        self.reply(replies);
    }

    pub(crate) fn on_delivered(&mut self, id: FileId) {
        self.open.retain(|open| open.step != Step::Sending(id));
    }

    pub(crate) fn decline_item(&mut self, id: FileId, reason: Reason) {
        self.decline(reason, |open| open.step == Step::Sending(id));
    }

    pub(crate) fn decline_name(&mut self, name: &FileName, reason: Reason) {
        let subject = Subject::Name(name.clone());
        self.decline(reason, |open| open.request.subject == subject);
    }

    fn decline(&mut self, reason: Reason, is_meant: impl Fn(&OpenRequest) -> bool) {
        let meant = self.open.iter().filter(|open| is_meant(open));
        let replies = meant.map(|open| (open.request.id, Reply::Declined(reason)));
        self.reply(replies.collect());
    }

    fn reply(&mut self, replies: Vec<(RequestId, Reply)>) {
        self.replies.extend(replies);
        self.open
            .retain(|open| !self.replies.contains_key(&open.request.id));
        self.is_stale = true;
    }

    /// Takes as many replies as one report has room for. At most one of them is a list of names.
    pub(crate) fn take_replies(&mut self) -> Vec<(RequestId, Reply)> {
        let mut taken = Vec::new();
        while let Some((id, reply)) = self.replies.pop_first() {
            let has_names = matches!(reply, Reply::Found { .. });
            taken.push((id, reply));
            if has_names {
                break;
            }
        }
        taken
    }
}

impl OpenRequest {
    /// An error is the reply that ends the request.
    fn next_step(
        &self,
        intake: &Intake,
        schedule: &Schedule,
        spool: &Spool,
    ) -> Result<Step, Reply> {
        let name = match &self.request.subject {
            Subject::Name(name) => name,
            Subject::Period(_) if !intake.has_full_listing() => return Ok(Step::Waiting),
            Subject::Period(period) => {
                let files = intake.catalogue(period.first, schedule, spool);
                return Err(search(files, period));
            }
        };
        match intake.locate(name, schedule, spool) {
            Location::Spooled(id) => Ok(Step::Sending(id)),
            Location::InFolder(_) if self.was_fetched => Err(Reply::Declined(Reason::NoRoom)),
            Location::InFolder(original) => Ok(Step::Fetching(original)),
            Location::Unsettled => Ok(Step::Waiting),
            Location::Unavailable(reason) => Err(Reply::Declined(reason)),
        }
    }
}

/// The reply that ends a request if the fetched file does not meet it. It is `None` if the file
/// does.
fn refusal(subject: &Subject, outcome: Result<&Item, Reason>) -> Option<Reply> {
    let file = match outcome {
        Ok(item) => &item.label.file,
        Err(reason) => return Some(Reply::Declined(reason)),
    };
    if file.layer() != Layer::Exact {
        return Some(Reply::Declined(Reason::OnlyReduced));
    }
    if *subject == Subject::Name(file.name.clone()) {
        return None;
    }
    Some(Reply::Found {
        names: vec![file.name.clone()],
        rest: None,
    })
}

fn search(files: Catalogue, period: &Period) -> Reply {
    let mut names = Vec::new();
    let mut bytes = 0;
    for (sequence, entry) in files.0 {
        if !(period.from..=period.to).contains(&entry.time) {
            continue;
        }
        bytes += entry.name.as_bytes().len() + LENGTH_BYTES;
        if bytes > MOST_NAME_BYTES {
            let rest = Some(sequence);
            return Reply::Found { names, rest };
        }
        names.push(entry.name);
    }
    Reply::Found { names, rest: None }
}
