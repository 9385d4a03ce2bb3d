//! Making small files on several threads.
//!
//! Most of the time that a tree of small files takes is the system's, in creating each. So they are
//! gathered into batches, which other threads write while the next ones are read.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use super::{ExtractOptions, Ticket};
use crate::attributes::Restorer;
use crate::member::Record;
use crate::system::{self, Node};
use crate::{SparseWriter, Trouble};

/// The largest file that goes into a batch.
pub(super) const MAX_FILE_LEN: u64 = 1 << 20;

/// A batch is handed on once it has so many bytes or files.
const BATCH_LEN: usize = 1 << 20;
const BATCH_FILES: usize = 256;

/// More threads would only wait for the file system's locks.
const MAX_WORKERS: usize = 8;

/// One file of a batch.
pub(super) struct SmallFile {
    pub(super) item: Ticket,
    pub(super) place: PathBuf,
    pub(super) record: Record,
    /// The owner that it has when it is made.
    pub(super) first_owner: (u64, u64),
}

pub(super) enum Outcome {
    Written(Vec<Trouble>),
    NotCreated(io::Error),
    /// It exists, but is not whole.
    Failed(io::Error),
}

/// The files that did not go smoothly.
pub(super) type Outcomes = Vec<(SmallFile, Outcome)>;

#[derive(Default)]
struct Batch {
    /// Each with where its contents end in `bytes`.
    files: Vec<(SmallFile, usize)>,
    bytes: Vec<u8>,
}

/// A batch, and where to send it back with its outcomes.
type Task = (Batch, Sender<(Batch, Outcomes)>);

impl SmallFile {
    fn write(&self, contents: &[u8], restorer: &mut Restorer) -> Outcome {
        let mut writer = match system::with_short_path(&self.place, |place| File::create_new(place))
        {
            Ok(file) => SparseWriter::new(file),
            Err(cause) => return Outcome::NotCreated(cause),
        };
        let written = writer.write_all(contents).and_then(|()| writer.flush()).and_then(|()| {
            let file = writer.into_inner();
            let Record { member, extended, .. } = &self.record;
            let troubles =
                restorer.restore(Node::Open(&file), Some(self.first_owner), member, extended);
            system::close(file).map(|()| troubles)
        });
        written.map_or_else(Outcome::Failed, Outcome::Written)
    }
}

impl Batch {
    /// Writes the files, and leaves the batch empty.
    fn write(&mut self, restorer: &mut Restorer) -> Outcomes {
        let mut start = 0;
        let mut outcomes = Outcomes::new();
        for (file, end) in self.files.drain(..) {
            match file.write(&self.bytes[start..end], restorer) {
                Outcome::Written(troubles) if troubles.is_empty() => {}
                outcome => outcomes.push((file, outcome)),
            }
            start = end;
        }
        self.bytes.clear();
        outcomes
    }
}

pub(super) struct Workers<'a> {
    options: &'a ExtractOptions,
    /// How many threads to start, once the first batch is full.
    count: usize,
    threads: Vec<JoinHandle<()>>,
    tasks: Option<Sender<Task>>,
    /// The batches that have been handed on, oldest first.
    pending: VecDeque<Receiver<(Batch, Outcomes)>>,
    filling: Batch,
}

impl<'a> Workers<'a> {
    pub(super) fn new(options: &'a ExtractOptions) -> Self {
        let count = match options.threads {
            0 => thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        Self {
            options,
            count: count.min(MAX_WORKERS),
            threads: Vec::new(),
            tasks: None,
            pending: VecDeque::new(),
            filling: Batch::default(),
        }
    }

    /// Whether there is more than one thread to work on.
    pub(super) fn are_wanted(&self) -> bool {
        self.count > 1
    }

    /// Adds to the contents of the file that is [added](Self::add) next.
    pub(super) fn write(&mut self, contents: &[u8]) {
        self.filling.bytes.extend_from_slice(contents);
    }

    /// Forgets the contents that no file has taken.
    pub(super) fn discard(&mut self) {
        self.filling.bytes.truncate(self.filling.files.last().map_or(0, |(_, end)| *end));
    }

    /// Adds a file. It returns what has become of earlier ones in the meantime.
    pub(super) fn add(&mut self, file: SmallFile, restorer: &mut Restorer) -> Outcomes {
        self.filling.files.push((file, self.filling.bytes.len()));
        if self.filling.bytes.len() < BATCH_LEN && self.filling.files.len() < BATCH_FILES {
            return Outcomes::new();
        }
        if self.tasks.is_none() {
            self.start();
        }
        // If the system has refused every thread, this one does the work.
        let Some(tasks) = self.tasks.as_ref().filter(|_| !self.threads.is_empty()) else {
            return self.filling.write(restorer);
        };
        let (reply, replies) = channel();
        tasks.send((std::mem::take(&mut self.filling), reply)).expect("the workers are running");
        self.pending.push_back(replies);
        if self.pending.len() <= 4 * self.threads.len() {
            return Outcomes::new();
        }
        let (empty, outcomes) = self.oldest().unwrap_or_default();
        self.filling = empty;
        outcomes
    }

    fn start(&mut self) {
        let (tasks, queue) = channel::<Task>();
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..self.count {
            let queue = Arc::clone(&queue);
            let mut restorer = self.options.restorer();
            let next = move || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
            let work = move || {
                while let Ok((mut batch, reply)) = next() {
                    let outcomes = batch.write(&mut restorer);
                    // Nobody listens if the extraction has failed.
                    let _ = reply.send((batch, outcomes));
                }
            };
            self.threads.extend(thread::Builder::new().name("otik-files".into()).spawn(work));
        }
        self.tasks = Some(tasks);
    }

    fn oldest(&mut self) -> Option<(Batch, Outcomes)> {
        Some(self.pending.pop_front()?.recv().expect("a worker answers every batch"))
    }

    /// Waits until every file that was added is written.
    pub(super) fn drain(&mut self, restorer: &mut Restorer) -> Outcomes {
        let mut outcomes = Outcomes::new();
        while let Some((_, mut earlier)) = self.oldest() {
            outcomes.append(&mut earlier);
        }
        outcomes.append(&mut self.filling.write(restorer));
        outcomes
    }
}

impl Drop for Workers<'_> {
    /// No thread may still be writing when the staging folders are removed.
    fn drop(&mut self) {
        self.tasks = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
