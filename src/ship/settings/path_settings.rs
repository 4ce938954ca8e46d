//! One way to a shore, as the settings give it.

use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;

use serde::Deserialize;
use toml::Spanned;
use uflink_protocol::io::tls::ServerName;
use uflink_protocol::{Layer, PeerName};

use super::limit_settings::LimitSettings;
use super::proxy_settings::{Proxy, ProxyChoice};
use super::rate_schedule::RateSchedule;
use crate::service::settings::address::Address;
use crate::service::settings::units::Size;
use crate::ship::limits::billing_month::BillingDay;

/// The name of the only path of a shore that has an `address` and no `paths`.
const MAIN: &str = "main";
/// Linux allows no longer name for an interface.
const LONGEST_INTERFACE: usize = 15;

#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Route {
    pub name: Spanned<PeerName>,
    pub address: Address,
    pub bind: Option<Bind>,
    /// Without these, it takes its shore's.
    pub(super) proxy: Option<ProxyChoice>,
    pub(super) proxy_login_file: Option<Spanned<PathBuf>>,
    pub server_name: Option<ServerName>,
    #[serde(default)]
    rate: RateSchedule,
    daily_budget: Option<Size>,
    monthly_budget: Option<Size>,
    /// Without one, it takes the ship's.
    pub(super) billing_day: Option<BillingDay>,
    #[serde(default)]
    pub on_demand: bool,
    /// The finest layer that it carries.
    #[serde(default = "every_layer")]
    pub up_to: Layer,
}

fn every_layer() -> Layer {
    Layer::Exact
}

impl Route {
    pub(crate) fn to(address: Address) -> Self {
        Self {
            name: Spanned::new(0..0, PeerName::built_in(MAIN)),
            address,
            bind: None,
            proxy: None,
            proxy_login_file: None,
            server_name: None,
            rate: RateSchedule::default(),
            daily_budget: None,
            monthly_budget: None,
            billing_day: None,
            on_demand: false,
            up_to: every_layer(),
        }
    }

    pub(crate) fn name(&self) -> &PeerName {
        self.name.get_ref()
    }

    pub(crate) fn proxy(&self) -> Option<&Proxy> {
        match &self.proxy {
            Some(ProxyChoice::Through(proxy)) => Some(proxy),
            Some(ProxyChoice::Off) | None => None,
        }
    }

    /// Where its TCP connections go: to the proxy if it has one, and otherwise to the shore.
    pub(crate) fn first_hop(&self) -> &Address {
        self.proxy().map_or(&self.address, |proxy| &proxy.address)
    }

    pub(crate) fn limits(&self) -> LimitSettings {
        LimitSettings {
            rate: self.rate.clone(),
            daily_budget: self.daily_budget,
            monthly_budget: self.monthly_budget,
            billing_day: self.billing_day.unwrap_or_default(),
        }
    }

    /// Whether a connection that was made for one serves the other.
    pub(crate) fn goes_as(&self, other: &Self) -> bool {
        self.address == other.address
            && self.bind == other.bind
            && self.proxy == other.proxy
            && self.server_name == other.server_name
    }
}

/// The local interface or address that a path's connections leave from.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Bind {
    Interface(String),
    Source(IpAddr),
}

impl TryFrom<String> for Bind {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let text = text.trim();
        if let Ok(source) = text.parse() {
            return Ok(Self::Source(source));
        }
        let is_plain = |character: char| character.is_ascii_graphic() && !"/:".contains(character);
        let is_name = text.chars().all(is_plain)
            && text.contains(|character: char| character.is_ascii_alphabetic());
        if is_name && text.len() <= LONGEST_INTERFACE {
            return Ok(Self::Interface(text.to_owned()));
        }
        Err(format!(
            "{text:?} is neither an interface nor an address; \
             write it like \"eth1\" or \"192.0.2.7\", with no port"
        ))
    }
}

impl fmt::Display for Bind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Interface(name) => f.write_str(name),
            Self::Source(address) => address.fmt(f),
        }
    }
}
