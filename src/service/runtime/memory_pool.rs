//! Sharing a daemon's `max-memory` between the threads that reduce, encode or decode files.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use uflink_protocol::Lane;

/// Beside the files themselves, the first try gets this many times a file's length to work in.
/// That is enough for many threads, unless the file unpacks to far more than is usual.
const WORKING_MULTIPLE: u64 = 8;
const LEAST_WORKING_BYTES: u64 = 128 << 20;

#[derive(Clone, Default)]
pub(crate) struct MemoryPool(Arc<(Mutex<u64>, Condvar)>);

/// Bytes that count as used until this is dropped.
pub(crate) struct Reservation {
    pool: MemoryPool,
    pub bytes: u64,
}

/// What the work on one file asks for.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub lane: Lane,
    pub file_bytes: u64,
    /// Of its frame and its bases.
    pub other_bytes: u64,
    pub max_file_size: u64,
    pub max_memory: u64,
}

/// How one try ended.
pub(crate) enum Attempt<T> {
    Done(T),
    /// It did not start, since it needs this many bytes.
    Needs(u64),
}

impl MemoryPool {
    /// Waits for memory, and tells `work` how much it has. If that is too little, it is tried again
    /// with what it needs. The error is a need that is over `max-memory`.
    pub(crate) fn run<T>(
        &self,
        demand: Demand,
        mut work: impl FnMut(u64) -> Attempt<T>,
    ) -> Result<(T, Reservation), u64> {
        let working = demand.file_bytes.saturating_mul(WORKING_MULTIPLE);
        let working = working.min(demand.max_file_size).max(LEAST_WORKING_BYTES);
        let files = demand.file_bytes.saturating_add(demand.other_bytes);
        // A quarter is left for the other lanes, unless the file turns out to need it.
        let mut bytes = files.saturating_add(working).min(demand.max_memory / 4 * 3);
        let mut may_wait = demand.lane != Lane::Quick;
        loop {
            let reservation = self.reserve(bytes, demand.max_memory, may_wait);
            match work(bytes) {
                Attempt::Done(outcome) => return Ok((outcome, reservation)),
                Attempt::Needs(needed) if needed > demand.max_memory || needed <= bytes => {
                    return Err(needed);
                }
                Attempt::Needs(needed) => bytes = needed,
            }
            // A small file that unpacks to so much is not quick after all.
            may_wait = true;
        }
    }

    /// A glance or a small file never waits, and takes too little to count.
    pub(crate) fn reserve(&self, bytes: u64, max_memory: u64, may_wait: bool) -> Reservation {
        let bytes = if may_wait { bytes } else { 0 };
        let (used, freed) = &*self.0;
        let used = used.lock().unwrap_or_else(PoisonError::into_inner);
        let is_short = |used: &mut u64| may_wait && used.saturating_add(bytes) > max_memory;
        let mut used = freed
            .wait_while(used, is_short)
            .unwrap_or_else(PoisonError::into_inner);
        *used += bytes;
        Reservation {
            pool: self.clone(),
            bytes,
        }
    }
}

impl Reservation {
    /// Gives back all but this much.
    pub(crate) fn shrink_to(&mut self, bytes: u64) {
        let (used, freed) = &*self.pool.0;
        let spare = self.bytes.saturating_sub(bytes);
        *used.lock().unwrap_or_else(PoisonError::into_inner) -= spare;
        self.bytes -= spare;
        freed.notify_all();
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIGABYTE: u64 = 1 << 30;

    fn demand(lane: Lane) -> Demand {
        Demand {
            lane,
            file_bytes: 100 << 20,
            other_bytes: 0,
            max_file_size: 200 << 20,
            max_memory: GIGABYTE,
        }
    }

    fn needing(needed: u64) -> impl FnMut(u64) -> Attempt<u64> {
        move |given| match given < needed {
            true => Attempt::Needs(needed),
            false => Attempt::Done(given),
        }
    }

    #[test]
    fn work_gets_its_files_and_max_file_size_or_else_what_it_needs_within_max_memory() {
        let given = |needed| {
            Ok(MemoryPool::default()
                .run(demand(Lane::Large), needing(needed))?
                .0)
        };

        assert_eq!(given(1), Ok(300 << 20));
        assert_eq!(given(GIGABYTE), Ok(GIGABYTE));
        assert_eq!(given(GIGABYTE + 1), Err(GIGABYTE + 1));
    }

    #[test]
    fn a_large_file_waits_for_memory_and_a_quick_one_does_not() {
        let pool = MemoryPool::default();
        let (_, all) = pool.run(demand(Lane::Large), needing(GIGABYTE)).unwrap();
        assert!(pool.run(demand(Lane::Quick), needing(1)).is_ok());
        let used = || *pool.0.0.lock().unwrap();

        std::thread::scope(|scope| {
            let second = scope.spawn(|| pool.run(demand(Lane::Large), |_| Attempt::Done(used())));
            drop(all);
            assert_eq!(second.join().unwrap().unwrap().0, 300 << 20);
        });
        assert_eq!(used(), 0);
    }
}
