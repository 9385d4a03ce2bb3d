//! Exact error rates on a channel that flips each bit with probability p.
//!
//! A linear decoder treats all code words alike, so it is enough to send zeros. Each pattern of w
//! errors then has the probability p^w (1 − p)^(n − w).

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use otik_core::Error;

use super::{Linear, Verdict};

/// How often a code fails, in the mode that it decodes in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErrorRates {
    /// Wrong data bits for each data bit sent. An erased block counts none.
    pub bit_errors: Polynomial,
    /// The share of blocks that are erased.
    pub erasures: Polynomial,
}

/// A polynomial in p with rational coefficients. It displays as `9p^2 - 26p^3`.
///
/// ```
/// // Hamming's (7, 4) code on a channel that flips one bit in a thousand.
/// let bit_errors = otik_ecc::Linear::hamming74().error_rates()?.bit_errors;
/// assert_eq!(bit_errors.coefficients()[2], (9, 1));
/// assert!(bit_errors.at(0.001) < 0.000_009);
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polynomial {
    /// For each weight w, the coefficient of p^w (1 − p)^(n − w), times the denominator.
    by_weight: Vec<i64>,
    denominator: i64,
}

impl Linear {
    /// The exact rates, for words of up to [`MAX_RATED_LEN`](Self::MAX_RATED_LEN) bits.
    ///
    /// ```
    /// let rates = otik_ecc::Linear::hamming74().error_rates()?;
    /// assert_eq!(rates.bit_errors.to_string(), "9p^2 - 26p^3 + 30p^4 - 12p^5");
    /// # Ok::<(), otik_ecc::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if the words are longer than that.
    pub fn error_rates(&self) -> Result<ErrorRates, Error> {
        Error::check_parameter("n, for exact error rates,", self.n, 1..=Self::MAX_RATED_LEN)?;
        let mut wrong = vec![0; self.n + 1];
        let mut erased = vec![0; self.n + 1];
        for errors in 0..1u64 << self.n {
            let weight = errors.count_ones() as usize;
            match self.decode_word(errors) {
                (_, Verdict::Erased) => erased[weight] += 1,
                (data, _) => wrong[weight] += i64::from(data.count_ones()),
            }
        }
        Ok(ErrorRates {
            bit_errors: Polynomial { by_weight: wrong, denominator: self.k() as i64 },
            erasures: Polynomial { by_weight: erased, denominator: 1 },
        })
    }
}

impl Polynomial {
    /// The coefficients of p^0 to p^n, each as a numerator and a denominator in lowest terms.
    pub fn coefficients(&self) -> Vec<(i64, i64)> {
        // Horner's rule in 1 - p.
        let mut numerators = vec![0; self.by_weight.len()];
        for (weight, count) in self.by_weight.iter().enumerate() {
            (1..=weight).rev().for_each(|power| numerators[power] -= numerators[power - 1]);
            numerators[weight] += count;
        }
        let in_lowest_terms = |numerator: i64| {
            let divides = |factor: &i64| numerator % factor == 0 && self.denominator % factor == 0;
            let common = (1..=self.denominator).rfind(divides).unwrap_or(1);
            (numerator / common, self.denominator / common)
        };
        numerators.into_iter().map(in_lowest_terms).collect()
    }

    /// The value at `p`. All the terms that are added are positive, so no precision is lost.
    pub fn at(&self, p: f64) -> f64 {
        let add = |(sum, power): (f64, f64), &count: &i64| {
            (sum * (1.0 - p) + count as f64 * power, power * p)
        };
        self.by_weight.iter().fold((0.0, 1.0), add).0 / self.denominator as f64
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut terms =
            self.coefficients().into_iter().enumerate().filter(|(_, (it, _))| *it != 0).peekable();
        let Some(&(lowest, _)) = terms.peek() else { return f.write_str("0") };
        for (power, (numerator, denominator)) in terms {
            // Neither rate is negative for a small p, and both are 0 at p = 0.
            if power > lowest {
                f.write_str(if numerator < 0 { " - " } else { " + " })?;
            }
            match (numerator.abs(), denominator) {
                (1, 1) => f.write_str("p")?,
                (whole, 1) => write!(f, "{whole}p")?,
                (numerator, _) => write!(f, "({numerator}/{denominator})p")?,
            }
            if power > 1 {
                write!(f, "^{power}")?;
            }
        }
        Ok(())
    }
}
