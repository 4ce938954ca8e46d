//! What the sender and the receiver have in common. It knows neither of them.

pub(crate) mod runtime;
pub(crate) mod settings;
pub(crate) mod status;
pub(crate) mod storage;
