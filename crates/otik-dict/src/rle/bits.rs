//! Run-length coding of bits, for data that is mostly zeros: each field counts the zeros before a
//! one.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_bits::{BitReader, BitWriter, MAX_WIDTH, Msb};
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use crate::buffer::{Buffer, decode_into_with};

/// The `rle-bits` codec, over the input's bits. A field of k bits that is below 2^k − 1 stands for
/// that many zeros and then a one; 2^k − 1 stands for that many zeros alone. Zeros left at the end
/// get a last field.
///
/// ```
/// use otik_dict::{Encoder, RleBits};
///
/// let bits = [0b0001_0000, 0b0000_0001];
/// assert_eq!(Vec::from_iter(RleBits::new().tokens(&bits)), [3, 11]);
///
/// let mut code = Vec::new();
/// RleBits::new().encode(&bits, &mut code)?;
/// assert_eq!(code, [0x3b]);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RleBits {
    width: u32,
}

impl RleBits {
    /// The widths that fields can have.
    pub const FIELD_BITS: RangeInclusive<u32> = 2..=16;

    /// Fields of four bits.
    pub fn new() -> Self {
        Self { width: 4 }
    }

    /// Makes each field `width` bits wide.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `width` is outside [`FIELD_BITS`](Self::FIELD_BITS).
    pub fn with_field_bits(self, width: u32) -> Result<Self, Error> {
        Error::check_parameter("k", width, Self::FIELD_BITS).map(|()| Self { width })
    }

    /// The greatest value of a field, which stands for zeros with no one after them.
    fn most(&self) -> u64 {
        (1 << self.width) - 1
    }

    /// The fields for `input`.
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = u16> + use<'a> {
        let mut reader = BitReader::<Msb>::new(input);
        let most = self.most();
        core::iter::from_fn(move || {
            let limit = Some(reader.remaining().min(most)).filter(|&it| it > 0)?;
            let mut zeros = 0;
            while zeros < limit {
                let ahead = reader.peek(MAX_WIDTH).leading_zeros() - (u64::BITS - MAX_WIDTH);
                let step = u64::from(ahead).min(limit - zeros);
                zeros += step;
                let has_one = ahead < MAX_WIDTH && zeros < limit;
                reader.skip(step + u64::from(has_one)).ok()?;
                if has_one {
                    break;
                }
            }
            Some(zeros as u16)
        })
    }
}

impl Default for RleBits {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for RleBits {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let mut writer = BitWriter::<Msb>::new(output);
        writer.write_all(self.tokens(input).map(|zeros| (zeros.into(), self.width)));
        writer.finish();
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // If all bits are ones, each takes a field.
        len.checked_mul(self.width as usize)
    }
}

impl Decoder for RleBits {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| self.read(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let len = output.len();
        decode_into_with(input, output, |output| self.read(input, len, output))
    }
}

impl RleBits {
    /// Appends `len` bytes of zeros to `output`, a stretch at a time, and sets the ones among them.
    fn read(&self, input: &[u8], len: usize, output: &mut impl Buffer) -> Result<(), Error> {
        let mut reader = BitReader::<Msb>::new(input);
        let start = output.len();
        let mut bits = 0;
        while bits / 8 < len as u64 {
            let zeros = reader.read(self.width)?;
            bits += zeros;
            if bits > 8 * len as u64 {
                return Err(Error::WrongLength { expected: len, found: bits.div_ceil(8) as usize });
            } else if zeros < self.most() && bits / 8 < len as u64 {
                let at = start + (bits / 8) as usize;
                if at >= output.len() {
                    output.fill_to((at + 4096).min(start + len), 0);
                }
                output.written()[at] |= 0x80 >> (bits % 8);
                bits += 1;
            }
        }
        output.fill_to(start + len, 0);
        Error::check_end(reader.rest())
    }
}
