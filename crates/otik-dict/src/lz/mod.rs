//! The fast LZ77 codec.
//!
//! The data becomes *sequences*: some literals, then a match. [`parse`] or [`search`] finds them,
//! [`pack`] sorts their fields into the byte sections of [`layout`], and [`unpack`] turns those back into data.
//! Nothing is entropy-coded here, so the next stage can work in bulk and the copy loop has no
//! variable-length codes to wait for.

mod layout;
mod pack;
mod parse;
mod search;
mod unpack;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use crate::buffer::{Buffer, SliceBuffer};
use pack::{Packer, Scratch};

/// Longer inputs are searched in independent windows of this size.
const WINDOW_LEN: usize = 16 << 20;

/// The `lz` codec: LZ77 with its literals, lengths and distances in separate sections.
///
/// The level sets how hard the encoder searches. Any value decodes the code of any level.
///
/// Nothing is entropy-coded. For a smaller code, put an entropy coder after it in a
/// [`Chain`](crate::Chain), which gives each section a table of its own. A value keeps its tables
/// between calls, so reuse it. Decoding into a slice, or into a vector with room for the data,
/// allocates nothing.
///
/// ```
/// use otik_dict::{Decoder, Encoder, Lz};
///
/// let page = b"to be or not to be, ".repeat(200);
/// let mut lz = Lz::new().with_level(5)?;
/// let mut code = Vec::with_capacity(lz.max_encoded_len(page.len()).unwrap());
/// lz.encode(&page, &mut code)?;
/// assert!(code.len() < 100);
///
/// let mut back = [0; 4000];
/// lz.decode_into(&code, &mut back)?;
/// assert_eq!(back[..], page);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone)]
pub struct Lz {
    level: u8,
    simd: Simd,
    table: Vec<u32>,
    searcher: search::Searcher,
    scratch: Scratch,
    sections: Vec<usize>,
}

impl Lz {
    /// The levels, from fastest to smallest.
    pub const LEVELS: RangeInclusive<u8> = 1..=9;

    /// An encoder at level 3, and a decoder.
    pub fn new() -> Self {
        Self {
            level: 3,
            simd: Simd::detect(),
            table: Vec::new(),
            searcher: search::Searcher::default(),
            scratch: Scratch::default(),
            sections: Vec::new(),
        }
    }

    /// Encodes at one of the [`LEVELS`](Self::LEVELS).
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `level` is not one of them.
    pub fn with_level(mut self, level: u8) -> Result<Self, Error> {
        Error::check_parameter("level", level, Self::LEVELS)?;
        self.level = level;
        Ok(self)
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(mut self, simd: Simd) -> Self {
        self.simd = simd;
        self
    }

    /// The lengths of the matches that the encoder finds in `input`, in order.
    ///
    /// # Errors
    ///
    /// No input makes it fail: it passes on the errors of encoding `input` and reading that code
    /// back, and `Lz` encodes any bytes.
    pub fn match_lengths(&mut self, input: &[u8]) -> Result<Vec<usize>, Error> {
        let mut code = Vec::new();
        self.encode(input, &mut code)?;
        if code.is_empty() { Ok(Vec::new()) } else { unpack::match_lengths(&code) }
    }
}

impl Default for Lz {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Lz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lz")
            .field("level", &self.level)
            .field("simd", &self.simd)
            .finish_non_exhaustive()
    }
}

impl Encoder for Lz {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        self.sections.clear();
        if !input.is_empty() {
            let mut packer = Packer::new(self.simd, &mut self.scratch, output);
            for window in input.chunks(WINDOW_LEN) {
                match self.level {
                    ..=3 => {
                        parse::parse(self.level, self.simd, window, &mut self.table, &mut packer)
                    }
                    level => self.searcher.parse(level, self.simd, window, &mut packer),
                }
            }
            let literals_len = packer.finish();
            self.sections.extend(self.scratch.append_to(output, literals_len));
        }
        Ok(())
    }

    fn sections(&self) -> &[usize] {
        &self.sections
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        if len == 0 {
            return Some(0);
        }
        let shortest = if self.level <= 5 { layout::MIN_GREEDY_MATCH } else { layout::MIN_MATCH };
        layout::max_code_len(len, shortest, len.min(WINDOW_LEN))
    }
}

impl Decoder for Lz {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        if len > 0 || !input.is_empty() {
            // Slack lets the wide copies go on to the very end, but is not worth moving the vector for.
            let slack = if output.room() < len { unpack::SLACK } else { 0 };
            append_or_restore(output, len.saturating_add(slack), |output| {
                unpack::unpack(self.simd, input, len, output)
            })?;
        }
        Ok(Repairs::NONE)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        if !output.is_empty() || !input.is_empty() {
            unpack::unpack(self.simd, input, output.len(), &mut SliceBuffer::new(output))?;
        }
        Ok(Repairs::NONE)
    }
}
