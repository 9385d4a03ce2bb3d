//! The field of 256 elements, modulo x^8 + x^4 + x^3 + x^2 + 1. Addition is exclusive or.

#[cfg(target_arch = "x86_64")]
mod lanes;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use otik_core::cpu::Simd;

const POLYNOMIAL: u16 = 0x11d;

/// The number of elements that are not zero, all of them powers of x.
pub(crate) const ORDER: usize = 255;

/// The powers of x, twice over, so that a sum of two logarithms needs no reduction.
static POWERS: [u8; 2 * ORDER] = {
    let mut powers = [1; 2 * ORDER];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = double(powers[exponent - 1]);
        exponent += 1;
    }
    powers
};

static LOGARITHMS: [u8; 256] = {
    let mut logarithms = [0; 256];
    let mut exponent = 0;
    while exponent < ORDER {
        logarithms[POWERS[exponent] as usize] = exponent as u8;
        exponent += 1;
    }
    logarithms
};

/// `element` times x.
const fn double(element: u8) -> u8 {
    element << 1 ^ ((element >> 7) * POLYNOMIAL as u8)
}

/// x to the given power.
pub(crate) const fn power(exponent: usize) -> u8 {
    POWERS[exponent % ORDER]
}

/// The exponent of an element that is not zero.
pub(crate) const fn log(element: u8) -> usize {
    LOGARITHMS[element as usize] as usize
}

pub(crate) const fn mul(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { POWERS[log(a) + log(b)] }
}

/// `a` over a `b` that is not zero.
pub(crate) const fn div(a: u8, b: u8) -> u8 {
    if a == 0 { 0 } else { POWERS[log(a) + ORDER - log(b)] }
}

/// A matrix times a column of byte strings: at every offset, output `o` becomes the sum over `i`
/// of `matrix[o * inputs.len() + i] * inputs[i]`. All strings have one length.
pub(crate) fn combine(simd: Simd, matrix: &[u8], inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
    assert_eq!(matrix.len(), inputs.len() * outputs.len());
    #[cfg(target_arch = "x86_64")]
    let done = x86::combine(simd, matrix, inputs, outputs);
    #[cfg(not(target_arch = "x86_64"))]
    let (done, _) = (0, simd);
    portable::combine(matrix, inputs, outputs, done);
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use otik_testkit::data::{Rng, noise};

    use super::*;

    /// Long multiplication, then long division.
    fn schoolbook(a: u8, b: u8) -> u8 {
        let product = (0..8).fold(0, |sum, bit| sum ^ (u16::from(a) * u16::from(b & 1 << bit)));
        (0..7).rev().fold(product, |rest, bit| rest.min(rest ^ POLYNOMIAL << bit)) as u8
    }

    #[test]
    fn products_and_quotients_match_the_schoolbook() {
        assert_eq!([8, 25, 254].map(power), [0x1d, 0x03, 0x8e]);
        for (a, b) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
            assert_eq!(mul(a, b), schoolbook(a, b));
            assert!(b == 0 || div(mul(a, b), b) == a);
        }
    }

    #[test]
    fn every_level_combines_alike_at_every_shape_and_alignment() {
        let mut rng = Rng(1);
        for round in 0..200 {
            let (inputs, outputs) = (1 + rng.below(20), 1 + round % 20);
            let (len, skew) = (rng.skewed(14), round % 64);
            let matrix = noise(inputs * outputs, rng.word());
            let strings: Vec<_> = (0..inputs).map(|_| noise(skew + len, rng.word())).collect();
            let strings: Vec<_> = strings.iter().map(|string| &string[skew..]).collect();
            let sum = |row: &[u8], at: usize| {
                row.iter().zip(&strings).fold(0, |sum, (&c, string)| sum ^ mul(c, string[at]))
            };
            let expected: Vec<Vec<u8>> = matrix
                .chunks(inputs)
                .map(|row| (0..len).map(|at| sum(row, at)).collect())
                .collect();
            for simd in Simd::available() {
                let mut dirty: Vec<_> = (0..outputs).map(|_| noise(len, 7)).collect();
                let mut targets: Vec<_> = dirty.iter_mut().map(Vec::as_mut_slice).collect();
                combine(simd, &matrix, &strings, &mut targets);
                assert!(dirty == expected, "{simd:?}, {inputs} to {outputs}, {len} bytes");
            }
        }
    }
}
