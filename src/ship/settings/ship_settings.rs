//! The sender's settings. `docs/reference/settings.md` describes each.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;
use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::report::MOST_SOURCES;
use uflink_protocol::{FileName, PeerName};
use uflink_radar::codec::{GridShape, Method};
use uflink_radar::formats::DEFAULT_MAX_FILE_SIZE;
use uflink_radar::products::reduce::Profile;

use super::limit_settings::LimitSettings;
use super::name_filter::{Filter, Glob};
use super::rate_schedule::RateSchedule;
use super::shore_settings::Shore;
use super::source::Source;
use super::source_settings::{Changes, Mode, Priority, SourceSettings};
use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::service::settings::units::{Size, Span, bytes, seconds};
use crate::service::settings::usable_memory::usable_memory;
use crate::service::status::daemon_status::Role;
use crate::service::status::http::Web;
use crate::service::storage::disk_error::is_file;
use crate::ship::limits::billing_month::BillingDay;

const USUAL_LINK_TIMEOUT: Duration = Duration::from_secs(180);
const LINK_TIMEOUT_SECONDS: std::ops::RangeInclusive<u64> = 1..=3600;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ShipSettings {
    pub watch: PathBuf,
    pub state: PathBuf,
    pub key: PathBuf,
    pub shores: Spanned<Vec<Shore>>,
    #[serde(default)]
    subfolders: bool,
    catch_up: Option<Span>,
    include: Option<Vec<Glob>>,
    exclude: Option<Vec<Glob>>,
    #[serde(default = "seconds::<2>")]
    settle: Span,
    #[serde(default)]
    changes: Changes,
    every: Option<Spanned<Span>>,
    #[serde(default)]
    sources: Vec<SourceSettings>,
    #[serde(default)]
    pub keep_wrapper: bool,
    #[serde(default, alias = "effort")]
    pub method: MethodChoice,
    #[serde(default)]
    pub grids: Vec<Grid>,
    #[serde(default)]
    pub order: Order,
    #[serde(default)]
    rate: RateSchedule,
    daily_budget: Option<Size>,
    monthly_budget: Option<Size>,
    #[serde(default)]
    billing_day: BillingDay,
    #[serde(default = "bytes::<10_000_000_000>")]
    pub spool_limit: Size,
    #[serde(default = "bytes::<DEFAULT_MAX_FILE_SIZE>")]
    pub max_file_size: Size,
    #[serde(default = "usable_memory")]
    pub max_memory: Size,
    link_timeout: Option<Spanned<Span>>,
    #[serde(default = "seconds::<1200>")]
    silence_alarm: Span,
    #[serde(default)]
    pub http: Web,
    #[serde(default)]
    mode: Mode,
    #[serde(rename = "profile")]
    profile_name: Option<Spanned<PathBuf>>,
    #[serde(skip, default = "Profile::assimilation")]
    profile: Profile,
    always_send_reduced: Option<Spanned<bool>>,
    #[serde(default)]
    pub alerts: bool,
    pub alert_dbz: Option<f32>,
    /// The settings file and those that it names. They are never sent.
    #[serde(skip)]
    pub own_files: Vec<PathBuf>,
    /// Those of them that hold a proxy's login.
    #[serde(skip)]
    pub login_files: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum MethodChoice {
    /// `best`, unless a quicker method would be ashore sooner.
    #[default]
    Auto,
    Fixed(Method),
}

impl TryFrom<String> for MethodChoice {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text == "auto" {
            return Ok(Self::Auto);
        }
        text.parse()
            .map(Self::Fixed)
            .map_err(|error| format!("{error}, or auto"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Order {
    #[default]
    NewestFirst,
    OldestFirst,
}

impl Order {
    /// A key for sorting, which is least for the file that is to go first.
    pub(crate) fn place_of(self, sequence: Sequence) -> u64 {
        match self {
            Self::NewestFirst => u64::MAX - sequence.0,
            Self::OldestFirst => sequence.0,
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Grid {
    pub files: Glob,
    pub size: GridShape,
}

impl ShipSettings {
    pub(crate) fn load(path: &Path) -> Result<Self, SettingsError> {
        let file = SettingsFile::read(path)?;
        let mut settings: Self = file.parse_as(Role::Ship)?;
        settings.watch = file.resolve(&settings.watch);
        settings.state = file.resolve(&settings.state);
        settings.own_files = vec![path.to_owned(), file.resolve(&settings.key)];
        settings.key = file.key_path(&settings.key)?;
        for source in &mut settings.sources {
            source.watch = file.resolve(&source.watch);
        }
        settings.validate(&file)?;
        for shore in settings.shores.get_mut() {
            settings
                .login_files
                .extend(shore.complete(settings.billing_day, &file)?);
        }
        settings.own_files.extend(settings.login_files.clone());

        let sources = settings.sources.iter_mut();
        let profiles = sources.map(|source| (&source.profile_name, &mut source.profile));
        for (name, profile) in profiles.chain([(&settings.profile_name, &mut settings.profile)]) {
            let Some(name) = name else {
                continue;
            };
            let path = file.resolve(name.get_ref());
            *profile = load_profile(name.get_ref(), &path).map_err(|error| match error {
                SettingsError::Mistake(mistake) => file.error(name.span(), mistake),
                SettingsError::Disk(_) => error,
            })?;
            settings.own_files.push(path);
        }
        Ok(settings)
    }

    fn validate(&self, file: &SettingsFile) -> Result<(), SettingsError> {
        if self.shores.get_ref().is_empty() {
            let message = "no shore is listed; add one with its name, address and fingerprint";
            return Err(file.error(self.shores.span(), message));
        }
        file.all_different(
            self.shores().map(|shore| &shore.name),
            "give each shore its own name",
        )?;
        for shore in self.shores() {
            shore.validate(file)?;
        }
        self.validate_sources(file)?;
        if let Some(always) = &self.always_send_reduced
            && *always.get_ref()
            && self.sources().all(|source| source.mode == Mode::Lossless)
        {
            let message = "this mode makes no reduced layer; set `mode = \"progressive\"`";
            return Err(file.error(always.span(), message));
        }
        if let Some(timeout) = &self.link_timeout
            && !LINK_TIMEOUT_SECONDS.contains(&timeout.get_ref().0.as_secs())
        {
            let message = "this is out of range; write from \"1 s\" to \"1 h\"";
            return Err(file.error(timeout.span(), message));
        }
        Ok(())
    }

    fn validate_sources(&self, file: &SettingsFile) -> Result<(), SettingsError> {
        let names = self.sources.iter().map(|source| &source.name);
        file.all_different(names, "give each source its own name")?;
        if let Some(surplus) = self.sources.get(MOST_SOURCES) {
            let message = format!(
                "a ship can have {MOST_SOURCES} sources; \
                 watch a folder above several, with `subfolders = true`"
            );
            return Err(file.error(surplus.name.span(), message));
        }
        if let Some(source) = self.sources().find(|it| it.watch.starts_with(&self.state)) {
            let mistake = "`watch` lies in `state`, which is uflink's own";
            let message = format!("{mistake}; give them separate folders");
            return Err(file.file_error(source.about(message)));
        }

        let changes = self.sources.iter().map(|it| (it.changes, &it.every));
        for (changes, every) in changes.chain([(self.changes, &self.every)]) {
            if let (Changes::Keep, Some(every)) = (changes, every) {
                let message = "this is for files that change; \
                    set `changes = \"append\"` or `\"replace\"` beside it";
                return Err(file.error(every.span(), message));
            }
        }
        for paths in self.sources.iter().filter_map(|it| it.paths.as_ref()) {
            if let Some(mistake) = self.mistake_in_paths(paths.get_ref()) {
                return Err(file.error(paths.span(), mistake));
            }
        }
        Ok(())
    }

    /// Every shore gets every file, so each needs a path that may carry a source's.
    fn mistake_in_paths(&self, names: &[PeerName]) -> Option<String> {
        let names_of = |shore: &Shore| -> Vec<_> {
            let routes = shore.routes();
            routes.iter().map(|route| route.name().clone()).collect()
        };
        for shore in self.shores() {
            let own = names_of(shore);
            if !own.iter().any(|path| names.contains(path)) {
                let own = Vec::from_iter(own.iter().map(PeerName::as_str));
                return Some(format!(
                    "none of these leads to {}, so the files could never go; name one of: {}",
                    shore.name.get_ref(),
                    own.join(", ")
                ));
            }
        }
        let is_known = |name| self.shores().any(|shore| names_of(shore).contains(name));
        let unknown = names.iter().find(|name| !is_known(*name))?;
        Some(format!(
            "no shore has a path named {unknown}; correct it, or remove it"
        ))
    }

    /// Every setting at its default, for a ship that has no folders and no shore.
    pub(crate) fn defaults() -> Result<Self, toml::de::Error> {
        toml::from_str("watch = ''\nstate = ''\nkey = ''\nshores = []")
    }

    /// For finding out what each layer of the radar's volumes costs.
    pub(crate) fn with_only_a_progressive_radar(&self) -> Self {
        Self {
            mode: Mode::Progressive,
            sources: Vec::new(),
            alerts: false,
            ..self.clone()
        }
    }

    /// The top-level `watch`.
    pub(crate) fn top_level(&self) -> Source<'_> {
        Source {
            name: None,
            watch: &self.watch,
            subfolders: self.subfolders,
            catch_up: self.catch_up,
            filter: Filter {
                include: self.include.as_deref(),
                exclude: self.exclude.as_deref(),
            },
            inherits_include: false,
            settle: self.settle,
            mode: self.mode,
            profile_name: self.profile_name.as_ref().map(|it| it.get_ref().as_path()),
            profile: &self.profile,
            priority: Priority::Normal,
            paths: None,
            changes: self.changes,
            every: self.every.as_ref().map(|it| *it.get_ref()),
            silence_alarm: Some(self.silence_alarm),
        }
    }

    fn resolve<'a>(&'a self, own: &'a SourceSettings) -> Source<'a> {
        Source {
            name: Some(own.name.get_ref()),
            watch: &own.watch,
            subfolders: own.subfolders.unwrap_or(self.subfolders),
            catch_up: own.catch_up.or(self.catch_up),
            filter: Filter {
                include: own.include.as_deref().or(self.include.as_deref()),
                exclude: own.exclude.as_deref().or(self.exclude.as_deref()),
            },
            inherits_include: own.include.is_none() && self.include.is_some(),
            settle: own.settle.unwrap_or(self.settle),
            mode: own.mode,
            profile_name: own.profile_name.as_ref().map(|it| it.get_ref().as_path()),
            profile: &own.profile,
            priority: own.priority,
            paths: own.paths.as_ref().map(|it| it.get_ref().as_slice()),
            changes: own.changes,
            every: own.every.as_ref().map(|it| *it.get_ref()),
            silence_alarm: own.silence_alarm,
        }
    }

    /// The top level comes first.
    pub(crate) fn sources(&self) -> impl Iterator<Item = Source<'_>> {
        let named = self.sources.iter().map(|own| self.resolve(own));
        [self.top_level()].into_iter().chain(named)
    }

    /// `None` for a source that has left the settings.
    pub(crate) fn source(&self, name: Option<&PeerName>) -> Option<Source<'_>> {
        self.sources().find(|source| source.name == name)
    }

    pub(crate) fn source_of(&self, file: &FileName) -> Source<'_> {
        let mut named = self.sources.iter();
        match named.find(|own| file.is_in_folder(own.name.get_ref())) {
            Some(own) => self.resolve(own),
            None => self.top_level(),
        }
    }

    pub(crate) fn shores(&self) -> impl Iterator<Item = &Shore> {
        self.shores.get_ref().iter()
    }

    /// Says so if one shore is listed twice. Such settings have always run, so they still do.
    pub(crate) fn shore_listed_twice(&self) -> Option<String> {
        for (index, first) in self.shores().enumerate() {
            let mut later = self.shores().skip(index + 1);
            if let Some(second) = later.find(|second| second.is_the_same_as(first)) {
                return Some(format!(
                    "{} and {} are one shore, so files cross twice; list it once, with `paths`",
                    first.name.get_ref(),
                    second.name.get_ref()
                ));
            }
        }
        None
    }

    /// Whether any source is.
    pub(crate) fn is_progressive(&self) -> bool {
        self.sources().any(|source| source.is_progressive())
    }

    /// Whether a reduced layer goes even if its exact file is ashore, or soon will be.
    pub(crate) fn always_sends_reduced(&self) -> bool {
        self.always_send_reduced
            .as_ref()
            .is_some_and(|it| *it.get_ref())
    }

    pub(crate) fn limits(&self) -> LimitSettings {
        LimitSettings {
            rate: self.rate.clone(),
            daily_budget: self.daily_budget,
            monthly_budget: self.monthly_budget,
            billing_day: self.billing_day,
        }
    }

    pub(crate) fn link_timeout(&self) -> Duration {
        self.link_timeout
            .as_ref()
            .map_or(USUAL_LINK_TIMEOUT, |timeout| timeout.get_ref().0)
    }

    pub(crate) fn wants(&self, name: &FileName) -> bool {
        self.source_of(name).wants(name)
    }

    pub(crate) fn grid_of(&self, name: &FileName) -> Option<GridShape> {
        self.grids
            .iter()
            .find(|grid| grid.files.matches(name.as_path()))
            .map(|grid| grid.size)
    }
}

/// The built-in profile of this name, or else the one in the file at `path`.
pub(crate) fn load_profile(name: &Path, path: &Path) -> Result<Profile, SettingsError> {
    let is_absent = matches!(is_file(path), Ok(false));
    // Earlier releases read a file called `essential`, so such a file still comes first.
    if let Some(profile) = name.to_str().and_then(Profile::built_in)
        && (is_absent || name == Path::new("assimilation"))
    {
        return Ok(profile);
    }
    if is_absent {
        return Err(SettingsError::Mistake(format!(
            "{name:?} is neither a built-in profile nor a file; \
             write \"assimilation\", \"essential\" or the path of a profile"
        )));
    }
    SettingsFile::read(path)?.parse()
}
