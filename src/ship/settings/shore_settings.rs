//! One shore, as a ship's settings give it.

use std::path::PathBuf;

use serde::Deserialize;
use toml::Spanned;
use uflink_protocol::io::tls::ServerName;
use uflink_protocol::{Fingerprint, PeerName};

use super::path_settings::Route;
use super::proxy_settings::{Login, ProxyChoice};
use crate::service::settings::address::Address;
use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::service::settings::text_encoding;
use crate::ship::limits::billing_month::BillingDay;

/// It has either `address` or `paths`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Shore {
    pub name: Spanned<PeerName>,
    address: Option<Address>,
    #[serde(default)]
    paths: Vec<Route>,
    pub fingerprint: Fingerprint,
    proxy: Option<ProxyChoice>,
    proxy_login_file: Option<Spanned<PathBuf>>,
    server_name: Option<ServerName>,
}

impl Shore {
    /// In order of preference.
    pub(crate) fn routes(&self) -> Vec<Route> {
        match &self.address {
            Some(address) => vec![Route::to(address.clone())],
            None => self.paths.clone(),
        }
    }

    /// Gives each path what it does not set itself, and reads the proxies' logins. Returns the
    /// files that hold those.
    pub(super) fn complete(
        &mut self,
        billing_day: BillingDay,
        file: &SettingsFile,
    ) -> Result<Vec<PathBuf>, SettingsError> {
        let mut login_files = Vec::new();
        self.paths = self.routes();
        self.address = None;
        if let Some(name) = &self.proxy_login_file {
            login_files.push(read_login(name, &mut self.proxy, file)?);
        }
        for path in &mut self.paths {
            path.billing_day.get_or_insert(billing_day);
            path.server_name = path.server_name.take().or(self.server_name.clone());
            path.proxy = path.proxy.take().or(self.proxy.clone());
            if let Some(name) = &path.proxy_login_file {
                login_files.push(read_login(name, &mut path.proxy, file)?);
            }
        }
        Ok(login_files)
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

/// Returns the file's path. No error names it, since the password may have been put in its place.
fn read_login(
    name: &Spanned<PathBuf>,
    proxy: &mut Option<ProxyChoice>,
    settings: &SettingsFile,
) -> Result<PathBuf, SettingsError> {
    let mistake = |what: &str| settings.error(name.span(), format!("`proxy-login-file` {what}"));
    let Some(ProxyChoice::Through(proxy)) = proxy else {
        return Err(mistake("is for a proxy; set `proxy` beside it"));
    };
    let path = settings.resolve(name.get_ref());
    let bytes = std::fs::read(&path).map_err(|cause| {
        let what = format!("cannot be read: {cause}; check its path, and let the sender read it");
        match SettingsError::unreadable(&path, cause, "") {
            SettingsError::Mistake(_) => mistake(&what),
            failure => failure,
        }
    })?;
    proxy.login = Login::from_file(&text_encoding::decode(&bytes));
    match proxy.login {
        Some(_) => Ok(path),
        None => Err(mistake("holds no login; give it one line, USER:PASSWORD")),
    }
}
