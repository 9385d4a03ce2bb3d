//! Sending random words of one block code through a channel, and what theory expects of that.

use std::any::Any;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_container::registry::Coder;
use otik_ecc::linear::{ErrorRates, Mode, Verdict};
use otik_ecc::{Hamming, Linear, ReedSolomon};

use crate::Error;
use crate::error::unsuitable;
use crate::random::Random;

/// A code in one mode.
pub(super) struct Trial {
    code: Code,
    pub(super) model: Model,
}

enum Code {
    Linear(Box<Linear>),
    Bytes(Box<dyn Coder>),
}

/// What is known about a code without running it.
#[derive(Clone, Debug)]
pub(super) struct Model {
    pub(super) mode: Mode,
    /// The bits of a word.
    pub(super) n: u64,
    /// The bits of data in a word.
    pub(super) k: u64,
    theory: Theory,
}

#[derive(Clone, Debug)]
enum Theory {
    /// A linear code has exact rates unless it is too long.
    Linear(Option<ErrorRates>),
    /// A code on bytes corrects up to `correctable` wrong symbols, each of `symbol_bits` bits.
    Bytes { symbol_bits: i32, correctable: u64 },
}

/// What became of the words that were sent.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) erased: f64,
    pub(super) wrong_words: f64,
    pub(super) wrong_bits: f64,
    /// The sum of the squares of each word's wrong bits.
    pub(super) squares: f64,
}

impl Trial {
    /// A trial for each mode of the code `spec`.
    pub(super) fn all(spec: &Spec) -> Result<Vec<Self>, Error> {
        let coder = spec.build(Simd::detect())?;
        let any: &dyn Any = &*coder;
        if let Some(code) = any.downcast_ref::<Linear>() {
            let trial = |mode| {
                let code = code.clone().with_mode(mode);
                let theory = Theory::Linear(code.error_rates().ok());
                let model = Model { mode, n: code.n() as u64, k: code.k() as u64, theory };
                Self { code: Code::Linear(Box::new(code)), model }
            };
            return Ok([Mode::Correct, Mode::Detect].map(trial).into());
        }
        let model = |n: usize, k: usize, symbol_bits: i32, correctable: usize| Model {
            mode: Mode::Correct,
            n: 8 * n as u64,
            k: 8 * k as u64,
            theory: Theory::Bytes { symbol_bits, correctable: correctable as u64 },
        };
        let model = if let Some(code) = any.downcast_ref::<Hamming>() {
            model(code.block_size() + 1, code.block_size(), 1, 1)
        } else if let Some(code) = any.downcast_ref::<ReedSolomon>() {
            model(code.n(), code.k(), 8, (code.n() - code.k()) / 2)
        } else {
            let name = spec.codec().name();
            return unsuitable(format!(
                "{name} is no block code; simulate takes linear, hamming and rs"
            ));
        };
        Ok(vec![Self { code: Code::Bytes(coder), model }])
    }

    /// Sends one random word, and returns its wrong data bits, or `None` if it is erased.
    fn send(&mut self, p: f64, random: &mut Random) -> Result<Option<u32>, Error> {
        let Model { n, k, .. } = self.model;
        Ok(match &mut self.code {
            Code::Linear(code) => {
                let data = random.word() >> (64 - k);
                let word = random
                    .successes(p, n)
                    .fold(code.encode_word(data), |word, bit| word ^ 1 << bit);
                let (decoded, verdict) = code.decode_word(word);
                (verdict != Verdict::Erased).then_some((decoded ^ data).count_ones())
            }
            Code::Bytes(coder) => {
                let data: Vec<_> = (0..k / 8).map(|_| random.word() as u8).collect();
                let mut word = Vec::new();
                coder.encode(&data, &mut word)?;
                for bit in random.successes(p, n) {
                    word[bit as usize / 8] ^= 1 << (bit % 8);
                }
                let mut decoded = Vec::new();
                let is_decoded = coder.decode(&word, data.len(), &mut decoded).is_ok();
                is_decoded
                    .then(|| data.iter().zip(decoded).map(|(a, b)| (a ^ b).count_ones()).sum())
            }
        })
    }

    /// Sends so many `words`, flipping each bit with probability `p`.
    pub(super) fn run(&mut self, p: f64, words: u64, random: &mut Random) -> Result<Tally, Error> {
        let mut tally = Tally::default();
        for _ in 0..words {
            let result = self.send(p, random)?;
            let wrong = f64::from(result.unwrap_or(0));
            tally.erased += f64::from(result.is_none());
            tally.wrong_words += f64::from(wrong > 0.0);
            tally.wrong_bits += wrong;
            tally.squares += wrong * wrong;
        }
        Ok(tally)
    }
}

impl Model {
    pub(super) fn is_linear(&self) -> bool {
        matches!(self.theory, Theory::Linear(_))
    }

    /// The exact share of wrong data bits, if it is known.
    pub(super) fn bit_errors(&self, p: f64, retransmits: bool) -> Option<f64> {
        let Theory::Linear(Some(rates)) = &self.theory else { return None };
        let delivered = if retransmits { 1.0 - rates.erasures.at(p) } else { 1.0 };
        Some(rates.bit_errors.at(p) / delivered)
    }

    /// For a linear code, the exact share of erased words. For a code on bytes, the chance of more wrong
    /// symbols than it corrects.
    pub(super) fn lost_words(&self, p: f64) -> Option<f64> {
        match self.theory {
            Theory::Linear(ref rates) => rates.as_ref().map(|rates| rates.erasures.at(p)),
            Theory::Bytes { symbol_bits, correctable } => {
                let symbols = self.n / symbol_bits as u64;
                let q = 1.0 - (1.0 - p).powi(symbol_bits);
                let chance = |wrong: u64| {
                    let ways: f64 = (0..wrong)
                        .map(|taken| (symbols - taken) as f64 / (taken + 1) as f64)
                        .product();
                    ways * q.powi(wrong as i32) * (1.0 - q).powi((symbols - wrong) as i32)
                };
                Some((correctable + 1..=symbols).map(chance).sum())
            }
        }
    }
}
