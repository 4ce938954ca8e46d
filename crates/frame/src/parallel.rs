//! Running tasks on several threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

/// Runs `task` for each index below `count`. Tasks start in order, so one that waits
/// only for earlier ones cannot deadlock at any thread count.
pub fn in_parallel<T: Send + Sync>(
    count: usize,
    threads: usize,
    task: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    let work = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = results.get(index) else {
                break;
            };
            let _ = result.set(task(index));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(count) {
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    results
        .into_iter()
        .filter_map(OnceLock::into_inner)
        .collect()
}

/// The same for items, each of which is dropped as soon as its task has ended.
pub fn each_in_parallel<I: Send, T: Send + Sync>(
    items: Vec<I>,
    threads: usize,
    task: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let items = Vec::from_iter(items.into_iter().map(|item| Mutex::new(Some(item))));
    let results = in_parallel(items.len(), threads, |index| {
        let item = items[index].lock().ok()?.take()?;
        Some(task(item))
    });
    results.into_iter().flatten().collect()
}
