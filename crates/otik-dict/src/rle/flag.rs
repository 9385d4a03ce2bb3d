//! Codes in which a head byte says what follows: a run, or up to 128 literals as (0:1, count − 1:7).

use alloc::vec::Vec;

use otik_core::{Decoder, Encoder, Error, Repairs};

use super::{Rules, Token};
use crate::sink::{Sink, take};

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

/// `run_len` gives the length of a run from its head, or `None` for a head that means nothing.
#[inline(always)]
fn read<'a>(
    mut input: &'a [u8],
    run_len: impl Fn(u8) -> Option<usize>,
    sink: &mut Sink,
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
#[derive(Clone, Debug)]
pub struct RleFlag {
    shortest: usize,
}

impl RleFlag {
    /// Takes runs of three or more.
    pub fn new() -> Self {
        Self { shortest: 3 }
    }

    /// Takes runs of this length or more: 2 or 3.
    pub fn with_min_run(self, shortest: usize) -> Result<Self, Error> {
        Error::check_parameter("min", shortest, 2..=3).map(|()| Self { shortest })
    }

    /// The pieces of `input`, one for each head byte.
    #[inline(always)]
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token<'a>> + use<'a> {
        let (shortest, longest) = (self.shortest, self.shortest + usize::from(!RUN));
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
}

impl Decoder for RleFlag {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        let run_len = |head| Some(usize::from(head & !RUN) + self.shortest);
        Sink::fill(input, len, output, |input, sink| read(input, run_len, sink))
    }
}

/// The `packbits` codec, of TIFF and ILBM: a run as (1 − length, byte) with a signed head, and other
/// bytes in counted groups. A head of −128 is skipped.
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
}

impl Decoder for PackBits {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        let run_len = |head| (head != RUN).then(|| 1u8.wrapping_sub(head).into());
        Sink::fill(input, len, output, |input, sink| {
            let rest = read(input, run_len, sink)?;
            Ok(&rest[rest.iter().take_while(|&&head| head == RUN).count()..])
        })
    }
}
