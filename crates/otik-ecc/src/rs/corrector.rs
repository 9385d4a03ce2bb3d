//! From the syndromes of one Reed-Solomon word to its errors.
//!
//! A place in a word is named by its *degree*, the last byte's being 0, and has the *locator*
//! X = b^degree, where b is the code's primitive element. Syndrome j is the sum over the errors of
//! value * X^(first root + j). Berlekamp and Massey's method finds the shortest polynomial whose roots
//! are the inverses of the wrong places' locators; it is then evaluated at all places at once, and
//! Forney's formula gives the values.

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use crate::gf256::{Field, ORDER, Row};

/// A wrong byte: its place, and what to add to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fix {
    pub(crate) degree: usize,
    pub(crate) value: u8,
}

/// The coefficients of a polynomial, the constant term first.
type Polynomial = [u8; 256];

#[derive(Clone, Debug)]
pub(crate) struct Corrector {
    /// The logarithm of b, the code's primitive element.
    step: usize,
    first_root: usize,
    /// Row j holds X^-j for each degree.
    inverse_powers: Vec<Row>,
}

impl Corrector {
    /// A corrector for words with up to `checks` syndromes.
    pub(crate) fn new(field: &Field, checks: usize, first_root: usize, step: usize) -> Self {
        let row =
            |j: usize| core::array::from_fn(|degree| field.power((ORDER - step) * degree * j));
        Self { step, first_root, inverse_powers: (0..=checks).map(row).collect() }
    }

    /// Finds the errors that explain `syndromes` in a word of `len` bytes, and puts them in
    /// `fixes`. `erased` holds the distinct degrees of bytes that are known to be unreliable.
    /// Returns `false` if the damage is more than the code can correct.
    pub(crate) fn solve(
        &self,
        (field, simd): (&Field, Simd),
        syndromes: &[u8],
        (len, erased): (usize, &[usize]),
        fixes: &mut Vec<Fix>,
    ) -> bool {
        fixes.clear();
        let mut logs = [0; 256];
        for (log, &syndrome) in logs.iter_mut().zip(syndromes) {
            *log = field.log(syndrome) as u16;
        }
        let logs = &logs[..syndromes.len()];
        let Some((locator, count)) = self.find_locator(field, logs, erased) else { return false };
        let locator = &locator[..=count];

        let mut evaluator = [0; 256];
        for (power, coefficient) in evaluator[..count].iter_mut().enumerate() {
            *coefficient = convolve(field, locator, &logs[..=power]);
        }
        let evaluate = |polynomial: &[u8], first: usize, step: usize| {
            let terms = polynomial.iter().copied().zip(&self.inverse_powers);
            field.weighted_sum(simd, terms.skip(first).step_by(step))
        };
        // In this field, x times a polynomial's derivative is just its odd terms.
        let even = evaluate(locator, 0, 2);
        let odd = evaluate(locator, 1, 2);
        let numerators = evaluate(&evaluator[..count], 0, 1);
        let sums: Row = core::array::from_fn(|degree| even[degree] ^ odd[degree]);
        for degree in memchr::memchr_iter(0, &sums[..len]).filter(|&degree| odd[degree] != 0) {
            let scale = field.power((ORDER - self.step) * degree * self.first_root);
            let value = field.mul(field.div(numerators[degree], odd[degree]), scale);
            fixes.push(Fix { degree, value });
        }
        fixes.len() == count
    }

    /// The locator polynomial, and how many places it claims.
    fn find_locator(
        &self,
        field: &Field,
        logs: &[u16],
        erased: &[usize],
    ) -> Option<(Polynomial, usize)> {
        let mut locator: Polynomial = [0; _];
        locator[0] = 1;
        for (known, degree) in erased.iter().take(logs.len()).enumerate() {
            let place = field.power(self.step * degree);
            for power in (1..=known + 1).rev() {
                locator[power] ^= field.mul(place, locator[power - 1]);
            }
        }
        // `earlier` is the locator as it was before it last grew. It is kept with its degree, its
        // discrepancy, and the number of steps since then.
        let mut earlier = locator;
        let mut earlier_count = erased.len();
        let mut earlier_miss = 1;
        let mut gap = 1;
        let mut count = erased.len();
        for seen in erased.len()..logs.len() {
            let miss = convolve(field, &locator[..=count], &logs[..=seen]);
            if miss != 0 {
                let scale = field.log(field.div(miss, earlier_miss));
                let grows = 2 * count <= seen + erased.len();
                let before = grows.then_some(&locator).copied();
                for (term, &old) in locator[gap..].iter_mut().zip(&earlier[..=earlier_count]) {
                    *term ^= field.product(scale, field.log(old));
                }
                if let Some(before) = before {
                    earlier = before;
                    earlier_count = count;
                    earlier_miss = miss;
                    gap = 0;
                    count = seen + 1 + erased.len() - count;
                }
            }
            gap += 1;
        }
        (2 * count <= logs.len() + erased.len()).then_some((locator, count))
    }
}

/// One coefficient of the product of `polynomial` and the syndromes, whose logarithms are `logs`.
/// It is the coefficient of x to the power `logs.len() - 1`.
#[inline(always)]
fn convolve(field: &Field, polynomial: &[u8], logs: &[u16]) -> u8 {
    let terms = polynomial.iter().zip(logs.iter().rev());
    terms.fold(0, |sum, (&term, &log)| sum ^ field.product(field.log(term), log.into()))
}
