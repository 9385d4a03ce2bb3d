//! How long the words, matches, phrases or runs of a codec are on some data.

use std::any::Any;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_dict::{Lz77, lz77, rle};
use otik_entropy::{Fano, Fixed, HuffmanAdaptive, HuffmanClassic, Shannon};

use crate::Error;

pub(crate) struct Lengths {
    pub(crate) longest: usize,
    pub(crate) mean: f64,
    pub(crate) unit: &'static str,
}

impl Lengths {
    /// From each length with how often it comes.
    fn new(unit: &'static str, lengths: impl Iterator<Item = (usize, u64)>) -> Option<Self> {
        let add = |(longest, sum, count): (usize, u64, u64), (len, times): (usize, u64)| {
            (longest.max(len), sum + len as u64 * times, count + times)
        };
        let (longest, sum, count) =
            lengths.filter(|&(len, times)| len > 0 && times > 0).fold((0, 0, 0), add);
        (count > 0).then(|| Self { longest, mean: sum as f64 / count as f64, unit })
    }

    /// `None` for a codec that shows no such thing, or data in which it finds none.
    pub(crate) fn of(spec: &Spec, data: &[u8]) -> Result<Option<Self>, Error> {
        const WORDS: &str = "word bits";
        let coder = spec.build(Simd::detect())?;
        let (any, counts): (&dyn Any, _) = (&*coder, otik_entropy::bits::histogram(data));
        let code = any.downcast_ref::<HuffmanClassic>().map(|codec| codec.code(&counts));
        let code = code.or(any.downcast_ref::<Fano>().map(|codec| codec.code(&counts)));
        let code = code.or(any.downcast_ref::<Shannon>().map(|codec| codec.code(&counts)));
        Ok(if let Some(Ok(code)) = code {
            Self::new(WORDS, code.lengths().iter().map(|&len| len.into()).zip(counts))
        } else if let Some(codec) = any.downcast_ref::<Fixed>() {
            Self::new(
                WORDS,
                [(codec.alphabet(data).len().next_power_of_two().ilog2() as usize, 1)].into_iter(),
            )
        } else if any.is::<HuffmanAdaptive>() {
            let mut tree = super::adaptive::tree_for(spec);
            let code = |&byte: &u8| {
                let len = tree
                    .word(byte)
                    .map_or_else(|| tree.escape().len() + u8::BITS, |word| word.len());
                tree.update(byte);
                (len as usize, 1)
            };
            Self::new(WORDS, data.iter().map(code))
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
            Self::new("match", codec.tokens(data).map(|token| (length(token), 1)))
        } else if let Some(tokens) = super::phrases::tokens(any, data) {
            Self::new("phrase", tokens.map(|token| (token.len, 1)))
        } else {
            let length = |token| if let rle::Token::Run(_, len) = token { len } else { 0 };
            super::runs::tokens(any, data)
                .and_then(|(_, tokens)| Self::new("run", tokens.map(|token| (length(token), 1))))
        })
    }
}
