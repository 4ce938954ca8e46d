//! Publishing one ship's files. It does the jobs that the core gives it, and decides nothing.

use tracing::warn;
use uflink_protocol::PeerName;
use uflink_radar::products::layers::{self};

use super::inbox_writer::{Inbox, Stager};
use super::rebuilder::decoding_crashes;
use super::reference_store::ReferenceStore;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::tasks::{Tasks, catch_panic};
use crate::service::storage::disk_error::DiskError;
use crate::service::storage::durable;
use crate::shore::action::{InboxJob, StoreJob};
use crate::shore::connection::io::partial_files::PartialFrames;
use crate::shore::event::{Event, InboxReply, ShipEvent};
use crate::shore::inbox::io::hook_runner::CallRecords;
use crate::shore::publish::publication::{Conversion, Publication, Slot};
use crate::shore::settings::ShoreSettings;
use crate::shore::ship_state::StoredShip;

pub(crate) const REQUESTS_FILE: &str = "requests.json";

pub(crate) struct Store {
    ship: PeerName,
    inbox: Inbox,
    reference_store: ReferenceStore,
}

impl Store {
    pub(crate) fn open(
        ship: PeerName,
        settings: &ShoreSettings,
    ) -> Result<(Self, StoredShip), DiskError> {
        let folder = settings.ship_state_folder(&ship);
        durable::sweep(&folder)?;
        let (reference_store, references) = ReferenceStore::open(&folder)?;
        let calls = CallRecords::new(&settings.state);
        let inbox = Inbox::open(settings.inbox.clone(), &folder, ship.clone(), calls)?;

        let partial_frames = PartialFrames::new(&folder).sweep()?;
        decoding_crashes(&folder).keep_only(|frame| partial_frames.contains(&frame))?;

        let stored = StoredShip {
            ledger: inbox.ledger().clone(),
            versions: inbox.versions().clone(),
            staged: inbox.sweep_stages()?,
            partial_frames,
            references,
            requests: durable::load(&folder.join(REQUESTS_FILE))?.unwrap_or_default(),
            ..StoredShip::default()
        };
        Ok((
            Self {
                ship,
                inbox,
                reference_store,
            },
            stored,
        ))
    }

    pub(crate) fn perform(&mut self, job: StoreJob, core: &Mailbox<Event>, tasks: &Tasks) {
        let _watch = tasks.watchdog.watch(describe(&job), 0);
        let event = match job {
            StoreJob::Inbox(slot, job) => match self.work_on_inbox(slot, job, core, tasks) {
                Some(reply) => ShipEvent::Inbox(slot, reply),
                None => return,
            },
            StoreJob::Discard(slot) => return self.inbox.discard(slot),
            StoreJob::ForgetBefore(oldest) => return self.inbox.forget_before(oldest),
            StoreJob::CheckDisk if self.inbox.check_disk().is_ok() => ShipEvent::DiskWorks,
            StoreJob::CheckDisk => return,
        };
        core.send_from_thread(Event::RemoteShip(self.ship.clone(), event));
    }

    /// `None` if another thread is to reply.
    fn work_on_inbox(
        &mut self,
        slot: Slot,
        job: InboxJob,
        core: &Mailbox<Event>,
        tasks: &Tasks,
    ) -> Option<InboxReply> {
        Some(match job {
            InboxJob::KeepReference {
                content,
                rebuilt,
                index,
            } => {
                let keep = |seal| self.reference_store.add(content, seal, &index).is_ok();
                InboxReply::KeptReference(rebuilt.seal.is_some_and(keep))
            }
            InboxJob::Stage(publication) => match self.inbox.begin_staging(slot) {
                Ok(stager) => {
                    self.stage_in_background(stager, publication, core.clone(), tasks);
                    return None;
                }
                Err(error) => InboxReply::Staged(Err(error)),
            },
            InboxJob::Enter(number) => InboxReply::Entered(self.inbox.enter(slot.id, number)),
            InboxJob::RecordVersion(key, version) => {
                InboxReply::RecordedVersion(self.inbox.record_version(key, version))
            }
            InboxJob::Rename(order) => {
                let mut pending = Vec::new();
                let outcome = self.inbox.rename(slot, &order, &mut pending);
                for (id, call) in pending {
                    core.send_from_thread(Event::PendingCall(id, call));
                }
                InboxReply::Renamed(outcome)
            }
        })
    }

    /// Converting and writing a large file takes seconds, which a glance must not wait for.
    fn stage_in_background(
        &self,
        stager: Stager,
        publication: Publication,
        core: Mailbox<Event>,
        tasks: &Tasks,
    ) {
        const DOING: &str = "staging a file";
        let ship = self.ship.clone();
        let length = publication
            .log
            .map_or(publication.bytes.len() as u64, |log| log.length);
        let watch = tasks.watchdog.watch(DOING, length);
        tasks.thread(DOING, move || {
            let slot = publication.slot;
            let outcome = stager.write(&in_final_form(publication, &ship));
            drop(watch);
            let event = ShipEvent::Inbox(slot, InboxReply::Staged(outcome));
            core.send_from_thread(Event::RemoteShip(ship, event));
        });
    }
}

/// A layer that cannot be converted is published as UF, and one that cannot be laid out as it came.
fn in_final_form(mut publication: Publication, ship: &PeerName) -> Publication {
    if let Some(conversion) = publication.conversion.take() {
        let converted = catch_panic(|| {
            let Conversion {
                metadata,
                layer,
                max_file_size,
                ..
            } = &conversion;
            Ok(layers::to_cfradial(
                &publication.bytes,
                metadata,
                Some(*layer),
                *max_file_size,
            )?)
        });
        match converted {
            Ok(bytes) => {
                publication.bytes = bytes.into();
                publication.name = conversion.name;
                return publication;
            }
            Err(error) => warn!(
                %ship,
                file = %publication.name,
                "this {} layer is published as UF, and not as CfRadial: {error}",
                conversion.layer
            ),
        }
    }
    if publication.is_laid_out
        && let Ok(Some(bytes)) = catch_panic(|| Ok(layers::lay_out(&publication.bytes)))
    {
        publication.bytes = bytes.into();
    }
    publication
}

/// What a job is called if it gets stuck.
fn describe(job: &StoreJob) -> &'static str {
    match job {
        StoreJob::Inbox(_, InboxJob::KeepReference { .. }) => "keeping a reference",
        StoreJob::Inbox(_, InboxJob::Stage(_)) => "staging a file",
        StoreJob::Inbox(
            _,
            InboxJob::Enter(_) | InboxJob::RecordVersion(..) | InboxJob::Rename(_),
        ) => "publishing a file",
        StoreJob::Discard(_) | StoreJob::ForgetBefore(_) => "tidying its state",
        StoreJob::CheckDisk => "checking the disk",
    }
}
