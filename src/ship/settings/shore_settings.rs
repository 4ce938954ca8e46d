//! One shore, as a ship's settings give it.

use serde::Deserialize;
use toml::Spanned;
use uflink_protocol::{Fingerprint, PeerName};

use super::path_settings::Route;
use crate::service::settings::address::Address;
use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::ship::limits::billing_month::BillingDay;

/// It has either `address` or `paths`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Shore {
    pub name: Spanned<PeerName>,
    address: Option<Address>,
    #[serde(default)]
    paths: Vec<Route>,
    pub fingerprint: Fingerprint,
}

impl Shore {
    /// In order of preference.
    pub(crate) fn routes(&self) -> Vec<Route> {
        match &self.address {
            Some(address) => vec![Route::to(address.clone())],
            None => self.paths.clone(),
        }
    }

    /// Gives each path what it does not set itself.
    pub(super) fn inherit(&mut self, billing_day: BillingDay) {
        for path in &mut self.paths {
            path.billing_day.get_or_insert(billing_day);
        }
    }

    pub(super) fn validate(&self, file: &SettingsFile) -> Result<(), SettingsError> {
        let mistake = match (&self.address, self.paths.is_empty()) {
            (Some(_), false) => {
                "this shore has both `address` and `paths`; move the address into a path"
            }
            (None, true) => {
                "this shore has no way to it; give it an `address`, or a list of `paths`"
            }
            _ => {
                let names = self.paths.iter().map(|path| &path.name);
                return file.all_different(names, "give each of a shore's paths its own name");
            }
        };
        Err(file.error(self.name.span(), mistake))
    }

    /// A standby may have a copy of the key, so the key alone does not tell.
    pub(super) fn is_the_same_as(&self, other: &Self) -> bool {
        let other_routes = other.routes();
        let is_shared = |route: &Route| {
            other_routes
                .iter()
                .any(|other| other.address == route.address)
        };
        self.fingerprint == other.fingerprint && self.routes().iter().any(is_shared)
    }
}
