//! Carries messages over TCP inside TLS, and counts the bytes that this costs.

pub mod check;
pub(crate) mod keys;
pub(crate) mod message_stream;
pub(crate) mod metered_stream;
mod nist_p521;
pub mod tcp;
pub mod tls;
