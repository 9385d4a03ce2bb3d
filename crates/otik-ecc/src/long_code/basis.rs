//! Work on polynomials in the transform's basis that takes only additions.
//!
//! The rows are coefficients, each `width` cells wide, and their number is a power of two. In a
//! Cantor basis the polynomial `s_j` is the sum of `x^(2^i)` over all `i` whose bits are among those
//! of `j`. So its coefficients are 0 or 1, and its derivative is 1.

use otik_core::cpu::Simd;

use super::rows;
use crate::gf65536::{Cell, Lanes, with_lanes};

/// The exponents in `s_layer` other than the leading one, `2^layer`.
#[inline(always)]
pub(super) fn lower_exponents(layer: u32) -> impl Iterator<Item = usize> {
    (0..layer).filter(move |bit| bit & layer == *bit).map(|bit| 1 << bit)
}

/// Adds the derivative of the polynomial `terms` to `sums`.
pub(super) fn add_derivative(simd: Simd, sums: &mut [Cell], terms: &[Cell], width: usize) {
    with_lanes!(simd, |lanes| for layer in 0..(terms.len() / width).ilog2() {
        let half = width << layer;
        for (sums, terms) in sums.chunks_exact_mut(2 * half).zip(terms.chunks_exact(2 * half)) {
            rows::add(lanes, sums, &terms[half..]);
        }
    });
}

/// Rewrites a polynomial from the transform's basis to the powers of `x`.
pub(super) fn to_monomials(simd: Simd, cells: &mut [Cell], width: usize) {
    with_lanes!(simd, |lanes| for layer in 1..(cells.len() / width).ilog2() {
        add_lower_terms(lanes, cells, width, layer, [2, 3]);
    });
}

/// Undoes [`to_monomials`].
pub(super) fn from_monomials(simd: Simd, cells: &mut [Cell], width: usize) {
    with_lanes!(simd, |lanes| for layer in (1..(cells.len() / width).ilog2()).rev() {
        add_lower_terms(lanes, cells, width, layer, [3, 2]);
    });
}

/// Each `2^(layer + 1)` rows stand for `low + s_layer * high`. This adds the products of `high` with
/// the lower terms of `s_layer`. The last quarter of the rows reaches into the third, so the order of
/// the `quarters` decides between multiplying and dividing.
#[inline(always)]
fn add_lower_terms<L: Lanes>(
    lanes: L,
    cells: &mut [Cell],
    width: usize,
    layer: u32,
    quarters: [usize; 2],
) {
    let len = width << (layer - 1);
    for quarter in quarters {
        for exponent in lower_exponents(layer) {
            for part in cells.chunks_exact_mut(4 * len) {
                let (sums, terms) = part.split_at_mut(quarter * len);
                let start = (quarter - 2) * len + exponent * width;
                rows::add(lanes, &mut sums[start..], &terms[..len]);
            }
        }
    }
}
