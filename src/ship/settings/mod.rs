//! The sender's settings file. `docs/settings.md` describes each setting.

pub(crate) mod name_filter;
pub(crate) mod path_settings;
pub(crate) mod ship_settings;
pub(crate) mod source;
pub(crate) mod source_settings;
