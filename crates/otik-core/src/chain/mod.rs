//! Joining one codec to the next.

mod protected;
mod sections;

use alloc::vec::Vec;
use core::fmt;

use crate::{Decoder, Encoder, Error, Repairs};

/// The default for [`Chain::with_growth_limit`], and the bytes that any code may have beyond that.
const GROWTH_LIMIT: usize = 32;
const GROWTH_ALLOWANCE: usize = 128 << 10;

/// Two codecs as one: the data goes through the first, and its code through the second.
///
/// The usual order is a context codec such as `Lz`, then an entropy codec such as `Huffman`, then error
/// correction. Any types that implement the traits will do, your own among them. The second codec gets each
/// [section](Encoder::sections) of the first one's code by itself, so literals and distances get separate
/// tables. A chain is itself an [`Encoder`] and a [`Decoder`], so it works with [`compress`](crate::compress),
/// with the stream adapters, and as a part of another chain.
///
/// ```
/// use otik_core::{Chain, Decoder, Encoder, Error, Repairs};
///
/// /// A stand-in for a real codec: it adds a number to each byte.
/// struct Shift(u8);
///
/// impl Encoder for Shift {
///     fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
///         output.extend(input.iter().map(|byte| byte.wrapping_add(self.0)));
///         Ok(())
///     }
/// }
///
/// impl Decoder for Shift {
///     fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
///         if input.len() != len {
///             return Err(Error::WrongLength { expected: len, found: input.len() });
///         }
///         output.extend(input.iter().map(|byte| byte.wrapping_sub(self.0)));
///         Ok(Repairs::NONE)
///     }
/// }
///
/// let mut chain = Chain::new(Shift(1), Shift(2)).then(Shift(3));
/// let packed = otik_core::compress(&mut chain, b"three steps")?;
/// assert_eq!(otik_core::decompress(&mut chain, &packed, 100)?, b"three steps");
/// # Ok::<(), Error>(())
/// ```
///
/// With Otik's own codecs, a whole chain is
/// `Chain::new(Lz::new(), Huffman::new()).with_ecc(Shield::new())`.
///
/// Error correction covers what [`encode`](Encoder::encode) writes, and you keep the length of the data. It does
/// not cover the few bytes that `compress` and the stream adapters put around that. Nor does the code say which
/// codecs made it, or have a checksum. For data that is stored, use `otik-container`, which protects every byte.
#[derive(Clone)]
pub struct Chain<A, B> {
    first: A,
    second: B,
    link: Link,
    growth_limit: usize,
    /// The first codec's code, on its way to or from the second.
    between: Vec<u8>,
    /// The sections of the last code.
    cuts: Vec<usize>,
    table: Vec<u8>,
}

/// How the second codec gets the code of the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Link {
    Sections,
    Protected,
}

impl<A, B> Chain<A, B> {
    /// `first`, and then the compressor or filter `second`. The lengths between them take a few bytes for each
    /// section. If `second` corrects errors, use [`protected`](Self::protected).
    pub fn new(first: A, second: B) -> Self {
        Self {
            first,
            second,
            link: Link::Sections,
            growth_limit: GROWTH_LIMIT,
            between: Vec::new(),
            cuts: Vec::new(),
            table: Vec::new(),
        }
    }

    /// `first`, and then the error-correcting code `ecc`, which gets that one's code in one piece. The chain
    /// adds 32 bytes, from which it gets the length even after a burst, a cut or scattered flips. They lie at the two
    /// ends, so the chain fails if both the first and the last 16 bytes are destroyed.
    ///
    /// A block that `ecc` cannot correct is always an error, also for [`Decoder::decode_partly`], since the first
    /// codec could make nothing of it.
    pub fn protected(first: A, ecc: B) -> Self {
        Self { link: Link::Protected, ..Self::new(first, ecc) }
    }

    /// This chain, and then the compressor or filter `next`. For error correction use
    /// [`with_ecc`](Self::with_ecc): here the lengths between the codecs would stay unprotected.
    pub fn then<C>(self, next: C) -> Chain<Self, C> {
        Chain::new(self, next)
    }

    /// This chain, and then the error-correcting code `ecc`, as in [`protected`](Self::protected).
    pub fn with_ecc<C>(self, ecc: C) -> Chain<Self, C> {
        Chain::protected(self, ecc)
    }

    /// Lets the first codec's code be this many `times` as long as the data, plus 128 KiB. The default is 32.
    /// A longer code is an error both ways, so that a forged length cannot take all memory.
    #[must_use]
    pub fn with_growth_limit(self, times: usize) -> Self {
        Self { growth_limit: times, ..self }
    }

    /// The two codecs.
    pub fn get_ref(&self) -> (&A, &B) {
        (&self.first, &self.second)
    }

    /// The two codecs, to be changed.
    pub fn get_mut(&mut self) -> (&mut A, &mut B) {
        (&mut self.first, &mut self.second)
    }

    /// Gives up the two codecs.
    pub fn into_inner(self) -> (A, B) {
        (self.first, self.second)
    }

    /// The longest code that the first codec may make of `len` bytes.
    fn limit(&self, len: usize) -> usize {
        len.saturating_mul(self.growth_limit).saturating_add(GROWTH_ALLOWANCE)
    }
}

impl<A: Encoder, B: Encoder> Encoder for Chain<A, B> {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        self.between.clear();
        self.cuts.clear();
        self.first.encode(input, &mut self.between)?;
        let limit = self.limit(input.len());
        if self.between.len() > limit {
            return Err(Error::LimitExceeded { limit });
        }
        let Self { first, second, between, cuts, table, .. } = self;
        crate::append_or_restore(output, 0, |output| match self.link {
            Link::Sections => {
                sections::encode(second, between, first.sections(), output, cuts, table)
            }
            Link::Protected => protected::encode(second, between, output),
        })
    }

    fn sections(&self) -> &[usize] {
        &self.cuts
    }

    /// Only a chain that ends in error correction can have a bound, since that of any other depends on the
    /// number of sections.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let between = self.first.max_encoded_len(len).filter(|_| self.link == Link::Protected)?;
        self.second.max_encoded_len(between)?.checked_add(protected::OVERHEAD)
    }
}

impl<A, B: Decoder> Chain<A, B> {
    /// Undoes the second codec, for data of `len` bytes.
    fn decode_second(&mut self, input: &[u8], len: usize) -> Result<Repairs, Error> {
        let limit = self.limit(len);
        self.between.clear();
        match self.link {
            Link::Sections => sections::decode(&mut self.second, input, limit, &mut self.between),
            Link::Protected => protected::decode(&mut self.second, input, limit, &mut self.between),
        }
    }
}

impl<A: Decoder, B: Decoder> Decoder for Chain<A, B> {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        let mut repairs = self.decode_second(input, len)?;
        repairs += self.first.decode(&self.between, len, output)?;
        Ok(repairs)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let mut repairs = self.decode_second(input, output.len())?;
        repairs += self.first.decode_into(&self.between, output)?;
        Ok(repairs)
    }
}

impl<A: fmt::Debug, B: fmt::Debug> fmt::Debug for Chain<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("first", &self.first)
            .field("second", &self.second)
            .finish_non_exhaustive()
    }
}
