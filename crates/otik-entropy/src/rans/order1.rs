//! Order 1. A lane must know the byte before its own, so each lane takes one unbroken *part* of the
//! section. The last lane then goes on alone through what is left over.
//!
//! The tables are one string of bits:
//!
//! 1. the number of slot bits minus 10, in two bits;
//! 2. a bit for each byte value, which is set if the byte occurs;
//! 3. for each byte that occurs, the frequencies of the bytes after it.
//!
//! The smallest byte that occurs is the context of the first byte of each part.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::Error;
use otik_core::cpu::prefetch;

use super::lanes::{Reader, Writer};
use super::rows::{MAX_LANES, QUAD, Rows, lane_count};
use super::scratch::Scratch;
use super::table::{self, MAX_BITS};
use crate::float::log2;
use crate::output::Output;

pub(super) const SECTION_LEN: usize = 16 << 20;

/// The fewest bits of a slot number. With fewer, a float could not hold the encoder's quotients.
const MIN_BITS: u32 = 10;

/// Each further slot bit doubles the decoder's tables, so it must shrink the code by this fraction.
const PRICE_OF_A_BIT: f64 = 0.004;

/// How many rows are transposed from or into the parts at a time: one cache line of each part.
const TILE: usize = 64;

fn part_len(section_len: usize) -> usize {
    match section_len / lane_count(section_len) {
        share @ ..8192 => share / QUAD * QUAD,
        // A part is an odd number of cache lines, so that the parts fall into different cache sets.
        share => ((share / TILE - 1) | 1) * TILE,
    }
}

/// The index of a pair of bytes, in the counts and in the encoder's entries.
#[inline(always)]
fn pair(before: u8, byte: u8) -> usize {
    u16::from_be_bytes([before, byte]).into()
}

/// The frequencies of the alphabet after each of its bytes. `cost` estimates the bits of the tables and
/// the words together.
struct Tables {
    bits: u32,
    frequencies: Vec<u32>,
    cost: f64,
}

impl Tables {
    fn new(bits: u32, alphabet: &[u8], pairs: &[u32]) -> Self {
        let mut frequencies = alloc::vec![0; alphabet.len().pow(2)];
        let mut cost = 0.0;
        let mut counts = Vec::new();
        for (&before, row) in alphabet.iter().zip(frequencies.chunks_mut(alphabet.len())) {
            counts.clear();
            counts.extend(alphabet.iter().map(|&byte| u64::from(pairs[pair(before, byte)])));
            if counts.iter().all(|&count| count == 0) {
                counts[0] = 1;
            }
            table::apportion(&counts, bits, row);
            for (&count, &frequency) in counts.iter().zip(&*row).filter(|&(&count, _)| count > 0) {
                cost += count as f64 * f64::from(bits as f32 - log2(frequency as f32));
            }
            cost += f64::from(table::fields(row).map(|(_, width)| width).sum::<u32>());
        }
        Self { bits, frequencies, cost }
    }

    fn choose(alphabet: &[u8], pairs: &[u32]) -> Self {
        let mut best = Self::new(MIN_BITS, alphabet, pairs);
        while best.bits < MAX_BITS {
            let finer = Self::new(best.bits + 1, alphabet, pairs);
            if finer.cost * (1.0 + PRICE_OF_A_BIT) >= best.cost {
                break;
            }
            best = finer;
        }
        best
    }
}

/// Counts the pairs that the lanes will code, and returns the bytes that occur.
fn count_pairs(section: &[u8], pairs: &mut [u32; 1 << 16]) -> Vec<u8> {
    pairs.fill(0);
    // Counting walks through four distant places at once. With one, each count in a run of equal bytes
    // would wait for the count before it.
    const WALKS: usize = 4;
    let len = (section.len() - 1) / WALKS;
    let walks: [_; WALKS] = core::array::from_fn(|walk| &section[walk * len..][..len + 1]);
    for at in 0..len {
        walks.iter().for_each(|walk| pairs[pair(walk[at], walk[at + 1])] += 1);
    }
    for (&before, &byte) in section.iter().zip(&section[1..]).skip(WALKS * len) {
        pairs[pair(before, byte)] += 1;
    }

    let occurs = |&byte: &u8| {
        section.last() == Some(&byte)
            || pairs[pair(byte, 0)..][..256].iter().fold(0, |all, it| all | it) > 0
    };
    let alphabet: Vec<u8> = (0..=u8::MAX).filter(occurs).collect();
    let part_len = part_len(section.len());
    for start in (0..lane_count(section.len())).map(|lane| lane * part_len) {
        if start > 0 {
            pairs[pair(section[start - 1], section[start])] -= 1;
        }
        pairs[pair(alphabet[0], section[start])] += 1;
    }
    alphabet
}

/// The most bytes that the code of a section of `len` bytes takes.
pub(super) fn max_len(len: usize) -> usize {
    // Each byte of the section adds at most one frequency to one table, and no table is empty.
    let contexts = len.min(256);
    let tables = (contexts * table::max_len(1) + 6 * len).min(contexts * table::max_len(contexts));
    // With 2¹⁰ slots no byte takes more than 10 bits, and more slots are chosen only if tables and
    // words together get smaller. The state's rounding adds at most log₂(9/8) < 0.17 bits.
    let words = len + len / 4 + len.div_ceil(32);
    (2 + 256usize).div_ceil(8) + tables + lane_count(len) * size_of::<u32>() + words
}

pub(super) fn encode(scratch: &mut Scratch, section: &[u8], output: &mut Vec<u8>) {
    scratch.entries.resize(scratch.entries.len().max(1 << 16), 0);
    let entries = scratch.entries.first_chunk_mut().expect("it was just made long enough");
    let alphabet = count_pairs(section, entries);
    let Tables { bits, frequencies, .. } = Tables::choose(&alphabet, entries);

    let mut writer = BitWriter::<Msb>::new(output);
    writer.write((bits - MIN_BITS).into(), 2);
    writer.write_all((0..=u8::MAX).map(|byte| (alphabet.binary_search(&byte).is_ok().into(), 1)));
    for (&before, row) in alphabet.iter().zip(frequencies.chunks(alphabet.len())) {
        table::write(row, &mut writer);
        for (&byte, entry) in alphabet.iter().zip(table::encoder_entries(row)) {
            entries[pair(before, byte)] = entry;
        }
    }
    writer.finish();

    let lanes = lane_count(section.len());
    let part_len = part_len(section.len());
    let mut writer = Writer::new(scratch.simd, bits, section.len(), &mut scratch.words);
    for at in (lanes * part_len..section.len()).rev() {
        let before = at.checked_sub(1).map_or(alphabet[0], |at| section[at]);
        writer.put_row(lanes - 1, &[entries[pair(before, section[at])]]);
    }
    let mut tile = [0; TILE * MAX_LANES];
    for first in (0..part_len).step_by(TILE).rev() {
        let rows = TILE.min(part_len - first);
        for lane in 0..lanes {
            let start = lane * part_len + first;
            prefetch(section, start.wrapping_sub(2 * TILE));
            let mut before = if first == 0 { alphabet[0] } else { section[start - 1] };
            for (row, &byte) in section[start..start + rows].iter().enumerate() {
                tile[(row * lanes + lane) % (TILE * MAX_LANES)] = entries[pair(before, byte)];
                before = byte;
            }
        }
        writer.put_rows(&tile[..rows * lanes]);
    }
    writer.finish(output);
}

pub(super) fn decode(
    scratch: &mut Scratch,
    input: &mut &[u8],
    len: usize,
    output: &mut Output,
) -> Result<(), Error> {
    let mut tables = BitReader::<Msb>::new(input);
    let bits = MIN_BITS + tables.read(2)? as u32;
    if bits > MAX_BITS {
        return Err(Error::InvalidField { name: "number of slot bits", value: bits.into() });
    }
    let mut alphabet = [0; 256];
    let mut used = 0;
    for byte in 0..=u8::MAX {
        alphabet[used] = byte;
        used += tables.read(1)? as usize;
    }
    let alphabet = &alphabet[..used];
    let least = *alphabet.first().ok_or(Error::IncompleteTable)?;
    if scratch.entries.len() < 256 << bits {
        scratch.entries = alloc::vec![0; 256 << bits];
    }
    // Tables name only bytes that have tables, so what the other rows hold is never read.
    let slots = &mut scratch.entries[..256 << bits];
    for &before in alphabet {
        let row = &mut slots[usize::from(before) << bits..][..1 << bits];
        table::read(&mut tables, alphabet.iter().copied(), row)?;
    }

    let lanes = lane_count(len);
    let part_len = part_len(len);
    let mut reader = Reader::new(scratch.simd, bits, len, tables.rest())?;
    let (parts, rest) = output.grow(len).split_at_mut(lanes * part_len);
    let parts = parts.as_chunks_mut::<QUAD>().0;
    let mut last = [u32::from(least) << 24; MAX_LANES];
    let mut tile = [0; TILE / QUAD * MAX_LANES];
    for first in (0..part_len / QUAD).step_by(TILE / QUAD) {
        let rows = (TILE / QUAD).min(part_len / QUAD - first);
        reader.take_rows(
            slots,
            Rows::Quads { quads: &mut tile[..rows * lanes], last: &mut last[..lanes] },
        )?;
        for lane in 0..lanes {
            prefetch(parts, lane * part_len / QUAD + first + 2 * TILE / QUAD);
            for (row, quad) in
                parts[lane * part_len / QUAD + first..][..rows].iter_mut().enumerate()
            {
                *quad = tile[(row * lanes + lane) % (TILE / QUAD * MAX_LANES)].to_le_bytes();
            }
        }
    }
    let mut before = (last[lanes - 1] >> 24) as u8;
    for byte in rest {
        before = reader.take(lanes - 1, &slots[usize::from(before) << bits..])?;
        *byte = before;
    }
    *input = reader.finish()?;
    Ok(())
}
