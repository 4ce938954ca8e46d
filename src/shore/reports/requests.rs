//! What one ship has been asked for, and how each request ended.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::request::{
    MOST_REQUESTS, Period, Reason, Reply, Request, RequestId, Subject,
};
use uflink_protocol::time::wall_text;
use uflink_protocol::{FileId, FileName};

use crate::shore::publish::ledger::LedgerNumber;

/// Ten weeks of volumes. The whole list is saved at each change.
const MOST_OPEN: usize = 20_160;
const MOST_ENDED: usize = 500;
/// The most bytes of names in one list of requests. Any single name fits.
const MOST_NAME_BYTES: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Outcome {
    Delivered,
    /// The inbox had it, so it was not sent.
    WasThere,
    /// The request was for a period, and requests for that period's files have taken its place.
    Found,
    NoneFound,
    Declined(Reason),
    OldShip,
    TooMany,
    Cancelled,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Delivered => "it has arrived",
            Self::WasThere => "the inbox has it already",
            Self::Found => "its files have requests of their own",
            Self::NoneFound => "the ship has no file of that time",
            Self::Declined(reason) => return reason.fmt(f),
            Self::OldShip => "the ship's release takes no requests; upgrade uflink aboard",
            Self::TooMany => "too many requests are open; ask for the rest when some have ended",
            Self::Cancelled => "it was cancelled",
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StoredRequest {
    id: RequestId,
    pub subject: Subject,
    /// In seconds since 1970.
    pub made: i64,
    /// The ledger's next number when the request was made. A file that was published earlier does
    /// not meet it.
    ledger_from: LedgerNumber,
    /// `None` while it is open.
    pub outcome: Option<Outcome>,
}

impl StoredRequest {
    pub(crate) fn describe(&self) -> String {
        match &self.subject {
            Subject::Name(name) => name.to_string(),
            Subject::Period(period) => {
                format!("{} to {}", wall_text(period.from), wall_text(period.to))
            }
        }
    }

    pub(crate) fn is_open_for(&self, name: &FileName) -> bool {
        self.outcome.is_none() && matches!(&self.subject, Subject::Name(own) if own == name)
    }
}

/// What `requests.json` holds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Requests {
    /// The oldest is first.
    pub list: Vec<StoredRequest>,
    next_id: RequestId,
    /// Those that have ended since the last call of [`Self::take_ended`], if anything has changed.
    #[serde(skip)]
    ended: Option<Vec<StoredRequest>>,
}

impl Requests {
    pub(crate) fn open(&self) -> impl Iterator<Item = &StoredRequest> {
        self.list.iter().filter(|request| request.outcome.is_none())
    }

    pub(crate) fn open_names(&self) -> BTreeSet<&FileName> {
        let mut names = BTreeSet::new();
        for request in self.open() {
            if let Subject::Name(name) = &request.subject {
                names.insert(name);
            }
        }
        names
    }

    pub(super) fn open_for(&self, name: &FileName) -> Option<&StoredRequest> {
        self.list.iter().find(|request| request.is_open_for(name))
    }

    /// How many more may be open.
    pub(super) fn room(&self) -> usize {
        MOST_OPEN.saturating_sub(self.open().count())
    }

    /// Leaves out whatever is being asked for already.
    pub(crate) fn make(&mut self, subjects: Vec<Subject>, ledger_from: LedgerNumber, now: i64) {
        let mut asked = BTreeSet::from_iter(self.open().map(|request| request.subject.clone()));
        for subject in subjects {
            if !asked.insert(subject.clone()) {
                continue;
            }
            let id = self.new_id();
            self.list.push(StoredRequest {
                id,
                subject,
                made: now,
                ledger_from,
                outcome: None,
            });
            self.note_change();
        }
    }

    /// The names of which the ship has said that it has no such file, since `earlier`.
    pub(crate) fn newly_lost(&self, earlier: &Self) -> BTreeSet<&FileName> {
        let had_ended = earlier
            .list
            .iter()
            .filter(|request| request.outcome.is_some());
        let had_ended = BTreeSet::from_iter(had_ended.map(|request| request.id));
        let mut names = BTreeSet::new();
        for request in self
            .list
            .iter()
            .filter(|request| !had_ended.contains(&request.id))
        {
            if let Subject::Name(name) = &request.subject
                && let Some(Outcome::Declined(Reason::NotAboard | Reason::Lost)) = request.outcome
            {
                names.insert(name);
            }
        }
        names
    }

    fn new_id(&mut self) -> RequestId {
        let id = self.next_id;
        self.next_id = RequestId(id.0.saturating_add(1));
        id
    }

    fn note_change(&mut self) -> &mut Vec<StoredRequest> {
        self.ended.get_or_insert_default()
    }

    /// `None` if nothing has changed. Otherwise, the requests that have ended.
    pub(crate) fn take_ended(&mut self) -> Option<Vec<StoredRequest>> {
        self.ended.take()
    }

    /// Ends the open requests that are meant, and returns how many there were.
    pub(crate) fn end(
        &mut self,
        outcome: Outcome,
        is_meant: impl Fn(&StoredRequest) -> bool,
    ) -> usize {
        let mut ended = Vec::new();
        for request in &mut self.list {
            if request.outcome.is_none() && is_meant(request) {
                request.outcome = Some(outcome);
                ended.push(request.clone());
            }
        }
        let count = ended.len();
        if count > 0 {
            self.note_change().extend(ended);
            self.forget_oldest();
        }
        count
    }

    fn forget_oldest(&mut self) {
        let ended = self.list.len() - self.open().count();
        let mut surplus = ended.saturating_sub(MOST_ENDED);
        self.list.retain(|request| {
            let goes = surplus > 0 && request.outcome.is_some();
            surplus -= usize::from(goes);
            !goes
        });
    }

    /// The oldest open requests, as many as one message holds.
    pub(crate) fn to_ask(&self) -> Vec<Request> {
        let mut to_ask = Vec::new();
        let mut bytes = 0;
        for request in self.open().take(MOST_REQUESTS) {
            if let Subject::Name(name) = &request.subject {
                bytes += name.as_bytes().len();
            }
            if bytes > MOST_NAME_BYTES {
                break;
            }
            to_ask.push(Request {
                id: request.id,
                subject: request.subject.clone(),
            });
        }
        to_ask
    }

    pub(crate) fn on_reply(&mut self, id: RequestId, reply: Reply) {
        // A reply may come twice.
        let Some(asked) = self.open().find(|request| request.id == id).cloned() else {
            return;
        };
        let outcome = match reply {
            Reply::Declined(reason) => Some(Outcome::Declined(reason)),
            Reply::Found { names, rest } => self.on_found(&asked, names, rest),
        };
        if let Some(outcome) = outcome {
            self.end(outcome, |request| request.id == id);
        }
    }

    /// `None` if the request goes on.
    fn on_found(
        &mut self,
        asked: &StoredRequest,
        names: Vec<FileName>,
        rest: Option<Sequence>,
    ) -> Option<Outcome> {
        if names.is_empty() {
            return Some(Outcome::NoneFound);
        }
        if names.len() > self.room() {
            return Some(Outcome::TooMany);
        }
        let subjects = names.into_iter().map(Subject::Name).collect();
        self.make(subjects, asked.ledger_from, asked.made);
        let (Subject::Period(period), Some(first)) = (&asked.subject, rest) else {
            return Some(Outcome::Found);
        };
        // It takes a new number, so that a second reply for the old one does not count.
        let id = self.new_id();
        let request = self.list.iter_mut().find(|other| other.id == asked.id)?;
        request.id = id;
        request.subject = Subject::Period(Period { first, ..*period });
        self.note_change();
        None
    }

    /// What an exact file is entered in the ledger as, if it is to be published a second time.
    /// That id is the request's own, so a request too is met exactly once.
    pub(crate) fn second_id(
        &self,
        name: &FileName,
        id: FileId,
        number: LedgerNumber,
    ) -> Option<FileId> {
        let request = self.open_for(name)?;
        if number >= request.ledger_from {
            return None;
        }
        let parts: [&[u8]; 4] = [
            b"again",
            &id.0,
            &request.id.0.to_be_bytes(),
            &request.made.to_be_bytes(),
        ];
        Some(FileId::of(&parts.concat()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(text: &str) -> FileName {
        text.as_bytes().to_vec().try_into().unwrap()
    }

    #[test]
    fn only_a_file_that_was_published_before_its_request_is_published_again() {
        let mut requests = Requests::default();
        let id = FileId::of(b"a");
        requests.make(vec![Subject::Name(name("a"))], LedgerNumber(5), 0);

        assert!(
            requests
                .second_id(&name("a"), id, LedgerNumber(4))
                .is_some()
        );
        assert_eq!(requests.second_id(&name("a"), id, LedgerNumber(5)), None);
        assert_eq!(requests.second_id(&name("b"), id, LedgerNumber(4)), None);
    }

    #[test]
    fn a_reply_that_comes_twice_asks_for_no_file_twice() {
        let mut requests = Requests::default();
        let period = Period {
            from: 0,
            to: 9,
            first: Sequence(0),
        };
        requests.make(vec![Subject::Period(period)], LedgerNumber(0), 0);
        let found = Reply::Found {
            names: vec![name("a")],
            rest: Some(Sequence(1)),
        };

        requests.on_reply(RequestId(0), found.clone());
        requests.end(Outcome::Delivered, |request| {
            request.is_open_for(&name("a"))
        });
        requests.on_reply(RequestId(0), found);

        let rest = Period {
            first: Sequence(1),
            ..period
        };
        let subjects: Vec<_> = requests.open().map(|request| &request.subject).collect();
        assert_eq!(subjects, [&Subject::Period(rest)]);
    }
}
