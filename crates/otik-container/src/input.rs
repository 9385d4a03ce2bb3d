//! The sequential half of reading: finding where each archive starts, undoing its error correction,
//! and cutting it into records.

use std::io::Read;

use otik_core::io::Lookahead;
use otik_core::{Repairs, Source};
use otik_ecc::Shield;
use otik_ecc::shield::{Identity, Receiver};

use crate::block::max_code_len;
use crate::header::{self, Header, PREFIX_LEN, SIGNATURE, VERSION};
use crate::record::{self, HEAD_LEN, Head, Kind};
use crate::{Damage, Error, Stages, Summary};

/// How much is read from the source at a time where no shard sets the pace.
const PIECE_LEN: usize = 256 << 10;

/// The source, with a count of what has been consumed.
struct Counted<R> {
    bytes: Lookahead<R>,
    position: u64,
}

/// Gives the errors that the shield raises through a source their meaning for an archive.
struct Fault(Error);

impl From<otik_core::Error> for Fault {
    fn from(cause: otik_core::Error) -> Self {
        Self(match cause {
            otik_core::Error::Truncated => Error::Truncated,
            _ => Damage::Ecc(cause).into(),
        })
    }
}

impl From<Fault> for Error {
    fn from(Fault(error): Fault) -> Self {
        error
    }
}

impl<R: Read> Source for Counted<R> {
    type Error = Fault;

    fn peek(&mut self, len: usize) -> Result<&[u8], Fault> {
        self.bytes.peek(len).map_err(|error| Fault(Error::Read(error)))
    }

    fn consume(&mut self, len: usize) {
        self.position += len as u64;
        self.bytes.consume(len);
    }
}

/// What comes next in the input.
pub(crate) enum Item {
    /// An archive starts, with a header of this length.
    Start { header_len: usize },
    /// A record, whose payload is in the buffer.
    Record { head: Head, number: u64, block_size: usize },
    /// Data of a version 0 archive is in the buffer.
    Raw,
    /// The archive is over. Its blocks and data length are not filled in.
    Finish(Summary),
}

enum State {
    BetweenArchives,
    Version0 { remaining: u64 },
    Records { header: Header, next: u64 },
    AfterEndRecord,
}

pub(crate) struct Input<R> {
    source: Counted<R>,
    state: State,
    /// Where the current archive starts.
    start: u64,
    summary: Summary,
    receiver: Option<Receiver>,
    /// What the receiver has passed on beyond what was asked for, and how much of it is used up.
    surplus: (Vec<u8>, usize),
}

impl<R: Read> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        Self {
            source: Counted { bytes: Lookahead::new(source), position: 0 },
            state: State::BetweenArchives,
            start: 0,
            summary: Summary::default(),
            receiver: None,
            surplus: Default::default(),
        }
    }

    pub(crate) fn stages(&self) -> &Stages {
        &self.summary.stages
    }

    /// The next item, or `None` at the end of the input.
    pub(crate) fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Option<Item>, Error> {
        Ok(Some(match self.state {
            State::BetweenArchives => {
                if self.source.position > 0 && self.source.peek(1)?.is_empty() {
                    return Ok(None);
                }
                Item::Start { header_len: self.open()? }
            }
            State::Version0 { remaining: 0 } | State::AfterEndRecord => Item::Finish(self.close()?),
            State::Version0 { remaining } => {
                let len = remaining.min(PIECE_LEN as u64);
                self.read(len as usize, buffer)?;
                self.state = State::Version0 { remaining: remaining - len };
                Item::Raw
            }
            State::Records { header: Header { id, block_size, .. }, ref mut next } => {
                let number = std::mem::replace(next, *next + 1);
                self.read(HEAD_LEN, buffer)?;
                let head = Head::from_bytes(buffer, id, number)?;
                if head.len > max_code_len(block_size) {
                    let value = head.len as u64;
                    let cause = otik_core::Error::InvalidField { name: "record length", value };
                    return Err(Damage::Malformed { record: number, cause }.into());
                }
                self.read(head.len, buffer)?;
                if head.kind == Kind::End {
                    self.state = State::AfterEndRecord;
                }
                Item::Record { head, number, block_size }
            }
        }))
    }

    /// Replaces `buffer` with the next `len` bytes inside the error correction.
    fn read(&mut self, len: usize, buffer: &mut Vec<u8>) -> Result<(), Error> {
        buffer.clear();
        let (surplus, used) = &mut self.surplus;
        buffer.extend_from_slice(&surplus[*used..surplus.len().min(*used + len)]);
        *used += buffer.len();
        while buffer.len() < len {
            let wanted = len - buffer.len();
            if let Some(receiver) = &mut self.receiver {
                let piece = receiver.receive(&mut self.source)?.ok_or(Error::Truncated)?;
                let (piece, rest) = piece.split_at(wanted.min(piece.len()));
                buffer.extend_from_slice(piece);
                rest.clone_into(surplus);
                *used = 0;
            } else {
                let wanted = wanted.min(PIECE_LEN);
                let piece = self.source.peek(wanted)?.get(..wanted).ok_or(Error::Truncated)?;
                buffer.extend_from_slice(piece);
                self.source.consume(wanted);
            }
        }
        Ok(())
    }

    /// Gets past the header of the archive that starts here, and returns its length.
    fn open(&mut self) -> Result<usize, Error> {
        self.start = self.source.position;
        let claimed_len = Header::measure(self.source.peek(PREFIX_LEN)?)?;
        let window = self.source.peek(claimed_len.unwrap_or(0))?;
        let Some(bytes) = claimed_len.and_then(|len| window.get(..len)) else {
            return self.open_without_header(claimed_len);
        };
        let len = bytes.len();
        let (header, repairs) = match Header::from_bytes(bytes) {
            Err(Error::Damaged(_)) => return self.open_without_header(claimed_len),
            read => read?,
        };
        self.source.consume(len);
        if header.stages.shield()?.is_some()
            && self.enter_shield(Identity::new(header.id, len as u16))? != header
        {
            return Err(Damage::Header.into());
        }
        self.begin(header, repairs);
        Ok(len)
    }

    /// Here is version 0, or an archive whose header only the shield still holds, or no archive.
    fn open_without_header(&mut self, claimed_len: Option<usize>) -> Result<usize, Error> {
        let window = self.source.peek(PREFIX_LEN)?;
        let version = header::version_of(window);
        let raw_len = window.get(8..PREFIX_LEN).filter(|_| version == Some(0));
        let raw_len = raw_len.and_then(|bytes| bytes.try_into().ok()).map(u64::from_le_bytes);
        let is_cut = window.len() < claimed_len.unwrap_or(PREFIX_LEN)
            && !window.is_empty()
            && (claimed_len.is_some() || window.iter().zip(SIGNATURE).all(|(&a, b)| a == b));

        // Zeros written over a header from its version on look like version 0 too, but leave a
        // length that is zero or, with check bytes in it, huge; or else a label in its place.
        let is_likely_raw = match raw_len {
            Some(0) => self.source.peek(2 * PREFIX_LEN)?[PREFIX_LEN..].starts_with(&SIGNATURE),
            Some(len) => len <= u32::MAX.into() && claimed_len.is_none(),
            None => false,
        };
        let identity = if is_likely_raw {
            let window = self.source.peek(PIECE_LEN)?;
            Identity::find_in_place(&window[..window.len().min(PIECE_LEN)])
        } else {
            Identity::find(&mut self.source)?
        };
        if let Some(identity) = identity {
            let len = usize::from(identity.lead());
            let present = self.source.peek(len)?.len().min(len);
            self.source.consume(present);
            let header = self.enter_shield(identity)?;
            self.begin(header, Repairs::new(1, len as u64));
            return Ok(len);
        }

        let has_body = raw_len.is_some() && Header::has_body(self.source.peek(PIECE_LEN)?);
        match (raw_len, version) {
            _ if is_cut && claimed_len.is_some() => Err(Error::Truncated),
            _ if claimed_len.is_some() || has_body => Err(Damage::Header.into()),
            (Some(remaining), _) => {
                self.source.consume(PREFIX_LEN);
                self.state = State::Version0 { remaining };
                Ok(PREFIX_LEN)
            }
            (_, Some(version)) if version > VERSION => Err(Error::UnknownVersion(version)),
            _ if is_cut => Err(Error::Truncated),
            (_, Some(_)) => Err(Damage::Header.into()),
            _ if self.start > 0 => Err(Error::TrailingBytes { offset: self.start }),
            _ => Err(Error::NotAnArchive),
        }
    }

    /// Starts to read through the shield, and returns the copy of the header inside it.
    fn enter_shield(&mut self, identity: Identity) -> Result<Header, Error> {
        self.receiver = Some(Shield::new().receiver(identity));
        let mut bytes = Vec::new();
        self.read(identity.lead().into(), &mut bytes)?;
        Ok(Header::from_bytes(&bytes)?.0)
    }

    fn begin(&mut self, header: Header, repairs: Repairs) {
        let stages = header.stages.clone();
        self.summary = Summary { version: VERSION, stages, repairs, ..Summary::default() };
        self.state = State::Records { header, next: 0 };
    }

    /// Gets past what is left of the archive: its parity, which is checked too.
    fn close(&mut self) -> Result<Summary, Error> {
        let mut summary = std::mem::take(&mut self.summary);
        if let Some(mut receiver) = self.receiver.take() {
            let (surplus, used) = &self.surplus;
            if *used < surplus.len() || receiver.receive(&mut self.source)?.is_some() {
                return Err(Damage::Ledger.into());
            }
            // A damaged end may be there still, or cut off with the next archive in its place.
            let tail = receiver.damaged_tail(&mut self.source)?;
            if tail > 0 {
                let remains = remains_len(self.source.peek(tail + PREFIX_LEN)?, tail);
                self.source.consume(remains);
            }
            summary.repairs += receiver.repairs();
            summary.protection = Some(receiver.protection());
        }
        summary.archive_len = self.source.position - self.start;
        self.state = State::BetweenArchives;
        Ok(summary)
    }
}

/// How many of the first `tail` bytes of `window` show no sign of another archive. An end record
/// with no header before it is what is left of one, so then nothing may be passed over.
fn remains_len(window: &[u8], tail: usize) -> usize {
    let first = |is_sign: fn(&[u8]) -> bool| (0..tail).find(|&at| is_sign(&window[at..]));
    first(header::may_start).or_else(|| first(record::is_end).map(|_| 0)).unwrap_or(tail)
}
