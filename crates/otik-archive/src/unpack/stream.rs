//! Going through a tree from the start of its tar stream, and on through any archives joined to it.

use std::io::{BufRead, Read};
use std::ops::Range;

use otik_container::{Content, Reader};

use super::Source;
use super::salvage::{Orphans, lost_within};
use super::spool::Sink;
use super::visit::Visit;
use crate::Error;
use crate::join::file_record;
use crate::member::Record;
use crate::tar::{BLOCK_LEN, Block, ENDING, Extension, Header, padding};

pub(super) struct Stream<R> {
    reader: Reader<R>,
    salvages: bool,
    /// What joined files without a name are named after.
    stem: Vec<u8>,
    position: u64,
    /// What the reader said in the end about damage that it had gone past.
    damage: Option<otik_container::Error>,
}

/// What stands where a member may start.
enum Found {
    Member(Box<Record>),
    Zeros,
    /// Headers that are lost, wholly or in part.
    Loss,
}

/// How the tar stream of one archive has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// With its two blocks of zeros.
    Closed,
    /// In a stretch whose headers are lost.
    Searching,
    Cut,
}

impl<R: Read> Stream<R> {
    pub(super) fn new(reader: Reader<R>) -> Self {
        let position = reader.archive_offset();
        let reader = reader.one_archive_at_a_time();
        Self { reader, salvages: false, stem: Vec::new(), position, damage: None }
    }

    /// Keeps an error that only sums up the damage that the reader has gone past.
    fn tolerate(&mut self, error: otik_container::Error) -> Result<(), Error> {
        match error {
            otik_container::Error::Lost { .. } => {}
            otik_container::Error::TrailingBytes { .. } if self.salvages => {}
            _ => return Err(error.into()),
        }
        self.damage = Some(error);
        Ok(())
    }

    /// Hands up to `len` bytes of the current archive to `sink`, and returns how many there were.
    fn pass(&mut self, len: u64, sink: Sink) -> Result<u64, Error> {
        let start = self.position;
        while self.position - start < len && self.damage.is_none() {
            match self.reader.fill_buf() {
                Ok([]) => break,
                Ok(piece) => {
                    let taken = (piece.len() as u64).min(len - (self.position - start));
                    sink(&piece[..taken as usize])?;
                    self.reader.consume(taken as usize);
                    self.position += taken;
                }
                Err(error) => {
                    self.tolerate(error.downcast().unwrap_or_else(otik_container::Error::Read))?
                }
            }
        }
        Ok(self.position - start)
    }

    /// The next `len` bytes, or `None` if the stream ends first.
    fn take(&mut self, len: u64) -> Result<Option<Vec<u8>>, Error> {
        let mut bytes = Vec::new();
        let mut keep = |piece: &[u8]| {
            bytes.extend_from_slice(piece);
            Ok(())
        };
        Ok((self.pass(len, &mut keep)? == len).then_some(bytes))
    }

    fn block(&mut self) -> Result<Option<Block>, Error> {
        Ok(self.take(BLOCK_LEN as u64)?.and_then(|bytes| bytes.try_into().ok()))
    }

    fn lost(&self, range: Range<u64>) -> u64 {
        lost_within(self.reader.losses(), range)
    }

    /// Whether anything is known to be lost. A reader that only surveys hands out no data after that.
    fn has_loss(&self) -> bool {
        self.damage.is_some() || !self.reader.losses().is_empty()
    }

    /// Reads the headers that start with `block`, which was at `start`.
    fn headers(&mut self, mut block: Block, start: u64) -> Result<Found, Error> {
        let mut extension = Extension::default();
        if let Some(len) = Header::new(&block).and_then(|header| header.extension_len()) {
            extension.0 = self.take(len + padding(len) as u64)?.unwrap_or_default();
            extension.0.truncate(len as usize);
            block = self.block()?.unwrap_or([1; _]);
        }
        let is_lost = self.damage.is_some() || self.lost(start..self.position) > 0;
        match Header::new(&block).and_then(|header| header.record(&extension)) {
            _ if is_lost => Ok(Found::Loss),
            Some(record) => Ok(Found::Member(Box::new(record))),
            None if block == [0; BLOCK_LEN] && extension.0.is_empty() => Ok(Found::Zeros),
            None if self.has_loss() => Ok(Found::Loss),
            None => Err(Error::Malformed { offset: start }),
        }
    }

    /// Hands the `size` bytes of a member to `sink`, and returns how many of them were lost.
    fn pour(&mut self, size: u64, sink: Sink) -> Result<u64, Error> {
        let start = self.position;
        let missing = size - self.pass(size, sink)?;
        if missing > 0 && !self.has_loss() {
            return Err(Error::Malformed { offset: self.position });
        }
        if missing > 0 && self.salvages {
            let zeros = vec![0; missing.min(1 << 20) as usize];
            for done in (0..missing).step_by(1 << 20) {
                sink(&zeros[..(missing - done).min(1 << 20) as usize])?;
            }
        }
        Ok(self.lost(start..self.position) + missing)
    }

    fn member(&mut self, record: Record, visit: &mut Visit) -> Result<(), Error> {
        let start = self.position;
        let size = record.member.size;
        visit.offer(record, &mut |sink| self.pour(size, sink))?;
        let rest = size + padding(size) as u64 - (self.position - start);
        if self.pass(rest, &mut |_| Ok(()))? < rest && !self.has_loss() {
            return Err(Error::Malformed { offset: self.position });
        }
        Ok(())
    }

    /// Goes through an archive that holds a tree.
    fn tree(&mut self, orphans: &mut Orphans, visit: &mut Visit) -> Result<Ending, Error> {
        let base = self.position;
        // Two blocks of zeros end a tar stream, but another stream may follow within the archive.
        let mut zeros = 0;
        let mut is_searching = false;
        // A writer that counts the names of its files says so in its first member.
        let mut counts_names = false;
        while let Some(block) = self.block()? {
            let start = self.position - BLOCK_LEN as u64;
            if is_searching
                && !Header::new(&block).is_some_and(|it| it.is_anchored_at(start - base))
            {
                orphans.keep(&block)?;
                continue;
            }
            let found = self.headers(block, start)?;
            zeros = if matches!(found, Found::Zeros) { zeros + BLOCK_LEN } else { 0 };
            is_searching = matches!(found, Found::Loss);
            match found {
                Found::Member(mut record) => {
                    counts_names |= start == base && record.name_count.is_some();
                    record.name_count = record.name_count.or(counts_names.then_some(1));
                    self.member(*record, visit)?;
                }
                Found::Zeros => {}
                Found::Loss => orphans.start(start..self.position, visit)?,
            }
        }
        let is_closed = zeros >= ENDING.len();
        let is_aligned = (self.position - base).is_multiple_of(BLOCK_LEN as u64);
        match (is_closed, is_searching) {
            _ if !(self.has_loss() || is_closed && is_aligned) => {
                Err(Error::Malformed { offset: self.position })
            }
            (true, _) => Ok(Ending::Closed),
            (_, true) => Ok(Ending::Searching),
            _ => Ok(Ending::Cut),
        }
    }

    /// Goes through an archive that holds one file or stream, as if that were a member.
    fn file(&mut self, visit: &mut Visit) -> Result<Ending, Error> {
        let start = self.position;
        let record = file_record(&self.reader, &self.stem);
        let mut contents = |sink: Sink| {
            self.pass(u64::MAX, sink)?;
            // If its length is lost, then so is at least a byte.
            let is_short = self.lost(start..u64::MAX) > 0;
            Ok(self.lost(start..self.position).max(is_short.into()))
        };
        visit.offer_unsized(record, &mut contents)?;
        self.pass(u64::MAX, &mut |_| Ok(()))?;
        // Even a header that is lost reads as that of a stream, though it may have been a tree's.
        Ok(if self.lost(start..u64::MAX) > 0 { Ending::Cut } else { Ending::Closed })
    }

    fn next_archive(&mut self) -> Result<bool, Error> {
        if self.damage.is_some() {
            return Ok(false);
        }
        let has_next =
            self.reader.next_archive().or_else(|it| self.tolerate(it).map(|()| false))?;
        self.position = self.position.max(self.reader.archive_offset());
        Ok(has_next)
    }
}

impl<R: Read> Source for Stream<R> {
    fn set_stem(&mut self, stem: &[u8]) {
        self.stem = stem.into();
    }

    fn run(&mut self, visit: &mut Visit) -> Result<(), Error> {
        if self.reader.current_summary().content != Content::Tree {
            return Err(Error::NotATree);
        }
        self.salvages = visit.rules.salvages;
        let mut orphans = Orphans::default();
        let mut endings = Vec::new();
        let mut has_next = true;
        let mut stopped_within = false;
        while has_next {
            endings.push(match self.reader.current_summary().content {
                Content::Tree => self.tree(&mut orphans, visit)?,
                _ => self.file(visit)?,
            });
            stopped_within = self.damage.is_some();
            has_next = self.next_archive()?;
        }
        let losses = self.reader.losses();
        let are_all_named = orphans.adopt(self.reader.catalog(), losses, visit)?;

        // After damage that hides an archive's end, nothing shows what was joined to it. Only an input
        // that simply stops, after the whole of a tar stream, has nothing more.
        let is_cut_off = matches!(&self.damage, Some(otik_container::Error::Lost { cause, .. })
            if matches!(**cause, otik_container::Error::Truncated));
        let is_last_whole = stopped_within && is_cut_off && endings.last() == Some(&Ending::Closed);
        let hides_archives =
            |lost: &Range<u64>| lost.is_empty() || (lost.end == u64::MAX && !is_last_whole);
        let report = &mut visit.tally.report;
        report.may_lack_members =
            !are_all_named || endings.contains(&Ending::Cut) || losses.iter().any(hides_archives);
        report.repairs = self.reader.repairs();
        report.has_odd_padding = self.reader.has_odd_padding();
        report.damage = self.damage.take();
        Ok(())
    }
}
