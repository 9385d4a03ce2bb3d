//! Long work on a thread of its own, which the page watches and may cancel.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::files::lock;
use super::refusal::Refusal;

const MAX_RUNNING: usize = 4;
const MAX_KEPT: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct JobId(u64);

#[derive(Default)]
pub(super) struct Jobs(Mutex<BTreeMap<JobId, Arc<Job>>>);

#[derive(Default)]
pub(super) struct Job {
    /// The work that is done, in whatever unit the job counts its total in.
    done: AtomicU64,
    total: AtomicU64,
    is_cancelled: AtomicBool,
    end: OnceLock<Result<Value, Refusal>>,
}

#[derive(Serialize)]
#[serde(tag = "state", rename_all = "lowercase")]
pub(super) enum Progress {
    Running { done: u64, total: u64 },
    Done { result: Value },
    Cancelled,
    Failed { error: String },
}

impl Jobs {
    pub(super) fn start(
        &self,
        work: impl FnOnce(&Job) -> Result<Value, Refusal> + Send + 'static,
    ) -> Result<JobId, Refusal> {
        let mut jobs = lock(&self.0);
        if jobs.values().filter(|job| job.end.get().is_none()).count() >= MAX_RUNNING {
            return Err(Refusal::new(
                StatusCode::TOO_MANY_REQUESTS,
                "the studio is busy; wait for a job to end, or cancel one",
            ));
        }
        let id = JobId(jobs.last_key_value().map_or(0, |(id, _)| id.0 + 1));
        let job = Arc::new(Job::default());
        std::thread::Builder::new().spawn({
            let job = job.clone();
            move || _ = job.end.set(work(&job))
        })?;
        jobs.insert(id, job);
        jobs.retain(|old, job| old.0 + MAX_KEPT as u64 > id.0 || job.end.get().is_none());
        Ok(id)
    }

    pub(super) fn get(&self, id: JobId) -> Result<Arc<Job>, Refusal> {
        lock(&self.0)
            .get(&id)
            .cloned()
            .ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "there is no such job"))
    }
}

impl Job {
    pub(super) fn set_total(&self, total: u64) {
        self.total.store(total, Relaxed);
    }

    /// Notes more work done, and fails if the job has been cancelled.
    pub(super) fn advance(&self, amount: u64) -> io::Result<()> {
        self.done.fetch_add(amount, Relaxed);
        self.check_cancelled()
    }

    pub(super) fn check_cancelled(&self) -> io::Result<()> {
        if self.is_cancelled.load(Relaxed) { Err(io::Error::other("cancelled")) } else { Ok(()) }
    }

    /// `source`, with each byte counted as work.
    pub(super) fn watch(&self, source: impl Read) -> impl Read {
        Watched { job: self, inner: source }
    }

    /// `sink`, which fails once the job is cancelled.
    pub(super) fn watch_output(&self, sink: impl Write) -> impl Write {
        Watched { job: self, inner: sink }
    }

    pub(super) fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    pub(super) fn progress(&self) -> Progress {
        match self.end.get() {
            None => {
                Progress::Running { done: self.done.load(Relaxed), total: self.total.load(Relaxed) }
            }
            Some(Ok(result)) => Progress::Done { result: result.clone() },
            Some(Err(_)) if self.is_cancelled.load(Relaxed) => Progress::Cancelled,
            Some(Err(refusal)) => Progress::Failed { error: refusal.message.clone() },
        }
    }
}

struct Watched<'a, T> {
    job: &'a Job,
    inner: T,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.job.advance(len as u64).map(|()| len)
    }
}

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.job.check_cancelled().and_then(|()| self.inner.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
