//! Keeping a library that follows a file's own pointers from holding up the caller.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use hdf5_reader::error::{Error, Result};
use hdf5_reader::{Storage, StorageBuffer};

/// A sound file's structure takes hundredths of a second, on a slow machine too.
pub(super) const PATIENCE: Duration = Duration::from_secs(20);
/// Ample for any recursion that the allowance below leaves room for.
const STACK_BYTES: usize = 64 << 20;
/// Reading a sound file reads its bytes this many times at the most.
const READINGS: u64 = 16;
const LEAST_ALLOWANCE: u64 = 16 << 20;
/// What a read counts for, beside its length.
const BYTES_A_READ: u64 = 64;

/// A file that can be read only so much, which ends any circle of pointers.
pub(super) struct LimitedReader {
    file: Arc<[u8]>,
    allowance: AtomicU64,
}

impl LimitedReader {
    pub(super) fn new(file: &[u8]) -> Self {
        Self {
            file: file.into(),
            allowance: (LEAST_ALLOWANCE + READINGS * file.len() as u64).into(),
        }
    }
}

impl Storage for LimitedReader {
    fn len(&self) -> u64 {
        self.file.len() as u64
    }

    fn read_range(&self, offset: u64, length: usize) -> Result<StorageBuffer> {
        let cost = BYTES_A_READ.saturating_add(length as u64);
        let pay = |left: u64| left.checked_sub(cost);
        let paid = self
            .allowance
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, pay);
        match (paid, usize::try_from(offset)) {
            (Ok(_), Ok(start)) => StorageBuffer::from_shared(self.file.clone(), start, length),
            _ => Err(Error::InvalidData("read too often".to_owned())),
        }
    }
}

/// `None` too if the work panics, or is still going when patience ends. Its thread is then left.
pub(super) fn within<T: Send + 'static>(
    patience: Duration,
    work: impl FnOnce() -> Option<T> + Send + 'static,
) -> Option<T> {
    let (sender, receiver) = mpsc::channel();
    let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
    // Unlike a daemon's task, this one must not end the process when it panics.
    #[allow(clippy::disallowed_methods)]
    builder.spawn(move || drop(sender.send(work()))).ok()?;
    receiver.recv_timeout(patience).ok()?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_ends_gives_its_result() {
        assert_eq!(within(PATIENCE, || Some(7)), Some(7));
    }

    #[test]
    fn work_that_panics_gives_nothing() {
        assert_eq!(within::<u8>(Duration::MAX, || panic!("a bug")), None);
    }

    #[test]
    fn work_that_hangs_is_left_behind() {
        let (release, held) = mpsc::channel::<u8>();
        assert_eq!(
            within(Duration::from_millis(1), move || held.recv().ok()),
            None
        );
        assert!(release.send(7).is_ok(), "it should still be waiting");
    }

    #[test]
    fn a_file_cannot_be_read_for_ever() {
        let file = LimitedReader::new(&[0; 1024]);
        let reads = (0..20_000).take_while(|_| file.read_range(0, 1024).is_ok());
        assert_eq!(reads.count(), 15_435);
    }
}
