//! Going through a tree from the start of its tar stream.

use std::io::{BufRead, Read};
use std::ops::Range;

use otik_container::{Content, Reader};

use super::Source;
use super::salvage::{Orphans, lost_within};
use super::visit::Visit;
use crate::tar::{BLOCK_LEN, Block, ENDING, Extension, Header, padding};
use crate::{Error, Member};

pub(super) struct Stream<R> {
    reader: Reader<R>,
    position: u64,
    has_ended: bool,
    /// What the reader said in the end about damage that it had gone past.
    damage: Option<otik_container::Error>,
}

/// What stands where a member may start.
enum Found {
    Member(Member),
    Zeros,
    /// Headers that are lost, wholly or in part.
    Loss,
}

impl<R: Read> Stream<R> {
    pub(super) fn new(reader: Reader<R>) -> Self {
        Self { reader, position: 0, has_ended: false, damage: None }
    }

    /// Hands up to `len` bytes to `sink`, and returns how many there were.
    fn pass(
        &mut self,
        len: u64,
        salvages: bool,
        mut sink: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<u64, Error> {
        use otik_container::Error::{Lost, Read, TrailingBytes};
        let start = self.position;
        while self.position - start < len && !self.has_ended {
            match self.reader.fill_buf().map_err(|error| error.downcast().unwrap_or_else(Read)) {
                Ok(piece) => {
                    let taken = (piece.len() as u64).min(len - (self.position - start));
                    sink(&piece[..taken as usize])?;
                    self.reader.consume(taken as usize);
                    (self.position, self.has_ended) = (self.position + taken, taken == 0);
                }
                Err(error @ Lost { .. }) => (self.damage, self.has_ended) = (Some(error), true),
                Err(error @ TrailingBytes { .. }) if salvages => {
                    (self.damage, self.has_ended) = (Some(error), true)
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.position - start)
    }

    /// The next `len` bytes, or `None` if the stream ends first.
    fn take(&mut self, len: u64, salvages: bool) -> Result<Option<Vec<u8>>, Error> {
        let mut bytes = Vec::new();
        let keep = |piece: &[u8]| {
            bytes.extend_from_slice(piece);
            Ok(())
        };
        Ok((self.pass(len, salvages, keep)? == len).then_some(bytes))
    }

    fn block(&mut self, salvages: bool) -> Result<Option<Block>, Error> {
        Ok(self.take(BLOCK_LEN as u64, salvages)?.and_then(|bytes| bytes.try_into().ok()))
    }

    fn lost(&self, range: Range<u64>) -> u64 {
        lost_within(self.reader.losses(), range)
    }

    /// Reads the headers that start with `block`, which was at `start`.
    fn headers(&mut self, mut block: Block, start: u64, salvages: bool) -> Result<Found, Error> {
        let mut extension = Extension::default();
        if let Some(len) = Header::new(&block).and_then(|header| header.extension_len()) {
            extension.0 = self.take(len + padding(len) as u64, salvages)?.unwrap_or_default();
            extension.0.truncate(len as usize);
            block = self.block(salvages)?.unwrap_or([1; _]);
        }
        match Header::new(&block).and_then(|header| header.member(&extension)) {
            _ if self.damage.is_some() || self.lost(start..self.position) > 0 => Ok(Found::Loss),
            Some(member) => Ok(Found::Member(member)),
            None if block == [0; BLOCK_LEN] && extension.0.is_empty() => Ok(Found::Zeros),
            None => Err(Error::Malformed { offset: start }),
        }
    }

    fn contents(&mut self, member: &Member, visit: &mut Visit) -> Result<(), Error> {
        let (start, salvages, is_wanted) = (self.position, visit.salvages, visit.begin(member)?);
        let len =
            self.pass(
                member.size,
                salvages,
                |piece| if is_wanted { visit.write(piece) } else { Ok(()) },
            )?;
        if len < member.size && self.damage.is_none() {
            return Err(Error::Malformed { offset: self.position });
        }
        if is_wanted {
            let missing = if salvages { member.size - len } else { 0 };
            let zeros = vec![0; missing.min(1 << 20) as usize];
            for done in (0..missing).step_by(1 << 20) {
                visit.write(&zeros[..(missing - done).min(1 << 20) as usize])?;
            }
            visit.end(member, self.lost(start..start + len) + (member.size - len))?;
        }
        self.pass(padding(member.size) as u64, salvages, |_| Ok(())).map(drop)
    }
}

impl<R: Read> Source for Stream<R> {
    fn run(&mut self, visit: &mut Visit) -> Result<(), Error> {
        if self.reader.summary().content != Content::Tree {
            return Err(Error::NotATree);
        }
        let (salvages, mut orphans) = (visit.salvages, Orphans::default());
        // Zeros end a stream, but a joined archive may bring another.
        let (mut zeros, mut is_searching) = (0, false);
        while let Some(block) = self.block(salvages)? {
            let start = self.position - BLOCK_LEN as u64;
            let offset = start.saturating_sub(self.reader.archive_offset());
            if is_searching
                && !Header::new(&block).is_some_and(|header| header.is_anchored_at(offset))
            {
                orphans.keep(&block, visit)?;
                continue;
            }
            let found = self.headers(block, start, salvages)?;
            zeros = if matches!(found, Found::Zeros) { zeros + BLOCK_LEN } else { 0 };
            is_searching = matches!(found, Found::Loss);
            match found {
                Found::Member(member) => self.contents(&member, visit)?,
                Found::Zeros => {}
                Found::Loss => orphans.start(start..self.position, visit)?,
            }
        }
        let is_closed = zeros >= ENDING.len();
        if self.damage.is_none() && !(is_closed && self.position.is_multiple_of(BLOCK_LEN as u64)) {
            return Err(Error::Malformed { offset: self.position });
        }
        let are_all_named = orphans.adopt(self.reader.catalog(), self.reader.losses(), visit)?;
        let is_end_known = is_closed
            || (is_searching
                && self.reader.losses().last().is_some_and(|lost| lost.end < u64::MAX));
        visit.report.may_lack_members = !are_all_named || !is_end_known;
        (visit.report.repairs, visit.report.damage) = (self.reader.repairs(), self.damage.take());
        Ok(())
    }
}
