//! Writing a stream: the data goes out as it comes, and each recovery record when it is due.

use std::collections::VecDeque;
use std::fmt;
use std::io::Write;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::plan::Plan;
use super::running::RunningParity;
use super::runs::{Place, Runs};
use super::storage::{ReadAt, Resources, Scratch};
use super::stripe::Stripe;
use super::write::{WRITE_LEN, write_record};
use crate::Error;

/// Spans that are kept go to temporary files beyond this.
const MAX_KEPT_IN_MEMORY: u64 = 64 << 20;

/// A way to read back what a sink has been given.
pub(crate) struct Written {
    bytes: AssertUnwindSafe<Arc<dyn ReadAt>>,
    /// Where the stream starts in them.
    start: u64,
}

impl Written {
    pub(crate) fn new(bytes: Arc<dyn ReadAt>, start: u64) -> Self {
        Self { bytes: AssertUnwindSafe(bytes), start }
    }
}

impl Clone for Written {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.bytes), self.start)
    }
}

impl PartialEq for Written {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.bytes, &other.bytes) && self.start == other.start
    }
}

impl Eq for Written {}

impl fmt::Debug for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Written").field("start", &self.start).finish_non_exhaustive()
    }
}

/// Where a writer gets its recovery records from.
pub(crate) enum ParitySource {
    /// It computes them. If it can read back what it has written, it needs no temporary copy of a long span.
    Computed(Option<Written>),
    /// It computes them from a second reading wherever it can, because healing needs the memory that one pass takes.
    Recomputed(Option<Written>),
    /// It copies whatever this earlier writing of the same stream has in their place. That serves to rehearse a repair.
    AsFound(Written),
}

/// How the parity of a stripe is had once the stripe has gone out.
enum Method {
    OnePass(Box<RunningParity>),
    /// The stripe is read back from the sink.
    ReadBack(Written),
    /// The spans that have no record yet are kept, oldest first.
    Keep(VecDeque<Scratch>),
    Copy(Written),
}

pub(crate) struct Sender {
    id: u32,
    plan: Plan,
    resources: Resources,
    method: Method,
    /// How much data, and how many recovery records, have gone out.
    sent: u64,
    records: u64,
}

impl Sender {
    pub(crate) fn new(id: u32, plan: Plan, resources: Resources, parity: ParitySource) -> Self {
        let method = match (plan.fixed_shard_len(), parity) {
            (_, ParitySource::AsFound(found)) => Method::Copy(found),
            (Some(len), ParitySource::Computed(_)) => {
                Method::OnePass(Box::new(RunningParity::new(plan, len, &resources)))
            }
            (_, ParitySource::Computed(written) | ParitySource::Recomputed(written)) => {
                written.map_or(Method::Keep(VecDeque::new()), Method::ReadBack)
            }
        };
        Self { id, plan, resources, method, sent: 0, records: 0 }
    }

    pub(crate) fn send(&mut self, mut bytes: &[u8], sink: &mut dyn Write) -> Result<(), Error> {
        let span = self.plan.span();
        while !bytes.is_empty() {
            if self.sent == self.plan.record_offset(self.records) {
                self.write_record(&Stripe::full(self.id, self.plan, self.records), sink)?;
            }
            let (taken, rest) =
                bytes.split_at((span - self.sent % span).min(bytes.len() as u64) as usize);
            sink.write_all(taken).map_err(Error::Write)?;
            self.note(taken)?;
            self.sent += taken.len() as u64;
            bytes = rest;
        }
        Ok(())
    }

    /// Keeps what the parity needs of the next `bytes`, which lie within one span.
    fn note(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let spans = match &mut self.method {
            Method::OnePass(parity) => {
                parity.push(bytes);
                return Ok(());
            }
            Method::ReadBack(_) | Method::Copy(_) => return Ok(()),
            Method::Keep(spans) => spans,
        };
        let span = self.plan.span();
        if self.sent.is_multiple_of(span) {
            let fits = self.sent == 0 || span <= MAX_KEPT_IN_MEMORY / 2;
            spans.push_back(Scratch::new(
                if fits { MAX_KEPT_IN_MEMORY as usize } else { 0 },
                &self.resources,
            ));
        }
        let Err(error) = spans.back_mut().into_iter().try_for_each(|latest| latest.append(bytes))
        else {
            return Ok(());
        };
        // Without a temporary file one pass may still do, if all of the stream so far is in memory.
        let kept =
            spans.front().and_then(Scratch::as_slice).filter(|it| it.len() as u64 == self.sent);
        let Some((kept, shard_len)) = kept.zip(self.plan.fixed_shard_len()) else {
            return Err(error);
        };
        let mut parity = RunningParity::new(self.plan, shard_len, &self.resources);
        parity.push(kept);
        parity.push(bytes);
        self.method = Method::OnePass(Box::new(parity));
        Ok(())
    }

    pub(crate) fn finish(mut self, sink: &mut dyn Write) -> Result<(), Error> {
        self.write_record(&Stripe::last(self.id, self.plan, self.sent), sink)
    }

    fn write_record(&mut self, stripe: &Stripe, sink: &mut dyn Write) -> Result<(), Error> {
        self.records += 1;
        let data = stripe.data();
        let len = data.end - data.start;
        // The last stripe has two spans, with the record of the stripe before it between them.
        let middle = len.min(self.plan.span());
        let halves = [0..middle, middle..len].into_iter().filter(|half| !half.is_empty());
        let mut runs = Runs::default();
        match &mut self.method {
            Method::OnePass(parity) => match parity.held().filter(|_| stripe.is_last()) {
                Some(bytes) => write_record(stripe, &bytes, &self.resources, sink),
                None => parity.write_record(stripe, sink),
            },
            Method::ReadBack(written) => {
                sink.flush().map_err(Error::Write)?;
                for half in halves {
                    let at = written.start + stripe.position_of(data.start + half.start);
                    runs.push(half, Place { source: 0, at });
                }
                write_record(stripe, &runs.over(&[&**written.bytes], len), &self.resources, sink)
            }
            Method::Copy(found) => {
                let start = found.start + stripe.record_position();
                let mut buffer = Vec::new();
                for done in (0..stripe.record_len()).step_by(WRITE_LEN) {
                    buffer.resize((stripe.record_len() - done).min(WRITE_LEN as u64) as usize, 0);
                    found.bytes.read_at(start + done, &mut buffer).map_err(Error::Read)?;
                    sink.write_all(&buffer).map_err(Error::Write)?;
                }
                Ok(())
            }
            Method::Keep(spans) => {
                for (source, half) in halves.enumerate() {
                    runs.push(half, Place { source, at: 0 });
                }
                let sources: Vec<_> = spans.iter().map(|span| span as &dyn ReadAt).collect();
                write_record(stripe, &runs.over(&sources, len), &self.resources, sink)?;
                spans.pop_front();
                Ok(())
            }
        }
    }
}
