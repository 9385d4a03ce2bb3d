//! Codes in which a head byte says what follows: a run, or up to 128 literals as (0:1, count − 1:7).

use alloc::vec::Vec;

use otik_core::{Decoder, Encoder, Error, Repairs};

use super::{Rules, Token};
use crate::buffer::Buffer;
use crate::sink::{ReadTokens, Sink, take};

const RUN: u8 = 0x80;
const MOST_LITERALS: usize = 128;

#[inline(always)]
fn write<'a>(
    tokens: impl Iterator<Item = Token<'a>>,
    run_head: impl Fn(usize) -> u8,
    output: &mut Vec<u8>,
) {
    for token in tokens {
        match token {
            Token::Run(byte, len) => output.extend_from_slice(&[run_head(len), byte]),
            Token::Literals(bytes) => {
                output.push((bytes.len() - 1) as u8);
                output.extend_from_slice(bytes);
            }
        }
    }
}

/// Decodes until `sink` is full. `run_len` gives the length of a run from its head, or `None` for a
/// head that is skipped.
#[inline(always)]
fn read_heads<'a>(
    mut input: &'a [u8],
    run_len: impl Fn(u8) -> Option<usize>,
    sink: &mut Sink<impl Buffer>,
) -> Result<&'a [u8], Error> {
    while !sink.is_full() {
        let [head] = take(&mut input)?;
        if head < RUN {
            sink.take(&mut input, usize::from(head) + 1)?;
        } else if let Some(len) = run_len(head) {
            let [byte] = take(&mut input)?;
            sink.run(byte, len)?;
        }
    }
    Ok(input)
}

/// The `rle-flag` codec: a run as (1:1, length − least:7, byte), and other bytes in counted groups.
///
/// ```
/// use otik_dict::{Encoder, RleFlag};
///
/// let mut code = Vec::new();
/// RleFlag::new().with_min_run(2)?.encode(b"aabc", &mut code)?;
/// assert_eq!(code, [0x80, b'a', 1, b'b', b'c']);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RleFlag {
    shortest: usize,
}

impl RleFlag {
    /// Takes runs of three or more.
    pub fn new() -> Self {
        Self { shortest: 3 }
    }

    /// Takes runs of `shortest` bytes or more.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] unless `shortest` is 2 or 3.
    pub fn with_min_run(self, shortest: usize) -> Result<Self, Error> {
        Error::check_parameter("min", shortest, 2..=3).map(|()| Self { shortest })
    }

    /// The pieces of `input`, one for each head byte.
    #[inline(always)]
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token<'a>> + use<'a> {
        let shortest = self.shortest;
        let longest = self.shortest + usize::from(!RUN);
        Rules { shortest, longest, most_literals: MOST_LITERALS, prefix: None }.tokens(input)
    }
}

impl Default for RleFlag {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for RleFlag {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        write(self.tokens(input), |len| RUN | (len - self.shortest) as u8, output);
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // Each group of literals adds a head. A run of three pays for the head before it, but a run of two
        // does not, so one literal and such a run turn three bytes into four.
        let bytes_per_head = if self.shortest == 2 { 3 } else { MOST_LITERALS };
        len.checked_add(len.div_ceil(bytes_per_head))
    }
}

impl ReadTokens for RleFlag {
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
        read_heads(input, |head| Some(usize::from(head & !RUN) + self.shortest), sink)
    }
}

impl Decoder for RleFlag {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }
}

/// The `packbits` codec, of TIFF and ILBM: a run as (1 − length, byte) with a signed head, and other
/// bytes in counted groups. A head of −128 is skipped.
///
/// ```
/// use otik_dict::{Decoder, PackBits};
///
/// // A run of four, and then two literals.
/// let mut row = [0; 6];
/// PackBits::new().decode_into(&[0xfd, b'a', 1, b'b', b'c'], &mut row)?;
/// assert_eq!(&row, b"aaaabc");
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackBits;

impl PackBits {
    /// An encoder and decoder.
    pub fn new() -> Self {
        Self
    }

    /// The pieces of `input`, one for each head byte.
    #[inline(always)]
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token<'a>> + use<'a> {
        Rules { shortest: 3, longest: 128, most_literals: MOST_LITERALS, prefix: None }
            .tokens(input)
    }
}

impl Encoder for PackBits {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        write(self.tokens(input), |len| 1u8.wrapping_sub(len as u8), output);
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // Each group of literals adds a head, and a run pays for the head before it.
        len.checked_add(len.div_ceil(MOST_LITERALS))
    }
}

impl ReadTokens for PackBits {
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
        let run_len = |head| (head != RUN).then(|| 1u8.wrapping_sub(head).into());
        let rest = read_heads(input, run_len, sink)?;
        Ok(&rest[rest.iter().take_while(|&&head| head == RUN).count()..])
    }
}

impl Decoder for PackBits {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }
}
