//! Mutual TLS 1.3 with pinned raw public keys (RFC 7250).
//!
//! There are no certificates, so there is nothing for a wrong clock to expire, and a
//! handshake costs about a kilobyte.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::CryptoProvider;
use rustls::crypto::ring::{self, kx_group};
use rustls::pki_types::{self, CertificateDer, DnsName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio_rustls::{TlsAcceptor, TlsConnector, client, server};

use super::keys::{Fingerprint, Identity};
use super::nist_p521;
use crate::connection::error::LinkError;

/// How long a refused peer gets to read its refusal.
const LINGER: Duration = Duration::from_secs(3);
/// How much of what it has already sent is read and discarded meanwhile.
const LINGER_BYTES: u64 = 1 << 14;

/// The application protocol (RFC 7301) of a connection that only tests the way to a shore.
const CHECK: &[u8] = b"uflink-check";

/// A host name for the handshake, by which a router on a shared port can find the shore.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct ServerName(DnsName<'static>);

impl TryFrom<String> for ServerName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match DnsName::try_from(text.trim()) {
            Ok(name) => Ok(Self(name.to_lowercase_owned())),
            Err(_) => Err(format!(
                "{text:?} is not a host name; write it like \"uflink.example.org\", with no port"
            )),
        }
    }
}

impl std::fmt::Display for ServerName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.0.as_ref())
    }
}

/// Whom a ship connects to.
pub struct Target {
    pub key: Fingerprint,
    pub server_name: Option<ServerName>,
    /// Whether the connection only tests the way.
    pub is_check: bool,
}

impl From<Fingerprint> for Target {
    fn from(key: Fingerprint) -> Self {
        Self {
            key,
            server_name: None,
            is_check: false,
        }
    }
}

pub async fn connect<S: AsyncRead + AsyncWrite + Unpin>(
    stream: S,
    identity: &Identity,
    shore: Target,
) -> Result<client::TlsStream<S>, LinkError> {
    let pins = PinnedKeys::new(vec![shore.key]);
    let mut config = rustls::ClientConfig::builder_with_provider(pins.provider.clone())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(pins.clone())
        .with_client_cert_resolver(Arc::new(
            rustls::client::AlwaysResolvesClientRawPublicKeys::new(identity.key.clone()),
        ));
    config.resumption = rustls::client::Resumption::disabled();
    if shore.is_check {
        config.alpn_protocols = vec![CHECK.to_vec()];
    }
    let name = match shore.server_name {
        Some(ServerName(name)) => name.into(),
        // The key identifies the shore. An address as the name keeps any name off the wire.
        None => pki_types::ServerName::from(std::net::Ipv4Addr::UNSPECIFIED),
    };
    let handshake = TlsConnector::from(Arc::new(config)).connect(name, stream);
    pins.conclude(handshake.into_fallible().await).await
}

/// Also returns the key that the ship proved it holds.
pub async fn accept<S: AsyncRead + AsyncWrite + Unpin>(
    stream: S,
    identity: &Identity,
    ships: Vec<Fingerprint>,
) -> Result<(server::TlsStream<S>, Fingerprint), LinkError> {
    let pins = PinnedKeys::new(ships);
    let mut config = rustls::ServerConfig::builder_with_provider(pins.provider.clone())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(io::Error::other)?
        .with_client_cert_verifier(pins.clone())
        .with_cert_resolver(Arc::new(
            rustls::server::AlwaysResolvesServerRawPublicKeys::new(identity.key.clone()),
        ));
    // Ships never resume a session, so tickets would only cost bytes.
    config.send_tls13_tickets = 0;
    config.alpn_protocols = vec![CHECK.to_vec()];
    let handshake = TlsAcceptor::from(Arc::new(config)).accept(stream);
    let stream = pins.conclude(handshake.into_fallible().await).await?;
    Ok((
        stream,
        *pins.presented.get().ok_or(LinkError::Violation("no key"))?,
    ))
}

/// Whether the ship only tests the way.
pub fn is_check<S>(stream: &server::TlsStream<S>) -> bool {
    let (_, connection) = stream.get_ref();
    connection.alpn_protocol() == Some(CHECK)
}

/// Checks one handshake's peer.
#[derive(Debug)]
struct PinnedKeys {
    known: Vec<Fingerprint>,
    presented: OnceLock<Fingerprint>,
    provider: Arc<CryptoProvider>,
}

impl PinnedKeys {
    fn new(known: Vec<Fingerprint>) -> Arc<Self> {
        // rustls warns against ring only because it lacks a post-quantum key exchange. That would
        // triple the cost of each reconnection.
        #[allow(deprecated)]
        let provider = Arc::new(CryptoProvider {
            kx_groups: vec![kx_group::X25519],
            ..ring::default_provider()
        });
        Arc::new(Self {
            known,
            presented: OnceLock::new(),
            provider,
        })
    }

    fn check(&self, key: &CertificateDer) -> Result<(), Error> {
        let presented = self.presented.get_or_init(|| Fingerprint::of(key));
        if self.known.contains(presented) {
            Ok(())
        } else {
            Err(CertificateError::ApplicationVerificationFailure.into())
        }
    }

    fn schemes(&self) -> Vec<SignatureScheme> {
        let algorithms = &self.provider.signature_verification_algorithms;
        let mut schemes = algorithms.supported_schemes();
        schemes.push(nist_p521::SCHEME);
        schemes
    }

    fn verify(
        &self,
        message: &[u8],
        key: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if signed.scheme == nist_p521::SCHEME {
            nist_p521::verify(message, key, signed.signature())?;
            return Ok(HandshakeSignatureValid::assertion());
        }
        let key = SubjectPublicKeyInfoDer::from(key.as_ref());
        let algorithms = &self.provider.signature_verification_algorithms;
        rustls::crypto::verify_tls13_signature_with_raw_key(message, &key, signed, algorithms)
    }

    /// Tells a failure that was caused by an unknown key from any other.
    async fn conclude<T, S: AsyncRead + AsyncWrite + Unpin>(
        &self,
        handshake: Result<T, (io::Error, S)>,
    ) -> Result<T, LinkError> {
        let (error, mut stream) = match handshake {
            Ok(secured) => return Ok(secured),
            Err(failed) => failed,
        };
        let Some(&stranger) = self.presented.get().filter(|key| !self.known.contains(key)) else {
            return Err(error.into());
        };
        // Closing at once can reset the connection before the peer has read why.
        let close_reason = async {
            stream.shutdown().await?;
            tokio::io::copy(&mut stream.take(LINGER_BYTES), &mut tokio::io::sink()).await
        };
        let _ = tokio::time::timeout(LINGER, close_reason).await;
        Err(LinkError::UnknownKey(stranger))
    }
}

/// The methods that rustls's two verifier traits have in common.
macro_rules! raw_key_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(rustls::PeerIncompatible::Tls12NotOffered.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            self.verify(message, key, signature)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.schemes()
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for PinnedKeys {
    fn verify_server_cert(
        &self,
        key: &CertificateDer,
        _: &[CertificateDer],
        _: &pki_types::ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check(key).map(|()| ServerCertVerified::assertion())
    }

    raw_key_signatures!();
}

impl ClientCertVerifier for PinnedKeys {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        key: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check(key).map(|()| ClientCertVerified::assertion())
    }

    raw_key_signatures!();
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use rustls::sign::CertifiedKey;

    use super::*;

    fn a_key_of_each_kind() -> Vec<Identity> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/keys");
        let load = |kind| {
            Identity::from_pem(&std::fs::read(folder.join(format!("{kind}.key"))).unwrap()).unwrap()
        };
        Vec::from(["ed25519", "p-256", "p-384", "p-521", "rsa-2048"].map(load))
    }

    fn new_key() -> Identity {
        Identity::from_pem(Identity::generate().unwrap().as_bytes()).unwrap()
    }

    /// Presents one public key, and signs with a private key that may be another's.
    fn posing(shown: &Identity, held: &Identity) -> Identity {
        let key = CertifiedKey::new(shown.key.cert.clone(), held.key.key.clone());
        Identity {
            key: Arc::new(key),
            fingerprint: shown.fingerprint,
        }
    }

    /// Whether the ship accepts the shore, and whether the shore accepts the ship.
    async fn handshake(ship: &Identity, shore: &Identity) -> (bool, bool) {
        let (ship_end, shore_end) = tokio::io::duplex(1 << 16);
        let (aboard, ashore) = tokio::join!(
            connect(ship_end, ship, shore.fingerprint.into()),
            accept(shore_end, shore, vec![ship.fingerprint]),
        );
        (aboard.is_ok(), ashore.is_ok())
    }

    #[tokio::test]
    async fn a_known_public_key_is_no_use_without_its_private_key() {
        let honest = new_key();
        let mut keys = a_key_of_each_kind();
        keys.push(new_key());
        for shown in &keys {
            for held in &keys {
                let is_owner = shown.fingerprint == held.fingerprint;
                let peer = posing(shown, held);

                let (_, is_accepted_ashore) = handshake(&peer, &honest).await;
                let (is_accepted_aboard, _) = handshake(&honest, &peer).await;

                assert_eq!(is_accepted_ashore, is_owner);
                assert_eq!(is_accepted_aboard, is_owner);
            }
        }
    }
}
