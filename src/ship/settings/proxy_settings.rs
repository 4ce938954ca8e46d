//! The proxy that a path goes through. No message here repeats the setting, which may hold a
//! password.

use std::fmt;

use percent_encoding::percent_decode_str;
use serde::Deserialize;

use crate::service::settings::address::Address;

const FORMS: &str = r#"write it like "http://HOST:PORT" or "socks5://USER:PASSWORD@HOST:PORT""#;

#[derive(Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum ProxyChoice {
    /// For a path that does without its shore's proxy.
    Off,
    Through(Proxy),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Proxy {
    pub kind: ProxyKind,
    pub address: Address,
    pub login: Option<Login>,
}

#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum ProxyKind {
    Http,
    Socks5,
}

/// It can be neither printed nor serialised, so that it cannot reach a log or a report.
#[derive(Clone, PartialEq)]
pub(crate) struct Login {
    pub user: String,
    pub password: String,
}

impl Login {
    /// Reads `USER:PASSWORD`, or the two on a line each.
    pub(super) fn from_file(text: &str) -> Option<Self> {
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let (user, password) = match Vec::from_iter(lines)[..] {
            [line] => line.split_once(':')?,
            [user, password] if !user.contains(':') => (user, password),
            _ => return None,
        };
        Some(Self {
            user: user.to_owned(),
            password: password.to_owned(),
        })
    }

    fn from_url(text: &str) -> Self {
        let (user, password) = text.split_once(':').unwrap_or((text, ""));
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        Self {
            user: decoded(user),
            password: decoded(password),
        }
    }
}

impl TryFrom<String> for ProxyChoice {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("off") {
            return Ok(Self::Off);
        }
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        let kind = match scheme.to_lowercase().as_str() {
            "http" => ProxyKind::Http,
            "socks5" | "socks5h" => ProxyKind::Socks5,
            _ => return Err(format!("`proxy` is neither http nor socks5; {FORMS}")),
        };
        let (login, address) = match rest.rsplit_once('@') {
            Some((login, address)) => (Some(Login::from_url(login)), address),
            None => (None, rest),
        };
        let Ok(address) = address.trim_end_matches('/').parse() else {
            return Err(format!(
                "`proxy` does not end in a host and a port; {FORMS}"
            ));
        };
        Ok(Self::Through(Proxy {
            kind,
            address,
            login,
        }))
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.kind, self.address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_short(login: Option<Login>) -> Option<String> {
        login.map(|login| format!("{} {}", login.user, login.password))
    }

    #[test]
    fn a_proxy_is_read_as_people_write_it() {
        for (text, shown, login) in [
            ("http://gate:3128", "http://gate:3128", None),
            (" HTTP://gate:3128/ ", "http://gate:3128", None),
            ("socks5h://[::1]:1080", "socks5://[::1]:1080", None),
            (
                "http://a:p@s:s/#@gate:80",
                "http://gate:80",
                Some("a p@s:s/#"),
            ),
            (
                "http://a%5Cb:p%40s@gate:80",
                "http://gate:80",
                Some("a\\b p@s"),
            ),
        ] {
            let Ok(ProxyChoice::Through(proxy)) = text.to_owned().try_into() else {
                panic!("{text}");
            };

            assert_eq!(proxy.to_string(), shown);
            assert_eq!(in_short(proxy.login).as_deref(), login);
        }
    }

    #[test]
    fn a_login_file_has_one_line_or_two() {
        for text in ["ship:a:b", "ship:a:b\n\n", "ship \na:b\n"] {
            assert_eq!(in_short(Login::from_file(text)).unwrap(), "ship a:b");
        }
        for text in ["", "secret", "one:a\ntwo:b"] {
            assert_eq!(in_short(Login::from_file(text)), None);
        }
    }
}
