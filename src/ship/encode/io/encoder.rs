//! Making the frame that an order calls for.

use std::io::Read;

use uflink_radar::codec::{self, Bases, Method, Options};
use uflink_radar::formats::array_based;

use super::frame_coding::compress_to_fit;
use crate::service::runtime::memory_pool::{Attempt, Demand, MemoryPool};
use crate::service::runtime::tasks::catch_panic;
use crate::service::runtime::watchdog::Watchdog;
use crate::service::settings::units::Size;
use crate::service::storage::crash_counts::threads_after;
use crate::service::storage::disk_error::{AtPath, DiskError, if_present, in_words};
use crate::service::storage::durable::Loaded;
use crate::ship::encode::encode_order::{
    EncodeError, EncodeOrder, Encoded, EncodingOutcome, MOST_CRASHES, Unreadable,
};
use crate::ship::intake::io::held_file::open_without_blocking;
use crate::ship::io::state_folder::StateFolder;
use crate::ship::spool::io::spool_folder::ItemContent;
use crate::ship::spool::items::Item;

pub(crate) struct Encoder {
    pub state: StateFolder,
    pub memory: MemoryPool,
    pub watchdog: Watchdog,
}

/// The ways to make a frame, in the order in which they are tried. Each needs less memory.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    AsOrdered,
    WithoutBases,
    Bzip2,
}

impl Encoder {
    pub(crate) fn encode(&self, order: EncodeOrder) -> EncodingOutcome {
        let mut unreadable = Vec::new();
        let frame = self.make_frame(&order, &mut unreadable);
        EncodingOutcome {
            shore: order.shore,
            spec: order.spec,
            frame,
            unreadable,
        }
    }

    fn make_frame(
        &self,
        order: &EncodeOrder,
        unreadable: &mut Vec<Unreadable>,
    ) -> Result<Encoded, EncodeError> {
        let file = order.spec.plan.file_of(&order.item);
        let file_bytes = file.piece_length();
        let bases = order.bases.reference.iter().chain(&order.bases.lower);
        let base_bytes: u64 = bases.map(|base| base.label.file.length).sum();
        let mut needed = 0;
        for way in [Way::AsOrdered, Way::WithoutBases, Way::Bzip2] {
            let base_bytes = if way == Way::AsOrdered { base_bytes } else { 0 };
            let demand = Demand {
                lane: file.lane(),
                file_bytes,
                other_bytes: base_bytes + file_bytes / 2,
                max_file_size: order.spec.max_file_size,
                max_memory: order.max_memory,
            };
            let outcome = self.memory.run(demand, |memory| {
                if file_bytes + base_bytes > memory && way != Way::Bzip2 {
                    return Attempt::Needs(file_bytes + base_bytes);
                }
                self.try_way(order, way, memory, unreadable)
            });
            match outcome {
                Ok((Ok(mut frame), _)) if way != Way::AsOrdered => {
                    frame.given_up = Some(short_of_memory(way, needed, order));
                    return Ok(frame);
                }
                Ok((frame, _)) => return frame,
                Err(need) => needed = needed.max(need),
            }
        }
        Err(EncodeError::Codec("no method fits in memory".to_owned()))
    }

    fn try_way(
        &self,
        order: &EncodeOrder,
        way: Way,
        memory: u64,
        unreadable: &mut Vec<Unreadable>,
    ) -> Attempt<Result<Encoded, EncodeError>> {
        let _watch = self
            .watchdog
            .watch("encoding a file", order.item.label.file.length);
        let mut file = match self.read(&order.item, unreadable) {
            Ok(file) => file,
            Err(error) => return Attempt::Done(Err(EncodeError::Disk(error))),
        };
        let mut offered = None;
        if order.spec.plan.is_whole_log {
            let start = match read_start_of_log(order) {
                Ok(start) => start,
                Err(error) => return Attempt::Done(Err(EncodeError::Disk(error.to_string()))),
            };
            let (whole, bytes) = order.join_log(start, std::mem::take(&mut file.bytes));
            file.bytes = bytes;
            offered = Some(whole);
        }
        if !order.spec.has_metadata {
            file.metadata.clear();
        }
        let mut bases = Bases::default();
        if way == Way::AsOrdered {
            // Without its bases the file still goes, as an intra frame.
            bases = order
                .bases
                .and_then(|item| self.read(item, unreadable).ok());
        }
        let frame = self
            .state
            .encoding_crashes()
            .around(order.item.id, |crashes| {
                let mut options = options_for(order, crashes);
                options.max_memory = memory;
                if way == Way::Bzip2 {
                    options.method = Method::Bzip2;
                }
                let mut frame = catch_panic(|| {
                    compress_to_fit(&file, bases.and_then(Some), order.item.layer(), options)
                })?;
                frame.given_up = what_was_given_up(&file.bytes, order, crashes);
                anyhow::Ok(frame)
            });
        match frame {
            Ok(frame) => Attempt::Done(Ok(Encoded {
                file: offered,
                ..frame
            })),
            Err(error) => match error.downcast_ref() {
                Some(&codec::Error::NeedsMemory { needed }) => Attempt::Needs(needed),
                _ => Attempt::Done(Err(EncodeError::Codec(format!(
                    "the codec failed: {error:#}"
                )))),
            },
        }
    }

    fn read(&self, item: &Item, unreadable: &mut Vec<Unreadable>) -> Result<ItemContent, String> {
        let cause = match in_words(self.state.spool().read(item))? {
            Loaded::Sound(content) => return Ok(content),
            Loaded::Absent => "it is gone".to_owned(),
            Loaded::Damaged(cause) => cause,
        };
        unreadable.push(Unreadable {
            id: item.id,
            cause: cause.clone(),
        });
        Err(cause)
    }
}

/// It is empty if the log has gone.
fn read_start_of_log(order: &EncodeOrder) -> Result<Vec<u8>, DiskError> {
    let file = &order.item.label.file;
    let path = &order.log_path;
    let mut start = Vec::new();
    if let Some(log) = if_present(open_without_blocking(path)).at(path)?
        && log.metadata().at(path)?.is_file()
    {
        start.reserve_exact(file.length as usize);
        log.take(file.offset()).read_to_end(&mut start).at(path)?;
    }
    Ok(start)
}

fn options_for(order: &EncodeOrder, crashes: u32) -> Options {
    let mut options = Options::default();
    options.method = order.method(crashes);
    options.threads = threads_after(crashes);
    options.grid = order.item.label.grid;
    options.decoder = order.spec.decoder;
    options.frame_version = order.spec.frame_version;
    options.max_file_size = order.spec.max_file_size;
    options
}

fn short_of_memory(way: Way, needed: u64, order: &EncodeOrder) -> String {
    let how = match way {
        Way::Bzip2 => "as plain bytes",
        Way::AsOrdered | Way::WithoutBases => "without an earlier volume or layer to build on",
    };
    format!(
        "goes {how}, since it needs {} of memory and max-memory is {}; \
         raise that, or give the host more",
        Size(needed),
        Size(order.max_memory)
    )
}

fn what_was_given_up(file: &[u8], order: &EncodeOrder, crashes: u32) -> Option<String> {
    if crashes >= MOST_CRASHES {
        return Some(format!(
            "goes as plain bytes, since the sender has died {crashes} times while encoding it; \
             if it ran out of memory, lower max-memory"
        ));
    }
    let limit = order.spec.max_file_size;
    let unpacked = array_based::unpacked_bytes(file, limit).filter(|&bytes| bytes > limit)?;
    Some(format!(
        "keeps some or all of its arrays packed, since it unpacks to {} and max-file-size is {}; \
         raise that on both sides",
        Size(unpacked),
        Size(limit)
    ))
}
