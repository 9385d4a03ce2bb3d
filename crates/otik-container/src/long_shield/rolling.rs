//! Finding cells at any position, with a CRC that rolls along the data a byte at a time.

use super::table::Table;

/// The polynomial of CRC-32, with its lowest power in the highest bit.
const POLYNOMIAL: u32 = 0xedb8_8320;

/// The filter has this many bits for each cell, so few positions get as far as the search.
const FILTER_BITS_PER_CELL: usize = 64;

/// The CRCs of the cells, for looking them up by value.
pub(super) struct CellFinder {
    cell_len: usize,
    /// What a byte does to the register as it enters the window, and as it leaves.
    entering: [u32; 256],
    leaving: [u32; 256],
    filter: Vec<u64>,
    /// Each CRC with its cell, sorted.
    cells: Vec<(u32, u32)>,
}

impl CellFinder {
    /// A finder of the `wanted` cells. Those of one byte over and over are left out: they would be found wherever a
    /// sector was wiped.
    pub(super) fn new(table: &Table, cell_len: usize, wanted: impl Iterator<Item = usize>) -> Self {
        let entering: [u32; 256] = std::array::from_fn(|byte| {
            (0..8).fold(byte as u32, |register, _| register >> 1 ^ ((register & 1) * POLYNOMIAL))
        });
        // The CRC is linear but for a constant. So a byte leaves by cancelling the CRC of itself followed by a window
        // of zeros, and the CRC of the window of zeros alone puts the constant right.
        let mut zeros = crc32fast::Hasher::new();
        let block = [0; 64];
        (0..cell_len / block.len()).for_each(|_| zeros.update(&block));
        let leaving = std::array::from_fn(|byte| {
            let mut hasher = crc32fast::Hasher::new();
            hasher.update(&[byte as u8]);
            hasher.combine(&zeros);
            hasher.finalize() ^ zeros.clone().finalize()
        });
        let blank = |byte| {
            let mut hasher = crc32fast::Hasher::new();
            (0..cell_len / block.len()).for_each(|_| hasher.update(&block.map(|_| byte)));
            hasher.finalize()
        };
        let mut blanks: Vec<_> = (0..=u8::MAX).map(blank).collect();
        blanks.sort_unstable();
        let telling = wanted.filter(|&cell| blanks.binary_search(&table.crcs[cell]).is_err());
        let mut cells: Vec<_> = telling.map(|cell| (table.crcs[cell], cell as u32)).collect();
        cells.sort_unstable();
        let mut filter = vec![0; (cells.len() * FILTER_BITS_PER_CELL / 64).next_power_of_two()];
        for &(crc, _) in &cells {
            let word = (crc as usize / 64) & (filter.len() - 1);
            filter[word] |= 1 << (crc % 64);
        }
        Self { cell_len, entering, leaving, filter, cells }
    }

    /// Each position in `bytes` at which a cell's CRC matches, with that cell. Of several cells with one CRC it gives
    /// the nearest to cell `near`.
    pub(super) fn matches<'a>(
        &'a self,
        bytes: &'a [u8],
        near: usize,
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        let first = bytes.get(..self.cell_len).map(crc32fast::hash);
        let incoming = bytes.get(self.cell_len..).unwrap_or_default();
        let mut register = !first.unwrap_or(0);
        let rolled = bytes.iter().zip(incoming).map(move |(&old, &new)| {
            let shifted = register >> 8 ^ self.entering[usize::from(register as u8 ^ new)];
            register = shifted ^ self.leaving[usize::from(old)];
            !register
        });
        let crcs = first.into_iter().chain(rolled).enumerate();
        crcs.filter_map(move |(position, crc)| Some((position, self.look_up(crc, near)?)))
    }

    #[inline]
    fn look_up(&self, crc: u32, near: usize) -> Option<usize> {
        if self.filter[(crc as usize / 64) & (self.filter.len() - 1)] >> (crc % 64) & 1 == 0 {
            return None;
        }
        let after = self.cells.partition_point(|&entry| entry < (crc, near as u32));
        let neighbours =
            [after.wrapping_sub(1), after].into_iter().filter_map(|it| self.cells.get(it));
        let cells = neighbours.filter(|entry| entry.0 == crc).map(|entry| entry.1 as usize);
        cells.min_by_key(|cell| cell.abs_diff(near))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Stripe, table};
    use super::*;

    #[test]
    fn cells_are_found_at_any_position() {
        let data = otik_testkit::data::noise(100_000, 1);
        let geometry = Stripe::whole(0, 5, 100_000).unwrap().geometry;
        let crcs: Vec<_> = data.chunks(1024).map(crc32fast::hash).collect();
        let table = Table::decode(&geometry, table::encode(&geometry, &crcs), &[true; 3]);
        let finder = CellFinder::new(&table, 1024, 0..crcs.len());
        let found: Vec<_> = finder.matches(&data[1000..4100], 0).collect();
        assert_eq!(found, [(24, 1), (1048, 2), (2072, 3)]);
    }
}
