//! Cutting the input, archive after archive, into records that pass their CRCs. This runs on one thread.

use std::io::Read;

use memchr::memmem;

use super::ecc::EccReader;
use super::find_header::Opening;
use super::retry::Retrying;
use super::tape::{Reread, Tape};
use super::{OnLoss, ReadOptions, padding};
use crate::format::header::{Header, PREFIX_LEN};
use crate::format::record::{HEAD_LEN, Head, Kind, MARKER};
use crate::{Damage, Error, Repairs, Summary};

/// How much is read at a time from version 0, or while searching for a record.
const PIECE_LEN: usize = 256 << 10;

/// After damage, a record counts only if no more than this many are missing before it.
const MAX_MISSING: u64 = 1 << 20;

/// It also counts only if the input so far had room for the records before it, give or take this many.
const MAX_UNSEEN: u64 = 16;

/// What comes next in the input.
pub(super) enum Item {
    /// An archive of version 1 starts.
    Start(Box<Header>),
    /// An archive of version 0 starts, with this much data.
    StartRaw(u64),
    /// A record, whose payload is in the buffer.
    Record(Head),
    /// Data of a version 0 archive is in the buffer.
    Raw,
    /// Records are missing here, for this reason. Only a reader that goes on after a loss gets this.
    Gap(Error),
    /// This many bytes before the archive that has just started belong to none. Only salvaging gets this.
    Stray(u64),
    /// The archive is over. The summary lacks what only its decoded records can tell.
    Finish(Box<Summary>),
}

/// Gets the payload of a record with its head, or data of version 0 without one.
pub(super) type Take<'a> = &'a mut dyn FnMut(Option<Head>, &[u8]);

#[derive(Clone, Copy)]
enum State {
    BetweenArchives,
    Version0 {
        remaining: u64,
    },
    /// Record `next` is due; after damage, it or a later one is searched for.
    Records {
        next: u64,
        is_searching: bool,
    },
    HeaderLost,
    AfterEndRecord,
}

pub(super) struct Records<R> {
    ecc: EccReader<R>,
    on_loss: OnLoss,
    state: State,
    /// The current archive's id and block size, and where it starts.
    shape: (u32, usize),
    start: u64,
    summary: Summary,
    /// The bytes of payloads that failed their CRCs, and were then searched again.
    wasted: u64,
    /// What was passed over before the current archive, until it is told of.
    stray: Option<u64>,
    /// What went wrong after the archive that has just ended, until it is told of.
    late_error: Option<Error>,
}

impl<R: Read> Records<R> {
    pub(super) fn new(source: R, reread: Reread<R>, options: &ReadOptions) -> Self {
        let resources = options.resources();
        Self {
            ecc: EccReader::new(Retrying::new(Tape::new(source, reread, &resources)), resources),
            on_loss: options.on_loss,
            state: State::BetweenArchives,
            shape: (0, 0),
            start: 0,
            summary: Summary::default(),
            wasted: 0,
            stray: None,
            late_error: None,
        }
    }

    /// Makes damage in a long shield an error at once.
    pub(super) fn without_healing(mut self) -> Self {
        self.ecc.heals = false;
        self
    }

    pub(super) fn source(&self) -> &Retrying<R> {
        &self.ecc.source
    }

    pub(super) fn source_mut(&mut self) -> &mut Retrying<R> {
        &mut self.ecc.source
    }

    pub(super) fn into_source(self) -> Retrying<R> {
        self.ecc.source
    }

    /// What the current archive's header says.
    pub(super) fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The next item, or `None` at the end of the input. Its bytes, if it has any, replace those in `buffer`.
    pub(super) fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Option<Item>, Error> {
        self.next_with(&mut |_, bytes| bytes.clone_into(buffer))
    }

    /// Like [`next`](Self::next), but it only shows the bytes to `take`.
    pub(super) fn next_with(&mut self, take: Take) -> Result<Option<Item>, Error> {
        self.advance(take).map_err(|error| self.ecc.cause_of(error))
    }

    fn advance(&mut self, take: Take) -> Result<Option<Item>, Error> {
        if let Some(count) = self.stray.take() {
            return Ok(Some(Item::Stray(count)));
        }
        if let Some(error) = self.late_error.take() {
            return Err(error);
        }
        Ok(Some(match self.state {
            State::BetweenArchives
                if self.ecc.source.position > 0 && self.ecc.peek(1)?.is_empty() =>
            {
                return Ok(None);
            }
            State::BetweenArchives => self.open()?,
            State::Version0 { remaining: 0 } | State::AfterEndRecord => {
                let mut summary = self.summary.clone();
                let is_cut = self.ecc.leave(&mut summary)?;
                summary.archive_len = self.ecc.source.position - self.start;
                match self.skip_padding(&mut summary) {
                    Ok(()) => {}
                    // The read error was inside the archive, and is told of as healed damage.
                    Err(Error::Read(_)) if is_cut => {}
                    Err(error) => self.late_error = Some(error),
                }
                self.state = State::BetweenArchives;
                Item::Finish(Box::new(summary))
            }
            State::Version0 { remaining } => {
                let piece = self.ecc.peek(remaining.min(PIECE_LEN as u64) as usize)?;
                let len = piece.len();
                take(None, piece);
                // Version 0 has no checksum, so after a read error none of its data can be trusted.
                if len == 0 || self.ecc.source.faults > 0 {
                    return Err(Error::Truncated);
                }
                self.ecc.consume(len);
                self.state = State::Version0 { remaining: remaining - len as u64 };
                Item::Raw
            }
            State::HeaderLost => self.gap(0, Damage::Header.into())?,
            State::Records { next, is_searching: false } => match self.record(next, 0, take) {
                Ok(head) => Item::Record(head),
                Err(error) => self.gap(next, error)?,
            },
            State::Records { next, is_searching: true } => Item::Record(self.search(next, take)?),
        }))
    }

    /// Passes over the zeros after the `finished` archive, and notes them in its summary.
    fn skip_padding(&mut self, finished: &mut Summary) -> Result<(), Error> {
        let source = &mut self.ecc.source;
        let end = source.position;
        // An archive that was wiped from its version on reads as an empty one of version 0.
        let may_be_wiped = finished.version == 0 && finished.archive_len == PREFIX_LEN as u64;
        let len = if may_be_wiped { 0 } else { padding::skip(source, self.start)? };
        // A read error here may have cost a whole archive, and no code would notice.
        if len > 0 || source.window(1)?.is_empty() {
            source.check_from(end)?;
        }
        finished.padding_len = len;
        finished.has_odd_padding =
            len > 0 && ![end + len, end + len - self.start].into_iter().any(padding::fills_blocks);
        Ok(())
    }

    fn open(&mut self) -> Result<Item, Error> {
        self.start = self.ecc.source.position;
        let (header, repairs, state) = match self.ecc.open(self.on_loss)? {
            Opening::Header(header, repairs) => {
                (header, repairs, State::Records { next: 0, is_searching: false })
            }
            Opening::Stray(count) => {
                self.stray = Some(count);
                return self.open();
            }
            // These records have the id of the previous archive, so they are its remains and no new archive.
            Opening::Headless(id) if self.start > 0 && id == self.shape.0 => {
                return Err(Error::TrailingBytes { offset: self.start });
            }
            Opening::Headless(id) => (Header::guessed(id), Repairs::NONE, State::HeaderLost),
            Opening::Version0(remaining) => {
                self.state = State::Version0 { remaining };
                self.summary = Summary::default();
                return Ok(Item::StartRaw(remaining));
            }
        };
        self.summary = Summary { repairs, ..Summary::of(&header) };
        self.state = state;
        self.shape = (header.id, header.block_size);
        Ok(Item::Start(Box::new(header)))
    }

    fn gap(&mut self, next: u64, symptom: Error) -> Result<Item, Error> {
        if self.on_loss == OnLoss::Stop || !symptom.is_damage() {
            return Err(symptom);
        }
        self.state = State::Records { next, is_searching: true };
        Ok(Item::Gap(self.ecc.cause_of(symptom)))
    }

    /// Takes the record that starts here, which is number `next` or up to `slack` later. If it is damaged, the error
    /// correction is asked to heal it.
    fn record(&mut self, next: u64, slack: u64, take: Take) -> Result<Head, Error> {
        loop {
            match self.record_as_it_stands(next, slack, take) {
                Err(error) if error.is_damage() && self.ecc.heal()? => {}
                result => return result,
            }
        }
    }

    fn record_as_it_stands(&mut self, next: u64, slack: u64, take: Take) -> Result<Head, Error> {
        let bytes = self.ecc.peek(HEAD_LEN)?.first_chunk().ok_or(Error::Truncated)?;
        let head = Head::from_bytes(bytes, self.shape, next)?;
        let most_seen = self.ecc.passed / HEAD_LEN as u64 + MAX_UNSEEN;
        if head.number > (next + slack).min(most_seen.max(next)) {
            return Err(Damage::Order { record: next }.into());
        }
        let payload = &self.ecc.peek(HEAD_LEN + head.len)?[HEAD_LEN..];
        if payload.len() < head.len {
            return Err(Error::Truncated);
        }
        head.check(payload).inspect_err(|_| self.wasted += head.len as u64)?;
        take(Some(head), payload);
        self.ecc.consume(HEAD_LEN + head.len);
        self.state = match head.kind {
            Kind::End => State::AfterEndRecord,
            _ => State::Records { next: head.number + 1, is_searching: false },
        };
        Ok(head)
    }

    /// Whether record 0 comes again. Two archives whose data starts alike have one id, and the later
    /// records of the second must not pass for those of the first. The old shield keeps the two apart by its labels.
    fn is_at_a_new_start(&mut self) -> Result<bool, Error> {
        let is_open_ended = self.ecc.is_open_ended();
        let bytes = self.ecc.peek(HEAD_LEN)?.first_chunk();
        let head = bytes.and_then(|bytes| Head::from_bytes(bytes, self.shape, 0).ok());
        Ok(is_open_ended && head.is_some_and(|head| head.number == 0))
    }

    /// Takes the next record that is whole. A head that is intact may still lie about where the next
    /// one starts, if bytes were dropped, so the search goes through its payload too.
    fn search(&mut self, next: u64, take: Take) -> Result<Head, Error> {
        let finder = memmem::Finder::new(&MARKER);
        // The search gives up once it has checked far more bytes than the input has. Only forged heads overlap that
        // often, and checking them all would take quadratic time.
        while self.wasted < 4 * self.ecc.source.position + (1 << 30) {
            if next > 0 && self.is_at_a_new_start()? {
                break;
            }
            match self.record(next, MAX_MISSING, take) {
                Err(error) if error.is_damage() => {}
                result => return result,
            }
            let window = self.ecc.peek(PIECE_LEN)?;
            if window.len() <= HEAD_LEN {
                break;
            }
            let skip = finder.find(&window[1..]).map_or(window.len() - MARKER.len(), |at| at + 1);
            self.ecc.consume(skip);
        }
        Err(Error::Truncated)
    }
}
