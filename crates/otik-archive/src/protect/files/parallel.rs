//! Numbered jobs, done on several threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

/// Does `job` for each number below `count`, in no fixed order, and stops at the first error. Each thread lends its
/// jobs a buffer of its own. With 0 `threads` there is one for each core.
pub(crate) fn for_each<E: Send>(
    count: u64,
    threads: usize,
    job: impl Fn(u64, &mut Vec<u8>) -> Result<(), E> + Sync,
) -> Result<(), E> {
    /// Each thread holds a buffer and an open file, and more threads would only wait for memory or the disk.
    const MOST_THREADS: u64 = 16;
    let threads = match threads {
        _ if count <= 1 => 1,
        0 => thread::available_parallelism().map_or(1, usize::from),
        threads => threads,
    };
    let next = AtomicU64::new(0);
    let work = || {
        let mut buffer = Vec::new();
        loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            if number >= count {
                return Ok(());
            }
            job(number, &mut buffer).inspect_err(|_| next.store(count, Ordering::Relaxed))?;
        }
    };
    thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let others: Vec<_> =
            (1..count.min(threads as u64).min(MOST_THREADS)).filter_map(spawn).collect();
        others.into_iter().fold(work(), |result, other| {
            result.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })
}

/// The first `len` bytes of `buffer`, which grows if it must.
pub(crate) fn room(buffer: &mut Vec<u8>, len: u64) -> &mut [u8] {
    let len = len as usize;
    if buffer.len() < len {
        buffer.resize(len, 0);
    }
    &mut buffer[..len]
}
