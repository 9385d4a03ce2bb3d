//! The LZ77 codes: the window, the match and the token at each step.

use otik_dict::Lz77;
use otik_dict::lz77::Token;

use super::{Action, Job, MAX_SHOWN_LEN, Step, Trace, take};
use crate::Error;
use crate::digits::bits_for;
use crate::report::row;

/// How a codec of this family lays out its tokens.
#[derive(Clone, Copy)]
enum Layout {
    /// Each token is a triple of three bytes.
    Triples,
    /// A byte says whether a match follows, or up to 128 literals.
    LiteralRuns,
    /// A byte of flags goes before each eight tokens.
    FlagBytes,
    /// A match is a prefix byte and two more. The prefix as a literal takes `escape_len` bytes.
    Prefixed { escape_len: usize },
    /// Like that, in symbols of so many `bits`. The first `head_len` symbols are written as they are.
    Narrow { bits: usize, head_len: usize },
    /// A flag bit, and then a literal or a match of `match_bits`.
    Lzss { match_bits: usize },
    /// Each token is a triple of so many `bits`.
    Window { bits: usize },
}

/// The layout of the codec in `job`, and the size of its window.
fn layout_of(job: &Job) -> (Layout, usize) {
    let name = job.spec.codec().name();
    if let Some(number) = job.value("layout") {
        return match number {
            1 | 2 => (Layout::Triples, 1023),
            3 => (Layout::LiteralRuns, 256),
            4 | 5 => (Layout::FlagBytes, 1023),
            6 => (Layout::Prefixed { escape_len: 3 }, 1023),
            7 => (Layout::Prefixed { escape_len: 2 }, 1024),
            _ => (Layout::Prefixed { escape_len: 2 }, 1023),
        };
    }
    if let Some(bits) = job.value("k") {
        let window = (1 << bits) - 1;
        let head_len = if name == "lz77-a2" { 1 } else { window };
        return (Layout::Narrow { bits, head_len }, window);
    }
    let window = job.value("dict").unwrap_or(0);
    let buffer = job.value("buffer").unwrap_or(0);
    let layout = match name {
        "lzss" => Layout::Lzss { match_bits: bits_for(window) + bits_for(buffer) },
        _ => Layout::Window { bits: bits_for(window) + bits_for(buffer + 1) + 8 },
    };
    (layout, window)
}

/// Tells how many bits of the code belong to each token in turn. A byte that several tokens share counts
/// with the first of them.
struct TokenWidths {
    layout: Layout,
    prefix: Option<u8>,
    tokens: usize,
    /// How many literals have come since the last match.
    literals: usize,
}

impl TokenWidths {
    fn next(&mut self, token: Token, position: usize) -> usize {
        let is_match = !matches!(token, Token::Literal(_));
        let is_prefix = self.prefix.map(Token::Literal) == Some(token);
        let starts_flags = self.tokens.is_multiple_of(8);
        let starts_run = self.literals.is_multiple_of(128);
        self.tokens += 1;
        self.literals = if is_match { 0 } else { self.literals + 1 };
        let units = |of_match, of_prefix| {
            if is_match {
                of_match
            } else if is_prefix {
                of_prefix
            } else {
                1
            }
        };
        match self.layout {
            Layout::Triples => 24,
            Layout::LiteralRuns => 8 * (1 + usize::from(is_match || starts_run)),
            Layout::FlagBytes => 8 * (units(2, 1) + usize::from(starts_flags)),
            Layout::Prefixed { escape_len } => 8 * units(3, escape_len),
            Layout::Narrow { bits, head_len } if position < head_len => bits,
            Layout::Narrow { bits, .. } => bits * units(3, 2),
            Layout::Lzss { match_bits } => 1 + if is_match { match_bits } else { 8 },
            Layout::Window { bits } => bits,
        }
    }
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let Some(codec) = job.codec::<Lz77>() else { return Ok(()) };
    let bytes = job.bytes();
    let notation = job.notation();
    let (layout, window) = layout_of(job);
    let prefix = codec.prefix(bytes).filter(|_| !bytes.is_empty());
    let mut widths = TokenWidths { layout, prefix, tokens: 0, literals: 0 };
    let code = job.code()?;
    let mut rest = &code[..];
    let mut position = 0;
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
    if let Some(prefix) = prefix {
        let cells =
            row!["", "the prefix", "", None::<u8>, None::<u8>, None::<u8>, notation.symbol(prefix)];
        trace.push(Step::new(
            Action::Prefix { byte: prefix },
            0..0,
            cells,
            take(&mut rest, job.value("k").unwrap_or(8)),
        ));
    }
    for token in codec.tokens(bytes) {
        let (distance, length, byte) = match token {
            Token::Literal(byte) => (None, 0, Some(byte)),
            Token::Match { distance, length } => (Some(distance), length, None),
            Token::Triple { distance, length, byte } => (Some(distance), length, Some(byte)),
        };
        let end = bytes.len().min(position + length + usize::from(byte.is_some()));
        let show = |from: usize, to: usize| notation.symbols(&bytes[from..to.min(bytes.len())]);
        let ahead = job.value("buffer").unwrap_or(MAX_SHOWN_LEN).min(MAX_SHOWN_LEN);
        let place = distance
            .filter(|_| job.value("dict").is_some())
            .map(|distance| (window - distance) % window);
        let cells = row![
            show(position.saturating_sub(window.min(MAX_SHOWN_LEN)), position),
            show(position, position + ahead),
            show(position, position + length),
            distance,
            place,
            distance.map(|_| length),
            byte.map(|byte| notation.symbol(byte)),
        ];
        let action = distance.map_or(Action::Literals, |distance| Action::Match {
            distance,
            length,
            next: byte,
        });
        trace.push(Step {
            window: Some(position.saturating_sub(window)..position),
            source: distance
                .filter(|_| length > 0)
                .map(|distance| position - distance..position - distance + length),
            ..Step::new(action, position..end, cells, take(&mut rest, widths.next(token, position)))
        });
        position = end;
    }
    Ok(())
}
