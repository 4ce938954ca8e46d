//! Keys on the curve P-521, which ring lacks.
//!
//! uflink never makes one. Release 1.0.0 took them from other tools, so a ship may hold one.

use std::fmt;

use p521::ecdsa::signature::{Signer as _, Verifier as _};
use p521::ecdsa::{Signature, SigningKey, VerifyingKey};
use p521::pkcs8::{DecodePrivateKey, DecodePublicKey};
use rustls::pki_types::{SubjectPublicKeyInfoDer, alg_id};
use rustls::{CertificateError, Error, SignatureAlgorithm, SignatureScheme, sign};

pub(super) const SCHEME: SignatureScheme = SignatureScheme::ECDSA_NISTP521_SHA512;

#[derive(Clone)]
pub(crate) struct Key(SigningKey);

impl Key {
    pub(super) fn from_pkcs8(der: &[u8]) -> Option<Self> {
        SigningKey::from_pkcs8_der(der).ok().map(Self)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a private P-521 key")
    }
}

impl sign::SigningKey for Key {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn sign::Signer>> {
        if offered.contains(&SCHEME) {
            Some(Box::new(self.clone()))
        } else {
            None
        }
    }

    fn public_key(&self) -> Option<SubjectPublicKeyInfoDer<'_>> {
        // A fingerprint is the hash of the uncompressed point.
        let point = self.0.verifying_key().to_sec1_point(false);
        Some(sign::public_key_to_spki(&alg_id::ECDSA_P521, point))
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        SignatureAlgorithm::ECDSA
    }
}

impl sign::Signer for Key {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        let signed: Result<Signature, _> = self.0.try_sign(message);
        let signature = signed.map_err(|error| Error::General(error.to_string()))?;
        Ok(signature.to_der().as_bytes().to_vec())
    }

    fn scheme(&self) -> SignatureScheme {
        SCHEME
    }
}

pub(super) fn verify(message: &[u8], public_key: &[u8], signature: &[u8]) -> Result<(), Error> {
    let key =
        VerifyingKey::from_public_key_der(public_key).map_err(|_| CertificateError::BadEncoding)?;
    let signature = Signature::from_der(signature).map_err(|_| CertificateError::BadSignature)?;
    key.verify(message, &signature)
        .map_err(|_| CertificateError::BadSignature.into())
}

#[cfg(test)]
mod tests {
    use sign::SigningKey as _;

    use super::*;

    fn key(last_byte: u8) -> Key {
        let mut secret = [0; 66];
        secret[65] = last_byte;
        Key(SigningKey::from_slice(&secret).unwrap())
    }

    #[test]
    fn a_signature_holds_only_for_its_message_and_its_key() {
        let (signer, other) = (key(7), key(8));
        let signature = sign::Signer::sign(&signer, b"hello").unwrap();
        let public_key = signer.public_key().unwrap();

        assert_eq!(verify(b"hello", &public_key, &signature), Ok(()));
        assert!(verify(b"hullo", &public_key, &signature).is_err());
        assert!(verify(b"hello", &other.public_key().unwrap(), &signature).is_err());
        assert!(verify(b"hello", &public_key, b"").is_err());
        assert!(verify(b"hello", b"", &signature).is_err());
    }
}
