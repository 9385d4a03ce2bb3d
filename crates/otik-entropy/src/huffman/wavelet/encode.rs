//! Encoding a block: each node writes a bit for each of its bytes, and splits them between its children.
//!
//! The bytes are first replaced by their ranks, so that one comparison tells which child each belongs to.

use otik_core::cpu::{Simd, prefetch_far};

use super::steps::{
    BATCH, Mask, Steps, count_ones, front_mut, list_len, padded, with_steps, with_width,
};
use super::tree::{Node, Shape, Tree};
use crate::split::PIECE_LEN;

/// The room that the lists of a block of `len` bytes take, in a tree of this `height`. Either child
/// may get all of its parent's bytes.
pub(super) fn lists_len(len: usize, height: usize) -> usize {
    (1 + 2 * height) * list_len(len)
}

/// The rank of each byte.
pub(super) struct Ranks {
    by_byte: [u8; 256],
    is_ascii: bool,
}

impl Ranks {
    pub(super) fn new(tree: &Tree) -> Self {
        let bytes = &tree.bytes[..tree.byte_count];
        let mut by_byte = [0; 256];
        for (rank, &byte) in bytes.iter().enumerate() {
            by_byte[usize::from(byte)] = rank as u8;
        }
        Self { by_byte, is_ascii: bytes.is_ascii() }
    }
}

/// Writes the block for `bytes` to the start of `code`, and returns its length.
pub(super) fn block(
    simd: Simd,
    tree: &Tree,
    ranks: &Ranks,
    bytes: &[u8],
    chunk_len: usize,
    lists: &mut [u8],
    code: &mut [u8],
) -> usize {
    let (list, spare) = lists.split_at_mut(list_len(bytes.len()));
    match ranks.is_ascii {
        true => look_up::<7>(simd, &ranks.by_byte, bytes, chunk_len, list),
        false => look_up::<8>(simd, &ranks.by_byte, bytes, chunk_len, list),
    }
    let mut walk = Walk { simd, code, len: 0 };
    walk.write(tree.root(), bytes.len(), list, spare);
    walk.len
}

struct Walk<'a> {
    simd: Simd,
    code: &'a mut [u8],
    len: usize,
}

impl Walk<'_> {
    /// Keeps so many `bits` of what was written last, and pads them with zeros.
    fn keep(&mut self, bits: usize) {
        self.code[self.len + bits / 8] &= !(u8::MAX << (bits % 8));
        self.len += bits.div_ceil(8);
    }

    /// Writes `node` and all below it, for the first `count` ranks of `list`. The children use `spare`.
    fn write(&mut self, node: Node, count: usize, list: &[u8], spare: &mut [u8]) {
        if count == 0 || node.is_single() {
            return;
        }
        let list = &list[..count.next_multiple_of(BATCH)];
        let code = &mut self.code[self.len..];
        match node.shape() {
            Shape::Leaf(leaf) => {
                with_width!(leaf.width, pack(self.simd, list, leaf.first, code));
                self.keep(count * usize::from(leaf.width));
            }
            Shape::Fork(left, right) => {
                let (zeros, spare) =
                    spare.split_at_mut(list_len(if left.is_single() { 0 } else { count }));
                let (ones, spare) = spare.split_at_mut(list_len(count));
                let masks = &mut code.as_chunks_mut().0[..list.len() / BATCH];
                compare(self.simd, list, right.first_rank(), masks);
                // What fills up the last batch counts as zeros, and so comes to the end of their list.
                let last = &mut masks[(count - 1) / BATCH];
                *last =
                    (u64::from_le_bytes(*last) & u64::MAX >> (list.len() - count)).to_le_bytes();
                let split = if left.is_single() { split::<true> } else { split::<false> };
                let one_count = split(self.simd, masks, list, zeros, ones);
                self.keep(count);
                self.write(left, count - one_count, zeros, spare);
                self.write(right, one_count, ones, spare);
            }
        }
    }
}

/// Fills `list` with the ranks of `bytes`. Meanwhile it fetches the next chunk, which will be counted soon.
fn look_up<const BITS: usize>(
    simd: Simd,
    by_byte: &[u8; 256],
    bytes: &[u8],
    chunk_len: usize,
    list: &mut [u8],
) {
    with_steps!(simd, |steps| {
        let table = steps.table::<BITS>(by_byte);
        let (whole, rest) = bytes.as_chunks();
        let list = list.as_chunks_mut().0;
        for (bytes, ranks) in whole.iter().zip(&mut *list) {
            prefetch_far(bytes, chunk_len + PIECE_LEN);
            steps.look_up::<BITS>(&table, bytes, ranks);
        }
        if !rest.is_empty() {
            steps.look_up::<BITS>(&table, &padded(rest), &mut list[whole.len()]);
        }
    });
}

fn compare(simd: Simd, list: &[u8], least_one: u8, masks: &mut [Mask]) {
    with_steps!(simd, |steps| {
        for (ranks, mask) in list.as_chunks().0.iter().zip(masks) {
            steps.compare(ranks, least_one, mask);
        }
    });
}

/// Splits `list` under its `masks`, and returns the number of ones.
fn split<const ALIKE: bool>(
    simd: Simd,
    masks: &[Mask],
    list: &[u8],
    zeros: &mut [u8],
    ones: &mut [u8],
) -> usize {
    let room = ones.len();
    with_steps!(simd, |steps| {
        let mut zeros = &mut *zeros;
        let mut ones = &mut *ones;
        for (mask, ranks) in masks.iter().zip(list.as_chunks().0) {
            let one_count = count_ones(mask);
            steps.split::<ALIKE>(mask, ranks, front_mut(zeros), front_mut(ones));
            zeros = &mut zeros[if ALIKE { 0 } else { BATCH - one_count }..];
            ones = &mut ones[one_count..];
        }
        room - ones.len()
    })
}

fn pack<const WIDTH: usize>(simd: Simd, list: &[u8], first: u8, code: &mut [u8]) {
    with_steps!(simd, |steps| {
        for (index, ranks) in list.as_chunks().0.iter().enumerate() {
            steps.pack::<WIDTH>(ranks, first, front_mut(&mut code[index * WIDTH * BATCH / 8..]));
        }
    });
}
