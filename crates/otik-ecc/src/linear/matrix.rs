//! Matrices over GF(2). A row is an integer, whose most significant bit is in the first column.

use alloc::vec;
use alloc::vec::Vec;

use otik_core::Error;

/// A vector times a matrix, a byte of the vector at a time.
#[derive(Clone)]
pub(super) struct LinearMap(Vec<[u64; 256]>);

impl LinearMap {
    pub(super) fn new(rows: &[u64]) -> Self {
        let table = |rows: &[u64]| {
            let mut sums = [0; 256];
            for value in 1..256usize {
                let row = rows.iter().nth_back(value.trailing_zeros() as usize);
                sums[value] = sums[value & (value - 1)] ^ row.unwrap_or(&0);
            }
            sums
        };
        Self(rows.rchunks(8).map(table).collect())
    }

    #[inline(always)]
    pub(super) fn apply(&self, vector: u64) -> u64 {
        self.0
            .iter()
            .zip(vector.to_le_bytes())
            .fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)])
    }
}

/// The `n` columns of `rows`.
pub(super) fn transpose(n: usize, rows: &[u64]) -> Vec<u64> {
    (0..n)
        .rev()
        .map(|bit| rows.iter().fold(0, |column, row| column << 1 | row >> bit & 1))
        .collect()
}

/// Brings `rows` to reduced echelon form: each row's top bit is its pivot, and no other row has
/// that bit.
pub(super) fn reduce(rows: &[u64]) -> Result<Vec<u64>, Error> {
    // Adding `by` makes `row` smaller exactly if `row` has the pivot of `by`.
    let eliminate = |row: u64, by: &u64| row.min(row ^ by);
    let mut reduced: Vec<u64> = Vec::new();
    for (number, &row) in (1..).zip(rows) {
        let row = reduced.iter().fold(row, eliminate);
        if row == 0 {
            return Err(Error::DependentRow { row: number });
        }
        reduced.iter_mut().for_each(|earlier| *earlier = eliminate(*earlier, &row));
        reduced.push(row);
    }
    reduced.sort_by(|a, b| b.cmp(a));
    Ok(reduced)
}

/// The check matrix H of a reduced `generator`. It has a row for each place that is no pivot, with
/// ones at that place and at the pivots of the generator's rows that have that place.
pub(super) fn check_rows(n: usize, generator: &[u64]) -> Vec<u64> {
    let pivots_with = |place: u64| {
        generator.iter().filter(move |&row| row & place != 0).map(|row| 1 << row.ilog2())
    };
    let places = (0..n)
        .rev()
        .map(|bit| 1 << bit)
        .filter(|&place| pivots_with(place).all(|pivot: u64| pivot != place));
    places.map(|place| place + pivots_with(place).sum::<u64>()).collect()
}

/// The least weight of a code word, which is also the fewest `columns` of H that add up to zero.
pub(super) fn min_distance(generator: &[u64], columns: &[u64]) -> usize {
    let checks = columns.len() - generator.len();
    if generator.len() <= checks {
        // In the order of a Gray code, each word is the last plus one row.
        let words = (1..1u32 << generator.len()).scan(0, |word, count| {
            *word ^= generator[count.trailing_zeros() as usize];
            Some(word.count_ones() as usize)
        });
        return words.fold(usize::MAX, usize::min);
    }
    // For each syndrome, the fewest of the columns so far that add up to it.
    let mut fewest = vec![u8::MAX; 1 << checks];
    let mut distance = u8::MAX;
    fewest[0] = 0;
    for column in columns.iter().map(|&column| column as usize) {
        distance = distance.min(fewest[column].saturating_add(1));
        for syndrome in 0..fewest.len() {
            fewest[syndrome] = fewest[syndrome].min(fewest[syndrome ^ column].saturating_add(1));
        }
    }
    distance.into()
}

/// For each syndrome of `checks` bits, the pattern of up to `reach` errors that has it, or 0.
pub(super) fn patterns(columns: &[u64], checks: usize, reach: usize) -> Vec<u64> {
    fn extend(table: &mut [u64], columns: &[u64], (syndrome, errors): (u64, u64), more: usize) {
        table[syndrome as usize] = errors;
        for (index, column) in columns.iter().enumerate().take_while(|_| more > 0) {
            let later = &columns[index + 1..];
            extend(table, later, (syndrome ^ column, errors | 1 << later.len()), more - 1);
        }
    }
    let mut table = vec![0; 1 << checks];
    extend(&mut table, columns, (0, 0), reach);
    table
}
