//! Moving a strip of a shard into a row of cells and back, and adding rows.

use otik_core::cpu::Simd;

use crate::gf65536::{CELL_LEN, Cell, Lanes, with_lanes};

/// How many cells wide a strip is, given how many rows it has and how many cells of it fit the
/// cache. The strips of a band of `width` bytes are about equally wide.
pub(super) fn strip_cells(width: usize, rows: usize, cached_cells: usize) -> usize {
    /// Wider strips would not be faster, and would push more of each transform out of the cache.
    const MAX_CELLS: usize = 32;
    let cells = width.div_ceil(CELL_LEN).max(1);
    cells.div_ceil(cells.div_ceil((cached_cells / rows).clamp(1, MAX_CELLS)))
}

/// What a shard has from `offset` on.
#[inline(always)]
pub(super) fn tail(shard: &[u8], offset: usize) -> &[u8] {
    shard.get(offset..).unwrap_or(&[])
}

/// Fills `row` from the start of `bytes`, and with zeros where they end.
#[inline(always)]
pub(super) fn import<L: Lanes>(lanes: L, row: &mut [Cell], bytes: &[u8]) {
    let (whole, rest) = bytes.as_chunks();
    for (cell, bytes) in row.iter_mut().zip(whole) {
        lanes.store(cell, lanes.import(bytes));
    }
    if let Some([partial, empty @ ..]) = row.get_mut(whole.len()..) {
        let mut padded = [0; CELL_LEN];
        padded[..rest.len()].copy_from_slice(rest);
        lanes.store(partial, lanes.import(&padded));
        empty.fill(Cell::ZERO);
    }
}

/// Writes `row` to the start of `bytes`, as far as both reach.
#[inline(always)]
pub(super) fn export<L: Lanes>(lanes: L, bytes: &mut [u8], row: &[Cell]) {
    let (whole, rest) = bytes.as_chunks_mut();
    for (bytes, cell) in whole.iter_mut().zip(row) {
        lanes.export(bytes, lanes.load(cell));
    }
    if let Some(cell) = row.get(whole.len()) {
        let mut padded = [0; CELL_LEN];
        lanes.export(&mut padded, lanes.load(cell));
        rest.copy_from_slice(&padded[..rest.len()]);
    }
}

/// Multiplies `row` by `element`.
#[inline(always)]
pub(super) fn scale<L: Lanes>(lanes: L, row: &mut [Cell], element: u16) {
    let factor = lanes.factor(element);
    let zero = lanes.load(&Cell::ZERO);
    for cell in row {
        lanes.store(cell, lanes.mul_add::<false>(zero, &factor, lanes.load(cell)));
    }
}

/// Adds `terms` to `sums`.
#[inline(always)]
pub(super) fn add<L: Lanes>(lanes: L, sums: &mut [Cell], terms: &[Cell]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        lanes.store(sum, lanes.add(lanes.load(sum), lanes.load(term)));
    }
}

/// Adds `element` times `terms` to `sums`.
pub(super) fn mul_add(simd: Simd, sums: &mut [Cell], element: u16, terms: &[Cell]) {
    #[inline(always)]
    fn each<const IN_SUBFIELD: bool, L: Lanes>(
        lanes: L,
        sums: &mut [Cell],
        element: u16,
        terms: &[Cell],
    ) {
        let factor = lanes.factor(element);
        for (sum, term) in sums.iter_mut().zip(terms) {
            let vector = lanes.mul_add::<IN_SUBFIELD>(lanes.load(sum), &factor, lanes.load(term));
            lanes.store(sum, vector);
        }
    }
    with_lanes!(simd, |lanes| if element < 256 {
        each::<true, _>(lanes, sums, element, terms)
    } else {
        each::<false, _>(lanes, sums, element, terms)
    });
}

/// Adds the symbols of `terms` to those of `sums`, as far as both reach.
pub(super) fn add_bytes(sums: &mut [u8], terms: &[u8]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum ^= term);
}
