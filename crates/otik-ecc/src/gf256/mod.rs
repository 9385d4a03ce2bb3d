//! Fields of 256 elements: polynomials over GF(2), modulo one of degree 8. Addition is exclusive or.

#[cfg(target_arch = "x86_64")]
mod lanes;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use core::fmt;

use otik_core::cpu::Simd;

/// The number of elements that are not zero, all of them powers of x.
pub(crate) const ORDER: usize = 255;

/// Stands for the logarithm of 0. Any sum with it lands on a zero in the table of powers.
const LOG_OF_ZERO: u16 = 511;

/// A value for each element, or for each place in a code word.
pub(crate) type Row = [u8; 256];

/// The field modulo x^8 + x^4 + x^3 + x^2 + 1, as in QR codes and DVB.
pub(crate) static COMMON: Field = Field::new(Field::COMMON_POLYNOMIAL).expect("it is primitive");

#[derive(Clone)]
pub(crate) struct Field {
    polynomial: u16,
    /// The powers of x, twice over, so that a sum of two logarithms needs no reduction.
    powers: [u8; 1024],
    logarithms: [u16; 256],
    #[cfg(target_arch = "x86_64")]
    factors: x86::Factors,
}

/// `element` times x.
const fn double(element: u8, polynomial: u16) -> u8 {
    element << 1 ^ ((element >> 7) * polynomial as u8)
}

impl Field {
    pub(crate) const COMMON_POLYNOMIAL: u16 = 0x11d;

    /// The field modulo `polynomial`. It is `None` unless the polynomial has degree 8 and is
    /// primitive, which means that every element but 0 is a power of x.
    pub(crate) const fn new(polynomial: u16) -> Option<Self> {
        let mut powers = [0; 1024];
        let mut logarithms = [LOG_OF_ZERO; 256];
        let mut element = 1;
        let mut exponent = 0;
        while exponent < ORDER {
            if element == 0 || logarithms[element as usize] != LOG_OF_ZERO || polynomial >> 8 != 1 {
                return None;
            }
            powers[exponent] = element;
            powers[ORDER + exponent] = element;
            logarithms[element as usize] = exponent as u16;
            element = double(element, polynomial);
            exponent += 1;
        }
        Some(Self {
            polynomial,
            powers,
            logarithms,
            #[cfg(target_arch = "x86_64")]
            factors: x86::Factors::new(polynomial),
        })
    }

    /// x to the given power.
    #[inline(always)]
    pub(crate) fn power(&self, exponent: usize) -> u8 {
        self.powers[exponent % ORDER]
    }

    /// The logarithm of `element` to the base x. For 0 it is [`LOG_OF_ZERO`], which only
    /// [`product`](Self::product) can use.
    #[inline(always)]
    pub(crate) fn log(&self, element: u8) -> usize {
        self.logarithms[usize::from(element)].into()
    }

    /// The product of the elements with these logarithms.
    #[inline(always)]
    pub(crate) fn product(&self, a: usize, b: usize) -> u8 {
        self.powers[(a + b) % 1024]
    }

    #[inline(always)]
    pub(crate) fn mul(&self, a: u8, b: u8) -> u8 {
        self.product(self.log(a), self.log(b))
    }

    /// Divides `a` by `b`, which must not be zero.
    #[inline(always)]
    pub(crate) fn div(&self, a: u8, b: u8) -> u8 {
        self.product(self.log(a), ORDER - self.log(b))
    }

    /// A matrix times a column of byte strings: at every offset, output `o` becomes the sum over `i`
    /// of `matrix[o * inputs.len() + i] * inputs[i]`. All strings have one length.
    pub(crate) fn combine(
        &self,
        simd: Simd,
        matrix: &[u8],
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) {
        assert_eq!(matrix.len(), inputs.len() * outputs.len());
        #[cfg(target_arch = "x86_64")]
        if self.factors.combine(simd, matrix, inputs, outputs) {
            return;
        }
        let _ = simd;
        portable::combine(self.polynomial, matrix, inputs, outputs);
    }

    /// The sum of the rows, each times its weight.
    #[inline]
    pub(crate) fn weighted_sum<'a>(
        &self,
        simd: Simd,
        mut terms: impl Iterator<Item = (u8, &'a Row)>,
    ) -> Row {
        #[cfg(target_arch = "x86_64")]
        if let Some(sum) = self.factors.weighted_sum(simd, &mut terms) {
            return sum;
        }
        let _ = simd;
        let mut sum = [0; 256];
        for (weight, row) in &mut terms {
            sum.iter_mut().zip(row).for_each(|(sum, &value)| *sum ^= self.mul(weight, value));
        }
        sum
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Field({:#x})", self.polynomial)
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use otik_testkit::data::{Rng, noise};

    use super::*;

    /// Long multiplication, then long division.
    fn schoolbook(a: u8, b: u8, polynomial: u16) -> u8 {
        let product = (0..8).fold(0, |sum, bit| sum ^ (u16::from(a) * u16::from(b & 1 << bit)));
        (0..7).rev().fold(product, |rest, bit| rest.min(rest ^ polynomial << bit)) as u8
    }

    #[test]
    fn products_and_quotients_match_the_schoolbook_in_all_sixteen_fields() {
        assert_eq!([8, 25, 254].map(|it| COMMON.power(it)), [0x1d, 0x03, 0x8e]);
        let fields: Vec<_> = (0..0x400).filter_map(Field::new).collect();
        assert_eq!(fields.len(), 16);
        let elements: Row = core::array::from_fn(|it| it as u8);
        for (field, a) in fields.iter().flat_map(|field| (0..=255).map(move |a| (field, a))) {
            let products = elements.map(|b| schoolbook(a, b, field.polynomial));
            assert_eq!(elements.map(|b| field.mul(a, b)), products);
            assert!(a == 0 || products.map(|it| field.div(it, a)) == elements);
            for simd in Simd::available() {
                assert_eq!(field.weighted_sum(simd, [(a, &elements)].into_iter()), products);
            }
        }
    }

    #[test]
    fn every_level_combines_alike_at_every_shape_and_alignment() {
        let mut rng = Rng(1);
        for round in 0..200 {
            let inputs = 1 + rng.below(20);
            let outputs = 1 + round % 20;
            let len = rng.skewed(14);
            let skew = round % 64;
            let matrix = noise(inputs * outputs, rng.word());
            let strings: Vec<_> = (0..inputs).map(|_| noise(skew + len, rng.word())).collect();
            let strings: Vec<_> = strings.iter().map(|string| &string[skew..]).collect();
            let sum = |row: &[u8], at: usize| {
                row.iter()
                    .zip(&strings)
                    .fold(0, |sum, (&c, string)| sum ^ COMMON.mul(c, string[at]))
            };
            let expected: Vec<Vec<u8>> = matrix
                .chunks(inputs)
                .map(|row| (0..len).map(|at| sum(row, at)).collect())
                .collect();
            for simd in Simd::available() {
                let mut dirty: Vec<_> = (0..outputs).map(|_| noise(len, 7)).collect();
                let mut targets: Vec<_> = dirty.iter_mut().map(Vec::as_mut_slice).collect();
                COMMON.combine(simd, &matrix, &strings, &mut targets);
                assert!(dirty == expected, "{simd:?}, {inputs} to {outputs}, {len} bytes");
            }
        }
    }
}
