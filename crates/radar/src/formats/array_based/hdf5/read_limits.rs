//! Keeping a library that follows a file's own pointers from holding up the caller.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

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
/// The file is copied to the library's thread in pages of this size, as it asks for them.
const PAGE_BYTES: usize = 64 << 10;

type Page = Arc<[u8]>;

/// What the library's thread tells the caller's.
enum Call {
    /// The page with this number is wanted.
    Read(usize, mpsc::Sender<Page>),
    Ended,
}

/// A file that can be read only so much, which ends any circle of pointers.
///
/// Its thread may outlive the caller, so it cannot borrow the file, and a copy of a large file
/// would double the memory. Only the pages that hold the file's structure are copied.
pub(super) struct LimitedReader {
    length: usize,
    pages: Vec<OnceLock<Page>>,
    caller: mpsc::Sender<Call>,
    allowance: AtomicU64,
}

impl LimitedReader {
    fn page(&self, number: usize) -> Option<&Page> {
        let slot = self.pages.get(number)?;
        if slot.get().is_none() {
            let (sender, receiver) = mpsc::channel();
            self.caller.send(Call::Read(number, sender)).ok()?;
            let _ = slot.set(receiver.recv().ok()?);
        }
        slot.get()
    }

    /// `None` beyond the file, or once the allowance is spent.
    fn read(&self, offset: u64, length: usize) -> Option<Vec<u8>> {
        let cost = BYTES_A_READ.saturating_add(length as u64);
        let pay = |left: u64| left.checked_sub(cost);
        let allowance = &self.allowance;
        allowance
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, pay)
            .ok()?;
        let start = usize::try_from(offset).ok()?;
        start
            .checked_add(length)
            .filter(|&end| end <= self.length)?;
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let next = start + bytes.len();
            let rest = &self.page(next / PAGE_BYTES)?[next % PAGE_BYTES..];
            bytes.extend_from_slice(&rest[..rest.len().min(length - bytes.len())]);
        }
        Some(bytes)
    }
}

impl Storage for LimitedReader {
    fn len(&self) -> u64 {
        self.length as u64
    }

    fn read_range(&self, offset: u64, length: usize) -> Result<StorageBuffer> {
        match self.read(offset, length) {
            Some(bytes) => Ok(StorageBuffer::from_vec(bytes)),
            None => Err(Error::InvalidData("read too far or too often".to_owned())),
        }
    }
}

/// `None` too if the work panics, or is still going when patience ends. Its thread is then left.
pub(super) fn within<T: Send + 'static>(
    patience: Duration,
    file: &[u8],
    work: impl FnOnce(LimitedReader) -> Option<T> + Send + 'static,
) -> Option<T> {
    let (caller, calls) = mpsc::channel();
    let (sender, outcome) = mpsc::channel();
    let reader = LimitedReader {
        length: file.len(),
        pages: file.chunks(PAGE_BYTES).map(|_| OnceLock::new()).collect(),
        caller: caller.clone(),
        allowance: (LEAST_ALLOWANCE + READINGS * file.len() as u64).into(),
    };
    let run = move || {
        let _ = sender.send(work(reader));
        let _ = caller.send(Call::Ended);
    };
    let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
    // Unlike a daemon's task, this one must not end the process when it panics.
    #[allow(clippy::disallowed_methods)]
    builder.spawn(run).ok()?;
    // The work is not trusted to end, so only a clock can bound it.
    let began = Instant::now();
    loop {
        match calls
            .recv_timeout(patience.checked_sub(began.elapsed())?)
            .ok()?
        {
            Call::Read(page, reply) => drop(reply.send(file.chunks(PAGE_BYTES).nth(page)?.into())),
            Call::Ended => return outcome.recv().ok()?,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_ends_gives_what_it_has_read_across_pages() {
        let file = Vec::from_iter((0..3 * PAGE_BYTES).map(|place| (place % 251) as u8));
        let read = within(PATIENCE, &file, |file| file.read(7, 2 * PAGE_BYTES));
        assert!(read.unwrap() == file[7..][..2 * PAGE_BYTES]);
        assert_eq!(
            within(PATIENCE, &file, |file| file.read(7, 3 * PAGE_BYTES)),
            None
        );
    }

    #[test]
    fn work_that_panics_gives_nothing() {
        assert_eq!(within::<u8>(Duration::MAX, &[], |_| panic!("a bug")), None);
    }

    #[test]
    fn work_that_hangs_is_left_behind() {
        let (release, held) = mpsc::channel::<u8>();
        assert_eq!(
            within(Duration::from_millis(1), &[], move |_| held.recv().ok()),
            None
        );
        assert!(release.send(7).is_ok(), "it should still be waiting");
    }

    #[test]
    fn a_file_cannot_be_read_for_ever() {
        let reads = within(PATIENCE, &[0; 1024], |file| {
            let reads = (0..20_000).take_while(|_| file.read_range(0, 1024).is_ok());
            Some(reads.count())
        });
        assert_eq!(reads, Some(15_435));
    }
}
