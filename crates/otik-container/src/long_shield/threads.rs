//! Sharing out jobs among threads that last only as long as the jobs do.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use super::storage::Resources;
use crate::pool::cores;

/// A thread is worth starting only for this many bytes of work.
const LEN_PER_THREAD: u64 = 1 << 20;

const MAX_THREADS: usize = 256;

/// How many threads to use on `len` bytes.
pub(super) fn count(resources: &Resources, len: u64) -> usize {
    let worthwhile = (len / LEN_PER_THREAD).min(MAX_THREADS as u64) as usize;
    match resources.threads {
        _ if worthwhile <= 1 => 1,
        0 => cores().min(worthwhile),
        threads => threads.min(worthwhile),
    }
}

/// Locks `mutex`. If another thread has panicked, its panic ends the work anyway.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does all `jobs` on up to `threads` threads, the caller's among them, or stops at the first error. Each thread has
/// its own buffers, from `prepare`.
pub(super) fn for_each<Job, Buffers, Error: Send>(
    threads: usize,
    jobs: impl Iterator<Item = Job> + Send,
    prepare: impl Fn() -> Buffers + Sync,
    work: impl Fn(&mut Buffers, Job) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let helpers = threads.min(jobs.size_hint().1.unwrap_or(usize::MAX)).saturating_sub(1);
    let remaining = Mutex::new(Ok(jobs));
    let next_job = || lock(&remaining).as_mut().ok()?.next();
    let take_jobs = || {
        let mut buffers = None;
        while let Some(job) = next_job() {
            if let Err(error) = work(buffers.get_or_insert_with(&prepare), job) {
                *lock(&remaining) = Err(error);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..helpers {
            // If the system refuses a thread, the others do its share.
            let _ = thread::Builder::new().name("otik".into()).spawn_scoped(scope, take_jobs);
        }
        take_jobs();
    });
    remaining.into_inner().unwrap_or_else(PoisonError::into_inner).map(drop)
}
