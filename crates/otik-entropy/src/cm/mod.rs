//! Context mixing for the output of the Burrows–Wheeler transform.
//!
//! That output is runs of bytes from a slowly changing few. So each run is coded as its byte,
//! spelled along a tree that gives common bytes short paths, and the number of its repeats. Both are
//! series of answers, each range-coded under a probability that is learnt from the runs before.

mod logistic;
mod past;
mod repeats;
mod spelling;
mod tree;

use alloc::boxed::Box;
use alloc::vec::Vec;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use crate::range::{RangeDecoder, RangeEncoder};
use logistic::Side;
use past::Past;
use repeats::Repeats;
use spelling::{Pairing, Spelling};
use tree::Tree;

/// The `cm` codec: the smallest and slowest coder here, made to follow `bwt` or `bwt-fast`.
#[derive(Clone, Debug, Default)]
pub struct ContextMixer {
    simd: Simd,
    pairings: Vec<[Pairing; 256]>,
}

impl ContextMixer {
    /// An encoder and decoder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }
}

impl Side for RangeEncoder<'_> {
    #[inline(always)]
    fn answer(&mut self, yes: u32, truth: bool) -> Result<bool, Error> {
        self.encode_split(logistic::CERTAIN - yes, truth);
        Ok(truth)
    }

    #[inline(always)]
    fn field(&mut self, truth: usize, width: u32) -> Result<usize, Error> {
        self.encode_raw(truth as u64, width);
        Ok(truth & !usize::MAX.unbounded_shl(width))
    }
}

impl Side for RangeDecoder<'_> {
    #[inline(always)]
    fn answer(&mut self, yes: u32, _: bool) -> Result<bool, Error> {
        self.decode_split(logistic::CERTAIN - yes)
    }

    #[inline(always)]
    fn field(&mut self, _: usize, width: u32) -> Result<usize, Error> {
        Ok(self.decode_raw(width)?.try_into().unwrap_or(usize::MAX))
    }
}

struct Model {
    spelling: Spelling,
    repeats: Repeats,
    past: Past,
}

impl ContextMixer {
    /// Codes runs until they make up `len` bytes. `truth` gives the byte and the repeats of the run
    /// at a position, if this side knows them, and `found` takes each run's byte and length.
    #[inline(always)]
    fn code<S: Side>(
        &mut self,
        (tree, side): (&Tree, S),
        len: usize,
        truth: impl Fn(usize) -> (u8, usize),
        mut found: impl FnMut(u8, usize),
    ) -> Result<S, Error> {
        let spelling = Spelling::new(tree, &mut self.pairings);
        let Model { spelling, repeats, past } =
            &mut *Box::new(Model { spelling, repeats: Repeats::NEW, past: Past::new() });
        let pairings = self.pairings.first_chunk_mut().expect("there is a row for each byte");
        self.simd.run(
            #[inline(always)]
            move || {
                let (mut side, mut position) = (side, 0);
                while position < len {
                    let (byte, count) = truth(position);
                    past.start_run(match tree.is_full {
                        true => {
                            spelling.code::<true>(&mut side, pairings, past, position == 0, byte)?
                        }
                        false => spelling.code::<false>(
                            &mut side,
                            pairings,
                            past,
                            position == 0,
                            byte,
                        )?,
                    });
                    let (count, class) = repeats.code(&mut side, past, count)?;
                    past.end_run(count, class);
                    position = (position + 1).saturating_add(count);
                    if position > len {
                        return Err(Error::WrongLength { expected: len, found: position });
                    }
                    found(past.recent[0], count + 1);
                }
                Ok(side)
            },
        )
    }
}

/// The byte at `position`, and how often it repeats.
#[inline(always)]
fn run_at(input: &[u8], position: usize) -> (u8, usize) {
    let (byte, (words, tail)) = (input[position], input[position + 1..].as_chunks());
    for (index, &word) in words.iter().enumerate() {
        if let difference @ 1.. = u64::from_le_bytes(word) ^ u64::from_le_bytes([byte; 8]) {
            return (byte, 8 * index + difference.trailing_zeros() as usize / 8);
        }
    }
    (byte, 8 * words.len() + tail.iter().take_while(|&&it| it == byte).count())
}

impl Encoder for ContextMixer {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        let mut encoder = RangeEncoder::new(output);
        let tree = Tree::write(input, &mut encoder);
        self.code((&tree, encoder), input.len(), |position| run_at(input, position), |_, _| {})
            .map(RangeEncoder::finish)
    }
}

impl Decoder for ContextMixer {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| {
            let mut decoder = RangeDecoder::new(input);
            let tree = Tree::read(&mut decoder)?;
            let append = |byte, len| {
                let end = output.len() + len;
                // A store of one size is quicker than one that fits.
                if len <= 16 && output.capacity() - output.len() >= 16 {
                    output.extend_from_slice(&[byte; 16]);
                }
                output.resize(end, byte);
            };
            Error::check_end(self.code((&tree, decoder), len, |_| (0, 0), append)?.finish()?)
        })
    }
}
