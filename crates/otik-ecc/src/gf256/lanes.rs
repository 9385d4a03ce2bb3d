//! The bulk operations of a [`Field`](super::Field), for any instruction set that multiplies a vector by a constant.

use alloc::vec::Vec;
use core::array;
use core::ops::Range;

use super::Row;

/// How many bytes of each string are done before moving on, so that the outputs stay in cache while
/// the inputs stream by.
const STRIP_LEN: usize = 4096;

/// How many inputs are added for each load and store of the outputs. They are few enough to share a
/// cache set, and for the hardware to prefetch.
const INPUTS_PER_PASS: usize = 8;

/// Field arithmetic on vectors of `WIDTH` bytes.
pub(super) trait Lanes<const WIDTH: usize>: Copy {
    /// How many outputs the registers hold, at most 6. Each is two vectors wide, so that a factor is
    /// loaded half as often.
    const OUTPUTS_PER_PASS: usize;

    type Vector: Copy;
    /// A constant, in the form that `mul_add` wants.
    type Factor: Copy;

    fn factor(self, element: u8) -> Self::Factor;
    fn load(self, bytes: &[u8; WIDTH]) -> Self::Vector;
    fn store(self, bytes: &mut [u8; WIDTH], vector: Self::Vector);
    /// `sum + factor * vector`.
    fn mul_add(
        self,
        sum: Self::Vector,
        factor: &Self::Factor,
        vector: Self::Vector,
    ) -> Self::Vector;
}

#[inline(always)]
pub(super) fn weighted_sum<'a, const WIDTH: usize, L: Lanes<WIDTH>>(
    lanes: L,
    terms: impl Iterator<Item = (u8, &'a Row)>,
) -> Row {
    let mut sums = [lanes.load(&[0; WIDTH]); 8];
    for (weight, row) in terms {
        let factor = lanes.factor(weight);
        for (sum, bytes) in sums.iter_mut().zip(row.as_chunks().0) {
            *sum = lanes.mul_add(*sum, &factor, lanes.load(bytes));
        }
    }
    let mut row = [0; _];
    for (bytes, sum) in row.as_chunks_mut().0.iter_mut().zip(sums) {
        lanes.store(bytes, sum);
    }
    row
}

/// Runs a kernel that handles only multiples of `step` bytes on strings of any length. `whole` runs
/// on the strings, and then again on copies of their tails that are padded with zeros.
pub(super) fn with_padded_tail(
    step: usize,
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
    whole: impl Fn(&[&[u8]], &mut [&mut [u8]]),
) {
    whole(inputs, outputs);
    let len = outputs.first().map_or(0, |output| output.len());
    let tail = len / step * step..len;
    if tail.is_empty() {
        return;
    }
    let mut copies = alloc::vec![0; (inputs.len() + outputs.len()) * step];
    let (tails, sums) = copies.split_at_mut(inputs.len() * step);
    for (copy, input) in tails.chunks_mut(step).zip(inputs) {
        copy[..tail.len()].copy_from_slice(&input[tail.clone()]);
    }
    whole(&tails.chunks(step).collect::<Vec<_>>(), &mut sums.chunks_mut(step).collect::<Vec<_>>());
    for (output, sum) in outputs.iter_mut().zip(sums.chunks(step)) {
        output[tail.clone()].copy_from_slice(&sum[..tail.len()]);
    }
}

/// Combines as many offsets as fill whole pairs of vectors.
#[inline(always)]
pub(super) fn combine<const WIDTH: usize, L: Lanes<WIDTH>>(
    lanes: L,
    matrix: &[u8],
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
) {
    let len = outputs.first().map_or(0, |output| output.len() / (2 * WIDTH) * (2 * WIDTH));
    let row_len = inputs.len();
    for start in (0..len).step_by(STRIP_LEN) {
        let strip = start..len.min(start + STRIP_LEN);
        outputs.iter_mut().for_each(|output| output[strip.clone()].fill(0));
        for (group, inputs) in inputs.chunks(INPUTS_PER_PASS).enumerate() {
            let rows = matrix.chunks(L::OUTPUTS_PER_PASS * row_len);
            for (rows, outputs) in rows.zip(outputs.chunks_mut(L::OUTPUTS_PER_PASS)) {
                let element =
                    |output, input| rows[output * row_len + group * INPUTS_PER_PASS + input];
                let strip = strip.clone();
                match outputs.len() {
                    1 => pass::<WIDTH, 1, _>(lanes, element, inputs, outputs, strip),
                    2 => pass::<WIDTH, 2, _>(lanes, element, inputs, outputs, strip),
                    3 => pass::<WIDTH, 3, _>(lanes, element, inputs, outputs, strip),
                    4 => pass::<WIDTH, 4, _>(lanes, element, inputs, outputs, strip),
                    5 => pass::<WIDTH, 5, _>(lanes, element, inputs, outputs, strip),
                    _ => pass::<WIDTH, 6, _>(lanes, element, inputs, outputs, strip),
                }
            }
        }
    }
}

/// Adds a few inputs to `OUTPUTS` outputs over one strip.
#[inline(always)]
fn pass<const WIDTH: usize, const OUTPUTS: usize, L: Lanes<WIDTH>>(
    lanes: L,
    element: impl Fn(usize, usize) -> u8,
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
    strip: Range<usize>,
) {
    let factors: [[L::Factor; OUTPUTS]; INPUTS_PER_PASS] = array::from_fn(|input| {
        array::from_fn(|output| lanes.factor(element(output, input.min(inputs.len() - 1))))
    });
    for at in strip.step_by(2 * WIDTH) {
        let mut sums = [[lanes.load(&[0; WIDTH]); 2]; OUTPUTS];
        for output in 0..OUTPUTS {
            sums[output] = load_pair(lanes, &outputs[output][at..at + 2 * WIDTH]);
        }
        for (input, factors) in inputs.iter().zip(&factors) {
            let pair = load_pair(lanes, &input[at..at + 2 * WIDTH]);
            for output in 0..OUTPUTS {
                let [first, second] = &mut sums[output];
                *first = lanes.mul_add(*first, &factors[output], pair[0]);
                *second = lanes.mul_add(*second, &factors[output], pair[1]);
            }
        }
        for output in 0..OUTPUTS {
            let pair = outputs[output][at..at + 2 * WIDTH].as_chunks_mut().0;
            lanes.store(&mut pair[0], sums[output][0]);
            lanes.store(&mut pair[1], sums[output][1]);
        }
    }
}

#[inline(always)]
fn load_pair<const WIDTH: usize, L: Lanes<WIDTH>>(lanes: L, bytes: &[u8]) -> [L::Vector; 2] {
    let pair = bytes.as_chunks().0;
    [lanes.load(&pair[0]), lanes.load(&pair[1])]
}
