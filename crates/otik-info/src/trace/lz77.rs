//! The LZ77 codes: the window, the match and the token at each step.

use otik_dict::Lz77;
use otik_dict::lz77::Token;

use super::{Job, Step, Trace, take};
use crate::Error;
use crate::digits::bits_for;
use crate::report::row;

/// How much is shown of what lies behind and ahead.
const SHOWN: usize = 24;

/// The size of a layout's window, and the bits of its tokens. A head that several tokens share counts
/// with the first of them.
struct Layout<'a> {
    job: &'a Job<'a>,
    prefix: Option<u8>,
    tokens: usize,
    literals: usize,
}

impl Layout<'_> {
    fn window(&self) -> usize {
        match (self.job.value("layout"), self.job.value("k")) {
            (Some(3), _) => 256,
            (Some(7), _) => 1024,
            (Some(_), _) => 1023,
            (_, Some(bits)) => (1 << bits) - 1,
            _ => self.job.value("dict").unwrap_or(0),
        }
    }

    fn width(&mut self, token: Token, position: usize) -> usize {
        let (is_match, is_prefix) =
            (!matches!(token, Token::Literal(_)), self.prefix.map(Token::Literal) == Some(token));
        let (job, is_first) =
            (self.job, (self.tokens.is_multiple_of(8), self.literals.is_multiple_of(128)));
        (self.tokens, self.literals) =
            (self.tokens + 1, if is_match { 0 } else { self.literals + 1 });
        let units = |of_match, of_prefix| {
            if is_match {
                of_match
            } else if is_prefix {
                of_prefix
            } else {
                1
            }
        };
        let (position_bits, buffer) = (bits_for(self.window()), job.value("buffer").unwrap_or(0));
        match (job.spec.codec().name(), job.value("layout"), job.value("k")) {
            (_, Some(1 | 2), _) => 24,
            (_, Some(3), _) => 8 * (1 + usize::from(is_match || is_first.1)),
            (_, Some(4 | 5), _) => 8 * (units(2, 1) + usize::from(is_first.0)),
            (_, Some(6), _) => 8 * units(3, 3),
            (_, Some(_), _) => 8 * units(3, 2),
            (name, _, Some(bits))
                if position < if name == "lz77-a2" { 1 } else { self.window() } =>
            {
                bits
            }
            (_, _, Some(bits)) => bits * units(3, 2),
            ("lzss", ..) if is_match => 1 + position_bits + bits_for(buffer),
            ("lzss", ..) => 9,
            _ => position_bits + bits_for(buffer + 1) + 8,
        }
    }
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let (Some(codec), bytes, notation, code) =
        (job.codec::<Lz77>(), job.bytes(), job.notation(), job.code()?)
    else {
        return Ok(());
    };
    let mut layout = Layout {
        job,
        prefix: codec.prefix(bytes).filter(|_| !bytes.is_empty()),
        tokens: 0,
        literals: 0,
    };
    let (mut rest, mut position, window) = (&code[..], 0, layout.window());
    let columns = [
        ("window", "window"),
        ("ahead", "ahead"),
        ("match", "match"),
        ("distance", "S"),
        ("position", "position"),
        ("length", "L"),
        ("symbol", "symbol"),
    ];
    trace.start_table("S is the distance back, and L the length", &columns);
    if let Some(prefix) = layout.prefix {
        let cells =
            row!["", "the prefix", "", None::<u8>, None::<u8>, None::<u8>, notation.symbol(prefix)];
        trace.push(Step::new(0..0, cells, take(&mut rest, job.value("k").unwrap_or(8))));
    }
    for token in codec.tokens(bytes) {
        let (distance, length, byte) = match token {
            Token::Literal(byte) => (None, 0, Some(byte)),
            Token::Match { distance, length } => (Some(distance), length, None),
            Token::Triple { distance, length, byte } => (Some(distance), length, Some(byte)),
        };
        let end = bytes.len().min(position + length + usize::from(byte.is_some()));
        let show = |from: usize, to: usize| notation.symbols(&bytes[from..to.min(bytes.len())]);
        let ahead = job.value("buffer").unwrap_or(SHOWN).min(SHOWN);
        let place = distance
            .filter(|_| job.value("dict").is_some())
            .map(|distance| (window - distance) % window);
        let cells = row![
            show(position.saturating_sub(window.min(SHOWN)), position),
            show(position, position + ahead),
            show(position, position + length),
            distance,
            place,
            distance.map(|_| length),
            byte.map(|byte| notation.symbol(byte)),
        ];
        trace.push(Step {
            window: Some(position.saturating_sub(window)..position),
            source: distance
                .filter(|_| length > 0)
                .map(|distance| position - distance..position - distance + length),
            ..Step::new(position..end, cells, take(&mut rest, layout.width(token, position)))
        });
        position = end;
    }
    Ok(())
}
