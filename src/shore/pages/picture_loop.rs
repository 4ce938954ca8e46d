//! The pictures of a ship's newest volume and of the hour before it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};
use uflink_protocol::Layer;
use uflink_radar::products::alert::{self, Alert, DEFAULT_DBZ};
use uflink_radar::products::picture::{self, Coverage, Picture};
use uflink_radar::scan::{Position, Scan};

use crate::service::storage::durable;

const FOLDER: &str = "pictures";
const HOUR_SECONDS: i64 = 3600;
/// One a minute. A radar that scans one tilt over and over would give hundreds.
const MOST_PICTURES: usize = 61;
const MOST_OUTLINES: usize = 32;

/// Where and when a picture is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct View {
    pub position: Option<Position>,
    /// The scan's time by its headers.
    pub time: Option<i64>,
    /// `None` for an RHI.
    pub range_km: Option<f64>,
    /// Releases up to 1.1.0 did not record this.
    #[serde(default)]
    pub coverage: Option<Coverage>,
}

impl View {
    /// Each alert's outline in the picture, as SVG points.
    pub(super) fn outlines(&self, alerts: &[Alert]) -> Vec<String> {
        let (Some(radar), Some(range_km)) = (self.position, self.range_km) else {
            return Vec::new();
        };
        let mut outlines = Vec::new();
        for alert in alerts.iter().take(MOST_OUTLINES) {
            let mut points = Vec::new();
            for corner in &alert.outline {
                let (x, y) = picture::pixel_of(radar.offset_to(corner.position()), range_km);
                points.push(format!("{x:.1},{y:.1}"));
            }
            outlines.push(points.join(" "));
        }
        outlines
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct LoopPicture {
    /// It names the picture's file.
    pub number: u64,
    pub view: View,
    pub layer: Layer,
    /// The outlines of the storms that the shore has found in this picture.
    pub outlines: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct PictureLoop {
    /// The pictures, by scan time. The last is the newest volume's.
    pub stills: Vec<LoopPicture>,
    next_number: u64,
}

impl PictureLoop {
    /// Whether a volume that is not the newest would add to the loop.
    pub(super) fn has_place_for(&self, time: Option<i64>, layer: Layer) -> bool {
        let Some(newest) = self.stills.last() else {
            return true;
        };
        let has_as_good = |still: &LoopPicture| still.view.time == time && still.layer >= layer;
        is_in_hour(time, newest.view.time) && !self.stills.iter().any(has_as_good)
    }

    /// A scan that gives no picture changes nothing.
    pub(super) fn add(
        &mut self,
        scan: &Scan,
        layer: Layer,
        is_newest: bool,
        folder: &Path,
    ) -> io::Result<()> {
        let Some(Picture {
            png,
            range_km,
            coverage,
        }) = picture::draw(scan, self.least_range_km(layer))
        else {
            return Ok(());
        };
        let view = View {
            position: scan.position(),
            time: scan.time().map(jiff::Timestamp::as_second),
            range_km,
            coverage: Some(coverage),
        };
        let storms = alert::find(scan, DEFAULT_DBZ).unwrap_or_default();
        let still = self.keep(&png, view, layer, view.outlines(&storms), folder)?;
        self.place(still, is_newest);
        self.remove_unused(folder);
        Ok(())
    }

    /// A glance ends at its last echo, which must not change the loop's scale.
    fn least_range_km(&self, layer: Layer) -> Option<f64> {
        if layer != Layer::Glance {
            return None;
        }
        self.stills.last()?.view.range_km
    }

    /// Writes a picture's file.
    pub(super) fn keep(
        &mut self,
        png: &[u8],
        view: View,
        layer: Layer,
        outlines: Vec<String>,
        folder: &Path,
    ) -> io::Result<LoopPicture> {
        let number = self.next_number;
        durable::create_folder(&folder.join(FOLDER))?;
        durable::write(&path_of(number, folder), png)?;
        self.next_number = number.saturating_add(1);
        Ok(LoopPicture {
            number,
            view,
            layer,
            outlines,
        })
    }

    fn place(&mut self, still: LoopPicture, is_newest: bool) {
        let time = still.view.time;
        self.stills.retain(|other| other.view.time != time);
        if is_newest {
            // Pictures with later times go too, since the radar's clock must have been set back.
            self.stills
                .retain(|other| is_in_hour(other.view.time, time));
        }
        self.stills.push(still);
        self.stills.sort_by_key(|still| still.view.time);
        if self.stills.len() > MOST_PICTURES {
            self.thin_out();
        }
    }

    /// Removes the picture that leaves the shortest gap, so that the loop still spans its hour.
    fn thin_out(&mut self) {
        let time = |place: usize| self.stills[place].view.time.unwrap_or_default();
        let inner = 1..self.stills.len() - 1;
        if let Some(place) = inner.min_by_key(|&place| time(place + 1).abs_diff(time(place - 1))) {
            self.stills.remove(place);
        }
    }

    fn remove_unused(&self, folder: &Path) {
        // What is not listed now is removed after the next picture.
        for path in durable::list(&folder.join(FOLDER)).unwrap_or_default() {
            let number = durable::parse_stem(&path);
            if self.stills.iter().all(|still| Some(still.number) != number) {
                // It does no harm if it stays.
                let _ = fs::remove_file(path);
            }
        }
    }

    /// With no number, the newest.
    pub(super) fn picture(&self, number: Option<u64>, folder: &Path) -> Option<Vec<u8>> {
        let number = number.or(Some(self.stills.last()?.number))?;
        fs::read(path_of(number, folder)).ok()
    }
}

fn path_of(number: u64, folder: &Path) -> PathBuf {
    folder.join(FOLDER).join(format!("{number}.png"))
}

fn is_in_hour(time: Option<i64>, end: Option<i64>) -> bool {
    let (Some(time), Some(end)) = (time, end) else {
        return false;
    };
    (0..=HOUR_SECONDS).contains(&end.saturating_sub(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(arrivals: &[(i64, bool)]) -> Vec<i64> {
        let mut picture_loop = PictureLoop::default();
        for &(minute, is_newest) in arrivals {
            let view = View {
                position: None,
                time: Some(60 * minute),
                range_km: None,
                coverage: None,
            };
            let still = LoopPicture {
                number: 0,
                view,
                layer: Layer::Exact,
                outlines: Vec::new(),
            };
            if is_newest || picture_loop.has_place_for(view.time, Layer::Exact) {
                picture_loop.place(still, is_newest);
            }
        }
        let times = picture_loop
            .stills
            .iter()
            .filter_map(|still| still.view.time);
        times.map(|time| time / 60).collect()
    }

    #[test]
    fn backfill_joins_the_loop_in_its_place_if_it_is_of_the_last_hour() {
        let arrivals = [(0, true), (100, true), (10, false), (50, false)];

        assert_eq!(after(&arrivals), [50, 100]);
    }

    #[test]
    fn a_volume_a_minute_fills_the_whole_hour() {
        let arrivals = Vec::from_iter((0..=100).map(|minute| (minute, true)));

        assert_eq!(after(&arrivals), Vec::from_iter(40..=100));
    }

    #[test]
    fn a_scan_from_a_wrong_clock_does_not_stay_the_newest() {
        assert_eq!(after(&[(9000, true), (5, true), (10, true)]), [5, 10]);
    }
}
