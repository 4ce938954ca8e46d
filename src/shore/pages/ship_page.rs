//! All that the page worker keeps of one ship.

use std::cell::Cell;
use std::io;
use std::path::PathBuf;

use uflink_protocol::messages::{FileInfo, Offer};
use uflink_protocol::{FileName, Layer, PeerName};
use uflink_radar::products::alert::Alert;
use uflink_radar::scan::{FileTilt, Scan};

use super::arrivals::Arrivals;
use super::file_list::{Listing, Records};
use super::newest_volume::Volume;
use super::overview::{Overview, Showing};
use super::ship_panel;
use crate::service::status::page::{Depth, Panel};
use crate::service::storage::disk_error::{AtPath, DiskError, is_about_name, is_file};
use crate::service::storage::durable;
use crate::shore::publish::publication::Kind;
use crate::shore::reports::exchange::SavedReport;
use crate::shore::reports::requests::Requests;
use crate::shore::settings::ShoreSettings;
use crate::shore::ship_state::StoredShip;

const REPORT_FILE: &str = "report.json";

pub(crate) struct ShipPage {
    pub(super) ship: PeerName,
    folder: PathBuf,
    inbox: PathBuf,
    overview: Overview,
    arrivals: Arrivals,
    /// This field and the next are copies of what the core holds.
    report: SavedReport,
    requests: Requests,
}

impl ShipPage {
    /// Adds to `stored` what the core needs of it.
    pub(crate) fn open(
        ship: PeerName,
        settings: &ShoreSettings,
        stored: &mut StoredShip,
    ) -> Result<Self, DiskError> {
        let folder = settings.ship_state_folder(&ship);
        stored.saved_report = durable::load(&folder.join(REPORT_FILE))?.unwrap_or_default();
        let page = Self {
            overview: Overview::load(&folder)?,
            arrivals: Arrivals::open(&folder)?,
            report: stored.saved_report.clone(),
            requests: stored.requests.clone(),
            inbox: settings.inbox.clone(),
            ship,
            folder,
        };
        stored.newest_delivered = page.overview.newest.as_ref().map(|file| file.modified);
        stored.newest_scan = page.newest_scan();
        Ok(page)
    }

    pub(super) fn newest_scan(&self) -> Option<(i64, Layer)> {
        let volume = self.overview.newest_volume.volume?;
        Some((volume.time, volume.layer))
    }

    pub(super) fn record(
        &mut self,
        saved_report: SavedReport,
        requests: Requests,
    ) -> io::Result<()> {
        let saved = durable::save(&self.folder.join(REPORT_FILE), &saved_report);
        self.report = saved_report;
        self.requests = requests;
        saved
    }

    /// There is no scan for a file that is no volume, or if the page worker has fallen behind.
    pub(super) fn add(&mut self, offer: &Offer, scan: Option<Scan>, now: i64) -> io::Result<()> {
        let file = &offer.file;
        let own_time = scan
            .as_ref()
            .and_then(|scan| Some(scan.time()?.as_second()));
        let scanned = match scan {
            Some(_) => Some(own_time.unwrap_or(file.modified.seconds)),
            None => self.reported_scan_time(file),
        };
        self.overview.count(offer, now);
        let listed = self.arrivals.add(file, scanned);
        if let Some(time) = scanned
            && self.overview.follows(offer)
        {
            let volume = Volume::new(offer, time, now);
            self.overview.newest_volume.consider(volume);
            if let Some(scan) = scan.filter(|scan| scan.lowest_sweep().is_some()) {
                self.show(volume, &scan)?;
            }
        }
        self.overview.save(&self.folder).and(listed)
    }

    fn show(&mut self, volume: Volume, scan: &Scan) -> io::Result<()> {
        let showing = self.overview.consider_showing(volume, FileTilt::of(scan));
        let picture_loop = &mut self.overview.picture_loop;
        let layer = volume.layer;
        let own_time = scan.time().map(jiff::Timestamp::as_second);
        match showing {
            Showing::Newest => picture_loop.add(scan, layer, true, &self.folder),
            Showing::InPlaceOfUpperTilt => {
                picture_loop.stills.pop();
                picture_loop.add(scan, layer, true, &self.folder)
            }
            Showing::Earlier if picture_loop.has_place_for(own_time, layer) => {
                picture_loop.add(scan, layer, false, &self.folder)
            }
            Showing::Earlier | Showing::Never => Ok(()),
        }
    }

    fn reported_scan_time(&self, file: &FileInfo) -> Option<i64> {
        match self.report.catalogue.0.get(&file.sequence) {
            Some(entry) if entry.is_volume && entry.name == file.name => Some(entry.time),
            _ => None,
        }
    }

    pub(super) fn set_alerts(&mut self, alerts: &[Alert]) -> io::Result<()> {
        self.overview.set_alerts(alerts);
        self.overview.save(&self.folder)
    }

    pub(super) fn picture(&self, number: Option<u64>) -> Option<Vec<u8>> {
        self.overview.picture_loop.picture(number, &self.folder)
    }

    /// Also returns why the inbox could not be searched for some file, if it could not.
    pub(super) fn listing(&self) -> (Listing, Option<DiskError>) {
        let failure = Cell::new(None);
        let is_in_inbox = |name: &FileName, layer| {
            let folder = Kind::File(layer).folder(&self.inbox, &self.ship);
            let has = |name: &FileName| {
                let path = folder.join(name.as_path());
                match is_file(&path).at(&path) {
                    Ok(is_there) => is_there,
                    // The inbox cannot hold a file whose name it refuses.
                    Err(error) if is_about_name(&error.cause) => false,
                    Err(error) => {
                        failure.set(Some(error));
                        false
                    }
                }
            };
            let has_layer = || has(&name.with_uf_added()) || has(&name.as_netcdf());
            has(name) || (layer != Layer::Exact && has_layer())
        };
        let records = Records {
            arrivals: self.arrivals.entries(),
            catalogue: &self.report.catalogue,
            sources: &self.report.last_report.sources,
            requests: &self.requests,
            is_in_inbox: &is_in_inbox,
        };
        (records.listing(), failure.take())
    }

    pub(super) fn panel(&self, depth: Depth, now: i64) -> Panel {
        let base = format!("{}{}", depth.to_ships(), self.ship);
        let (listing, failure) = self.listing();
        let mut panel = ship_panel::of(&self.overview, &listing, &base, now);
        if let Some(error) = failure {
            panel.facts.push(("inbox", format!("cannot read {error}")));
        }
        panel
    }
}
