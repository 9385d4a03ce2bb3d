//! How code lengths are stored.
//!
//! One bit picks the [`Predictor`]. Then each byte value from 0 up has the difference of its length
//! from the prediction, zigzagged, in the Elias gamma code. "No code word" counts as length 12, next
//! to the rarest words. The table ends as soon as the code is complete.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::Error;

use super::lengths::{CODE_SPACE, Lengths, MAX_LEN};
use crate::gamma;

/// The length that stands for a byte without a code word.
const ABSENT: u8 = MAX_LEN as u8 + 1;

#[derive(Clone, Copy)]
enum Predictor<'a> {
    /// The prediction is the length of the byte value before, or [`ABSENT`] for the first.
    Neighbour,
    /// The prediction is the same byte's length in the last table.
    Table(&'a Lengths),
}

impl Predictor<'_> {
    fn predict(self, lengths: &Lengths, byte: usize) -> u8 {
        match self {
            Self::Neighbour => byte.checked_sub(1).map_or(ABSENT, |before| rank(lengths, before)),
            Self::Table(last) => rank(last, byte),
        }
    }

    /// Each stored number, with the width of its gamma code.
    fn fields(self, lengths: &Lengths) -> impl Iterator<Item = (u64, u32)> {
        let stored = lengths.0.iter().rposition(|&len| len > 0).map_or(0, |last| last + 1);
        (0..stored).map(move |byte| {
            gamma::field(i32::from(rank(lengths, byte)) - i32::from(self.predict(lengths, byte)))
        })
    }
}

/// The length of the word of `byte`, or [`ABSENT`].
fn rank(lengths: &Lengths, byte: usize) -> u8 {
    match lengths.0[byte] {
        0 => ABSENT,
        len => len,
    }
}

/// Appends `lengths` under whichever predictor takes fewer bits.
pub(super) fn write(lengths: &Lengths, last: Option<&Lengths>, output: &mut Vec<u8>) {
    let bits = |predictor: Predictor| predictor.fields(lengths).map(|(_, n)| n).sum::<u32>();
    let from_last = last.map(Predictor::Table).filter(|&it| bits(it) < bits(Predictor::Neighbour));
    let mut writer = BitWriter::<Msb>::new(output);
    writer.write(from_last.is_some().into(), 1);
    for (number, width) in from_last.unwrap_or(Predictor::Neighbour).fields(lengths) {
        writer.write(number, width);
    }
    writer.finish();
}

/// Takes a table from the front of `input`. Its loop is slower when it is inlined.
#[inline(never)]
pub(super) fn read(input: &mut &[u8], last: Option<&Lengths>) -> Result<Lengths, Error> {
    let mut reader = BitReader::<Msb>::new(input);
    let predictor = match (reader.read(1)?, last) {
        (0, _) => Predictor::Neighbour,
        (_, Some(last)) => Predictor::Table(last),
        (value, None) => {
            return Err(Error::InvalidField { name: "predictor for the first table", value });
        }
    };
    let mut lengths = Lengths([0; 256]);
    let mut space = CODE_SPACE;
    for byte in 0..256 {
        let predicted = predictor.predict(&lengths, byte).into();
        let ranks = 1..=ABSENT.into();
        let len = gamma::read_step(&mut reader, predicted, ranks, "code length difference")?;
        if len < ABSENT.into() {
            lengths.0[byte] = len as u8;
            space = space.checked_sub(CODE_SPACE >> len).ok_or(Error::OversubscribedTable)?;
        }
        if space == 0 {
            *input = reader.rest();
            return Ok(lengths);
        }
    }
    Err(Error::IncompleteTable)
}
