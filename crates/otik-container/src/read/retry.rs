//! Reading from a medium that may fail in places.
//!
//! After an error the reading simply goes on. Whatever the source passed over is then damage like
//! any other, which error correction heals or a checksum finds.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;

use otik_core::Source;
use otik_core::io::Lookahead;

use super::tape::Tape;
use crate::long_shield::{FoundLabel, LABEL_LEN, find_label};
use crate::{Damage, Error};

/// A source is given up after this many errors in a row without a byte.
const PATIENCE: u32 = 64;

/// How much is read at a time on the way to a later position.
const STEP: u64 = 256 << 10;

/// The source, with a count of what has been consumed and of the errors that were passed over.
pub(super) struct Retrying<R> {
    bytes: Lookahead<Tape<R>>,
    pub(super) position: u64,
    pub(super) faults: u64,
    pub(super) first_fault: Option<io::Error>,
    /// The kind and the words of the latest error, and how many bytes had arrived before it.
    last_fault: Option<(u64, ErrorKind, String)>,
}

/// The error of a [`Retrying`] source. An error-correcting code raises its own errors through this type too, and
/// they then count as damage to the archive.
pub(super) struct Fault(Error);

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

impl<R: Read> Retrying<R> {
    pub(super) fn new(source: Tape<R>) -> Self {
        let bytes = Lookahead::new(source);
        Self { bytes, position: 0, faults: 0, first_fault: None, last_fault: None }
    }

    pub(super) fn get_ref(&self) -> &R {
        &self.tape().source
    }

    pub(super) fn get_mut(&mut self) -> &mut R {
        &mut self.tape_mut().source
    }

    pub(super) fn into_inner(self) -> R {
        self.bytes.into_inner().source
    }

    pub(super) fn tape(&self) -> &Tape<R> {
        self.bytes.get_ref()
    }

    pub(super) fn tape_mut(&mut self) -> &mut Tape<R> {
        self.bytes.get_mut()
    }

    /// Makes it possible to come back to the current position.
    pub(super) fn start_recording(&mut self) {
        let (held, tape) = self.bytes.parts();
        tape.start_recording(held);
    }

    /// Gives up coming back to earlier positions.
    pub(super) fn stop_recording(&mut self) {
        self.tape_mut().stop_recording();
    }

    /// Goes to `position`, or to the end of the source if that comes first.
    pub(super) fn seek(&mut self, position: u64) -> Result<(), Error> {
        if position < self.position || position > self.position + self.held().len() as u64 {
            let tape = self.tape_mut();
            tape.check_kept(position)?;
            tape.cursor = position.max(tape.start()).min(tape.end);
            self.position = self.tape().cursor;
            self.bytes.forget();
        }
        while self.position < position {
            match self.window((position - self.position).min(STEP) as usize)?.len() {
                0 => break,
                len => self.consume(len),
            }
        }
        Ok(())
    }

    /// Reads on until the tape has passed `position`. If it `must_keep` what it has recorded, and cannot, it fails.
    pub(super) fn pull_to(&mut self, position: u64, must_keep: bool) -> Result<(), Error> {
        while self.tape().end < position {
            let next = position.min(self.tape().end + STEP);
            if must_keep {
                self.tape_mut().reserve(STEP)?;
            }
            self.seek(next)?;
            if self.position < next {
                break;
            }
        }
        Ok(())
    }

    /// Reads on to the first label of a long shield that starts `within` these positions and is `wanted`.
    pub(super) fn find_label(
        &mut self,
        within: Range<u64>,
        mut wanted: impl FnMut(&FoundLabel) -> bool,
    ) -> Result<Option<FoundLabel>, Error> {
        let mut from = within.start.max(self.tape().start());
        while from < within.end {
            let to = within.end.min(from + STEP);
            self.pull_to(to + LABEL_LEN as u64, true)?;
            self.tape().check_kept(from)?;
            let found =
                find_label(&self.tape().passed(), from..to, &mut wanted).map_err(Error::Read)?;
            if found.is_some() || self.tape().end <= to {
                return Ok(found);
            }
            from = to;
        }
        Ok(None)
    }

    /// Fails if the source had an error at `position` or later.
    pub(super) fn check_from(&self, position: u64) -> Result<(), Error> {
        match &self.last_fault {
            Some((at, kind, words)) if *at >= position => {
                Err(Error::Read(io::Error::new(*kind, words.clone())))
            }
            _ => Ok(()),
        }
    }

    /// The bytes that have arrived and are not consumed yet.
    pub(super) fn held(&mut self) -> &[u8] {
        self.peek(0).unwrap_or_default()
    }

    /// The next `len` bytes, or all that are left.
    pub(super) fn window(&mut self, len: usize) -> Result<&[u8], Error> {
        let window = self.peek(len)?;
        Ok(&window[..len.min(window.len())])
    }
}

impl<R: Read> Source for Retrying<R> {
    type Error = Fault;

    fn peek(&mut self, len: usize) -> Result<&[u8], Fault> {
        let wanted_end = self.position.saturating_add(len as u64);
        if self.tape_mut().pass_in_slice(wanted_end) {
            let tape = self.tape();
            return Ok(&tape.slice()[self.position.min(tape.cursor) as usize..tape.cursor as usize]);
        }
        let mut held = 0;
        let mut tries = 0;
        while let Err(error) = self.bytes.peek(len) {
            let now_held = self.held().len();
            tries = if now_held > std::mem::replace(&mut held, now_held) { 1 } else { tries + 1 };
            if tries == PATIENCE
                || matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::OutOfMemory
                )
            {
                return Err(Fault(Error::Read(error)));
            }
            self.faults += 1;
            self.last_fault =
                Some((self.position + now_held as u64, error.kind(), error.to_string()));
            self.first_fault.get_or_insert(error);
        }
        self.bytes.peek(len).map_err(|error| Fault(Error::Read(error)))
    }

    fn consume(&mut self, len: usize) {
        self.position += len as u64;
        self.bytes.consume(len);
    }
}

/// Lets a [`Reader`](crate::Reader) get past the sectors of a file that fail to read.
///
/// A reader goes on after an error, but a file gives the same error for ever. This passes on the error
/// once for each 4 KiB that fail, and then gives zeros in their place.
///
/// ```
/// use std::io::Cursor;
/// use otik_container::{BadSectors, Options, ReadOptions, compress};
///
/// let disk = Cursor::new(compress(b"worth keeping", &Options::new())?);
/// let archives = otik_container::test(BadSectors::new(disk), &ReadOptions::new())?;
/// assert!(archives[0].repairs.is_none());
/// # Ok::<(), otik_container::Error>(())
/// ```
#[derive(Debug)]
pub struct BadSectors<R> {
    source: R,
    /// How many zeros are due before the source's next byte.
    zeros: u64,
    /// Whether the last sector has been passed over.
    has_ended: bool,
}

impl<R: Read + Seek> BadSectors<R> {
    const SECTOR_LEN: u64 = 4096;

    /// Starts at the source's current position.
    pub fn new(source: R) -> Self {
        Self { source, zeros: 0, has_ended: false }
    }

    /// The source.
    pub fn get_ref(&self) -> &R {
        &self.source
    }

    /// The source, to be changed.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// Gives up the source.
    pub fn into_inner(self) -> R {
        self.source
    }

    /// Reads no further than the end of one sector, and passes over that if it fails too.
    fn read_sector(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.source.stream_position()?;
        let len = buffer.len().min((Self::SECTOR_LEN - start % Self::SECTOR_LEN) as usize);
        let error = match self.source.read(&mut buffer[..len]) {
            Err(error) if error.kind() != ErrorKind::Interrupted => error,
            result => return result,
        };
        let source_len = self.source.seek(SeekFrom::End(0))?;
        let end = source_len.min((start + 1).next_multiple_of(Self::SECTOR_LEN));
        self.has_ended = start < end && end == source_len;
        self.zeros = self.source.seek(SeekFrom::Start(end.max(start)))? - start;
        Err(error)
    }
}

impl<R: Read + Seek> Read for BadSectors<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.zeros > 0 || self.has_ended {
            let len = io::repeat(0).take(self.zeros).read(buffer)?;
            self.zeros -= len as u64;
            return Ok(len);
        }
        match self.source.read(buffer) {
            // One bad sector may have failed a longer read.
            Err(_) if self.source.stream_position().is_ok() => self.read_sector(buffer),
            result => result,
        }
    }
}
