//! How code lengths are stored.
//!
//! One bit picks what predicts each length: that of the byte value before, or that of the same byte
//! in the last table. Then each byte value from 0 up has the difference of its length
//! from the prediction, zigzagged, in the Elias gamma code. "No code word" counts as length 12, next
//! to the rarest words. The table ends as soon as the code is complete.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::Error;

use super::lengths::{CODE_SPACE, Lengths, MAX_LEN};
use crate::gamma;

/// The length that stands for a byte without a code word.
const ABSENT: u8 = MAX_LEN as u8 + 1;

/// The longest code of a difference between two ranks.
const MAX_FIELD_WIDTH: u32 = 9;

/// How many codes are read from one word of the input, or written as one.
const FIELDS_PER_WORD: usize = 6;

/// For each pattern of [`MAX_FIELD_WIDTH`] bits, the width of the code that it starts with and the difference that this
/// stands for. For a longer code the difference is out of any range.
static FIELDS: [(u8, i8); 1 << MAX_FIELD_WIDTH] = {
    let mut fields = [(0, i8::MAX); _];
    let mut pattern: usize = 1 << (MAX_FIELD_WIDTH / 2);
    while pattern < fields.len() {
        let width = 2 * (MAX_FIELD_WIDTH - 1 - pattern.ilog2()) + 1;
        let zigzag = (pattern >> (MAX_FIELD_WIDTH - width)) as i8 - 1;
        fields[pattern] = (width as u8, zigzag >> 1 ^ -(zigzag & 1));
        pattern += 1;
    }
    fields
};

/// The length of each byte's word, or [`ABSENT`].
fn ranks(Lengths(lengths): &Lengths) -> [u8; 256] {
    let mut ranks = *lengths;
    ranks.iter_mut().for_each(|len| *len = if *len == 0 { ABSENT } else { *len });
    ranks
}

/// The gamma codes of the differences between some ranks and their predictions.
struct Fields {
    numbers: [u8; 256],
    widths: [u8; 256],
    bits: u32,
}

impl Fields {
    /// The loop has no branch and no logarithm, so that it vectorises.
    fn new(ranks: &[u8], predictions: &[u8]) -> Self {
        let mut fields = Self { numbers: [0; _], widths: [0; _], bits: 0 };
        let codes = fields.numbers.iter_mut().zip(&mut fields.widths);
        for ((number, width), (rank, predicted)) in codes.zip(ranks.iter().zip(predictions)) {
            let difference = rank.wrapping_sub(*predicted) as i8;
            *number = (difference << 1 ^ difference >> 7) as u8 + 1;
            *width = [2, 4, 8, 16]
                .iter()
                .fold(1, |width, &least| width + 2 * u8::from(*number >= least));
        }
        fields.bits = fields.widths.iter().map(|&width| u32::from(width)).sum();
        fields
    }
}

/// Appends `lengths` under whichever predictor takes fewer bits.
pub(super) fn write(lengths: &Lengths, last: Option<&Lengths>, output: &mut Vec<u8>) {
    let stored = lengths.0.iter().rposition(|&len| len > 0).map_or(0, |last| last + 1);
    let own = &ranks(lengths)[..stored];
    let mut neighbours = [ABSENT; 257];
    neighbours[1..=stored].copy_from_slice(own);
    let from_neighbours = Fields::new(own, &neighbours);
    let from_last = last.map(|last| Fields::new(own, &ranks(last)));
    let from_last = from_last.as_ref().filter(|it| it.bits < from_neighbours.bits);
    let Fields { numbers, widths, .. } = from_last.unwrap_or(&from_neighbours);

    let mut writer = BitWriter::<Msb>::new(output);
    writer.write(from_last.is_some().into(), 1);
    let words = numbers[..stored].chunks(FIELDS_PER_WORD).zip(widths.chunks(FIELDS_PER_WORD));
    writer.write_all(words.map(|(numbers, widths)| {
        numbers.iter().zip(widths).fold((0, 0), |(word, bits), (&number, &width)| {
            (word << width | u64::from(number), bits + u32::from(width))
        })
    }));
    writer.finish();
}

/// Takes a table from the front of `input`. Its loop is slower when it is inlined.
#[inline(never)]
pub(super) fn read(input: &mut &[u8], last: Option<&Lengths>) -> Result<Lengths, Error> {
    let mut reader = BitReader::<Msb>::new(input);
    let from_last = match (reader.read(1)?, last) {
        (0, _) => None,
        (_, Some(last)) => Some(ranks(last)),
        (value, None) => {
            return Err(Error::InvalidField { name: "predictor for the first table", value });
        }
    };
    let mut lengths = Lengths([0; 256]);
    let mut space = CODE_SPACE as isize;
    let mut rank = ABSENT;
    for first in (0..256).step_by(FIELDS_PER_WORD) {
        let word_width = MAX_FIELD_WIDTH * FIELDS_PER_WORD as u32;
        let word = reader.peek(word_width) << (u64::BITS - word_width);
        let mut used = 0;
        for byte in first..256.min(first + FIELDS_PER_WORD) {
            let predicted = from_last.as_ref().map_or(rank, |ranks| ranks[byte]);
            let (width, difference) =
                FIELDS[(word << used >> (u64::BITS - MAX_FIELD_WIDTH)) as usize];
            rank = predicted.wrapping_add_signed(difference);
            if !(1..=ABSENT).contains(&rank) {
                reader.skip(used)?;
                let name = "code length difference";
                return Err(Error::InvalidField {
                    name,
                    value: gamma::read_number(&mut reader, name)?,
                });
            }
            used += u64::from(width);
            lengths.0[byte] = if rank == ABSENT { 0 } else { rank };
            space -= CODE_SPACE as isize >> rank;
            if space <= 0 {
                reader.skip(used)?;
                *input = reader.rest();
                return if space == 0 { Ok(lengths) } else { Err(Error::OversubscribedTable) };
            }
        }
        reader.skip(used)?;
    }
    Err(Error::IncompleteTable)
}
