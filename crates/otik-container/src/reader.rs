//! Reading archives: records come from [`Input`], are decoded in the [`Pool`], and are then checked
//! against the [`Ledger`] in order.

use std::io::{self, BufRead, Read};
use std::{fmt, mem};

use crate::block::{BlockCoder, Facts};
use crate::input::{Input, Item};
use crate::ledger::Ledger;
use crate::pool::{Job, Pool};
use crate::record::Kind;
use crate::{Damage, Error, Repairs, Stages, Summary};

/// Decodes an archive, or several joined, on several threads, healing damage on the way.
///
/// Each block has passed its checksum before any of it is handed out, and an error comes only after
/// all the good data before it. Only reading to the end shows that nothing is missing.
///
/// ```
/// use std::io::Read;
/// use otik_container::{Options, Reader};
///
/// let mut archive = otik_container::compress(b"worth keeping", &Options::new())?;
/// archive[100] ^= 1;
/// let mut reader = Reader::new(&archive[..])?;
/// let mut text = String::new();
/// reader.read_to_string(&mut text)?;
/// assert_eq!(text, "worth keeping");
/// assert_eq!(reader.repairs().units, 1);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Reader<R> {
    input: Input<R>,
    has_more_input: bool,
    pool: Pool<Decoding>,
    stages: Stages,
    ledger: Ledger,
    wants_data: bool,
    limit: u64,
    /// The job whose data is being handed out, and how much of it has been.
    current: Decoding,
    delivered: usize,
    verified_len: u64,
    repairs: Repairs,
    has_failed: bool,
}

/// An item of the input on its way through the pool. Errors go that way too, to keep their place.
struct Decoding {
    item: Result<Item, Error>,
    wants_data: bool,
    payload: Vec<u8>,
    data: Vec<u8>,
    /// How much at the start of `data` is from earlier jobs, and stays.
    kept: usize,
    facts: Facts,
}

impl Default for Decoding {
    fn default() -> Self {
        let (wants_data, payload, data, facts) = Default::default();
        Self { item: Ok(Item::Raw), wants_data, payload, data, kept: 0, facts }
    }
}

impl Job for Decoding {
    fn run(&mut self, coder: &mut BlockCoder) {
        self.data.truncate(self.kept);
        match self.item {
            Ok(Item::Record { head, number, .. }) if !head.matches(&self.payload) => {
                self.item = Err(Damage::Checksum { record: number }.into());
            }
            Ok(Item::Record { head, number, block_size }) if head.kind == Kind::Block => {
                let data = self.wants_data.then_some(&mut self.data);
                match coder.decode(number, block_size, &self.payload, data) {
                    Ok(facts) => self.facts = facts,
                    Err(error) => self.item = Err(error),
                }
            }
            Ok(Item::Raw) => self.data.extend_from_slice(&self.payload),
            _ => {}
        }
    }
}

/// What one step of reading came to.
enum Step {
    /// `current` holds the next data, which may be empty.
    Data,
    Finished(Summary),
    EndOfInput,
}

impl<R: Read> Reader<R> {
    /// Reads the header, so that what is no archive, or one that this build cannot read, is refused
    /// before any output exists.
    pub fn new(source: R) -> Result<Self, Error> {
        let mut input = Input::new(source);
        let Some(Item::Start { header_len }) = input.next(&mut Vec::new())? else {
            return Err(Error::NotAnArchive);
        };
        Ok(Self {
            stages: input.stages().clone(),
            input,
            has_more_input: true,
            pool: Pool::new(0),
            ledger: Ledger::new(header_len),
            wants_data: true,
            limit: u64::MAX,
            current: Decoding::default(),
            delivered: 0,
            verified_len: 0,
            repairs: Repairs::NONE,
            has_failed: false,
        })
    }

    /// Works on this many threads, the caller's among them. 0, the default, means one for each core.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.pool.set_threads(threads);
        self
    }

    /// Refuses data longer than `limit` bytes.
    #[must_use]
    pub fn with_limit(mut self, limit: u64) -> Self {
        self.limit = limit;
        self
    }

    /// The next piece of data, never empty, or `None` once all of it has been read and checked.
    /// Unlike [`Read::read`], it copies nothing and has a typed error.
    pub fn next_block(&mut self) -> Result<Option<&[u8]>, Error> {
        self.fill()?;
        let start = mem::replace(&mut self.delivered, self.current.data.len());
        Ok(Some(&self.current.data[start..]).filter(|data| !data.is_empty()))
    }

    /// Appends all the data that is left to `output`. After an error, what was appended is good.
    /// On one thread the blocks are decoded in place.
    pub fn append_to(&mut self, output: &mut Vec<u8>) -> Result<(), Error> {
        if self.pool.threads() > 1 {
            while let Some(block) = self.next_block()? {
                output.extend_from_slice(block);
            }
            return Ok(());
        }
        output.extend_from_slice(&self.current.data[self.delivered..]);
        if mem::replace(&mut self.has_failed, true) {
            self.delivered = self.current.data.len();
            return Err(Error::AlreadyFailed);
        }
        // With one thread there is one job, so the output can go round as its buffer.
        (self.current.data, self.delivered) = (mem::take(output), 0);
        let result = loop {
            self.current.kept = self.current.data.len();
            match self.step() {
                Ok(Step::EndOfInput) => break Ok(()),
                Ok(_) => {}
                Err(error) => break Err(error),
            }
        };
        *output = mem::take(&mut self.current.data);
        output.truncate(mem::take(&mut self.current.kept));
        result.inspect(|()| self.has_failed = false)
    }

    /// The codecs that the first archive was written with.
    pub fn stages(&self) -> &Stages {
        &self.stages
    }

    /// The damage healed in the archives that have been read to their ends.
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }

    /// How much data has passed its checks. After an error, this much at the start is good.
    pub fn verified_len(&self) -> u64 {
        self.verified_len
    }

    fn fill(&mut self) -> Result<(), Error> {
        while self.delivered == self.current.data.len() {
            if mem::replace(&mut self.has_failed, true) {
                return Err(Error::AlreadyFailed);
            }
            self.delivered = 0;
            let step = self.step().inspect_err(|_| self.current.data.clear())?;
            self.has_failed = false;
            if let Step::EndOfInput = step {
                break;
            }
        }
        Ok(())
    }

    /// Tops up the pool, starting with the buffers of the job last handed out.
    fn feed(&mut self) {
        while self.has_more_input && !self.pool.is_full() {
            let Some(item) = self.input.next(&mut self.current.payload).transpose() else {
                self.has_more_input = false;
                break;
            };
            self.has_more_input = item.is_ok();
            if let Ok(Item::Record { head, number: 1.., .. }) = item
                && head.kind == Kind::Block
            {
                self.pool.add_helper();
            }
            self.pool.submit(Decoding {
                item,
                wants_data: self.wants_data,
                ..mem::take(&mut self.current)
            });
        }
    }

    fn step(&mut self) -> Result<Step, Error> {
        self.feed();
        let Some(job) = self.pool.next() else {
            self.current.data.truncate(self.current.kept);
            return Ok(Step::EndOfInput);
        };
        self.current = job;
        let Decoding { item, payload, data, kept, facts, .. } = &mut self.current;
        let data = &data[*kept..];
        let ledger = &mut self.ledger;
        match mem::replace(item, Ok(Item::Raw))? {
            Item::Start { header_len } => *ledger = Ledger::new(header_len),
            Item::Raw => ledger.plain_len += data.len() as u64,
            Item::Record { head, number, .. } if head.kind == Kind::Block => {
                if facts.offset != ledger.plain_len || ledger.is_index_due() {
                    return Err(Damage::Order { record: number }.into());
                }
                ledger.add_block(*facts, payload.len());
            }
            Item::Record { head, .. } => {
                let (kind, expected) = ledger.add_closing();
                if kind != head.kind || expected != *payload {
                    return Err(Damage::Ledger.into());
                }
            }
            Item::Finish(summary) => {
                self.repairs += summary.repairs;
                let (blocks, data_len) = (ledger.blocks, ledger.plain_len);
                return Ok(Step::Finished(Summary { blocks, data_len, ..summary }));
            }
        }
        if data.len() as u64 > self.limit.saturating_sub(self.verified_len) {
            return Err(Error::LimitExceeded { limit: self.limit });
        }
        self.verified_len += data.len() as u64;
        Ok(Step::Data)
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fill()?;
        Ok(&self.current.data[self.delivered..])
    }

    fn consume(&mut self, amount: usize) {
        self.delivered = self.delivered.saturating_add(amount).min(self.current.data.len());
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("verified_len", &self.verified_len).finish_non_exhaustive()
    }
}

/// Describes each of the archives joined in `source`. It reads them through and checks their CRCs,
/// but decodes no block.
pub fn list(source: impl Read) -> Result<Vec<Summary>, Error> {
    let mut reader = Reader::new(source)?.with_threads(1);
    reader.wants_data = false;
    let mut summaries = Vec::new();
    loop {
        match reader.step()? {
            Step::Data => {}
            Step::Finished(summary) => summaries.push(summary),
            Step::EndOfInput => return Ok(summaries),
        }
    }
}
