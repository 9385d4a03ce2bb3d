//! Checking what the code offers for a file against that file's hash, before any of it is written.

use std::io;
use std::ops::Range;
use std::sync::OnceLock;

use otik_container::long_shield::ReadAt;

use super::examine::Slot;
use crate::protect::files::hash::{self, PIECE_LEN, WINDOW_LEN};
use crate::protect::files::joined::{BadSectors, Joined, Part};
use crate::protect::files::parallel::{self, room};
use crate::protect::format::manifest::Entry;

/// A stretch of a file that must be written.
pub(super) struct Chunk {
    /// Where it lies in the file. It is made of whole pieces of the hash.
    pub(super) range: Range<u64>,
    /// What its right bytes add to the file's hash.
    pub(super) hash: u64,
}

/// An entry whose right contents are at hand.
pub(super) struct Verified {
    pub(super) number: usize,
    /// Where those differ from the file under its name.
    pub(super) chunks: Vec<Chunk>,
    /// Whether any byte of that file must change. If none must, the file was only cut or added to.
    pub(super) overwrites: bool,
}

/// One chunk, as it is offered and as it is on the disk.
struct Comparison {
    new_hash: u64,
    old_hash: u64,
    overwrites: bool,
    is_past_the_end: bool,
}

/// The parts of `entry` that `changed` touches, in whole pieces. The `changed` ranges are in order, and count from
/// the start of the data.
fn touched(entry: &Entry, changed: &[Range<u64>]) -> Vec<Range<u64>> {
    let contents = entry.contents();
    let first = changed.partition_point(|range| range.end <= contents.start);
    let mut ranges = Vec::<Range<u64>>::new();
    for range in changed[first..].iter().take_while(|range| range.start < contents.end) {
        let start = range.start.saturating_sub(contents.start) / PIECE_LEN * PIECE_LEN;
        let end = (range.end - contents.start).next_multiple_of(PIECE_LEN).min(entry.size);
        match ranges.last_mut() {
            Some(last) if last.end >= start => last.end = end,
            _ => ranges.push(start..end),
        }
    }
    ranges
}

/// Those of the entries with these `numbers` for which `offer` holds the right contents.
///
/// If the offer differs from the entries' sources only in the ranges that are `changed`, and a source is the entry's
/// own file and has been hashed, then only those ranges are read.
pub(super) fn verify(
    entries: &[Entry],
    slots: &[Slot],
    numbers: &[usize],
    offer: &dyn ReadAt,
    changed: &[Range<u64>],
    threads: usize,
) -> io::Result<Vec<Verified>> {
    let own_len =
        |number: usize| slots[number].own().map_or(0, |own| own.len.min(entries[number].size));
    let own_part = |&number: &usize| {
        let path = slots[number].own()?.path.clone();
        Some(Part { path, start: entries[number].start, len: own_len(number) })
    };
    let own_files = numbers.iter().filter_map(own_part).collect();
    let own_files = Joined::new(own_files, offer.size(), BadSectors::AreZeros);
    let known_hash = |number: usize| {
        let own = slots[number].own().filter(|_| slots[number].stand_in.is_none())?;
        own.hash.filter(|_| own.len == entries[number].size)
    };

    let mut jobs = Vec::new();
    for &number in numbers {
        let ranges = match known_hash(number) {
            Some(_) => touched(&entries[number], changed),
            None => std::iter::once(0..entries[number].size).collect(),
        };
        for range in ranges {
            for start in range.clone().step_by(WINDOW_LEN as usize) {
                jobs.push((number, start..range.end.min(start + WINDOW_LEN), OnceLock::new()));
            }
        }
    }
    parallel::for_each(jobs.len() as u64, threads, |job, buffer| {
        let (number, range, result) = &jobs[job as usize];
        let len = range.end - range.start;
        let old_len = own_len(*number).saturating_sub(range.start).min(len);
        let (new, old) = room(buffer, len + old_len).split_at_mut(len as usize);
        offer.read_at(entries[*number].start + range.start, new)?;
        own_files.read_at(entries[*number].start + range.start, old)?;
        result.get_or_init(|| Comparison {
            new_hash: hash::of_pieces(range.start, new),
            old_hash: known_hash(*number).map_or(0, |_| hash::of_pieces(range.start, old)),
            overwrites: !new.starts_with(old),
            is_past_the_end: old_len < len,
        });
        Ok::<(), io::Error>(())
    })?;

    let mut jobs = jobs.into_iter().peekable();
    let mut all = Vec::new();
    for &number in numbers {
        let mut verified = Verified { number, chunks: Vec::new(), overwrites: false };
        let mut hash = known_hash(number).unwrap_or(0);
        while let Some((_, range, result)) = jobs.next_if(|job| job.0 == number) {
            let comparison = result.into_inner().expect("every job has been done");
            hash = hash.wrapping_sub(comparison.old_hash).wrapping_add(comparison.new_hash);
            verified.overwrites |= comparison.overwrites;
            if comparison.overwrites || comparison.is_past_the_end {
                verified.chunks.push(Chunk { range, hash: comparison.new_hash });
            }
        }
        if hash == entries[number].hash {
            all.push(verified);
        }
    }
    Ok(all)
}
