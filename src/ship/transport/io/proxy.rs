//! Asking a proxy for a tunnel to the shore. The proxy looks the shore's name up.

use std::io::{self, ErrorKind};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_socks::tcp::Socks5Stream;
use uflink_protocol::{LinkError, Metered};

use crate::service::settings::address::Address;
use crate::service::settings::units::Span;
use crate::ship::settings::proxy_settings::{Login, Proxy, ProxyKind};

const LONGEST_HTTP_ANSWER: usize = 16 << 10;
const MOST_HTTP_HEADERS: usize = 100;

/// Each completes a sentence about the proxy. None repeats a word of the proxy's own, since that
/// might hold the login.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ProxyError {
    #[error("asks for a user and a password; put them in a `proxy-login-file`")]
    NeedsLogin,
    #[error("refuses the user or the password; correct them")]
    WrongLogin,
    #[error(
        "forbids this connection; many allow only port 443, \
         so have the shore listen there, or ask the proxy's administrator"
    )]
    Forbidden,
    #[error(
        "finds that nothing listens on the shore's port; start the receiver, or correct `address`"
    )]
    ClosedPort,
    #[error("cannot reach the shore ({0}); check `address`, the link, and that the receiver runs")]
    Unreachable(String),
    #[error("has made no tunnel in {0}; the link beyond it may be down, or it is of another kind")]
    Silent(Span),
    #[error(
        "does not answer as such a proxy does; check its port, and whether it is http or socks5"
    )]
    OtherProtocol,
    #[error("broke off: {0}; check its port, its kind, and that it lets this host in")]
    Broken(ErrorKind),
}

impl ProxyError {
    pub(crate) fn about(&self, proxy: &Proxy) -> String {
        format!("the proxy {proxy} {self}")
    }

    pub(super) fn into_link_error(self, proxy: &Proxy) -> LinkError {
        LinkError::Proxy {
            message: self.about(proxy),
            is_outage: matches!(
                self,
                Self::ClosedPort | Self::Unreachable(_) | Self::Silent(_)
            ),
        }
    }

    fn of_login(login: Option<&Login>) -> Self {
        match login {
            Some(_) => Self::WrongLogin,
            None => Self::NeedsLogin,
        }
    }
}

impl From<io::Error> for ProxyError {
    fn from(error: io::Error) -> Self {
        Self::Broken(error.kind())
    }
}

/// Afterwards `stream` leads to the shore.
pub(super) async fn open_tunnel(
    stream: &mut Metered,
    proxy: &Proxy,
    shore: &Address,
    timeout: Duration,
) -> Result<(), ProxyError> {
    let login = proxy.login.as_ref();
    let asking = async {
        match proxy.kind {
            ProxyKind::Http => ask_by_http(stream, login, shore).await,
            ProxyKind::Socks5 => ask_by_socks(stream, login, shore).await,
        }
    };
    let outcome = tokio::time::timeout(timeout, asking).await;
    outcome.unwrap_or(Err(ProxyError::Silent(Span(timeout))))
}

async fn ask_by_http(
    stream: &mut Metered,
    login: Option<&Login>,
    shore: &Address,
) -> Result<(), ProxyError> {
    let mut request = format!("CONNECT {shore} HTTP/1.1\r\nHost: {shore}\r\n");
    if let Some(Login { user, password }) = login {
        let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
        request += &format!("Proxy-Authorization: Basic {encoded}\r\n");
    }
    request += "\r\n";
    stream.write_all(request.as_bytes()).await?;

    match read_status(stream).await? {
        200..300 => Ok(()),
        401 | 407 => Err(ProxyError::of_login(login)),
        403 => Err(ProxyError::Forbidden),
        status @ (404 | 408 | 500 | 502..) => {
            Err(ProxyError::Unreachable(format!("HTTP {status}")))
        }
        _ => Err(ProxyError::OtherProtocol),
    }
}

/// The shore says nothing before the ship does, so this cannot read into the tunnel.
async fn read_status(stream: &mut Metered) -> Result<u16, ProxyError> {
    let mut answer = Vec::with_capacity(LONGEST_HTTP_ANSWER);
    while answer.len() < LONGEST_HTTP_ANSWER {
        if stream.read_buf(&mut answer).await? == 0 {
            return Err(ProxyError::Broken(ErrorKind::UnexpectedEof));
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HTTP_HEADERS];
        let mut response = httparse::Response::new(&mut headers);
        match (response.parse(&answer), response.code) {
            (Ok(httparse::Status::Partial), _) => {}
            (Ok(httparse::Status::Complete(_)), Some(status)) => return Ok(status),
            _ => break,
        }
    }
    Err(ProxyError::OtherProtocol)
}

async fn ask_by_socks(
    stream: &mut Metered,
    login: Option<&Login>,
    shore: &Address,
) -> Result<(), ProxyError> {
    use tokio_socks::Error;

    let shore = shore.as_str();
    let outcome = match login {
        Some(Login { user, password }) => {
            Socks5Stream::connect_with_password_and_socket(stream, shore, user, password).await
        }
        None => Socks5Stream::connect_with_socket(stream, shore).await,
    };
    outcome.map(drop).map_err(|error| match error {
        Error::Io(error) => error.into(),
        Error::NoAcceptableAuthMethods
        | Error::AuthorizationRequired
        | Error::InvalidAuthValues(_)
        | Error::PasswordAuthFailure(_) => ProxyError::of_login(login),
        Error::ConnectionNotAllowedByRuleset => ProxyError::Forbidden,
        Error::ConnectionRefused => ProxyError::ClosedPort,
        Error::GeneralSocksServerFailure
        | Error::NetworkUnreachable
        | Error::HostUnreachable
        | Error::TtlExpired => ProxyError::Unreachable(error.to_string().to_lowercase()),
        _ => ProxyError::OtherProtocol,
    })
}
