//! The subcommands that write or check keys, settings and manual pages.

pub(crate) mod check;
pub(crate) mod enrol;
pub(crate) mod init;
pub(crate) mod join;
pub(crate) mod keygen;
pub(crate) mod manual;
mod settings_templates;
