//! The transform and its inverse, for one block.
//!
//! The transform sorts the rotations with a suffix array. The inverse links each row to the row of
//! the next rotation, and then *walks* along those links, which yields one byte for each step.

use alloc::vec::Vec;

use otik_bits::histogram;
use otik_core::cpu::prefetch_far;

use crate::buffer::Buffer;
use crate::scan::common_len;
use crate::suffix;

/// The longest block. The inverse packs a row number and a byte into 32 bits.
pub(super) const MAX_BLOCK_LEN: usize = 1 << 24;

/// The most walks that the inverse follows at once.
pub(super) const MAX_WALKS: usize = 32;

/// Memory for one block.
#[derive(Clone, Default)]
pub(super) struct Scratch {
    doubled: Vec<u8>,
    table: Vec<i32>,
}

/// The sorted rotations of a block.
///
/// The block's least rotation is some word repeated, and that word is less than all its other
/// rotations. Such a word's rotations are in the order of its suffixes, so sorting those is enough.
pub(super) struct Sorted<'a> {
    word: &'a [u8],
    /// Where the word starts in the block, and how often the block repeats it.
    shift: usize,
    repeats: usize,
    order: &'a [i32],
}

/// Finds where a block's least rotation starts, and the block's period. `doubled` is the block
/// twice.
fn least_rotation(doubled: &[u8]) -> (usize, usize) {
    let len = doubled.len() / 2;
    // When two candidates agree for n bytes and one then loses, the n starts after the loser lose
    // too.
    let mut best = 0;
    let mut rival = 1;
    while rival < len {
        if doubled[rival] > doubled[best] {
            rival += 1;
            continue;
        }
        let common = common_len(doubled, best, rival, len);
        if common == len {
            return (best, rival - best);
        } else if doubled[best + common] < doubled[rival + common] {
            rival += common + 1;
        } else {
            best = rival.max(best + common + 1);
            rival = best + 1;
        }
    }
    (best, len)
}

impl Scratch {
    /// Sorts the rotations of `block`, which is not empty.
    pub(super) fn sort(&mut self, block: &[u8]) -> Sorted<'_> {
        self.doubled.clear();
        (0..2).for_each(|_| self.doubled.extend_from_slice(block));
        let (shift, period) = least_rotation(&self.doubled);
        let word = &self.doubled[shift..shift + period];
        self.table.resize(period, 0);
        suffix::sort(word, 256, &mut self.table);
        Sorted { word, shift, repeats: block.len() / period, order: &self.table }
    }

    /// Appends the block whose last column is `column`. `rows` are those of the rotations that start
    /// every `step` bytes; each is below the column's length.
    pub(super) fn invert(
        &mut self,
        column: &[u8],
        rows: &[u32],
        step: usize,
        output: &mut impl Buffer,
    ) {
        // The nth occurrence of a byte in the first column is its nth occurrence in the last
        // column, in the row of the next rotation.
        let mut next = [0; 256];
        for (byte, count) in histogram(column)[..255].iter().enumerate() {
            next[byte + 1] = next[byte] + *count as usize;
        }
        self.table.resize(column.len(), 0);
        for (row, &byte) in (0u32..).zip(column) {
            self.table[next[usize::from(byte)]] = (row << 8 | u32::from(byte)) as i32;
            next[usize::from(byte)] += 1;
        }

        // Each step of a walk misses the cache, so the walks take turns and wait together.
        const RUN: usize = 256;
        let start = output.len();
        output.fill_to(start + column.len(), 0);
        let block = &mut output.written()[start..];
        let mut walks = [0; MAX_WALKS];
        let mut stage = [[0; RUN]; MAX_WALKS];
        let walks = &mut walks[..rows.len()];
        walks.copy_from_slice(rows);
        let step = step.min(column.len());
        for done in (0..step).step_by(RUN) {
            let len = RUN.min(step - done);
            for at in 0..len {
                for (row, run) in walks.iter_mut().zip(&mut stage) {
                    let entry = self.table[*row as usize] as u32;
                    run[at] = entry as u8;
                    *row = entry >> 8;
                    prefetch_far(&self.table, *row as usize);
                }
            }
            for (part, run) in block.chunks_mut(step).zip(&stage) {
                let target = part.get_mut(done..).unwrap_or_default();
                let len = len.min(target.len());
                target[..len].copy_from_slice(&run[..len]);
            }
        }
    }
}

impl Sorted<'_> {
    /// Where each rotation starts in the block, least first, and the earliest first on a tie.
    pub(super) fn starts(&self) -> impl Iterator<Item = usize> {
        let period = self.word.len();
        let first = move |&at: &i32| (at as usize + self.shift) % period;
        self.order
            .iter()
            .map(first)
            .flat_map(move |first| (0..self.repeats).map(move |it| first + it * period))
    }

    /// Appends the last column. Sets `rows[i]` to the row of the rotation that starts at `i *
    /// step`, or to the first such row if rotations are equal.
    pub(super) fn last_column(&self, step: usize, rows: &mut [u32], output: &mut Vec<u8>) {
        const SIEVE: usize = 1 << 14;
        let period = self.word.len();
        let mut wanted = [usize::MAX; MAX_WALKS];
        let mut may_be_wanted = [false; SIEVE];
        for (walk, wanted) in wanted[..rows.len()].iter_mut().enumerate() {
            *wanted = (walk * step + period - self.shift % period) % period;
            may_be_wanted[*wanted % SIEVE] = true;
        }
        let column = self.order.iter().enumerate().map(|(rank, &at)| {
            prefetch_far(self.word, self.order.get(rank + 64).map_or(0, |&it| it as usize));
            let at = at as usize;
            if may_be_wanted[at % SIEVE] {
                let found = rows.iter_mut().zip(&wanted).filter(|&(_, &wanted)| wanted == at);
                found.for_each(|(row, _)| *row = (rank * self.repeats) as u32);
            }
            self.word[at.checked_sub(1).unwrap_or(period - 1)]
        });
        match self.repeats {
            1 => output.extend(column),
            repeats => column.for_each(|byte| output.resize(output.len() + repeats, byte)),
        }
    }
}
