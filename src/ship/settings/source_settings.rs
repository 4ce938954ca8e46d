//! One entry of `sources`, as the settings file gives it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use strum::{Display, VariantArray};
use toml::Spanned;
use uflink_protocol::PeerName;
use uflink_radar::products::reduce::Profile;

use super::name_filter::Glob;
use crate::service::settings::units::Span;

/// What is left out of the intake settings is as at the top level.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SourceSettings {
    pub name: Spanned<PeerName>,
    pub watch: PathBuf,
    pub subfolders: Option<bool>,
    pub catch_up: Option<Span>,
    pub include: Option<Vec<Glob>>,
    pub exclude: Option<Vec<Glob>>,
    pub settle: Option<Span>,
    #[serde(default)]
    pub mode: Mode,
    #[serde(rename = "profile")]
    pub profile_name: Option<Spanned<PathBuf>>,
    #[serde(skip, default = "Profile::assimilation")]
    pub profile: Profile,
    #[serde(default)]
    pub priority: Priority,
    pub paths: Option<Spanned<Vec<PeerName>>>,
    #[serde(default)]
    pub changes: Changes,
    pub every: Option<Spanned<Span>>,
    pub silence_alarm: Option<Span>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Mode {
    #[default]
    Lossless,
    Reduced,
    PreviewThenLossless,
    Progressive,
}

/// The most pressing is least.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    Display,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Priority {
    Urgent,
    #[default]
    Normal,
    Bulk,
}

/// What is done when a file that has been sent changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Changes {
    /// Every version arrives, under a numbered name if its own is taken.
    #[default]
    Keep,
    /// The newest version takes the place of the shore's copy.
    Replace,
    /// The file is a log, and its new bytes are added to the shore's copy.
    Append,
}
