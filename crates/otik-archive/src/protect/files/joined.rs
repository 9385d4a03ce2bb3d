//! Many files, read as one run of bytes.

use std::io::{self, Read};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use otik_container::long_shield::{FileAt, ReadAt};

use crate::protect::error::Error;
use crate::system;

/// A shorter file is read in one go or a few, so keeping it open would gain little.
const MIN_KEPT_LEN: u64 = 64 << 10;

/// The first `len` bytes of the file at `path`, which stand at `start` in the whole.
pub(crate) struct Part {
    pub(crate) path: PathBuf,
    pub(crate) start: u64,
    pub(crate) len: u64,
}

impl Part {
    fn end(&self) -> u64 {
        self.start + self.len
    }
}

/// What a sector that fails to read amounts to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BadSectors {
    Fail,
    AreZeros,
}

/// Parts in order, with zeros in any gaps between them.
pub(crate) struct Joined {
    parts: Vec<Part>,
    size: u64,
    bad_sectors: BadSectors,
    /// For each part, its file if that is kept open. The code strides through all files again and again, so the
    /// first ones to be opened stay open, and no other takes their place.
    kept: Vec<OnceLock<Box<FileAt>>>,
    /// How many more files may be kept open.
    spare: AtomicUsize,
}

/// How many files one [`Joined`] may keep open. A repair has a few of them at once.
fn open_file_budget() -> usize {
    const MOST: u64 = 2048;
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let limit = None::<u64>;
    limit.map_or(MOST, |limit| MOST.min(limit / 8)) as usize
}

impl Joined {
    /// The `parts` are in order, and none overlaps another.
    pub(crate) fn new(parts: Vec<Part>, size: u64, bad_sectors: BadSectors) -> Self {
        let kept = parts.iter().map(|_| OnceLock::new()).collect();
        Self { parts, size, bad_sectors, kept, spare: open_file_budget().into() }
    }

    /// The files with these paths and lengths, one right after another.
    pub(crate) fn end_to_end(files: impl Iterator<Item = (PathBuf, u64)>) -> Self {
        let mut size = 0;
        let part = |(path, len): (PathBuf, u64)| {
            let start = size;
            size += len;
            Part { path, start, len }
        };
        let parts = files.map(part).collect();
        Self::new(parts, size, BadSectors::AreZeros)
    }

    pub(crate) fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The number of each part that has bytes in `range`, and where those bytes lie in its file.
    pub(crate) fn overlaps(&self, range: Range<u64>) -> impl Iterator<Item = (usize, Range<u64>)> {
        let first = self.parts.partition_point(|part| part.end() <= range.start);
        let parts = (first..).zip(&self.parts[first..]);
        parts.take_while(move |(_, part)| part.start < range.end).filter_map(
            move |(number, part)| {
                let start = range.start.saturating_sub(part.start);
                let end = part.len.min(range.end - part.start);
                (start < end).then_some((number, start..end))
            },
        )
    }

    /// Reads from the file of the part with this `number`.
    pub(crate) fn read_part(&self, number: usize, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        if let Some(file) = self.kept[number].get() {
            return file.read_at(at, buffer);
        }
        let part = &self.parts[number];
        let mut file = system::open_in_place(&part.path)?;
        // A small file is read with the fewest system calls. If that fails, it is read again with care.
        if part.len < MIN_KEPT_LEN && at == 0 && file.read_exact(buffer).is_ok() {
            return Ok(());
        }
        let mut file = FileAt::new(file)?;
        if self.bad_sectors == BadSectors::AreZeros {
            file = file.past_bad_sectors();
        }
        file.read_at(at, buffer)?;
        let take_one = |spare: usize| spare.checked_sub(1);
        if part.len >= MIN_KEPT_LEN
            && self.spare.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_one).is_ok()
        {
            // Another thread may have been quicker, and then its file is kept.
            let _ = self.kept[number].set(Box::new(file));
        }
        Ok(())
    }

    /// `cause`, with the path of the part that has this `number`.
    pub(crate) fn blame(&self, number: usize, cause: io::Error) -> Error {
        Error::Read { path: self.parts[number].path.clone(), cause }
    }
}

impl ReadAt for Joined {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut filled = 0;
        for (number, within) in self.overlaps(at..at.saturating_add(buffer.len() as u64)) {
            let start = (self.parts[number].start + within.start - at) as usize;
            buffer[filled..start].fill(0);
            filled = start + (within.end - within.start) as usize;
            self.read_part(number, within.start, &mut buffer[start..filled])
                .map_err(|cause| io::Error::other(self.blame(number, cause)))?;
        }
        buffer[filled..].fill(0);
        Ok(())
    }
}
