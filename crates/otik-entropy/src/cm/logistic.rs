//! Logistic mixing: the probability of an answer, and learning from it.
//!
//! The log-odds of an answer are a sum, to which each of several contexts adds a *bias*. After the answer,
//! each of those biases moves in proportion to the error of the prediction.
//!
//! Probabilities are in units of 1/65,536, and log-odds in units of about 1/200.

use otik_core::Error;

use crate::model::BinaryModel;

/// Biases are log-odds times 2 to this power.
pub(super) const SCALE: u32 = 14;

/// The probability 1, in the units that the range coder takes for a bit.
pub(super) const CERTAIN: u32 = BinaryModel::TOTAL;

/// Log-odds are clamped to this, in both directions.
const LIMIT: i32 = 2047;

/// The probability for each value of the log-odds. The odds against fall by 1/200 with each step.
static SQUASH: [u16; 4096] = {
    let mut table = [0; 4096];
    let mut against = 1u64 << 32;
    let mut step = 0;
    while step <= LIMIT as usize {
        let probability = ((1 << 48) / ((1 << 32) + against)) as u16;
        table[LIMIT as usize + step] = probability;
        table[LIMIT as usize - step] = probability.wrapping_neg();
        against = against * 199 / 200;
        step += 1;
    }
    table
};

/// The inverse of [`SQUASH`]. For each group of 16 probabilities, it holds the least log-odds that reach
/// the middle of the group.
static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let mut index = 0;
    let mut step = 0;
    while index < table.len() {
        while (SQUASH[step] as usize) < 16 * index + 8 {
            step += 1;
        }
        table[index] = step as i16 - LIMIT as i16;
        index += 1;
    }
    table
};

/// The probability for these log-odds. It is never 0 or [`CERTAIN`].
#[inline(always)]
fn squash(log_odds: i32) -> u32 {
    SQUASH[(log_odds.clamp(-LIMIT, LIMIT) + LIMIT) as usize].into()
}

/// The log-odds of a probability.
#[inline(always)]
pub(super) fn stretch(probability: u16) -> i32 {
    STRETCH[usize::from(probability / 16)].into()
}

/// One direction of coding. An encoder writes the `actual` value and returns it. A decoder ignores that
/// argument, and returns what it reads.
pub(super) trait Coder {
    /// Codes an answer whose probability of being yes is `yes`.
    fn answer(&mut self, yes: u32, actual: bool) -> Result<bool, Error>;

    /// Codes the low `width` bits of a number, with no model.
    fn field(&mut self, actual: usize, width: u32) -> Result<usize, Error>;
}

/// Codes one answer under the sum of `biases` and `more`, moves the biases at their `rates`, and
/// returns the answer and the error.
#[inline(always)]
pub(super) fn ask<const N: usize>(
    coder: &mut impl Coder,
    mut biases: [&mut i32; N],
    rates: [i32; N],
    more: i32,
    actual: bool,
) -> Result<(bool, i32), Error> {
    let yes = squash(biases.iter().fold(more, |sum, bias| sum.wrapping_add(**bias)) >> SCALE);
    let answer = coder.answer(yes, actual)?;
    let error = (i32::from(answer) * CERTAIN as i32 + 8 - yes as i32) >> 4;
    for (bias, rate) in biases.iter_mut().zip(&rates) {
        **bias = bias.wrapping_add(error * rate);
    }
    Ok((answer, error))
}
