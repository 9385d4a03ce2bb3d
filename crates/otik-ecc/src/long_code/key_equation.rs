//! Finding where one column is wrong, by Euclid's algorithm.
//!
//! With the errors `e` at the points `z`, the fraction `N / W` of [`erasures`](super::erasures)
//! starts, as a series in `1 / x`, like the sum of `u(z) e / (x + z)`. As many terms agree as there
//! is parity to spare. That sum is a fraction `evaluator / locator` of low degree, so the continued
//! fraction of `N / W` arrives at it.
//!
//! Only the leading coefficients of a remainder are known, and they are kept highest first. Every
//! step adds a multiple of one run of symbols to another. The steps end once all that is known of the
//! remainder is 0. Then the fraction explains every check, and not just the first few.

use alloc::vec::Vec;
use core::mem;

use super::basis;
use crate::gf65536::{CELL_SYMBOLS, Lanes, ORDER, exp, log};

/// A remainder, which is `locator * N + evaluator * W`. Both fields are runs of symbols.
#[derive(Default)]
struct Convergent {
    remainder: Vec<u8>,
    /// The coefficients of the locator and of the evaluator, alternating, lowest first.
    fraction: Vec<u8>,
}

impl Convergent {
    fn reset(&mut self, checks: usize) {
        for run in [&mut self.remainder, &mut self.fraction] {
            run.clear();
            // The steps work on whole vectors, and so overshoot.
            run.resize(2 * (checks.next_multiple_of(CELL_SYMBOLS) + 2 * CELL_SYMBOLS), 0);
        }
    }
}

/// Room for solving one column after another.
#[derive(Default)]
pub(super) struct KeyEquation {
    previous: Convergent,
    current: Convergent,
}

impl KeyEquation {
    /// Takes the leading coefficients of `N`, highest first, and the degree of `W`. Returns the degree
    /// of the locator, or `None` if it would exceed half the number of coefficients.
    #[inline(always)]
    pub(super) fn solve<L: Lanes>(
        &mut self,
        lanes: L,
        coefficients: impl ExactSizeIterator<Item = u16>,
        block_rows: usize,
    ) -> Option<usize> {
        let Self { previous, current } = self;
        let checks = coefficients.len();
        previous.reset(checks);
        lanes.set(&mut previous.fraction, 1, 1);
        lanes.set(&mut previous.remainder, 0, 1);
        for exponent in basis::lower_exponents(block_rows.ilog2()) {
            if block_rows - exponent <= checks {
                lanes.set(&mut previous.remainder, block_rows - exponent, 1);
            }
        }
        current.reset(checks);
        lanes.set(&mut current.fraction, 0, 1);
        for (index, coefficient) in coefficients.enumerate() {
            lanes.set(&mut current.remainder, index + 1, coefficient);
        }

        // The degree of the current locator is also the index at which the previous remainder starts.
        let mut degree = 0;
        loop {
            let mut known = degree + 1..checks - degree + 1;
            let Some(lead) = known.find(|&index| lanes.get(&current.remainder, index) != 0) else {
                return Some(degree);
            };
            if 2 * lead > checks {
                return None;
            }
            let inverse_log = ORDER - log(lanes.get(&current.remainder, lead));
            for index in degree..lead + 1 {
                let top = lanes.get(&previous.remainder, index);
                if top == 0 {
                    continue;
                }
                let factor = lanes.factor(exp(log(top) + inverse_log));
                let shift = lead - index;
                let start = index - index % CELL_SYMBOLS;
                lanes.mul_add_run(
                    (&mut previous.remainder, start),
                    &factor,
                    (&current.remainder, start + shift),
                    (checks - lead - start) / CELL_SYMBOLS + 1,
                );
                lanes.mul_add_run(
                    (&mut previous.fraction, 2 * shift),
                    &factor,
                    (&current.fraction, 0),
                    2 * degree / CELL_SYMBOLS + 1,
                );
            }
            mem::swap(previous, current);
            degree = lead;
        }
    }

    /// The coefficients of `x^exponent` in the locator and in the evaluator that were found last.
    #[inline(always)]
    pub(super) fn coefficients<L: Lanes>(&self, lanes: L, exponent: usize) -> [u16; 2] {
        let fraction = &self.current.fraction;
        [lanes.get(fraction, 2 * exponent), lanes.get(fraction, 2 * exponent + 1)]
    }
}
