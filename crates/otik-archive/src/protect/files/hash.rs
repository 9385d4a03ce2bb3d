//! The hash of a file, which can be computed in pieces, in any order.
//!
//! A file is cut into pieces of 4 KiB. Each piece's XXH3 is hashed again together with the piece's number, and the
//! results are added up. So all cores can share one file, the hash can ride on reads that stride through it, and
//! after a repair only the pieces that changed are hashed again.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use otik_container::long_shield::ReadAt;
use twox_hash::XxHash3_64;

use super::joined::Joined;
use super::parallel::{self, room};
use crate::protect::error::Error;

pub(crate) const PIECE_LEN: u64 = 4096;

/// How much one job reads. It is hashed while it is still in the core's cache.
pub(crate) const WINDOW_LEN: u64 = 256 << 10;

/// Is told of each further number of bytes that has been read, from any thread.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// What `bytes` add to the hash of a file. They stand at `at`, where a piece starts, and they end where one does.
pub(crate) fn of_pieces(at: u64, bytes: &[u8]) -> u64 {
    let term = |(piece, number): (&[u8], u64)| {
        let pair = [XxHash3_64::oneshot(piece).to_le_bytes(), number.to_le_bytes()];
        XxHash3_64::oneshot(pair.as_flattened())
    };
    bytes.chunks(PIECE_LEN as usize).zip(at / PIECE_LEN..).map(term).fold(0, u64::wrapping_add)
}

fn zeros(files: &Joined) -> Vec<AtomicU64> {
    files.parts().iter().map(|_| AtomicU64::new(0)).collect()
}

/// The hash of each of the `files`, or the reason why it cannot be read.
pub(crate) fn of_each(files: &Joined, threads: usize, progress: Progress) -> Vec<io::Result<u64>> {
    let sums = zeros(files);
    let errors = Mutex::new(BTreeMap::new());
    // A piece belongs to the window that it starts in.
    let hash_window = |window: u64, buffer: &mut Vec<u8>| {
        for (number, within) in files.overlaps(window * WINDOW_LEN..(window + 1) * WINDOW_LEN) {
            let start = within.start.next_multiple_of(PIECE_LEN);
            let end = within.end.next_multiple_of(PIECE_LEN).min(files.parts()[number].len);
            if start >= end {
                continue;
            }
            let bytes = room(buffer, end - start);
            match files.read_part(number, start, bytes) {
                Ok(()) => _ = sums[number].fetch_add(of_pieces(start, bytes), Ordering::Relaxed),
                Err(error) => {
                    errors.lock().unwrap_or_else(PoisonError::into_inner).insert(number, error);
                }
            }
        }
        progress(WINDOW_LEN.min(files.size() - window * WINDOW_LEN));
        Ok::<(), Infallible>(())
    };
    let Ok(()) = parallel::for_each(files.size().div_ceil(WINDOW_LEN), threads, hash_window);
    let mut errors = errors.into_inner().unwrap_or_else(PoisonError::into_inner);
    let result = |(number, sum): (usize, AtomicU64)| {
        errors.remove(&number).map_or(Ok(sum.into_inner()), Err)
    };
    sums.into_iter().enumerate().map(result).collect()
}

/// Hashes files on the side, while a caller reads each of their bytes once.
pub(crate) struct Hashing<'a> {
    files: &'a Joined,
    sums: Vec<AtomicU64>,
    /// How many bytes have gone into the sums.
    hashed_len: AtomicU64,
    progress: Progress<'a>,
}

impl<'a> Hashing<'a> {
    pub(crate) fn new(files: &'a Joined, progress: Progress<'a>) -> Self {
        Self { files, sums: zeros(files), hashed_len: AtomicU64::new(0), progress }
    }

    /// The hash of each file. If the caller did not read them exactly once after all, they are read again.
    pub(crate) fn finish(self, threads: usize) -> Result<Vec<u64>, Error> {
        let total_len: u64 = self.files.parts().iter().map(|part| part.len).sum();
        if self.hashed_len.into_inner() == total_len {
            return Ok(self.sums.into_iter().map(AtomicU64::into_inner).collect());
        }
        let hashes = of_each(self.files, threads, &|_| {}).into_iter().enumerate();
        hashes.map(|(number, hash)| hash.map_err(|cause| self.files.blame(number, cause))).collect()
    }
}

impl ReadAt for Hashing<'_> {
    fn size(&self) -> u64 {
        self.files.size()
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.files.read_at(at, buffer)?;
        let mut hashed_len = 0;
        // A piece belongs to the read that it starts in. If it ends after that read, it is read by itself.
        for (number, within) in self.files.overlaps(at..at.saturating_add(buffer.len() as u64)) {
            let part = &self.files.parts()[number];
            let start = within.start.next_multiple_of(PIECE_LEN);
            if start >= within.end {
                continue;
            }
            let end = within.end.next_multiple_of(PIECE_LEN).min(part.len);
            let whole_end =
                if end == within.end { end } else { within.end / PIECE_LEN * PIECE_LEN };
            let whole =
                &buffer[(part.start + start - at) as usize..][..(whole_end - start) as usize];
            let mut sum = of_pieces(start, whole);
            if whole_end < end {
                let piece = &mut [0; PIECE_LEN as usize][..(end - whole_end) as usize];
                self.files.read_at(part.start + whole_end, piece)?;
                sum = sum.wrapping_add(of_pieces(whole_end, piece));
            }
            self.sums[number].fetch_add(sum, Ordering::Relaxed);
            hashed_len += end - start;
        }
        self.hashed_len.fetch_add(hashed_len, Ordering::Relaxed);
        (self.progress)(hashed_len);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use otik_testkit::data::noise;

    use super::*;

    #[test]
    fn a_hash_is_the_same_however_the_file_is_read() {
        let desk = tempfile::tempdir().unwrap();
        let contents = [1, 4095, 4096, 300_001, 17, 8192].map(|len| noise(len, len as u64));
        let files = Joined::end_to_end(contents.iter().map(|bytes| {
            let path = desk.path().join(bytes.len().to_string());
            std::fs::write(&path, bytes).unwrap();
            (path, bytes.len() as u64)
        }));
        let expected = contents.each_ref().map(|bytes| of_pieces(0, bytes));
        assert_eq!(Vec::from_iter(of_each(&files, 2, &|_| {}).into_iter().flatten()), expected);
        for read_len in [1000, 4096, 10_000, 1 << 20] {
            let hashing = Hashing::new(&files, &|_| {});
            for at in (0..files.size() as usize).step_by(read_len).rev() {
                hashing.read_at(at as u64, &mut vec![0; read_len]).unwrap();
            }
            assert_eq!(hashing.hashed_len.load(Ordering::Relaxed), files.size());
            assert_eq!(hashing.finish(1).unwrap(), expected, "reads of {read_len}");
        }
        assert_eq!(Hashing::new(&files, &|_| {}).finish(1).unwrap(), expected);
    }

    #[test]
    fn pieces_that_change_places_change_the_hash() {
        let mut bytes = noise(8192, 1);
        let before = of_pieces(0, &bytes);
        bytes.rotate_left(4096);
        assert_ne!(of_pieces(0, &bytes), before);
    }
}
