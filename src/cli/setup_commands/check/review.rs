//! Every effective setting in plain words, and whatever is allowed but seldom meant.

use std::fmt::Display;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use uflink_protocol::{Fingerprint, PeerName};

use crate::service::settings::address::Address;
use crate::service::settings::file::{SettingsError, load_key};
use crate::service::status::daemon_status::{Facts, Role};
use crate::service::status::http::Web;

/// The permission bits of users who are neither the owner nor in the group.
const OTHERS: u32 = 0o007;

pub(super) fn is_public(file: &Path) -> bool {
    file.metadata()
        .is_ok_and(|file| file.permissions().mode() & OTHERS != 0)
}

pub(super) struct Review {
    pub facts: Facts,
    pub warnings: Vec<String>,
    own_key: Fingerprint,
}

impl Review {
    pub(super) fn new(key: &Path) -> Result<Self, SettingsError> {
        let identity = load_key(key)?;
        let mut review = Self {
            facts: Facts::new(),
            warnings: Vec::new(),
            own_key: identity.fingerprint,
        };
        if is_public(key) {
            review.warn(format!(
                "every user can read the key; run `chmod 600 {}`",
                key.display()
            ));
        }
        Ok(review)
    }

    pub(super) fn say(&mut self, setting: &'static str, fact: impl Display) {
        self.facts.push((setting, fact.to_string()));
    }

    /// `otherwise` is what holds if the setting is not given.
    pub(super) fn say_either(
        &mut self,
        setting: &'static str,
        fact: Option<impl Display>,
        otherwise: &str,
    ) {
        match fact {
            Some(fact) => self.say(setting, fact),
            None => self.say(setting, otherwise),
        }
    }

    pub(super) fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub(super) fn check_key_of(&mut self, peer: &PeerName, key: Fingerprint) {
        let error = if key == Fingerprint::PLACEHOLDER {
            "all zeros, as in the example"
        } else if key == self.own_key {
            "this side's own"
        } else {
            return;
        };
        self.warn(format!(
            "the fingerprint of {peer} is {error}; paste the one that `uflink check` prints there"
        ));
    }

    pub(super) fn check_listening(&mut self, setting: &str, address: &Address) {
        if let Some(error) = address.error_for_listening() {
            self.warn(format!(
                "`{setting}` cannot be {address}: {error}; correct it"
            ));
        }
    }

    /// The settings that both sides end with.
    pub(super) fn finish(mut self, web: &Web, role: Role, state: &Path, key: &Path) -> Self {
        if let Web::At(address) = web {
            self.check_listening("http", address);
        }
        self.say("http", web.describe(role));
        self.say("state", state.display());
        self.say("key", key.display());
        self.say("fingerprint", self.own_key);
        self
    }
}
