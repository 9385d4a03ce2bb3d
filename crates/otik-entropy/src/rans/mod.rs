//! Interleaved rANS.
//!
//! A *lane* holds its share of the message in one number, its state. A byte of probability f/M
//! makes the state about M/f times larger, and 16 bits go out whenever it would leave 2¹⁵..2³¹.
//! Decoding undoes this in reverse order, so the encoder works from the end of the input. Up to 128
//! lanes take turns on one stream of words, which is what SIMD needs.
//!
//! The input is cut into sections. The code of each holds its tables, the lanes' states, and the words.
//!
//! | file | job |
//! |---|---|
//! | `order0`, `order1` | the layout of a section, and which lane gets which byte |
//! | `table` | how frequencies are stored, and the coders' entries for them |
//! | `rows` | the number of lanes, and the limits that all the loops share |
//! | `lanes`, `kernel` | the arithmetic in plain Rust, and in AVX2 and AVX-512 |

mod kernel;
mod lanes;
mod order0;
mod order1;
mod rows;
mod scratch;
mod table;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Encoder, Error};

use crate::output::{Output, impl_decoder};
use scratch::Scratch;

/// The `rans` codec: as small as arithmetic coding, at about the speed of Huffman's.
///
/// Order 0 has a new table wherever one pays for itself. Order 1 has a table for each preceding
/// byte, which is worth its size from some tens of kilobytes up.
///
/// ```
/// use otik_entropy::{Rans, compress, decompress};
///
/// // A Huffman code would need a whole bit for each of these bytes.
/// let data = b"aaaaaaaaaaaaaaaaaaab".repeat(500);
/// let mut codec = Rans::new();
/// let packed = compress(&mut codec, &data)?;
/// assert!(packed.len() < data.len() / 20);
/// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Rans {
    order: u8,
    scratch: Scratch,
}

impl Rans {
    /// The orders that can be asked for.
    pub const ORDERS: RangeInclusive<u8> = 0..=1;

    /// Creates a codec of order 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Predicts each byte from the `order` bytes before it. The decoder must have the same order.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if `order` is outside [`ORDERS`](Self::ORDERS).
    pub fn with_order(self, order: u8) -> Result<Self, Error> {
        Error::check_parameter("order", order, Self::ORDERS)?;
        Ok(Self { order, ..self })
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(mut self, simd: Simd) -> Self {
        self.scratch.simd = simd;
        self
    }

    fn section_len(&self) -> usize {
        if self.order == 0 { rows::SECTION_LEN } else { order1::SECTION_LEN }
    }
}

impl fmt::Debug for Rans {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rans")
            .field("order", &self.order)
            .field("simd", &self.scratch.simd.level())
            .finish_non_exhaustive()
    }
}

impl Encoder for Rans {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let encode = if self.order == 0 { order0::encode } else { order1::encode };
        input.chunks(self.section_len()).for_each(|it| encode(&mut self.scratch, it, output));
        Ok(())
    }

    /// On long inputs the bound is about 1.3 times `len`. It is that far above real codes because rANS
    /// has no raw form to fall back on, so it must allow for the worst rounding at every byte.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let max_len = if self.order == 0 { order0::max_len } else { order1::max_len };
        let section_len = self.section_len();
        let whole_sections = (len / section_len).checked_mul(max_len(section_len))?;
        match len % section_len {
            0 => Some(whole_sections),
            rest => whole_sections.checked_add(max_len(rest)),
        }
    }
}

impl Rans {
    fn decode_to(
        &mut self,
        mut input: &[u8],
        len: usize,
        output: &mut Output,
    ) -> Result<(), Error> {
        let decode = if self.order == 0 { order0::decode } else { order1::decode };
        let section_len = self.section_len();
        for start in (0..len).step_by(section_len) {
            decode(&mut self.scratch, &mut input, section_len.min(len - start), output)?;
        }
        Error::check_end(input)
    }
}

impl_decoder!(Rans);
