//! The steps without SIMD, eight bytes at a time. A table tells where each of them goes.

use super::steps::{BATCH, Batch, Mask, Steps};

const WORD: usize = 8;

/// How eight bytes are split under one mask.
#[derive(Clone, Copy)]
struct Split {
    /// The place of each byte in a pair of words, of which the first has the zeros and the second the ones.
    places: [u8; WORD],
    ones: u8,
}

static SPLITS: [Split; 256] = {
    let mut splits = [Split { places: [0; WORD], ones: 0 }; 256];
    let mut entry = 0;
    while entry < 256 * WORD {
        let split = &mut splits[entry / WORD];
        let place = entry % WORD;
        let bit = (entry / WORD) as u8 >> place & 1;
        split.places[place] =
            if bit == 1 { WORD as u8 + split.ones } else { place as u8 - split.ones };
        split.ones += bit;
        entry += 1;
    }
    splits
};

#[inline(always)]
fn read(bytes: &Batch, at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + WORD].try_into().expect("the range has this length"))
}

#[inline(always)]
fn write(bytes: &mut Batch, at: usize, word: u64) {
    bytes[at..at + WORD].copy_from_slice(&word.to_le_bytes());
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Steps for Portable {
    type Table = [u8; 256];

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8]) -> Self::Table {
        let mut table = [0; 256];
        table[..1 << BITS].copy_from_slice(&entries[..1 << BITS]);
        table
    }

    #[inline(always)]
    fn look_up<const BITS: usize>(self, table: &Self::Table, indexes: &Batch, entries: &mut Batch) {
        for (entry, &index) in entries.iter_mut().zip(indexes) {
            *entry = table[usize::from(index)];
        }
    }

    #[inline(always)]
    fn compare(self, ranks: &Batch, least_one: u8, mask: &mut Mask) {
        let mut flags = *ranks;
        flags.iter_mut().for_each(|flag| *flag = u8::from(*flag >= least_one));
        for (index, bits) in mask.iter_mut().enumerate() {
            // The product has the lowest bit of each byte in its top byte.
            *bits = (read(&flags, WORD * index).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        }
    }

    #[inline(always)]
    fn split<const ALIKE: bool>(
        self,
        mask: &Mask,
        ranks: &Batch,
        zeros: &mut Batch,
        ones: &mut Batch,
    ) {
        // Any byte is a place in these, so none needs a check.
        let mut pairs = [0; 2 * BATCH + 256];
        for (index, (&mask, ranks)) in mask.iter().zip(ranks.as_chunks::<WORD>().0).enumerate() {
            for (&place, &rank) in SPLITS[usize::from(mask)].places.iter().zip(ranks) {
                pairs[2 * WORD * index + usize::from(place)] = rank;
            }
        }
        let mut before = 0;
        for (index, (&mask, pair)) in
            mask.iter().zip(pairs.as_chunks::<{ 2 * WORD }>().0).enumerate()
        {
            if !ALIKE {
                zeros[WORD * index - before..][..WORD].copy_from_slice(&pair[..WORD]);
            }
            ones[before..][..WORD].copy_from_slice(&pair[WORD..]);
            before += usize::from(SPLITS[usize::from(mask)].ones);
        }
    }

    #[inline(always)]
    fn merge<const ALIKE: bool>(
        self,
        mask: &Mask,
        zeros: &Batch,
        ones: &Batch,
        merged: &mut Batch,
    ) {
        // Any byte is a place in this, so none needs a check.
        let mut pair = [0; 256];
        let mut before = 0;
        for (index, (&mask, merged)) in
            mask.iter().zip(merged.as_chunks_mut::<WORD>().0).enumerate()
        {
            let split = &SPLITS[usize::from(mask)];
            pair[..WORD]
                .copy_from_slice(&zeros[if ALIKE { 0 } else { WORD * index - before }..][..WORD]);
            pair[WORD..2 * WORD].copy_from_slice(&ones[before..][..WORD]);
            for (byte, &place) in merged.iter_mut().zip(&split.places) {
                *byte = pair[usize::from(place)];
            }
            before += usize::from(split.ones);
        }
    }

    #[inline(always)]
    fn pack<const WIDTH: usize>(self, ranks: &Batch, first: u8, fields: &mut Batch) {
        let mut values = *ranks;
        values.iter_mut().for_each(|rank| *rank = rank.wrapping_sub(first) % (1 << WIDTH));
        for index in 0..WORD {
            // Neighbours are joined in lanes of 16, 32 and 64 bits.
            let mut word = read(&values, WORD * index);
            for (count, lows) in
                [(1, 0x00ff_00ff_00ff_00ff), (2, 0x0000_ffff_0000_ffff), (4, 0xffff_ffff)]
            {
                word = (word & lows) | (word & !lows) >> (count * (8 - WIDTH));
            }
            write(fields, WIDTH * index, word);
        }
    }

    #[inline(always)]
    fn unpack<const WIDTH: usize>(self, table: &Self::Table, fields: &Batch, entries: &mut Batch) {
        for (index, entries) in entries.as_chunks_mut::<WORD>().0.iter_mut().enumerate() {
            let word = read(fields, WIDTH * index);
            for (place, entry) in entries.iter_mut().enumerate() {
                *entry = table[(word >> (WIDTH * place)) as usize % (1 << WIDTH)];
            }
        }
    }
}
