//! Keys, and the fingerprints by which peers know them.

use std::fmt;
use std::sync::Arc;

use rustls::crypto::ring::sign::any_supported_type;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SigningKey};
use serde::Deserialize;

use super::nist_p521;

const PEM_LABEL: &str = "PRIVATE KEY";
const KINDS: &str = "Ed25519, ECDSA P-256, P-384 or P-521, or RSA of 2,048, 3,072 or 4,096 bits";

/// The SHA-256 hash of a key's SubjectPublicKeyInfo, written `sha256:` and 64 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Fingerprint([u8; 32]);

impl Fingerprint {
    /// What the example settings hold in place of a real one.
    pub const PLACEHOLDER: Self = Self([0; 32]);

    pub fn of(public_key: &[u8]) -> Self {
        let hash = ring::digest::digest(&ring::digest::SHA256, public_key);
        Self(std::array::from_fn(|index| hash.as_ref()[index]))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha256:{}", hex::encode(self.0))
    }
}

impl TryFrom<String> for Fingerprint {
    type Error = String;

    /// Other tools print the digits in capitals, and in pairs between colons.
    fn try_from(text: String) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let digits = lower.strip_prefix("sha256:").unwrap_or(&lower);
        match hex::FromHex::from_hex(digits.replace(':', "")) {
            Ok(bytes) => Ok(Self(bytes)),
            Err(_) => Err(format!(
                "{text:?} is not a fingerprint; paste the line that `uflink keygen` prints for \
                 the peer's key: \"sha256:\" and 64 hex digits"
            )),
        }
    }
}

/// This side's private key.
#[derive(Clone)]
pub struct Identity {
    pub(crate) key: Arc<CertifiedKey>,
    pub fingerprint: Fingerprint,
}

impl Identity {
    /// A new Ed25519 key as PKCS #8 in PEM. `None` if the system has no randomness to give.
    pub fn generate() -> Option<String> {
        let random = ring::rand::SystemRandom::new();
        let key = ring::signature::Ed25519KeyPair::generate_pkcs8(&random).ok()?;
        let block = pem::Pem::new(PEM_LABEL, key.as_ref());
        let unix_lines = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
        Some(pem::encode_config(&block, unix_lines))
    }

    /// An error is the rest of a sentence that starts with the file's name.
    pub fn from_pem(text: &[u8]) -> Result<Self, String> {
        let block = pem::parse(text).ok();
        let Some(block) = block.filter(|block| block.tag() == PEM_LABEL) else {
            let fix = "restore it, or make a new one with `uflink keygen`";
            return Err(format!("is not a private key in PEM form; {fix}"));
        };
        Self::from_pkcs8(block.contents()).ok_or(format!(
            "holds a key that is damaged, or is not {KINDS}; \
             restore it, or make a new one with `uflink keygen` and give its fingerprint to the peer"
        ))
    }

    fn from_pkcs8(der: &[u8]) -> Option<Self> {
        let signer: Arc<dyn SigningKey> = match nist_p521::Key::from_pkcs8(der) {
            Some(key) => Arc::new(key),
            None => any_supported_type(&PrivateKeyDer::Pkcs8(der.into())).ok()?,
        };
        let public_key = signer.public_key()?.to_vec();
        let fingerprint = Fingerprint::of(&public_key);
        // With raw public keys, the key itself takes the certificate's place.
        let chain = vec![CertificateDer::from(public_key)];
        Some(Self {
            key: Arc::new(CertifiedKey::new(chain, signer)),
            fingerprint,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first test key of RFC 8032, in both versions of PKCS #8.
    #[test]
    fn a_stored_key_keeps_its_fingerprint() {
        let secret = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60";
        let public = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a";
        for der in [
            format!("302e020100300506032b657004220420{secret}"),
            format!("3051020101300506032b657004220420{secret}812100{public}"),
        ] {
            let der = hex::decode(der).unwrap();
            let fingerprint = Identity::from_pkcs8(&der).unwrap().fingerprint;
            assert_eq!(
                fingerprint.to_string(),
                "sha256:06e3fd8fda29bb60ab59557de61edb0aecdb231134be30e75b455f8e1b792fa9"
            );
        }
    }
}
