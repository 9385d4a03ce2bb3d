//! Frequencies that add up to a power of two: how they are stored, and their entries for coding.
//!
//! A table starts with a shift in four bits. All its frequencies are stored divided by 2 to that power,
//! which keeps the table of a rare context small. Each frequency is then stored as:
//!
//! 1. its length in bits, as the difference from the length before, in the gamma code;
//! 2. its bits below the top one or, if it is 0, the number of zeros in its run, in the gamma code.
//!
//! The table ends as soon as the frequencies add up to the number of slots.
//!
//! A decoder's entry has the symbol in bits 0 to 7, the symbol's first slot in bits 8 to 19, and above
//! those the number of slots that belong to other symbols.

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::Error;

use crate::{counts, gamma};

/// The most bits of a slot number. Entries have fields of this width.
pub(super) const MAX_BITS: u32 = 12;

const SHIFT_WIDTH: u32 = 4;

/// Few symbols have more slots than this.
const FILLED_AT_ONCE: usize = 64;

/// The most bytes that a table takes if at most `used` of its frequencies are not 0.
pub(super) fn max_len(used: usize) -> usize {
    // A step takes at most 9 bits. One frequency adds at most 12 bits to its step, and the run of
    // zeros before it 15 bits to another, which is under 6 bytes in all. In a full table, the 4096
    // slots allow an average of only 4 bits beside each of the 256 steps.
    1 + (6 * used).min(256 * (9 + 4) / 8)
}

/// The number of bits of `frequency`.
fn magnitude(frequency: u32) -> u32 {
    u32::BITS - frequency.leading_zeros()
}

/// Divides 2^`bits` slots in proportion to `counts`. If the counts add up to fewer, the frequencies are
/// multiples of a power of two, which makes the table shorter.
pub(super) fn apportion(counts: &[u64], bits: u32, frequencies: &mut [u32]) {
    let shift = bits.saturating_sub(counts.iter().sum::<u64>().next_power_of_two().ilog2());
    counts::apportion(counts, 1 << (bits - shift), frequencies);
    frequencies.iter_mut().for_each(|frequency| *frequency <<= shift);
}

/// The stored fields of `frequencies`, each with its width.
pub(super) fn fields(frequencies: &[u32]) -> impl Iterator<Item = (u64, u32)> {
    let stored = frequencies.iter().rposition(|&it| it > 0).map_or(0, |last| last + 1);
    let shift = frequencies.iter().fold(0, |all, it| all | it).trailing_zeros();
    let runs =
        frequencies[..stored].chunk_by(|&a, &b| a == 0 && b == 0).scan(0, move |last, run| {
            let len = magnitude(run[0] >> shift);
            let (step, width) = gamma::field(len as i32 - core::mem::replace(last, len) as i32);
            let (rest, rest_width) = match len {
                0 => gamma::number_field(run.len() as u64),
                _ => (u64::from(run[0] >> shift) % (1 << (len - 1)), len - 1),
            };
            Some((step << rest_width | rest, width + rest_width))
        });
    [(shift.into(), SHIFT_WIDTH)].into_iter().chain(runs)
}

pub(super) fn write(frequencies: &[u32], writer: &mut BitWriter<Msb>) {
    writer.write_all(fields(frequencies));
}

/// Reads a table over `symbols` into `slots`, the decoder's entry for each of 2^bits slots.
#[inline(always)]
pub(super) fn read(
    reader: &mut BitReader<Msb>,
    mut symbols: impl Iterator<Item = u8>,
    slots: &mut [u32],
) -> Result<(), Error> {
    let total = slots.len();
    let mut start = 0;
    let mut len = 0;
    let shift = reader.read(SHIFT_WIDTH)?;
    while let Some(symbol) = symbols.next() {
        len = gamma::read_step(reader, len, 0..=MAX_BITS + 1, "frequency length difference")?;
        if len == 0 {
            let further = gamma::read_number(reader, "run of zeros")? - 1;
            symbols.by_ref().take(further as usize).for_each(drop);
            continue;
        }
        let frequency = ((1 << (len - 1) | reader.read(len - 1)?) << shift) as usize;
        let rest = &mut slots[start..];
        if frequency > rest.len() {
            return Err(Error::OversubscribedTable);
        }
        let entry = ((total - frequency) << (8 + MAX_BITS) | start << 8) as u32 | u32::from(symbol);
        // Filling a fixed number of slots takes no loop. Later symbols overwrite the excess.
        match rest.first_chunk_mut() {
            Some(group) if frequency <= FILLED_AT_ONCE => *group = [entry; FILLED_AT_ONCE],
            _ => rest[..frequency].fill(entry),
        }
        start += frequency;
        if start == total {
            return Ok(());
        }
    }
    Err(Error::IncompleteTable)
}

/// The encoder's entry for each symbol: its first slot, and above it the frequency.
pub(super) fn encoder_entries(frequencies: &[u32]) -> impl Iterator<Item = u32> {
    frequencies.iter().scan(0, |start, &frequency| {
        Some(frequency << 16 | core::mem::replace(start, *start + frequency))
    })
}

/// The frequency of the symbol that has this decoder's entry.
#[cfg(target_arch = "x86_64")]
pub(super) fn frequency_in(entry: u32, bits: u32) -> u32 {
    (1 << bits) - (entry >> (8 + MAX_BITS))
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use otik_testkit::data::Rng;

    use super::*;

    /// The bound on the encoded size rests on these two limits.
    #[test]
    fn tables_and_their_costs_stay_within_the_limits() {
        let mut rng = Rng(1);
        for _ in 0..20_000 {
            let magnitude = rng.below(14);
            let gaps = 1 + rng.below(4);
            let floor = rng.below(30);
            let mut count =
                |_| if rng.below(gaps) == 0 { (floor + rng.skewed(magnitude)) as u64 } else { 0 };
            let mut counts: [u64; 256] = core::array::from_fn(&mut count);
            counts[rng.below(256)] += 1 + rng.skewed(18) as u64;
            let mut frequencies = [0; 256];
            apportion(&counts, MAX_BITS, &mut frequencies);

            let used: Vec<_> =
                counts.iter().zip(frequencies).filter(|(count, _)| **count > 0).collect();
            let table_bits: u32 = fields(&frequencies).map(|(_, width)| width).sum();
            assert!(table_bits as usize <= 8 * max_len(used.len()));
            let cost = |&(&count, frequency): &(&u64, u32)| {
                count as f64 * (4096.0 / f64::from(frequency)).log2()
            };
            assert!(used.iter().map(cost).sum::<f64>() <= 9.0 * counts.iter().sum::<u64>() as f64);
        }
    }
}
