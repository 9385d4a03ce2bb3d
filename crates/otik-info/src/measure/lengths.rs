//! How long the words, matches, phrases or runs of a codec are on some data.

use std::any::Any;
use std::cell::LazyCell;
use std::fmt;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_dict::{Lz, Lz77, lz77, rle};
use otik_entropy::{Fano, Fixed, HuffmanAdaptive, HuffmanClassic, Shannon};

use crate::digits::bits_for;
use crate::{Error, tokens};

/// How long a codec's code words, matches, phrases or runs are on some data.
///
/// ```
/// use otik_info::measure::{Lengths, Piece};
///
/// let lengths = Lengths::of(&"huffman-classic".parse()?, b"aaaabbcd")?.unwrap();
/// assert_eq!((lengths.of, lengths.longest, lengths.mean), (Piece::Word, 3, 1.75));
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lengths {
    /// The greatest length.
    pub longest: usize,
    /// The mean length.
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
    /// Sums up `lengths`, each of which comes with how often it occurs. A length of 0 does not count.
    fn new(of: Piece, lengths: impl IntoIterator<Item = (usize, u64)>) -> Option<Self> {
        let mut longest = 0;
        let mut sum = 0;
        let mut count = 0;
        for (len, times) in lengths.into_iter().filter(|&(len, times)| len > 0 && times > 0) {
            longest = longest.max(len);
            sum += len as u64 * times;
            count += times;
        }
        (count > 0).then(|| Self { longest, mean: sum as f64 / count as f64, of })
    }

    /// Sums up `lengths`, each of which occurs once.
    fn of_each(of: Piece, lengths: impl IntoIterator<Item = usize>) -> Option<Self> {
        Self::new(of, lengths.into_iter().map(|len| (len, 1)))
    }

    /// The lengths for the codec `spec` on `data`. It is `None` if the codec has no words, matches, phrases
    /// or runs to show, or finds none in this data.
    ///
    /// # Errors
    ///
    /// [`Error::Codec`] if the codec refuses its parameters or the data.
    pub fn of(spec: &Spec, data: &[u8]) -> Result<Option<Self>, Error> {
        let coder = spec.build(Simd::detect())?;
        let coder: &dyn Any = &*coder;
        Ok(if let Some(codec) = coder.downcast_ref::<Fixed>() {
            Self::of_each(Piece::Word, [bits_for(codec.alphabet(data).len())])
        } else if coder.is::<HuffmanAdaptive>() {
            let mut tree = tokens::adaptive_tree(spec);
            let length = |&byte: &u8| {
                let len = tree
                    .word(byte)
                    .map_or_else(|| tree.escape().len() + u8::BITS, |word| word.len());
                tree.update(byte);
                len as usize
            };
            Self::of_each(Piece::Word, data.iter().map(length))
        } else if let Some(codec) = coder.downcast_ref::<Lz77>() {
            let length = |token| match token {
                lz77::Token::Match { length, .. } | lz77::Token::Triple { length, .. } => length,
                lz77::Token::Literal(_) => 0,
            };
            Self::of_each(Piece::Match, codec.tokens(data).map(length))
        } else if let Some(codec) = coder.downcast_ref::<Lz>() {
            Self::of_each(Piece::Match, codec.clone().match_lengths(data)?)
        } else if let Some(tokens) = tokens::phrases(coder, data) {
            Self::of_each(Piece::Phrase, tokens.map(|token| token.len))
        } else if let Some((_, tokens)) = tokens::runs(coder, data) {
            let length = |token| if let rle::Token::Run(_, len) = token { len } else { 0 };
            Self::of_each(Piece::Run, tokens.map(length))
        } else {
            Self::of_static_code(coder, data)
        })
    }

    /// The lengths of the words, if `coder` is a static prefix code.
    fn of_static_code(coder: &dyn Any, data: &[u8]) -> Option<Self> {
        let counts = LazyCell::new(|| otik_entropy::bits::histogram(data));
        let code = if let Some(codec) = coder.downcast_ref::<HuffmanClassic>() {
            codec.code(&counts)
        } else if let Some(codec) = coder.downcast_ref::<Fano>() {
            codec.code(&counts)
        } else {
            coder.downcast_ref::<Shannon>()?.code(&counts)
        };
        Self::new(Piece::Word, code.ok()?.lengths().iter().map(|&len| len.into()).zip(*counts))
    }
}
