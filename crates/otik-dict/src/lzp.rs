//! LZ with prediction: a match needs no distance, because it starts where the same eight bytes last came before.
//!
//! The code starts with an *escape* byte. After it, any other byte stands for itself. The escape is followed by a
//! varint: 0 for the escape itself, or else the length of a match less 127.

use alloc::vec::Vec;
use core::fmt;

use otik_bits::varint;
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use crate::buffer::{Buffer, decode_into_with};
use crate::scan::{GOLDEN, common_len, rarest, word_at};

/// The shortest match. The Burrows–Wheeler transform does better on shorter ones.
const SHORTEST: usize = 128;

const SLOT_BITS: u32 = 18;

/// The `lzp` codec, which takes long repeats out of data before [`BwtFast`](crate::BwtFast) sorts it.
///
/// Sorting is slow on long repeats, and the coder after it pays for each of their bytes. Whatever is not such a
/// repeat stays as it is.
///
/// ```
/// use otik_dict::{Encoder, Lzp};
///
/// let mut code = Vec::new();
/// Lzp::new().encode(&b"0123456789".repeat(20), &mut code)?;
/// // The escape is 0. Ten bytes are followed by a match of 127 + 63.
/// assert_eq!(code, b"\x000123456789\x00\x3f");
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Lzp {
    table: Vec<u32>,
}

/// Where the bytes that came after each context start.
struct Predictor<'a> {
    table: &'a mut [u32; 1 << SLOT_BITS],
    /// The last eight bytes, the latest highest.
    context: u64,
}

impl<'a> Predictor<'a> {
    fn new(table: &'a mut Vec<u32>) -> Self {
        table.clear();
        table.resize(1 << SLOT_BITS, 0);
        Self { table: table.first_chunk_mut().expect("it was just given this size"), context: 0 }
    }

    /// Enters `position`, and returns the one that it replaces. That is earlier, unless both are 0.
    #[inline(always)]
    fn swap(&mut self, position: usize) -> usize {
        let slot = self.context.wrapping_mul(GOLDEN) >> (u64::BITS - SLOT_BITS);
        core::mem::replace(&mut self.table[slot as usize], position as u32) as usize
    }

    #[inline(always)]
    fn pass_byte(&mut self, byte: u8) {
        self.context = self.context >> 8 | u64::from(byte) << 56;
    }

    /// Passes a match, which ends `data`.
    fn pass_match(&mut self, data: &[u8]) {
        self.context = word_at(data, data.len() - size_of::<u64>());
    }
}

impl Lzp {
    /// An encoder and decoder.
    pub fn new() -> Self {
        Self::default()
    }

    fn unpack(
        &mut self,
        mut code: &[u8],
        len: usize,
        output: &mut impl Buffer,
    ) -> Result<(), Error> {
        let mut predictor = Predictor::new(&mut self.table);
        let escape = *code.split_off_first().ok_or(Error::Truncated)?;
        let start = output.len();
        while output.len() - start < len {
            let position = output.len() - start;
            let source = predictor.swap(position);
            let byte = *code.split_off_first().ok_or(Error::Truncated)?;
            let number = match byte == escape {
                true => varint::read_size(&mut code, "match length", isize::MAX as usize)?,
                false => 0,
            };
            if number == 0 {
                output.push(byte);
                predictor.pass_byte(byte);
                continue;
            }
            let length = number + SHORTEST - 1;
            if position == 0 {
                return Err(Error::DistanceTooFar { distance: 1, position });
            } else if length > len - position {
                let found = position.saturating_add(length);
                return Err(Error::WrongLength { expected: len, found });
            }
            output.copy_match(position - source, length);
            predictor.pass_match(output.written());
        }
        Error::check_end(code)
    }
}

impl fmt::Debug for Lzp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lzp").finish_non_exhaustive()
    }
}

impl Encoder for Lzp {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        let mut predictor = Predictor::new(&mut self.table);
        let escape = rarest(input, u8::BITS);
        output.push(escape);
        let mut position = 0;
        while let Some(&byte) = input.get(position) {
            let source = predictor.swap(position);
            // Most predictions are right for a few bytes, so the end of the shortest match is the better test.
            let ending = |start: usize| word_at(input, start + SHORTEST - size_of::<u64>());
            if ending(source) == ending(position)
                && source < position
                && let length @ SHORTEST.. =
                    common_len(input, source, position, input.len() - position)
            {
                output.push(escape);
                varint::write(output, (length - (SHORTEST - 1)) as u64);
                position += length;
                predictor.pass_match(&input[..position]);
                continue;
            }
            output.push(byte);
            if byte == escape {
                output.push(0);
            }
            predictor.pass_byte(byte);
            position += 1;
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // The rarest byte takes two, and it is at most one in 256.
        len.checked_add(len / 256 + usize::from(len > 0))
    }
}

impl Decoder for Lzp {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| self.unpack(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let len = output.len();
        decode_into_with(input, output, |output| self.unpack(input, len, output))
    }
}
