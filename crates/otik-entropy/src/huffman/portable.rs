//! Writing and reading code words without SIMD.
//!
//! The encoder joins several words into one number and stores them at once. The decoder looks up 11 bits at
//! a time in a table whose entries hold up to three bytes. It works on four parts side by side, each in a
//! *lane* that writes to a small buffer, the *stage*, from which finished parts are copied to the output.

use alloc::boxed::Box;
use core::array;

use otik_core::Error;
use otik_core::cpu::{Simd, prefetch};

use super::canonical::CanonicalCode;
use super::lengths::{CODE_SPACE, MAX_LEN};
use super::parts::{LANES, Parts};
use crate::output::Output;

/// How many code words always fit 64 bits beside a partly used byte.
const GROUP: usize = 5;

pub(super) struct EncodeTable {
    words: [u64; 256],
    /// Two to the power of each length. Multiplying by it is faster than shifting, because a multiplication
    /// can take its operand straight from memory.
    factors: [u64; 256],
    lengths: [u32; 256],
    mean_len: usize,
}

/// A bit writer for a buffer that is known to be large enough.
struct Sink<'a> {
    output: &'a mut [u8],
    position: u32,
    /// The latest bits, the last of them lowest.
    bits: u64,
}

impl Sink<'_> {
    #[inline(always)]
    fn put(&mut self, (joined, len): (u64, u32)) {
        let at = self.position as usize / 8;
        let pending = self.position % 8 + len;
        self.bits = self.bits.wrapping_shl(len) | joined;
        self.output[at..at + 8].copy_from_slice(&self.bits.rotate_right(pending).to_be_bytes());
        self.position += len;
    }
}

impl EncodeTable {
    pub(super) fn new(words: &[u8; 256], lengths: &[u8; 256], mean_len: usize) -> Self {
        let words = words.map(u64::from);
        let factors = lengths.map(|len| 1 << len);
        Self { words, factors, lengths: lengths.map(u32::from), mean_len }
    }

    /// Writes the words of `bytes` from bit `position` on, and returns the position after them. The
    /// rest of a partly used byte is zeros, before and after.
    #[inline(always)]
    pub(super) fn encode(&self, bytes: &[u8], output: &mut [u8], position: usize) -> usize {
        let bits = u64::from(output[position / 8]) >> (8 - position % 8);
        let mut sink = Sink { output, position: position as u32, bits };
        let tail = match self.mean_len {
            ..4 => self.put_groups::<10>(bytes, &mut sink),
            4..6 => self.put_groups::<8>(bytes, &mut sink),
            6.. => self.put_groups::<6>(bytes, &mut sink),
        };
        tail.chunks(GROUP).for_each(|group| sink.put(self.join(group)));
        let position = sink.position as usize;
        output[position / 8] &= !(u8::MAX >> (position % 8));
        position
    }

    /// Writes groups of `N` words, which mostly fit one store, and returns what is left over.
    #[inline(always)]
    fn put_groups<'a, const N: usize>(&self, bytes: &'a [u8], sink: &mut Sink) -> &'a [u8] {
        let (groups, tail) = bytes.as_chunks::<N>();
        for group in groups {
            let front = self.join(&group[..N / 2]);
            let back = self.join(&group[N / 2..]);
            if front.1 + back.1 <= otik_bits::MAX_WIDTH {
                sink.put((front.0.wrapping_shl(back.1) | back.0, front.1 + back.1));
            } else {
                core::hint::cold_path();
                sink.put(front);
                sink.put(back);
            }
        }
        tail
    }

    /// Joins at most [`GROUP`] words into one number, and returns it with its length.
    #[inline(always)]
    fn join(&self, group: &[u8]) -> (u64, u32) {
        group.iter().map(|&byte| usize::from(byte)).fold((0, 0), |(joined, len), byte| {
            (joined * self.factors[byte] + self.words[byte], len + self.lengths[byte])
        })
    }
}

/// Loads at least 57 bits from `position` on, into the top of the result. It returns `None` within 8 bytes
/// of the end of `words`, which only a damaged code reaches.
#[inline(always)]
pub(super) fn load(words: &[u8], position: usize) -> Option<u64> {
    let bytes = words.get(position / 8..position / 8 + 8)?;
    Some(u64::from_be_bytes(array::from_fn(|index| bytes[index])) << (position % 8))
}

/// Each lane has `2 * HALF` bytes of the stage. Its part is placed so that it ends in the middle of those,
/// and so one bit of the cursor tells whether the lane has finished.
const HALF: usize = 8192;

/// When words are packed into a table entry, each counts as at least this many bits. So an entry holds
/// at most three words.
const LEAST_COST: usize = 3;

/// An entry has the total length of its words in bits 0 to 5, their number in bits 6 and 7, and their
/// bytes above that.
const COUNT_SHIFT: u32 = 6;

#[derive(Clone)]
struct Memory {
    /// The table for patterns of `w` bits starts at index `1 << w`. An entry holds the whole words that its
    /// pattern starts with. The narrower tables serve only to build the widest.
    entries: [u32; 2 * CODE_SPACE],
    /// The number of words in each pattern of the full width.
    counts: [u16; CODE_SPACE],
    /// The lanes' output. It is large enough for any `u16` as a cursor, so stores need no bounds check.
    stage: [u8; (1 << u16::BITS) + size_of::<u32>()],
}

#[derive(Clone)]
pub(super) struct Decoder {
    /// The code lengths for which the entries were built.
    lengths: [u8; 256],
    memory: Box<Memory>,
}

impl Decoder {
    pub(super) fn new() -> Self {
        Self {
            lengths: [0; 256],
            memory: Box::new(Memory { entries: [0; _], counts: [0; _], stage: [0; _] }),
        }
    }

    /// Appends the chunk that `words` stand for.
    pub(super) fn decode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        words: &[u8],
        parts: &Parts,
        output: &mut Output,
    ) -> Result<(), Error> {
        let memory = &mut *self.memory;
        if core::mem::replace(&mut self.lengths, canon.lengths) != canon.lengths {
            simd.run(
                #[inline(always)]
                || memory.fill(canon),
            );
        }
        let start = output.len();

        // A lane that is done takes the next part. If none is left, it decodes the first part again,
        // and that result is dropped.
        let goal = |lane: usize| (2 * lane + 1) * HALF;
        let begin = |lane: usize, part: usize| {
            let part = if part < parts.count { part } else { 0 };
            (parts.bounds[part], (goal(lane) - parts.range(part).len()) as u16)
        };
        let mut tasks: [usize; LANES] = array::from_fn(|lane| lane);
        let mut positions = tasks.map(|lane| begin(lane, lane).0);
        let mut cursors = tasks.map(|lane| begin(lane, lane).1);
        let mut next = LANES;
        while tasks.iter().any(|&part| part < parts.count) {
            memory.run(simd, words, &mut positions, &mut cursors, output.written())?;
            for (lane, part) in tasks.iter_mut().enumerate() {
                let Some(excess) = memory.stage.get(goal(lane)..cursors[lane].into()) else {
                    continue;
                };
                if *part < parts.count {
                    let length = |&byte: &u8| usize::from(canon.lengths[usize::from(byte)]);
                    parts.check_end(
                        *part,
                        positions[lane] - excess.iter().map(length).sum::<usize>(),
                    )?;
                    let range = parts.range(*part);
                    let bytes = &memory.stage[goal(lane) - range.len()..goal(lane)];
                    // Parts end nearly in order, so most of them are simply appended.
                    output.write_at(start + range.start, bytes);
                }
                *part = next;
                (positions[lane], cursors[lane]) = begin(lane, next);
                next += 1;
                // Prefetch the words of the part that will be taken next.
                if let Some(&[from, to, ..]) = parts.bounds[..=parts.count].get(next..) {
                    (from / 8..to / 8).step_by(64).for_each(|at| prefetch(words, at));
                }
            }
        }
        Ok(())
    }
}

impl Memory {
    /// Builds the entries. That of a pattern is its first word, followed by the entry of the remaining bits
    /// in a narrower table.
    #[inline(always)]
    fn fill(&mut self, canon: &CanonicalCode) {
        let shortest = (1..=MAX_LEN).find(|&len| !canon.ranks(len).is_empty()).unwrap_or(MAX_LEN);
        for width in (0..=MAX_LEN - shortest.max(LEAST_COST)).chain([MAX_LEN]) {
            let (narrower, table) = self.entries[..2 << width].split_at_mut(1 << width);
            if width < LEAST_COST {
                table.fill(0);
                continue;
            }
            let (too_long, mut table) =
                table.split_at_mut(canon.starts[width] >> (MAX_LEN - width));
            too_long.fill(0);
            for len in (shortest..=width).rev() {
                let cost = len.max(LEAST_COST);
                let bytes = &canon.ranked[canon.ranks(len)];
                let rests = &narrower[1 << (width - cost)..2 << (width - cost)];
                let blocks;
                (blocks, table) = table.split_at_mut(bytes.len() << (width - len));
                for (block, &byte) in blocks.chunks_exact_mut(1 << (width - len)).zip(bytes) {
                    let first = u32::from(byte) << 8 | 1 << COUNT_SHIFT | len as u32;
                    let join = |rest: u32| first + (rest & 0xff) + (rest >> 8 << 16);
                    if cost == len {
                        block.iter_mut().zip(rests).for_each(|(entry, &rest)| *entry = join(rest));
                    } else {
                        let runs = block.chunks_exact_mut(1 << (cost - len));
                        runs.zip(rests).for_each(|(run, &rest)| run.fill(join(rest)));
                    }
                }
            }
        }
        for (count, &entry) in self.counts.iter_mut().zip(&self.entries[CODE_SPACE..]) {
            *count = u16::from(entry as u8 >> COUNT_SHIFT);
        }
    }

    /// Decodes until a lane has finished its part. It is not inlined, so that its loop has all the registers.
    #[inline(never)]
    fn run(
        &mut self,
        simd: Simd,
        words: &[u8],
        positions: &mut [usize; LANES],
        cursors: &mut [u16; LANES],
        output: &[u8],
    ) -> Result<(), Error> {
        simd.run_scalar(
            #[inline(always)]
            || self.rounds(words, positions, cursors, output),
        )
        .ok_or(Error::WrongEnding)
    }

    #[inline(always)]
    fn rounds(
        &mut self,
        words: &[u8],
        positions: &mut [usize; LANES],
        cursors: &mut [u16; LANES],
        output: &[u8],
    ) -> Option<()> {
        let mut at = *cursors;
        let mut windows = [0; LANES];
        let mut soon_written = output.len();
        while usize::from(at.iter().fold(0, |all, cursor| all | cursor)) & HALF == 0 {
            prefetch(output, soon_written);
            soon_written += 64;
            for (window, &position) in windows.iter_mut().zip(&*positions) {
                // The lowest bit is a marker. It moves up with every shift, so its place tells at the end
                // how many bits were used.
                *window = load(words, position)? | 1;
            }
            for _ in 0..GROUP {
                for (window, cursor) in windows.iter_mut().zip(&mut at) {
                    let pattern = (*window >> (64 - MAX_LEN)) as usize;
                    let entry = self.entries[CODE_SPACE + pattern];
                    *window = window.wrapping_shl(entry);
                    self.stage[usize::from(*cursor)..][..4]
                        .copy_from_slice(&(entry >> 8).to_le_bytes());
                    *cursor += self.counts[pattern];
                }
            }
            for (position, window) in positions.iter_mut().zip(windows) {
                *position += window.trailing_zeros() as usize;
            }
        }
        *cursors = at;
        Some(())
    }
}
