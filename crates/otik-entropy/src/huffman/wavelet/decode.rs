//! Decoding a block: each node makes the list of its bytes from the lists of its children.

use otik_core::Error;
use otik_core::cpu::{Simd, prefetch_far};

use super::steps::{
    BATCH, Batch, Mask, Steps, count_ones, front, list_len, padded, with_steps, with_width,
};
use super::tree::{Node, Shape, Tree};
use crate::huffman::lengths::MAX_LEN;

/// The room that the lists of a block of `len` bytes take, in any tree.
pub(super) fn lists_len(len: usize) -> usize {
    MAX_LEN * (list_len(len) + 2 * BATCH)
}

/// Takes a block from the front of `input`, and fills `bytes` with it.
pub(super) fn block(
    simd: Simd,
    tree: &Tree,
    input: &mut &[u8],
    lists: &mut [u8],
    bytes: &mut [u8],
) -> Result<(), Error> {
    Walk { simd, tree, input }.fill(tree.root(), bytes.len(), bytes, lists)
}

struct Walk<'a, 'b> {
    simd: Simd,
    tree: &'a Tree,
    input: &'a mut &'b [u8],
}

impl<'b> Walk<'_, 'b> {
    /// Takes so many `bits`, and the zeros that pad them. Returns their bytes.
    fn take(&mut self, bits: usize) -> Result<&'b [u8], Error> {
        let bytes = self.input.split_off(..bits.div_ceil(8)).ok_or(Error::Truncated)?;
        match bytes.get(bits / 8) {
            Some(last) if last >> (bits % 8) != 0 => Err(Error::WrongEnding),
            _ => Ok(bytes),
        }
    }

    /// Writes the `count` bytes of `node` to `list`, and anything after them. The children use `spare`.
    fn fill(
        &mut self,
        node: Node,
        count: usize,
        list: &mut [u8],
        spare: &mut [u8],
    ) -> Result<(), Error> {
        // Reading on into the nodes that follow does no harm, and spares padding the last batch.
        let ahead = *self.input;
        match node.shape() {
            Shape::Leaf(leaf) => {
                self.take(count * usize::from(leaf.width))?;
                let bytes = &self.tree.bytes[leaf.first.into()..];
                with_width!(leaf.width, unpack(self.simd, bytes, ahead, list));
            }
            Shape::Fork(left, right) => {
                let one_count = count_all_ones(self.simd, self.take(count)?);
                let (zeros, spare) = self.child(left, count - one_count, spare)?;
                let (ones, _) = self.child(right, one_count, spare)?;
                let merge = if left.is_single() { merge::<true> } else { merge::<false> };
                merge(self.simd, ahead, [zeros, ones], list, self.input);
            }
        }
        Ok(())
    }

    /// Makes the list of `node` at the start of `room`. Returns it and the rest of the room. The list of a single byte
    /// is one batch.
    fn child<'c>(
        &mut self,
        node: Node,
        count: usize,
        room: &'c mut [u8],
    ) -> Result<(&'c [u8], &'c mut [u8]), Error> {
        let (list, spare) = room.split_at_mut(list_len(if node.is_single() { 0 } else { count }));
        if node.is_single() {
            list.fill(self.tree.bytes[usize::from(node.first_rank())]);
        } else if count > 0 {
            self.fill(node, count, &mut list[..count.next_multiple_of(BATCH)], spare)?;
        }
        Ok((list, spare))
    }
}

fn count_all_ones(simd: Simd, bits: &[u8]) -> usize {
    simd.run(
        #[inline(always)]
        || {
            let (masks, rest) = bits.as_chunks();
            let mut count =
                rest.iter().fold(0_u64, |word, &byte| word << 8 | u64::from(byte)).count_ones()
                    as usize;
            for mask in masks {
                count += count_ones(mask);
            }
            count
        },
    )
}

/// Fills `list` batch by batch. For each, `step` gets `N` bytes of `input`, and that moves on by `stride`.
#[inline(always)]
fn by_batches<const N: usize>(
    mut input: &[u8],
    stride: usize,
    list: &mut [u8],
    mut step: impl FnMut(&[u8; N], &mut Batch),
) {
    let readable = input.len().checked_sub(N).map_or(0, |last| last / stride + 1);
    let (whole, rest) = list.split_at_mut(BATCH * readable.min(list.len() / BATCH));
    for batch in whole.as_chunks_mut().0 {
        step(input.first_chunk().expect("so many are readable"), batch);
        input = &input[stride..];
    }
    for (index, part) in rest.chunks_mut(BATCH).enumerate() {
        let mut batch = [0; BATCH];
        step(&padded(&input[index * stride..]), &mut batch);
        part.copy_from_slice(&batch[..part.len()]);
    }
}

/// Merges two `lists` under `bits`. Meanwhile it fetches the `upcoming` input.
fn merge<const ALIKE: bool>(
    simd: Simd,
    bits: &[u8],
    lists: [&[u8]; 2],
    list: &mut [u8],
    upcoming: &[u8],
) {
    with_steps!(simd, |steps| {
        let [zeros, ones] = lists;
        let last = [zeros.len(), ones.len()].map(|len| len.strict_sub(BATCH));
        let mut done = 0;
        let mut ones_done = 0;
        by_batches(
            bits,
            size_of::<Mask>(),
            list,
            #[inline(always)]
            |mask, merged| {
                let zeros_done = if ALIKE { 0 } else { done - ones_done };
                // One comparison each spares the checks of both ends.
                assert!(
                    zeros_done <= last[0] && ones_done <= last[1],
                    "a list has a batch to spare"
                );
                let zeros = front(&zeros[zeros_done..]);
                let ones = front(&ones[ones_done..]);
                ones_done += count_ones(mask);
                steps.merge::<ALIKE>(mask, zeros, ones, merged);
                prefetch_far(upcoming, done);
                done += BATCH;
            },
        );
    });
}

fn unpack<const WIDTH: usize>(simd: Simd, bytes: &[u8], fields: &[u8], list: &mut [u8]) {
    with_steps!(simd, |steps| {
        let table = steps.table::<WIDTH>(bytes);
        by_batches(
            fields,
            WIDTH * BATCH / 8,
            list,
            #[inline(always)]
            |fields, entries| steps.unpack::<WIDTH>(&table, fields, entries),
        );
    });
}
