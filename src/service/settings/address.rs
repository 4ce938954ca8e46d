//! A host and a port, as the settings give them.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::str::FromStr;

use serde::Deserialize;

/// Reserved for examples, so no real shore has one.
const EXAMPLE_DOMAINS: [&str; 3] = ["example.org", "example.com", "example.net"];

/// A host name or IP address with a port. A name is resolved anew at each use.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Address(String);

impl Address {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn port(&self) -> Option<u16> {
        let (_, port) = self.0.rsplit_once(':')?;
        port.parse().ok()
    }

    /// `None` for a name.
    pub(crate) fn numeric(&self) -> Option<SocketAddr> {
        self.0.parse().ok()
    }

    /// Why nothing can be reached here, if that is plain without asking the network.
    pub(crate) fn error_for_connecting(&self) -> Option<&'static str> {
        let (host, port) = self.0.rsplit_once(':')?;
        if port.parse() == Ok(0) {
            return Some("nothing listens on port 0");
        }
        let is_example = |domain: &&str| host == *domain || host.ends_with(&format!(".{domain}"));
        if EXAMPLE_DOMAINS.iter().any(is_example) {
            return Some("that name is only an example");
        }
        match self.numeric().map(|address| address.ip()) {
            Some(ip) if ip.is_unspecified() => Some("that is for listening, and names no host"),
            Some(ip) if is_for_many(ip) => Some("that is a group of hosts"),
            _ => self.error_in_name(),
        }
    }

    /// Why this host cannot listen here.
    pub(crate) fn error_for_listening(&self) -> Option<&'static str> {
        let Some(address) = self.numeric() else {
            return self.error_in_name();
        };
        // Binding sends nothing, and a port of its own leaves a running daemon alone.
        if is_for_many(address.ip()) || UdpSocket::bind((address.ip(), 0)).is_err() {
            return Some("that is not one of this host's addresses");
        }
        None
    }

    fn error_in_name(&self) -> Option<&'static str> {
        let (host, _) = self.0.rsplit_once(':')?;
        let is_all_digits = host
            .chars()
            .all(|character| character.is_ascii_digit() || character == '.');
        if self.numeric().is_some() {
            None
        } else if is_all_digits {
            Some("an IPv4 address has four numbers from 0 to 255")
        } else if host.starts_with('.') || host.contains("..") {
            Some("a dot is out of place")
        } else {
            None
        }
    }
}

fn is_for_many(ip: IpAddr) -> bool {
    ip.is_multicast() || ip == Ipv4Addr::BROADCAST
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (host, port) = text.rsplit_once(':').unwrap_or_default();
        let is_plain =
            |character: char| character.is_ascii_alphanumeric() || ".-_".contains(character);
        let is_name_and_port =
            !host.is_empty() && host.chars().all(is_plain) && port.parse::<u16>().is_ok();
        if is_name_and_port || text.parse::<SocketAddr>().is_ok() {
            return Ok(Self(text.to_owned()));
        }
        Err(format!(
            "{text:?} is not a host and port; write it like \"shore.example.org:7447\", \
             \"192.0.2.7:7447\" or \"[2001:db8::7]:7447\""
        ))
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
