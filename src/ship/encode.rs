//! Making the frame that a plan calls for.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use tracing::warn;

use super::Ship;
use super::spool::Item;
use crate::codec::{self, FRAME_VERSION, FrameSummary, Method, MethodSet, Options};
use crate::link::message::Abilities;
use crate::link::{ContentHash, Fallback, Plan};
use crate::service::{contain, durable, lock};

/// A file whose encoding has been under way at this many deaths of the process goes as bzip2.
const SUSPICIOUS_DEATHS: u32 = 4;

const ATTEMPTS_FOLDER: &str = "encoding";

#[derive(Clone)]
pub(super) struct Encoded {
    pub frame: Bytes,
    /// What the frame really needs. The codec ignores a reference that does not help.
    pub reference: Option<ContentHash>,
}

pub(super) fn encode(
    ship: &Ship,
    item: &Arc<Item>,
    plan: Plan,
    shore: Abilities,
) -> Result<Encoded> {
    let _job = ship.watchdog.job("encoding a file", item.label.file.length);
    if shore.frame_version < FRAME_VERSION {
        bail!(
            "the shore reads frames only up to version {}; upgrade uflink on the shore",
            shore.frame_version
        );
    }
    let file = read(ship, item)?;
    let reference = ship
        .spool
        .items()
        .into_iter()
        .find(|other| Some(other.label.file.content) == plan.reference);
    let reference = reference.and_then(|reference| read(ship, &reference).ok());

    // A crash that no handler sees, such as running out of memory, leaves this count behind.
    let attempts_path = ship
        .settings()
        .state
        .join(ATTEMPTS_FOLDER)
        .join(item.id.to_string());
    let attempts: u32 = durable::load(&attempts_path).unwrap_or(0);
    let _ = durable::save(&attempts_path, &(attempts + 1));
    let is_suspect = plan.fallback == Fallback::Bzip2 || attempts >= SUSPICIOUS_DEATHS;
    let method = if is_suspect {
        Method::Bzip2
    } else {
        supported(ship.settings().method, shore)
    };
    let compress = |method| {
        codec::compress(
            &file,
            reference.as_deref(),
            &Options {
                method,
                grid: item.label.grid,
                decoder: MethodSet(shore.methods),
                ..Options::default()
            },
        )
    };
    let frame = contain(|| match compress(method) {
        Err(codec::Error::NotApplicable(_)) => Ok(compress(Method::Bzip2)?),
        frame => Ok(frame?),
    });
    let _ = std::fs::remove_file(attempts_path);
    let frame = frame.context("the codec failed")?;
    Ok(Encoded {
        reference: FrameSummary::of(&frame)?
            .reference
            .map(|hash| ContentHash(hash.0)),
        frame: frame.into(),
    })
}

pub(super) fn forget_old_attempts(ship: &Ship) {
    let is_spooled = |path: &std::path::Path| {
        path.file_name()
            .and_then(|name| ship.spool.get(name.to_str()?.parse().ok()?))
            .is_some()
    };
    for stale in durable::list(&ship.settings().state.join(ATTEMPTS_FOLDER))
        .into_iter()
        .filter(|path| !is_spooled(path))
    {
        let _ = std::fs::remove_file(stale);
    }
}

fn supported(method: Method, shore: Abilities) -> Method {
    if MethodSet(shore.methods).serves(method) {
        return method;
    }
    warn!("the shore lacks the method `{method}`, so bzip2 is used; upgrade uflink on the shore");
    Method::Bzip2
}

/// A copy that is damaged or gone leaves the spool, and is taken again if the folder still has the file.
fn read(ship: &Ship, item: &Item) -> Result<Vec<u8>> {
    let read = ship.spool.read(item).inspect_err(|error| {
        if matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::NotFound)
            && ship.spool.get(item.id).is_some()
        {
            let is_owed = ship.is_owed(item);
            ship.spool.set_aside(item, error);
            ship.drops.fetch_add(
                u64::from(
                    is_owed
                        && !ship
                            .settings()
                            .watch
                            .join(item.label.file.name.as_os_str())
                            .exists(),
                ),
                Ordering::Relaxed,
            );
            lock(&ship.retake).push(item.label.file.name.clone());
        }
    });
    read.context("its copy in the spool cannot be read")
}
