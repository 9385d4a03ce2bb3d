//! Jobs done on several threads and handed back in order.
//!
//! The caller does all reading and writing, so sources and sinks need not be `Send`. It is also one
//! of the workers: rather than wait for the next result, it takes a job itself. So `n` threads keep
//! `n` cores busy, and one thread, or one job, starts no other.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle};

use crate::chain::block::BlockCoder;

/// More threads than this would only hold more blocks in memory.
const MAX_THREADS: usize = 256;

/// The number of cores. Asking the system takes longer than packing a small archive, so it is asked only once.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

pub(crate) trait Job: Send + 'static {
    fn run(&mut self, coder: &mut BlockCoder);
}

struct Queue<J> {
    /// Jobs that nobody has taken yet. They belong to the last slots of `results`.
    waiting: VecDeque<J>,
    /// A slot for each job not yet handed back.
    results: VecDeque<Option<thread::Result<J>>>,
    handed_back: usize,
    is_closed: bool,
}

struct Shared<J> {
    queue: Mutex<Queue<J>>,
    job_added: Condvar,
    job_done: Condvar,
}

impl<J: Job> Shared<J> {
    fn lock(&self) -> MutexGuard<'_, Queue<J>> {
        // Jobs run outside the lock, so a panic cannot leave the queue half changed.
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does one job, or if there is none, waits for `signal`.
    fn work_or_wait<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<J>>,
        coder: &mut BlockCoder,
        signal: &Condvar,
    ) -> MutexGuard<'a, Queue<J>> {
        let number = queue.handed_back.wrapping_add(queue.results.len() - queue.waiting.len());
        let Some(mut job) = queue.waiting.pop_front() else {
            return signal.wait(queue).unwrap_or_else(PoisonError::into_inner);
        };
        drop(queue);
        let result = catch_unwind(AssertUnwindSafe(|| job.run(coder))).map(|()| job);
        let mut queue = self.lock();
        let slot = number.wrapping_sub(queue.handed_back);
        queue.results[slot] = Some(result);
        queue
    }
}

pub(crate) struct Pool<J: Job> {
    shared: Arc<Shared<J>>,
    helpers: Vec<JoinHandle<()>>,
    /// If this is 0, it becomes the number of cores when it is first needed.
    threads: usize,
    in_flight: usize,
    coder: BlockCoder,
}

impl<J: Job> Pool<J> {
    /// 0 threads means one for each core.
    pub(crate) fn new(threads: usize, coder: BlockCoder) -> Self {
        let queue = Mutex::new(Queue {
            waiting: VecDeque::new(),
            results: VecDeque::new(),
            handed_back: 0,
            is_closed: false,
        });
        let shared = Shared { queue, job_added: Condvar::new(), job_done: Condvar::new() };
        Self { shared: Arc::new(shared), helpers: Vec::new(), threads, in_flight: 0, coder }
    }

    /// The coder of the caller's thread.
    pub(crate) fn coder(&mut self) -> &mut BlockCoder {
        &mut self.coder
    }

    pub(crate) fn threads(&mut self) -> usize {
        if self.threads == 0 {
            self.threads = cores();
        }
        self.threads.min(MAX_THREADS)
    }

    /// Whether another job would only wait and take memory. Two for each thread keep the helpers
    /// fed while the caller is busy with a job of its own.
    pub(crate) fn is_full(&mut self) -> bool {
        match self.threads() {
            1 => self.in_flight >= 1,
            threads => self.in_flight >= 2 * threads,
        }
    }

    pub(crate) fn submit(&mut self, job: J) {
        let mut queue = self.shared.lock();
        queue.waiting.push_back(job);
        queue.results.push_back(None);
        drop(queue);
        self.in_flight += 1;
        // Even with nobody waiting this is a system call, which would show in the time for a small archive.
        if !self.helpers.is_empty() {
            self.shared.job_added.notify_one();
        }
    }

    /// Starts one more helper, if more are allowed. If the system refuses, the others do its share.
    pub(crate) fn add_helper(&mut self) {
        if self.helpers.len() + 1 < self.threads() {
            let shared = Arc::clone(&self.shared);
            let help = move || {
                let mut coder = BlockCoder::default();
                let mut queue = shared.lock();
                while !queue.is_closed {
                    queue = shared.work_or_wait(queue, &mut coder, &shared.job_added);
                    shared.job_done.notify_one();
                }
            };
            self.helpers.extend(thread::Builder::new().name("otik".into()).spawn(help));
        }
    }

    /// The oldest job, once it is done; `None` if there is none.
    pub(crate) fn next(&mut self) -> Option<J> {
        let mut queue = self.shared.lock();
        while queue.results.front()?.is_none() {
            queue = self.shared.work_or_wait(queue, &mut self.coder, &self.shared.job_done);
        }
        let result = queue.results.pop_front()??;
        queue.handed_back = queue.handed_back.wrapping_add(1);
        drop(queue);
        self.in_flight -= 1;
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

impl<J: Job> Drop for Pool<J> {
    fn drop(&mut self) {
        if self.helpers.is_empty() {
            return;
        }
        self.shared.lock().is_closed = true;
        self.shared.job_added.notify_all();
        for helper in self.helpers.drain(..) {
            // A job's panic is caught and kept as its result, so there is nothing to report here.
            let _ = helper.join();
        }
    }
}
