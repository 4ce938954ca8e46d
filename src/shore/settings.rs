//! The receiver's settings. `docs/reference/settings.md` describes each.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use uflink_protocol::{Fingerprint, PeerName};
use uflink_radar::formats::DEFAULT_MAX_FILE_SIZE;
use uflink_radar::products::layers::MEMORY_MULTIPLE;

use crate::service::settings::address::Address;
use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::service::settings::layer_format::LayerFormat;
use crate::service::settings::units::{Size, Span, bytes, seconds};
use crate::service::settings::usable_memory::usable_memory;
use crate::service::status::daemon_status::Role;
use crate::service::status::http::Web;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ShoreSettings {
    pub listen: Address,
    pub inbox: PathBuf,
    pub state: PathBuf,
    pub key: PathBuf,
    pub ships: Vec<EnrolledShip>,
    #[serde(default = "bytes::<DEFAULT_MAX_FILE_SIZE>")]
    pub max_file_size: Size,
    #[serde(default = "usable_memory")]
    pub max_memory: Size,
    #[serde(default = "seconds::<1200>")]
    pub silence_alarm: Span,
    #[serde(default)]
    pub http: Web,
    post_delivery: Option<Spanned<Vec<String>>>,
    #[serde(default = "seconds::<60>")]
    pub post_delivery_timeout: Span,
    /// The exit codes that count as success, beside 0.
    #[serde(default)]
    pub post_delivery_done_codes: Vec<u8>,
    pub inbox_max_age: Option<Span>,
    #[serde(default)]
    pub layer_format: LayerFormat,
    /// Where the settings are, which is where the post-delivery command runs.
    #[serde(skip)]
    pub folder: PathBuf,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EnrolledShip {
    pub name: Spanned<PeerName>,
    fingerprints: Vec<Spanned<Fingerprint>>,
    /// A ship that is marked as away raises no alarm.
    #[serde(default)]
    pub away: bool,
}

impl ShoreSettings {
    /// Whether a layer of this length can be laid out or converted.
    pub(crate) fn has_memory_for_layer(&self, length: u64) -> bool {
        length.saturating_mul(MEMORY_MULTIPLE) <= self.max_memory.0
    }

    pub(crate) fn why_no_memory(&self, needed: u64) -> String {
        format!(
            "it needs {} of memory, and the shore's max-memory is {}; raise that, or give the host more",
            Size(needed),
            self.max_memory
        )
    }

    pub(crate) fn load(path: &Path) -> Result<Self, SettingsError> {
        Self::of(&SettingsFile::read(path)?)
    }

    pub(crate) fn of(file: &SettingsFile) -> Result<Self, SettingsError> {
        let mut settings: Self = file.parse_as(Role::Shore)?;
        settings.inbox = file.resolve(&settings.inbox);
        settings.state = file.resolve(&settings.state);
        settings.key = file.key_path(&settings.key)?;
        settings.folder = file.resolve(Path::new(""));
        if settings.inbox.starts_with(&settings.state)
            || settings.state.starts_with(&settings.inbox)
        {
            return Err(file.file_error("`inbox` and `state` overlap; give them separate folders"));
        }
        settings.check_ships(file)?;
        if let Some(command) = &settings.post_delivery
            && command.get_ref().is_empty()
        {
            let advice = "the list is empty; \
                          write the program and its arguments, like [\"pqinsert\", \"{path}\"]";
            return Err(file.error(command.span(), advice));
        }
        Ok(settings)
    }

    fn check_ships(&self, file: &SettingsFile) -> Result<(), SettingsError> {
        let names = self.ships.iter().map(|ship| &ship.name);
        file.all_different(
            names,
            "give each ship its own name, and list a second key under `fingerprints`",
        )?;
        let keys = self.ships.iter().flat_map(|ship| &ship.fingerprints);
        file.all_different(keys, "give each ship its own key")?;
        if let Some(ship) = self.ships.iter().find(|ship| ship.fingerprints.is_empty()) {
            let advice = "this ship has no fingerprint; \
                          paste the line that `uflink keygen` printed on it";
            return Err(file.error(ship.name.span(), advice));
        }
        Ok(())
    }

    pub(crate) fn post_delivery(&self) -> Option<&[String]> {
        Some(self.post_delivery.as_ref()?.get_ref())
    }

    pub(super) fn means_done(&self, exit_code: i32) -> bool {
        let mut others = self.post_delivery_done_codes.iter();
        exit_code == 0 || others.any(|&code| i32::from(code) == exit_code)
    }

    /// Where the post-delivery command's program is, unless it is to be found on the `PATH`.
    pub(crate) fn locate(&self, program: &str) -> PathBuf {
        if program.contains('/') {
            self.folder.join(program)
        } else {
            program.into()
        }
    }

    pub(crate) fn ship_names(&self) -> impl Iterator<Item = &PeerName> {
        self.ships.iter().map(|ship| ship.name.get_ref())
    }

    pub(super) fn check_listed(&self, ship: &PeerName) -> Result<(), String> {
        if self.ship_names().any(|name| name == ship) {
            return Ok(());
        }
        Err(format!(
            "no ship is called {ship}; `uflink status` lists them"
        ))
    }

    pub(crate) fn is_away(&self, name: &PeerName) -> bool {
        let mut ships = self.ships.iter();
        ships.any(|ship| ship.away && ship.name.get_ref() == name)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = (Fingerprint, &PeerName)> {
        self.ships.iter().flat_map(|ship| {
            let name = ship.name.get_ref();
            ship.fingerprints
                .iter()
                .map(move |key| (*key.get_ref(), name))
        })
    }

    pub(crate) fn ship_with(&self, key: Fingerprint) -> Option<&PeerName> {
        let (_, name) = self.keys().find(|&(known, _)| known == key)?;
        Some(name)
    }

    /// Where everything that the shore keeps for one ship is.
    pub(super) fn ship_state_folder(&self, ship: &PeerName) -> PathBuf {
        self.state.join("ships").join(ship.as_str())
    }
}
