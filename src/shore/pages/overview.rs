//! What `overview.json` holds: the newest file and volume, the pictures, frame sizes and alerts.

use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use uflink_protocol::Layer;
use uflink_protocol::messages::{Offer, Sourcing};
use uflink_radar::products::alert::Alert;
use uflink_radar::scan::{FileTilt, SweepSeries};

use super::newest_volume::{NewestVolume, Volume};
use super::picture_loop::{PictureLoop, View};
use crate::service::settings::units::DAY_SECONDS;
use crate::service::storage::disk_error::DiskError;
use crate::service::storage::durable;

const FILE: &str = "overview.json";
/// Release 1.0.0 kept only one picture, under this name.
const ONLY_PICTURE: &str = "latest.png";
/// A day of volumes in four layers each.
const MOST_FRAMES: usize = 1200;

#[derive(Serialize, Deserialize)]
pub(super) struct NewestFile {
    /// With its layer in brackets, unless it is exact.
    pub name: String,
    pub modified: i64,
}

/// Where a file's picture goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Showing {
    Newest,
    /// The newest picture turns out to be of one of this volume's upper tilts.
    InPlaceOfUpperTilt,
    /// It may fill a place in the loop.
    Earlier,
    Never,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Overview {
    pub newest: Option<NewestFile>,
    #[serde(flatten)]
    pub newest_volume: NewestVolume,
    /// The newest volume that has its lowest tilt's reflectivity. The picture and the alerts are
    /// of this one.
    shown_volume: Option<Volume>,
    shown_tilt: Option<FileTilt>,
    #[serde(default)]
    sweep_series: SweepSeries,
    #[serde(default)]
    #[serde(rename = "reel")]
    pub picture_loop: PictureLoop,
    /// The view of release 1.0.0's only picture, until that has joined the loop.
    view: Option<View>,
    /// The time of arrival and the frame's length, for the last day's files.
    #[serde(rename = "arrivals")]
    pub frames: Vec<(i64, u64)>,
    alerts: Vec<String>,
}

impl Overview {
    pub(super) fn load(folder: &Path) -> Result<Self, DiskError> {
        let mut overview: Self = durable::load(&folder.join(FILE))?.unwrap_or_default();
        // If this fails, the next volume brings a picture.
        let _ = overview.adopt_only_picture(folder);
        // Releases up to 1.1.0 showed the newest volume, whatever it had.
        overview.shown_volume = overview.shown_volume.or(overview.newest_volume.volume);
        Ok(overview)
    }

    fn adopt_only_picture(&mut self, folder: &Path) -> io::Result<()> {
        let Some(view) = self.view.take() else {
            return Ok(());
        };
        let layer = match &self.newest {
            Some(newest) if newest.name.ends_with(" (reduced)") => Layer::Reduced,
            _ => Layer::Exact,
        };
        self.newest_volume.volume = view.time.map(|time| Volume::known_by_time(time, layer));
        let png = fs::read(folder.join(ONLY_PICTURE))?;
        let still = self
            .picture_loop
            .keep(&png, view, layer, Vec::new(), folder)?;
        self.picture_loop.stills.push(still);
        self.save(folder)?;
        fs::remove_file(folder.join(ONLY_PICTURE))
    }

    pub(super) fn save(&self, folder: &Path) -> io::Result<()> {
        durable::save(&folder.join(FILE), self)
    }

    pub(super) fn count(&mut self, offer: &Offer, now: i64) {
        self.frames
            .retain(|&(time, _)| now.abs_diff(time) < DAY_SECONDS);
        self.frames.push((now, offer.frame_length));
        let surplus = self.frames.len().saturating_sub(MOST_FRAMES);
        self.frames.drain(..surplus);

        if offer.is_newest {
            let name = match offer.file.layer() {
                Layer::Exact => offer.file.name.to_string(),
                layer => format!("{} ({layer})", offer.file.name),
            };
            let modified = offer.file.modified.seconds;
            self.newest = Some(NewestFile { name, modified });
        }
    }

    /// A named source's volumes are shown only while the top level has sent none, or a second radar
    /// would hide that the first is dead.
    pub(super) fn follows(&self, offer: &Offer) -> bool {
        let Sourcing {
            has_source,
            is_bulk,
        } = offer.sourcing;
        !has_source || (!is_bulk && self.newest_volume.volume.is_none_or(|it| it.has_source))
    }

    /// Decides what a file's reflectivity does to the page. `tilt` is `None` if it has no time.
    pub(super) fn consider_showing(&mut self, volume: Volume, tilt: Option<FileTilt>) -> Showing {
        let mut showing = Showing::Earlier;
        if let Some(tilt) = &tilt {
            let is_upper = |series: &SweepSeries, tilt: Option<&FileTilt>| {
                tilt.is_some_and(|tilt| series.is_upper_tilt(tilt))
            };
            let was_shown_upper = is_upper(&self.sweep_series, self.shown_tilt.as_ref());
            self.sweep_series.add(tilt.clone());
            // After an outage, a volume's upper tilts arrive before its lowest.
            if !was_shown_upper && is_upper(&self.sweep_series, self.shown_tilt.as_ref()) {
                showing = Showing::InPlaceOfUpperTilt;
            }
            if self.sweep_series.is_upper_tilt(tilt) && showing == Showing::Earlier {
                return Showing::Never;
            }
        }
        let is_newer = self.shown_volume.is_none_or(|shown| {
            // If the newest volume is dated before the picture, the radar's clock was set back.
            let newest = self.newest_volume.volume.filter(|it| it.time < shown.time);
            volume.replaces(shown)
                || newest.is_some_and(|it| volume.time >= it.time && volume.time < shown.time)
        });
        if showing == Showing::Earlier && is_newer {
            showing = Showing::Newest;
        }
        if showing != Showing::Earlier {
            self.shown_volume = Some(volume);
            self.shown_tilt = tilt;
        }
        showing
    }

    /// After an outage alerts come newest first, so older ones do not replace newer.
    pub(super) fn set_alerts(&mut self, alerts: &[Alert]) {
        let time = |alerts: &[Alert]| alerts.first().map(|alert| alert.time);
        if time(alerts) >= time(&self.current_alerts()) {
            self.alerts = alerts.iter().map(Alert::to_string).collect();
        }
    }

    /// Alerts lapse when a later lowest tilt arrives without any.
    pub(super) fn current_alerts(&self) -> Vec<Alert> {
        let scanned = self.shown_volume.map_or(0, |volume| volume.time);
        let mut alerts: Vec<Alert> = self
            .alerts
            .iter()
            .filter_map(|line| line.parse().ok())
            .collect();
        alerts.retain(|alert| alert.time.is_none_or(|time| time.as_second() >= scanned));
        alerts
    }
}
