//! The additive Fourier transform of Lin, Chung and Han, on many columns at once.
//!
//! A block has a power of two of rows. Row `r` stands for the point at position `origin ^ r`. The
//! transform turns the coefficients of a polynomial into its values at those points. Coefficient `k`
//! belongs to the product of the `s_j` over the bits `j` of `k`, where `s_j` is the polynomial whose
//! roots are the first `2^j` points. In a Cantor basis `s_j(point(i))` is `point(i >> j)`. That is
//! the *twiddle* of layer `j`, whose butterflies join the rows that are `2^j` apart:
//!
//! ```text
//! forward:  a += twiddle * b;  b += a        inverse:  b += a;  a += twiddle * b
//! ```
//!
//! A pass does two layers, and the passes go depth first, so that most of them stay in the cache.

use otik_core::cpu::{Simd, prefetch_far};

use super::rows;
use crate::gf65536::{CELL_LEN, Cell, Lanes, point, with_lanes};

/// The rows of the smallest pass, which is also the smallest block.
pub(super) const LEAF_ROWS: usize = 4;

/// How many cells of the shards are fetched before they are needed.
const AHEAD_CELLS: usize = 128;

/// Where a block lies, and how its cells are arranged.
#[derive(Clone, Copy)]
pub(super) struct Block {
    /// The position of the first row.
    pub(super) origin: usize,
    /// A power of two, at least [`LEAF_ROWS`].
    pub(super) rows: usize,
    /// The cells in a row.
    pub(super) width: usize,
}

impl Block {
    /// The cells of the `2^bits` rows from `row` on.
    #[inline(always)]
    fn part(self, cells: &mut [Cell], row: usize, bits: u32) -> &mut [Cell] {
        &mut cells[row * self.width..][..self.width << bits]
    }

    /// The layer that is left over for a pass of its own, if the number of layers is odd.
    #[inline(always)]
    fn odd_layer(self) -> Option<u32> {
        Some(self.rows.ilog2() - 1).filter(|layer| layer % 2 == 0)
    }
}

/// Turns coefficients into values. If `wanted` lists rows, in ascending order, then the other rows
/// may be left with anything.
pub(super) fn forward(simd: Simd, block: Block, cells: &mut [Cell], wanted: Option<&[usize]>) {
    with_lanes!(simd, |lanes| {
        if let Some(layer) = block.odd_layer() {
            single_pass::<FORWARD, _>(
                lanes,
                block.part(cells, 0, layer + 1),
                block.origin >> layer,
            );
        }
        let mut previous = usize::MAX;
        for index in 0..wanted.map_or(block.rows / LEAF_ROWS, <[usize]>::len) {
            let row = wanted.map_or(index * LEAF_ROWS, |rows| rows[index]);
            // The passes above the highest bit that has changed were done for the previous row.
            let passes = (row ^ previous).ilog2().min(block.rows.ilog2()) / 2;
            for pass in (0..passes).rev() {
                let layer = 2 * pass;
                let first = row >> (layer + 2) << (layer + 2);
                let part = block.part(cells, first, layer + 2);
                double_pass::<FORWARD, _>(lanes, InPlace, part, (block.origin ^ first) >> layer);
            }
            previous = row;
        }
    });
}

/// The values that [`inverse`] reads: a strip of each of some shards.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    /// The row of the first shard. Rows without a shard are zero, as is what a shard is short of.
    pub(super) first_row: usize,
    /// The shards, which may go on beyond the block.
    pub(super) shards: &'a [&'a [u8]],
    /// Where the strip starts in each shard.
    pub(super) offset: usize,
}

impl<'a> Values<'a> {
    #[inline(always)]
    fn row(self, row: usize) -> &'a [u8] {
        let shard = self.shards.get(row.wrapping_sub(self.first_row));
        shard.map_or(&[], |shard| rows::tail(shard, self.offset))
    }

    #[inline(always)]
    fn leaf(self, row: usize) -> [&'a [u8]; LEAF_ROWS] {
        [self.row(row), self.row(row + 1), self.row(row + 2), self.row(row + 3)]
    }
}

/// Turns values into coefficients. The values are in `cells`, unless `values` has them.
pub(super) fn inverse(simd: Simd, block: Block, cells: &mut [Cell], values: Option<Values>) {
    with_lanes!(simd, |lanes| {
        // The rows from this one on are zero so far, and need no pass.
        let mut zeros_from = 0;
        let ahead = (AHEAD_CELLS / block.width).next_multiple_of(LEAF_ROWS).max(2 * LEAF_ROWS);
        for row in (0..block.rows).step_by(LEAF_ROWS) {
            let end = row + LEAF_ROWS;
            let mut first_pass = 0;
            if let Some(values) = values {
                let leaf = block.part(cells, row, 2);
                let strips = values.leaf(row);
                if strips.iter().all(|strip| strip.len() >= block.width * CELL_LEN) {
                    let source = Shards { strips, upcoming: values.leaf(row + ahead) };
                    double_pass::<INVERSE, _>(lanes, source, leaf, block.origin ^ row);
                    first_pass = 1;
                } else {
                    for (cells, strip) in leaf.chunks_exact_mut(block.width).zip(strips) {
                        rows::import(lanes, cells, strip);
                    }
                }
                if strips.iter().any(|strip| !strip.is_empty()) {
                    zeros_from = end;
                }
            } else {
                zeros_from = end;
            }
            for pass in first_pass..end.trailing_zeros() / 2 {
                let layer = 2 * pass;
                let first = end - (LEAF_ROWS << layer);
                if first < zeros_from {
                    let part = block.part(cells, first, layer + 2);
                    double_pass::<INVERSE, _>(
                        lanes,
                        InPlace,
                        part,
                        (block.origin ^ first) >> layer,
                    );
                }
            }
        }
        if let Some(layer) = block.odd_layer() {
            single_pass::<INVERSE, _>(
                lanes,
                block.part(cells, 0, layer + 1),
                block.origin >> layer,
            );
        }
    });
}

const FORWARD: bool = true;
const INVERSE: bool = false;

/// Where a pass gets its four vectors.
trait Source: Copy {
    /// Keeps just `len` cells of each quarter, which frees the loop of bounds checks.
    fn cut(self, len: usize) -> Self;
    fn read<L: Lanes>(self, lanes: L, quarter: usize, index: usize, cell: &Cell) -> L::Vector;
}

/// The cells that the pass is going to write.
#[derive(Clone, Copy)]
struct InPlace;

impl Source for InPlace {
    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }

    #[inline(always)]
    fn read<L: Lanes>(self, lanes: L, _: usize, _: usize, cell: &Cell) -> L::Vector {
        lanes.load(cell)
    }
}

/// Strips of four shards, and of four to fetch meanwhile.
#[derive(Clone, Copy)]
struct Shards<'a> {
    strips: [&'a [u8]; LEAF_ROWS],
    upcoming: [&'a [u8]; LEAF_ROWS],
}

impl Source for Shards<'_> {
    #[inline(always)]
    fn cut(mut self, len: usize) -> Self {
        for strip in &mut self.strips {
            *strip = &strip[..len * CELL_LEN];
        }
        self
    }

    #[inline(always)]
    fn read<L: Lanes>(self, lanes: L, quarter: usize, index: usize, _: &Cell) -> L::Vector {
        prefetch_far(self.upcoming[quarter], index * CELL_LEN);
        lanes.import(&self.strips[quarter].as_chunks().0[index])
    }
}

#[inline(always)]
fn butterfly<const IS_FORWARD: bool, const IN_SUBFIELD: bool, L: Lanes>(
    lanes: L,
    twiddle: &L::Factor,
    a: L::Vector,
    b: L::Vector,
) -> (L::Vector, L::Vector) {
    if IS_FORWARD {
        let a = lanes.mul_add::<IN_SUBFIELD>(a, twiddle, b);
        (a, lanes.add(a, b))
    } else {
        let b = lanes.add(a, b);
        (lanes.mul_add::<IN_SUBFIELD>(a, twiddle, b), b)
    }
}

/// Does one layer, between the halves of `cells`. Its twiddle is the point at `position`.
#[inline(always)]
fn single_pass<const IS_FORWARD: bool, L: Lanes>(lanes: L, cells: &mut [Cell], position: usize) {
    let twiddle = lanes.factor(point(position));
    let (first, second) = cells.split_at_mut(cells.len() / 2);
    for (first, second) in first.iter_mut().zip(second) {
        let (a, b) = (lanes.load(first), lanes.load(second));
        let (a, b) = if position < 256 {
            butterfly::<IS_FORWARD, true, _>(lanes, &twiddle, a, b)
        } else {
            butterfly::<IS_FORWARD, false, _>(lanes, &twiddle, a, b)
        };
        lanes.store(first, a);
        lanes.store(second, b);
    }
}

/// Does two layers, among the quarters of `cells`. The twiddle between the first two quarters is
/// the point at `position`.
#[inline(always)]
fn double_pass<const IS_FORWARD: bool, L: Lanes>(
    lanes: L,
    source: impl Source,
    cells: &mut [Cell],
    position: usize,
) {
    match position {
        ..256 => quarters::<IS_FORWARD, true, true, _>(lanes, source, cells, position),
        256..512 => quarters::<IS_FORWARD, false, true, _>(lanes, source, cells, position),
        _ => quarters::<IS_FORWARD, false, false, _>(lanes, source, cells, position),
    }
}

/// The loop of [`double_pass`]. `NEAR` and `FAR` say whether the twiddles of the lower layer, and of
/// the upper one, lie in the subfield.
#[inline(always)]
fn quarters<const IS_FORWARD: bool, const NEAR: bool, const FAR: bool, L: Lanes>(
    lanes: L,
    source: impl Source,
    cells: &mut [Cell],
    position: usize,
) {
    let left = lanes.factor(point(position));
    let right = lanes.factor(point(position) ^ point(2));
    let across = lanes.factor(point(position / 2));
    let len = cells.len() / 4;
    let source = source.cut(len);
    let (first, rest) = cells.split_at_mut(len);
    let (second, rest) = rest.split_at_mut(len);
    let (third, rest) = rest.split_at_mut(len);
    let fourth = &mut rest[..len];
    for index in 0..len {
        let mut a = source.read(lanes, 0, index, &first[index]);
        let mut b = source.read(lanes, 1, index, &second[index]);
        let mut c = source.read(lanes, 2, index, &third[index]);
        let mut d = source.read(lanes, 3, index, &fourth[index]);
        if !IS_FORWARD {
            (a, b) = butterfly::<IS_FORWARD, NEAR, _>(lanes, &left, a, b);
            (c, d) = butterfly::<IS_FORWARD, NEAR, _>(lanes, &right, c, d);
        }
        (a, c) = butterfly::<IS_FORWARD, FAR, _>(lanes, &across, a, c);
        (b, d) = butterfly::<IS_FORWARD, FAR, _>(lanes, &across, b, d);
        if IS_FORWARD {
            (a, b) = butterfly::<IS_FORWARD, NEAR, _>(lanes, &left, a, b);
            (c, d) = butterfly::<IS_FORWARD, NEAR, _>(lanes, &right, c, d);
        }
        lanes.store(&mut first[index], a);
        lanes.store(&mut second[index], b);
        lanes.store(&mut third[index], c);
        lanes.store(&mut fourth[index], d);
    }
}
