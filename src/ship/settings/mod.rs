//! The sender's settings file. `docs/reference/settings.md` describes each setting.

pub(crate) mod limit_settings;
pub(crate) mod name_filter;
pub(crate) mod path_settings;
pub(crate) mod proxy_settings;
pub(crate) mod rate_schedule;
pub(crate) mod ship_settings;
pub(crate) mod shore_settings;
pub(crate) mod source;
pub(crate) mod source_settings;
