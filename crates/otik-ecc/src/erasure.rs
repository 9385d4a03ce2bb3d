//! Reed-Solomon erasure coding across shards.
//!
//! Byte `j` of every shard forms a code word: read as a polynomial, first shard highest, it has the
//! roots x^0 to x^(m-1), where m is the number of parity shards. So with `X(i) = x^(n-1-i)`, the sum
//! of `shard[i] * P(X(i))` is zero for every polynomial `P` of degree below m. Given m unknown
//! shards, take the `P` that vanishes at all of them but one: that one is then a weighted sum of the
//! known shards. No matrix is inverted, and encoding is just the case where the parity is unknown.

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use crate::gf256::{self, ORDER, log, power};

/// Computes the first `outputs.len()` of the shards that are `None`, from those that are `Some`.
/// As many are `None` as the code has parity shards.
pub(crate) fn solve(simd: Simd, shards: &[Option<&[u8]>], outputs: &mut [&mut [u8]]) {
    let locators = |known: bool| {
        let indexes = (0..shards.len()).filter(move |&index| shards[index].is_some() == known);
        indexes.map(|index| power(shards.len() - 1 - index))
    };
    let unknown: Vec<u8> = locators(false).collect();
    // The logarithm of the product of (at - X) over the unknown shards' X, other than `at` itself.
    let log_product = |at: u8| -> usize {
        unknown.iter().filter(|&&other| other != at).map(|&other| log(at ^ other)).sum()
    };
    let known: Vec<(u8, usize)> = locators(true).map(|at| (at, log_product(at))).collect();

    let mut matrix = Vec::with_capacity(outputs.len() * known.len());
    for &wanted in &unknown[..outputs.len()] {
        let scale = 2 * ORDER - log_product(wanted) % ORDER;
        matrix.extend(known.iter().map(|&(at, product)| power(product + scale - log(at ^ wanted))));
    }
    let inputs: Vec<&[u8]> = shards.iter().flatten().copied().collect();
    gf256::combine(simd, &matrix, &inputs, outputs);
}
