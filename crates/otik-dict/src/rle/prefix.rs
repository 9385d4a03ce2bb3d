//! Codes in which a prefix byte p announces a run, and other bytes stand as they are. The prefix is
//! the rarest byte of the input, and is the first byte of the code.

use alloc::vec::Vec;

use otik_core::{Decoder, Encoder, Error, Repairs};

use super::{Rules, Token};
use crate::buffer::Buffer;
use crate::scan::{find_byte, rarest};
use crate::sink::{ReadTokens, Sink, take};

/// How runs are written. Here p is the prefix, c is any other byte, and L is the length of the run.
/// A run of c is taken if L is 4 or more, and a run of p always.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// (p, L − 3, c) and (p, L − 1, p), and a lone p as (p, 0).
    #[default]
    Short,
    /// (p, L − 4, c) and (p, L − 1, p).
    Full,
    /// (p, L, c) and (p, L, p).
    Plain,
}

impl Form {
    /// The number that is subtracted from the length of a run before it is written.
    fn offset(self, is_prefix: bool) -> usize {
        match (self, is_prefix) {
            (Self::Plain, _) => 0,
            (_, true) => 1,
            (Self::Short, false) => 3,
            (Self::Full, false) => 4,
        }
    }
}

/// The `rle-prefix` codec: the input's rarest byte announces each run, and other bytes stand as
/// they are.
///
/// ```
/// use otik_dict::rle::Form;
/// use otik_dict::{Encoder, RlePrefix};
///
/// // The prefix is 0, which the input lacks. It opens the code.
/// let mut code = Vec::new();
/// RlePrefix::new().with_form(Form::Plain).encode(b"abbbbb", &mut code)?;
/// assert_eq!(code, [0, b'a', 0, 5, b'b']);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct RlePrefix {
    form: Form,
}

impl RlePrefix {
    /// An encoder and decoder of [`Form::Short`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes runs in this form.
    #[must_use]
    pub fn with_form(self, form: Form) -> Self {
        Self { form }
    }

    /// The prefix of `input`, and its pieces.
    #[inline(always)]
    pub fn tokens<'a>(&self, input: &'a [u8]) -> (u8, impl Iterator<Item = Token<'a>> + use<'a>) {
        let byte = rarest(input, u8::BITS);
        let longest = |is_prefix| usize::from(u8::MAX) + self.form.offset(is_prefix);
        let prefix = Some((byte, longest(true)));
        (
            byte,
            Rules { shortest: 4, longest: longest(false), most_literals: usize::MAX, prefix }
                .tokens(input),
        )
    }
}

impl Encoder for RlePrefix {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let (prefix, tokens) = self.tokens(input);
        output.extend(input.first().map(|_| prefix));
        for token in tokens {
            match token {
                Token::Literals(bytes) => output.extend_from_slice(bytes),
                Token::Run(_, 1) if self.form == Form::Short => {
                    output.extend_from_slice(&[prefix, 0])
                }
                Token::Run(byte, len) => {
                    output.extend_from_slice(&[
                        prefix,
                        (len - self.form.offset(byte == prefix)) as u8,
                        byte,
                    ]);
                }
            }
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // Only the prefix grows. It is the rarest byte, so it is at most one in 256.
        let growth = if self.form == Form::Short { 1 } else { 2 };
        len.checked_add(len / 256 * growth + usize::from(len > 0))
    }
}

impl Decoder for RlePrefix {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }
}

impl ReadTokens for RlePrefix {
    fn read<'a>(
        &self,
        mut input: &'a [u8],
        sink: &mut Sink<impl Buffer>,
    ) -> Result<&'a [u8], Error> {
        let [prefix] = take(&mut input)?;
        loop {
            let literals = find_byte(input, prefix);
            sink.take(&mut input, literals)?;
            if sink.is_full() {
                return Ok(input);
            }
            match (take(&mut input)?, self.form) {
                ([_, 0], Form::Short) => sink.byte(prefix)?,
                ([_, 0], Form::Plain) => {
                    return Err(Error::InvalidField { name: "run length", value: 0 });
                }
                ([_, count], form) => {
                    let [byte] = take(&mut input)?;
                    sink.run(byte, usize::from(count) + form.offset(byte == prefix))?;
                }
            }
        }
    }
}
