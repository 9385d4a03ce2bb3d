//! The weights that turn the Cauchy code, less its lost shards, into sums of powers.
//!
//! The weight `u(z)` of the shard at the point `z` is the product of `z + l` over the lost shards'
//! points, divided by the product of `z + x` over the parity's points. Factors that are 0 are left
//! out. Weights are kept as logarithms.

use alloc::vec::Vec;
use core::ops::Range;

use super::shape::{PARITY_ORIGIN, Shape};
use crate::gf65536::{ORDER, log, point};

/// Above this many logarithms, convolving the whole field is faster than adding them one by one.
const MAX_DIRECT_TERMS: usize = 200_000;

/// The `2^bits` positions that differ from `position` only in their low `bits`. The product of
/// `z + x` over them is the single point `(z ^ position) >> bits`, and 1 if `z` is among them.
struct Coset {
    position: usize,
    bits: u32,
}

/// Covers the positions `origin ^ index` for the given indexes.
fn push_cosets(cosets: &mut Vec<Coset>, origin: usize, mut indexes: Range<usize>) {
    while !indexes.is_empty() {
        let bits = indexes.start.trailing_zeros().min(indexes.len().ilog2());
        cosets.push(Coset { position: origin ^ indexes.start, bits });
        indexes.start += 1 << bits;
    }
}

/// The logarithms of the weights of `shards`, if the sorted shards `lost` are lost.
pub(super) fn logs(shape: &Shape, lost: &[usize], shards: &[usize]) -> Vec<u16> {
    let mut above = Vec::new();
    for run in lost.chunk_by(|&left, &right| left + 1 == right && right != shape.data.end) {
        match shape.parity_index(run[0]) {
            Some(index) => push_cosets(&mut above, PARITY_ORIGIN, index..index + run.len()),
            None => push_cosets(&mut above, 0, run[0]..run[0] + run.len()),
        }
    }
    let mut below = Vec::new();
    push_cosets(&mut below, PARITY_ORIGIN, 0..shape.parity);

    let positions = shards.iter().map(|&shard| shape.position(shard));
    if shards.len() * (above.len() + below.len()) / MAX_DIRECT_TERMS > 0 {
        let all = convolve(shape, lost);
        return positions.map(|position| all[position] % ORDER as u16).collect();
    }
    let product = |cosets: &[Coset], position: usize| {
        let factors = cosets.iter().map(|coset| point((position ^ coset.position) >> coset.bits));
        factors.map(log).sum::<u32>() % ORDER
    };
    positions
        .map(|at| ((ORDER + product(&above, at) - product(&below, at)) % ORDER) as u16)
        .collect()
}

/// The logarithm of the weight at every position. It is the convolution, under exclusive or, of the
/// logarithms of the points with how often each position is a factor.
fn convolve(shape: &Shape, lost: &[usize]) -> Vec<u16> {
    let mut counts = alloc::vec![0; 1 << 16];
    counts[(1 << 16) - shape.parity..].fill(!1);
    for &shard in lost {
        let count = &mut counts[shape.position(shard)];
        *count = add(*count, 1);
    }
    let mut logs: Vec<u16> = (0..1 << 16).map(|position| log(point(position)) as u16).collect();
    walsh_hadamard(&mut counts);
    walsh_hadamard(&mut logs);
    for (count, log) in counts.iter_mut().zip(logs) {
        let product = u32::from(*count) * u32::from(log);
        *count = add(product as u16, (product >> 16) as u16);
    }
    // Transforming twice multiplies by 65,536, which is 1 modulo the order.
    walsh_hadamard(&mut counts);
    counts
}

/// Adds modulo the order, where 0 and 65,535 are the same, and `!x` is `-x`.
#[inline(always)]
fn add(left: u16, right: u16) -> u16 {
    let sum = left.wrapping_add(right);
    sum + u16::from(sum < left)
}

/// Transforms 65,536 values. Each round does the layer of the highest bit, and rotates the bits of
/// the indexes, so that all rounds are the same loop over long vectors.
fn walsh_hadamard(values: &mut Vec<u16>) {
    let mut next = alloc::vec![0; values.len()];
    for _ in 0..16 {
        let (first, second) = values.split_at(values.len() / 2);
        for ((pair, &a), &b) in next.as_chunks_mut().0.iter_mut().zip(first).zip(second) {
            *pair = [add(a, b), add(a, !b)];
        }
        core::mem::swap(values, &mut next);
    }
}
