//! Mending an archive where it lies, by writing right bytes over wrong ones.
//!
//! Nothing is written until a rehearsal has healed the whole archive. Each write then only removes damage, so it does
//! no harm to stop at any moment. That does not hold if bytes were dropped or inserted: the right bytes after that
//! place lie where others belong, and writing would destroy them. So before any long stretch is overwritten, a second
//! rehearsal shows that the archive heals without it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use super::ReadOptions;
use super::repair::{Parity, rewrite};
use crate::copies::{MergeError, Merged};
use crate::long_shield::{FileAt, InOrder, ReadAt};
use crate::{Error, Repairs};

/// Bytes are written in whole pages, since a part of a sector that cannot be read cannot be written either.
const PAGE_LEN: usize = 4096;

/// How much is compared at a time.
const STEP: usize = 64 * PAGE_LEN;

/// Bytes are compared in groups of this many. A group counts as overwritten if most of it is wrong.
const GROUP_LEN: usize = 32;

/// Why an archive was not mended in place.
#[derive(Debug, thiserror::Error)]
pub enum InPlaceError {
    /// Nothing was written, because stopping halfway would have left the archive worse.
    #[error("bytes were dropped or inserted, so the rest would have to be moved")]
    Moved,
    /// The copies could not be merged.
    #[error(transparent)]
    Merge(#[from] MergeError),
    /// Reading, healing or writing failed.
    #[error(transparent)]
    Failed(#[from] Error),
}

/// Heals the archive in `file`, with the help of any other `copies`, and writes the pages that are wrong.
///
/// `track` is given each pass over the archive to read through, and `open_to_write` is called only if there is
/// something to write.
///
/// # Errors
///
/// It fails at damage that is past repair or that has moved bytes, and then nothing was written.
pub fn repair_in_place<R: Read>(
    file: &File,
    copies: &[Arc<dyn ReadAt>],
    options: &ReadOptions,
    mut track: impl FnMut(InOrder) -> R,
    open_to_write: impl FnOnce() -> io::Result<File>,
) -> Result<Repairs, InPlaceError> {
    let found = file.try_clone().and_then(FileAt::new).map_err(Error::Read)?;
    let found = Arc::new(found.past_bad_sectors());
    let mut pass = |archive: Arc<dyn ReadAt>, parity: Parity, sink: &mut dyn Write| {
        let mut repairs = Repairs::NONE;
        let mut source = archive;
        if !copies.is_empty() {
            let merged = Merged::new([&[source], copies].concat(), options)?;
            repairs = merged.repairs();
            source = Arc::new(merged);
        }
        let options = options.clone().with_reread(Arc::clone(&source));
        repairs += rewrite(track(InOrder::new(source)), sink, &options, parity)?;
        Ok::<Repairs, InPlaceError>(repairs)
    };

    let mut rehearsal = Comparison::new(&*found, Survey::default());
    let mut repairs = pass(found.clone(), Parity::AsFound(found.clone()), &mut rehearsal)?;
    let len = rehearsal.position;
    if repairs.is_none() {
        // A sector that fails is damage even if it held zeros.
        repairs = Repairs::new(found.faults().min(1), 0);
    }
    if repairs.is_none() {
        return Ok(repairs);
    }
    let overwritten = rehearsal.action.overwritten;
    let needs_proof = !overwritten.is_empty() || len < found.size();
    let size = len.min(found.size());
    let spared: Arc<dyn ReadAt> = Arc::new(Without { found: found.clone(), overwritten, size });
    if needs_proof {
        let mut second = Comparison::new(&*found, Survey::default());
        match pass(spared.clone(), Parity::AsFound(found.clone()), &mut second) {
            Ok(_) if second.position == len => {}
            Err(InPlaceError::Failed(error @ (Error::Read(_) | Error::TemporaryFile { .. }))) => {
                return Err(error.into());
            }
            _ => return Err(InPlaceError::Moved),
        }
    }

    let target = open_to_write().map_err(Error::Write)?;
    // If this came last, a stop before it would leave stray bytes after a sound archive.
    if len < found.size() {
        target.set_len(len).map_err(Error::Write)?;
    }
    let mut mending = Comparison::new(&*found, Mend { target: &target, found: &found, len: size });
    pass(spared, Parity::Computed(Some(found.clone())), &mut mending)?;
    target.sync_data().map_err(Error::Write)?;
    Ok(repairs)
}

/// What is done about the difference between the right bytes at a position and those that were found.
trait Action {
    fn compare(&mut self, at: u64, right: &[u8], found: &[u8]) -> io::Result<()>;
}

/// A sink that compares what it is given with the archive as it was found.
struct Comparison<'a, A> {
    archive: &'a dyn ReadAt,
    action: A,
    /// How much has been compared, and the right bytes after that.
    position: u64,
    right: Vec<u8>,
    found: Vec<u8>,
}

impl<'a, A: Action> Comparison<'a, A> {
    fn new(archive: &'a dyn ReadAt, action: A) -> Self {
        Self { archive, action, position: 0, right: Vec::new(), found: Vec::new() }
    }
}

impl<A: Action> Write for Comparison<'_, A> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = STEP - (self.position % STEP as u64) as usize - self.right.len();
        self.right.extend_from_slice(&bytes[..bytes.len().min(room)]);
        if bytes.len() >= room {
            self.flush()?;
        }
        Ok(bytes.len().min(room))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.found.resize(self.right.len(), 0);
        self.archive.read_at(self.position, &mut self.found)?;
        self.action.compare(self.position, &self.right, &self.found)?;
        self.position += self.right.len() as u64;
        self.right.clear();
        Ok(())
    }
}

/// Notes the stretches of wrong bytes that might be right ones in the wrong place.
#[derive(Default)]
struct Survey {
    overwritten: Vec<Range<u64>>,
}

impl Action for Survey {
    fn compare(&mut self, at: u64, right: &[u8], found: &[u8]) -> io::Result<()> {
        if right == found {
            return Ok(());
        }
        let groups = right.chunks(GROUP_LEN).zip(found.chunks(GROUP_LEN));
        for (start, (right, found)) in (at..).step_by(GROUP_LEN).zip(groups) {
            let wrong = || (0..right.len()).filter(|&index| right[index] != found[index]);
            let is_blank = found.iter().all(|&byte| byte == found[0]);
            if right == found || is_blank || wrong().count() <= GROUP_LEN / 2 {
                continue;
            }
            let first = start + wrong().next().unwrap_or(0) as u64;
            let end = start + wrong().next_back().unwrap_or(0) as u64 + 1;
            match self.overwritten.last_mut() {
                Some(last) if first - last.end < GROUP_LEN as u64 / 2 => last.end = end,
                _ => self.overwritten.push(first..end),
            }
        }
        Ok(())
    }
}

/// Writes the pages that are wrong.
struct Mend<'a> {
    target: &'a File,
    found: &'a FileAt,
    /// The length of the file before it is mended.
    len: u64,
}

impl Action for Mend<'_> {
    fn compare(&mut self, at: u64, right: &[u8], found: &[u8]) -> io::Result<()> {
        let mut wrong: Vec<Range<usize>> = Vec::new();
        let mut start = 0;
        while start < right.len() {
            let position = at + start as u64;
            let end = right.len().min(start + PAGE_LEN - (position % PAGE_LEN as u64) as usize);
            let page = start..end;
            // Zeros may also stand for a page that is missing or that cannot be read.
            let is_lacking = || {
                right[page.clone()].iter().all(|&byte| byte == 0)
                    && (at + end as u64 > self.len || self.found.fails_at(position))
            };
            if right[page.clone()] != found[page.clone()] || is_lacking() {
                match wrong.last_mut() {
                    Some(last) if last.end == start => last.end = end,
                    _ => wrong.push(page),
                }
            }
            start = end;
        }
        for pages in wrong {
            self.target.seek(SeekFrom::Start(at + pages.start as u64))?;
            self.target.write_all(&right[pages])?;
        }
        Ok(())
    }
}

/// An archive with zeros in place of the stretches that are going to be overwritten.
struct Without {
    found: Arc<FileAt>,
    overwritten: Vec<Range<u64>>,
    size: u64,
}

impl ReadAt for Without {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.found.read_at(at, buffer)?;
        let end = at + buffer.len() as u64;
        let first = self.overwritten.partition_point(|stretch| stretch.end <= at);
        let stretches = self.overwritten[first..].iter().take_while(|it| it.start < end).cloned();
        for stretch in stretches.chain((self.size < end).then_some(self.size..end)) {
            buffer[(stretch.start.max(at) - at) as usize..(stretch.end.min(end) - at) as usize]
                .fill(0);
        }
        Ok(())
    }
}
