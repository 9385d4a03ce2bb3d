//! Context mixing for the output of the Burrows–Wheeler transform.
//!
//! That output consists of runs, and nearby runs draw on the same few bytes. So each run is coded as its
//! byte and the number of its repeats. Both are broken into yes-or-no *questions*, and each *answer* is
//! range-coded under a probability that is learnt from the earlier runs.
//!
//! | file | job |
//! |---|---|
//! | `tree` | the binary tree of questions that leads to each byte; the code starts with it |
//! | `byte_model` | the probabilities of the answers that give a run's byte |
//! | `repeat_model` | the probabilities of the answers that give a run's length |
//! | `history` | the statistics of recent runs, which both models use as contexts |
//! | `logistic` | adding up the contexts' predictions, and learning from the error |
//!
//! The models are written once for both directions, against the trait [`Coder`].

mod byte_model;
mod history;
mod logistic;
mod repeat_model;
mod tree;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use crate::range::{RangeDecoder, RangeEncoder};
use byte_model::{ByteModel, PairState};
use history::History;
use logistic::Coder;
use repeat_model::RepeatModel;
use tree::Tree;

/// The `cm` codec, which is made to follow `bwt` or `bwt-fast`. On their output it gives the smallest
/// code of this crate, and it is the slowest.
///
/// ```
/// use otik_entropy::{ContextMixer, compress, decompress};
///
/// let data = b"nnnnnnnnbbbbbaaaaaaaaaaaa".repeat(100);
/// let mut codec = ContextMixer::new();
/// let packed = compress(&mut codec, &data)?;
/// assert!(packed.len() < data.len() / 10);
/// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct ContextMixer {
    simd: Simd,
    pair_states: Vec<[PairState; 256]>,
}

impl ContextMixer {
    /// Creates a codec that both encodes and decodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }
}

impl fmt::Debug for ContextMixer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContextMixer").field("simd", &self.simd.level()).finish_non_exhaustive()
    }
}

impl Coder for RangeEncoder<'_> {
    #[inline(always)]
    fn answer(&mut self, yes: u32, actual: bool) -> Result<bool, Error> {
        self.encode_split(logistic::CERTAIN - yes, actual);
        Ok(actual)
    }

    #[inline(always)]
    fn field(&mut self, actual: usize, width: u32) -> Result<usize, Error> {
        self.encode_raw(actual as u64, width);
        Ok(actual & !usize::MAX.unbounded_shl(width))
    }
}

impl Coder for RangeDecoder<'_> {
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
    byte_model: ByteModel,
    repeats: RepeatModel,
    history: History,
}

impl ContextMixer {
    /// Codes runs until they make up `len` bytes. `actual` gives the byte and the repeats of the run
    /// at a position, when encoding, and `found` takes each run's byte and length.
    #[inline(always)]
    fn code<S: Coder>(
        &mut self,
        (tree, coder): (&Tree, S),
        len: usize,
        actual: impl Fn(usize) -> (u8, usize),
        mut found: impl FnMut(u8, usize),
    ) -> Result<S, Error> {
        let byte_model = ByteModel::new(tree, &mut self.pair_states);
        let Model { byte_model, repeats, history } = &mut *Box::new(Model {
            byte_model,
            repeats: RepeatModel::NEW,
            history: History::new(),
        });
        let pair_states = self.pair_states.first_chunk_mut().expect("there is a row for each byte");
        self.simd.run(
            #[inline(always)]
            move || {
                let mut coder = coder;
                let mut position = 0;
                while position < len {
                    let (byte, count) = actual(position);
                    history.start_run(match tree.is_full {
                        true => byte_model.code::<true>(
                            &mut coder,
                            pair_states,
                            history,
                            position == 0,
                            byte,
                        )?,
                        false => byte_model.code::<false>(
                            &mut coder,
                            pair_states,
                            history,
                            position == 0,
                            byte,
                        )?,
                    });
                    let (count, class) = repeats.code(&mut coder, history, count)?;
                    history.end_run(count, class);
                    position = (position + 1).saturating_add(count);
                    if position > len {
                        return Err(Error::WrongLength { expected: len, found: position });
                    }
                    found(history.recent[0], count + 1);
                }
                Ok(coder)
            },
        )
    }
}

/// The byte at `position`, and how often it repeats.
#[inline(always)]
fn run_at(input: &[u8], position: usize) -> (u8, usize) {
    let byte = input[position];
    let (words, tail) = input[position + 1..].as_chunks();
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
                // Storing 16 bytes and cutting back is faster than storing a variable number.
                if len <= 16 && output.capacity() - output.len() >= 16 {
                    output.extend_from_slice(&[byte; 16]);
                }
                output.resize(end, byte);
            };
            Error::check_end(self.code((&tree, decoder), len, |_| (0, 0), append)?.finish()?)
        })
    }
}
