//! Counts of symbols: ranking them, scaling them, and storing them.

use alloc::vec::Vec;
use core::cmp::Reverse;

use otik_bits::varint;
use otik_core::Error;

/// The largest alphabet of a prefix code or a ready model.
pub const MAX_SYMBOLS: usize = 1 << 16;

pub(crate) fn check_alphabet(symbols: usize) -> Result<(), Error> {
    Error::check_parameter("number of symbols", symbols, 1..=MAX_SYMBOLS)
}

/// The symbols that occur, by falling count and then by value.
pub(crate) fn commonest_first(counts: &[u64]) -> Result<Vec<usize>, Error> {
    check_alphabet(counts.len())?;
    let mut symbols: Vec<_> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    symbols.sort_by_key(|&symbol| Reverse(counts[symbol]));
    Ok(symbols)
}

/// Divides `total` among the symbols in proportion to `counts`. Each symbol that occurs gets at least 1,
/// so at least one and at most `total` symbols must occur.
pub(crate) fn apportion(counts: &[u64], total: u32, shares: &mut [u32]) {
    // Rare symbols are rounded up to 1, so the others share what is left. The result is the same on
    // every CPU, because floats are rounded alike and these sums run in a fixed order.
    let sum: f64 = counts.iter().map(|&count| count as f64).sum();
    let mut common = sum;
    let mut left = f64::from(total);
    for &count in counts.iter().filter(|&&count| count > 0) {
        if count as f64 * f64::from(total) < sum {
            common -= count as f64;
            left -= 1.0;
        }
    }
    let factor = left / common;
    let mut excess = -i64::from(total);
    let mut commonest = 0;
    for (symbol, (share, &count)) in shares.iter_mut().zip(counts).enumerate() {
        *share = ((count as f64 * factor + 0.5) as u32).max((count > 0).into());
        excess += i64::from(*share);
        commonest = if count > counts[commonest] { symbol } else { commonest };
    }

    // Make the shares add up by adjusting the commonest symbols, where a change of 1 costs least.
    if excess.abs() <= (shares[commonest] / 16).into() {
        shares[commonest] = (i64::from(shares[commonest]) - excess) as u32;
        return;
    }
    let ranked = commonest_first(counts).unwrap_or_default();
    for &symbol in ranked.iter().cycle() {
        if excess == 0 {
            break;
        } else if excess < 0 || shares[symbol] > 1 {
            shares[symbol] = (i64::from(shares[symbol]) - excess.signum()) as u32;
            excess -= excess.signum();
        }
    }
}

/// Appends 256 numbers as varints. A 0 is followed by a byte with the number of further zeros.
pub(crate) fn write(counts: &[u64; 256], output: &mut Vec<u8>) {
    for run in counts.chunk_by(|&a, &b| a == 0 && b == 0) {
        varint::write(output, run[0]);
        if run[0] == 0 {
            output.push((run.len() - 1) as u8);
        }
    }
}

/// The most bytes that [`write()`] takes for the counts of a message of `len` bytes.
pub(crate) fn max_stored_len(len: usize) -> usize {
    // A run of zeros takes two bytes, and one may come before each count and after the last.
    let varint_len = (usize::BITS - len.leading_zeros()).div_ceil(7) as usize;
    (len.min(256) * (2 + varint_len) + 2).min(256 * varint_len.max(2))
}

/// The bytes that `count` fields of `width` bits fill, or `None` if that does not fit a `usize`.
pub(crate) fn bytes_for(count: usize, width: u32) -> Option<usize> {
    (count as u128 * u128::from(width)).div_ceil(8).try_into().ok()
}

/// Takes the counts of a message of `len` bytes from the front of `input`.
pub(crate) fn read(input: &mut &[u8], len: usize) -> Result<[u64; 256], Error> {
    let mut counts = [0; 256];
    let mut byte = 0;
    let mut found = 0usize;
    while byte < counts.len() {
        let count = varint::read_size(input, "count", usize::MAX)?;
        counts[byte] = count as u64;
        found = found.saturating_add(count);
        byte += if count == 0 { take_run(input, counts.len() - byte)? } else { 1 };
    }
    if found == len { Ok(counts) } else { Err(Error::WrongLength { expected: len, found }) }
}

/// Takes the length of a run, which is stored as a byte that is one less. A length above `most` is an error.
pub(crate) fn take_run(input: &mut &[u8], most: usize) -> Result<usize, Error> {
    let run = usize::from(*input.split_off_first().ok_or(Error::Truncated)?) + 1;
    let too_long = Error::InvalidField { name: "run in a table", value: run as u64 };
    if run <= most { Ok(run) } else { Err(too_long) }
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use otik_testkit::data::Rng;

    use super::*;

    #[test]
    fn shares_add_up_and_keep_every_symbol() {
        let mut rng = Rng(1);
        for _ in 0..3000 {
            let magnitude = rng.below(64);
            let total = 256 << rng.below(17);
            let mut counts: Vec<_> =
                (0..=rng.below(256)).map(|_| rng.skewed(magnitude) as u64).collect();
            counts[0] |= 1;
            let mut shares = vec![0; counts.len()];
            apportion(&counts, total, &mut shares);
            assert_eq!(shares.iter().sum::<u32>(), total);
            assert!(counts.iter().zip(&shares).all(|(&count, &share)| (count > 0) == (share > 0)));
        }
        let mut shares = [0; 4];
        apportion(&[u64::MAX, u64::MAX, 0, 1], 9, &mut shares);
        assert_eq!(shares, [4, 4, 0, 1]);
    }
}
