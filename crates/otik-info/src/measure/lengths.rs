//! How long the words, matches, phrases or runs of a codec are on some data.

use std::any::Any;
use std::fmt;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_dict::{Lz, Lz77, lz77, rle};
use otik_entropy::{Fano, Fixed, HuffmanAdaptive, HuffmanClassic, Shannon};

use crate::{Error, tokens};

/// How long a codec's code words, matches, phrases or runs are on some data.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lengths {
    /// That of the longest.
    pub longest: usize,
    /// Their mean.
    pub mean: f64,
    /// What is measured.
    pub of: Piece,
}

/// What a code is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Piece {
    /// Code words, which are measured in bits. All others are measured in symbols.
    Word,
    /// Copies of earlier data.
    Match,
    /// Entries of a dictionary.
    Phrase,
    /// Repeats of one symbol.
    Run,
}

impl fmt::Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Word => "word",
            Self::Match => "match",
            Self::Phrase => "phrase",
            Self::Run => "run",
        })
    }
}

impl Lengths {
    /// From each length with how often it comes.
    fn new(of: Piece, lengths: impl Iterator<Item = (usize, u64)>) -> Option<Self> {
        let add = |(longest, sum, count): (usize, u64, u64), (len, times): (usize, u64)| {
            (longest.max(len), sum + len as u64 * times, count + times)
        };
        let (longest, sum, count) =
            lengths.filter(|&(len, times)| len > 0 && times > 0).fold((0, 0, 0), add);
        (count > 0).then(|| Self { longest, mean: sum as f64 / count as f64, of })
    }

    /// `None` for a codec that shows no such thing, or data in which it finds none.
    pub fn of(spec: &Spec, data: &[u8]) -> Result<Option<Self>, Error> {
        let coder = spec.build(Simd::detect())?;
        let (any, counts): (&dyn Any, _) = (&*coder, otik_entropy::bits::histogram(data));
        let code = any.downcast_ref::<HuffmanClassic>().map(|codec| codec.code(&counts));
        let code = code.or(any.downcast_ref::<Fano>().map(|codec| codec.code(&counts)));
        let code = code.or(any.downcast_ref::<Shannon>().map(|codec| codec.code(&counts)));
        Ok(if let Some(Ok(code)) = code {
            Self::new(Piece::Word, code.lengths().iter().map(|&len| len.into()).zip(counts))
        } else if let Some(codec) = any.downcast_ref::<Fixed>() {
            Self::new(
                Piece::Word,
                [(codec.alphabet(data).len().next_power_of_two().ilog2() as usize, 1)].into_iter(),
            )
        } else if any.is::<HuffmanAdaptive>() {
            let mut tree = tokens::adaptive_tree(spec);
            let code = |&byte: &u8| {
                let len = tree
                    .word(byte)
                    .map_or_else(|| tree.escape().len() + u8::BITS, |word| word.len());
                tree.update(byte);
                (len as usize, 1)
            };
            Self::new(Piece::Word, data.iter().map(code))
        } else if let Some(codec) = any.downcast_ref::<Lz77>() {
            let length = |token| {
                if let lz77::Token::Match { length, .. } | lz77::Token::Triple { length, .. } =
                    token
                {
                    length
                } else {
                    0
                }
            };
            Self::new(Piece::Match, codec.tokens(data).map(|token| (length(token), 1)))
        } else if let Some(codec) = any.downcast_ref::<Lz>() {
            Self::new(
                Piece::Match,
                codec.clone().match_lengths(data)?.into_iter().map(|len| (len, 1)),
            )
        } else if let Some(tokens) = tokens::phrases(any, data) {
            Self::new(Piece::Phrase, tokens.map(|token| (token.len, 1)))
        } else {
            let length = |token| if let rle::Token::Run(_, len) = token { len } else { 0 };
            tokens::runs(any, data).and_then(|(_, tokens)| {
                Self::new(Piece::Run, tokens.map(|token| (length(token), 1)))
            })
        })
    }
}
