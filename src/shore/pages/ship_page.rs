//! All that the page worker keeps of one ship.

use std::io;
use std::path::PathBuf;

use anyhow::Result;
use uflink_protocol::messages::{FileInfo, Offer};
use uflink_protocol::{FileName, Layer, PeerName};
use uflink_radar::products::alert::Alert;
use uflink_radar::scan::{FileTilt, Scan};

use super::newest_volume::Volume;
use super::overview::{Overview, Showing};
use super::ship_panel;
use crate::service::runtime::command::FileFilter;
use crate::service::status::page::{Panel, PanelRequest};
use crate::service::storage::disk_error::DiskError;
use crate::service::storage::durable;
use crate::shore::history::files::{self, File, Reported};
use crate::shore::history::io::inbox_index::InboxIndex;
use crate::shore::history::io::store::HistoryStore;
use crate::shore::history::listing::Listing;
use crate::shore::publish::scan_info::ScanInfo;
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
    history: HistoryStore,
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
        let mut page = Self {
            overview: Overview::load(&folder)?,
            history: HistoryStore::open(&folder)?,
            report: stored.saved_report.clone(),
            requests: stored.requests.clone(),
            inbox: settings.inbox.clone(),
            ship,
            folder,
        };
        // What an earlier release was told is in no history yet. On a full disk, the next report tries again.
        let _ = page.add_report_to_history();
        stored.newest_delivered = page.overview.newest.as_ref().map(|file| file.modified);
        stored.newest_scan = page.newest_scan();
        Ok(page)
    }

    pub(super) fn newest_scan(&self) -> Option<(i64, Layer)> {
        let volume = self.overview.newest_volume.volume?;
        Some((volume.time, volume.layer))
    }

    pub(super) fn record(&mut self, saved_report: SavedReport, requests: Requests) -> Result<()> {
        let saved = durable::save(&self.folder.join(REPORT_FILE), &saved_report);
        self.report = saved_report;
        let earlier = std::mem::replace(&mut self.requests, requests);
        self.add_report_to_history()?;
        let lost = self.requests.newly_lost(&earlier);
        if !lost.is_empty() {
            self.history.add_losses(&lost)?;
        }
        Ok(saved?)
    }

    fn add_report_to_history(&mut self) -> Result<(), DiskError> {
        let has_unexplained = self.history.add_report(&self.report.catalogue)?;
        if has_unexplained {
            // The inbox is searched now, before a consumer can move the file away.
            self.with_files(|_, _, _| ())?;
        }
        Ok(())
    }

    /// There is no `scan` for a file that is no volume, or if the page worker has fallen behind.
    pub(super) fn add(
        &mut self,
        offer: &Offer,
        info: ScanInfo,
        scan: Option<Scan>,
        now: i64,
    ) -> Result<()> {
        let file = &offer.file;
        let scanned = match scan {
            Some(_) => Some(info.time.unwrap_or(file.modified.seconds)),
            None => info.time.or_else(|| self.reported_scan_time(file)),
        };
        self.overview.count(offer, now);
        let listed = self.history.add_arrival(
            file,
            ScanInfo {
                time: scanned,
                ..info
            },
        );
        if let Some(time) = scanned
            && self.overview.follows(offer)
        {
            let volume = Volume::new(offer, time, now);
            self.overview.newest_volume.consider(volume);
            if let Some(scan) = scan.filter(|scan| scan.lowest_sweep().is_some()) {
                self.show(volume, &scan)?;
            }
        }
        self.overview.save(&self.folder)?;
        Ok(listed?)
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

    /// Runs `work` on all the ship's files. It fails if the history or the inbox cannot be read,
    /// since a file might then seem missing, or not be listed at all.
    fn with_files<T>(
        &mut self,
        work: impl FnOnce(&Self, &[File], &mut InboxIndex) -> T,
    ) -> Result<T, DiskError> {
        self.history.open_all()?;
        let reported = Reported {
            catalogue: &self.report.catalogue,
            requests: &self.requests,
            sources: &self.report.last_report.sources,
        };
        let mut files = reported.files(self.history.records());
        let mut inbox = InboxIndex::new(&self.inbox, &self.ship);
        let found = files::find_in_inbox(&mut files, &mut |name, layer| inbox.has(name, layer));
        let outcome = work(self, &files, &mut inbox);
        let failure = inbox.failure;
        // If this fails, they are found again.
        let _ = self.history.put(found);
        failure.map_or(Ok(outcome), Err)
    }

    pub(super) fn listing(&mut self, filter: FileFilter) -> Result<Listing, DiskError> {
        self.with_files(|page, files, inbox| {
            Listing::new(files, &page.requests, filter, &mut |name, layer| {
                inbox.has(name, layer)
            })
        })
    }

    /// The newest first.
    pub(super) fn obtainable(&mut self, filter: FileFilter) -> Result<Vec<FileName>, DiskError> {
        self.with_files(|_, files, _| {
            let wanted = files
                .iter()
                .filter(|file| file.can_be_asked_for() && filter.covers(file.record.time));
            wanted.rev().map(|file| file.name.clone()).collect()
        })
    }

    pub(super) fn panel(&mut self, view: PanelRequest, now: i64) -> Panel {
        let draw = |page: &Self, files: &[File]| {
            ship_panel::of(&page.ship, &page.overview, files, &page.requests, view, now)
        };
        self.with_files(|page, files, _| draw(page, files))
            .unwrap_or_else(|error| {
                let mut panel = draw(self, &[]);
                panel.facts.push(("files", format!("cannot read {error}")));
                panel
            })
    }
}
