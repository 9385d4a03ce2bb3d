//! Vectors of symbols in safe Rust, as plain loops that the compiler vectorises.
//!
//! A product takes three multiplications of bytes, by Karatsuba's method. With `p = a * c`,
//! `(a + b t)(c + d t)` is `p + b * (0x84 * d)` plus `t` times `p + (a + b) * (c + d)`.

use core::array;

use super::lanes::{Plane, planes, planes_mut};
use super::{CELL_LEN, CELL_SYMBOLS, Cell, Lanes, T_SQUARED_LOW, mul_bytes};

/// For each byte, its products with the eight bits, highest first.
static BIT_PRODUCTS: [[u8; 8]; 256] = {
    let mut products = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        products[index / 8][index % 8] = mul_bytes((index / 8) as u8, 0x80 >> (index % 8));
        index += 1;
    }
    products
};

/// Each byte times the constant in `t^2`.
pub(super) static TIMES_T_SQUARED_LOW: [u8; 256] = {
    let mut products = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        products[byte] = mul_bytes(byte as u8, T_SQUARED_LOW);
        byte += 1;
    }
    products
};

/// The bytes by which Karatsuba's method multiplies a symbol's low byte, its high byte, and their
/// sum.
#[inline(always)]
pub(super) fn karatsuba_factors(element: u16) -> [usize; 3] {
    let [low, high] = element.to_le_bytes();
    [low.into(), TIMES_T_SQUARED_LOW[usize::from(high)].into(), (low ^ high).into()]
}

#[inline(always)]
fn scale(bit_products: &[u8; 8], mut byte: u8) -> u8 {
    let mut product = 0;
    for bit_product in bit_products {
        product ^= bit_product & (byte as i8 >> 7) as u8;
        byte <<= 1;
    }
    product
}

#[inline(always)]
fn mul_add_planes<const IN_SUBFIELD: bool>(
    (low_sums, high_sums): (&mut Plane, &mut Plane),
    [for_low, for_high, for_both]: &[[u8; 8]; 3],
    (lows, highs): (&Plane, &Plane),
) {
    for lane in 0..CELL_SYMBOLS {
        let product = scale(for_low, lows[lane]);
        if IN_SUBFIELD {
            low_sums[lane] ^= product;
            high_sums[lane] ^= scale(for_low, highs[lane]);
        } else {
            low_sums[lane] ^= product ^ scale(for_high, highs[lane]);
            high_sums[lane] ^= product ^ scale(for_both, lows[lane] ^ highs[lane]);
        }
    }
}

/// The lanes of any CPU.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Lanes for Portable {
    type Vector = [Plane; 2];
    type Factor = [[u8; 8]; 3];

    #[inline(never)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn factor(self, element: u16) -> Self::Factor {
        karatsuba_factors(element).map(|byte| BIT_PRODUCTS[byte])
    }

    #[inline(always)]
    fn add(self, mut left: Self::Vector, right: Self::Vector) -> Self::Vector {
        for (sum, term) in left.as_flattened_mut().iter_mut().zip(right.as_flattened()) {
            *sum ^= term;
        }
        left
    }

    #[inline(always)]
    fn mul_add<const IN_SUBFIELD: bool>(
        self,
        [mut low, mut high]: Self::Vector,
        factor: &Self::Factor,
        vector: Self::Vector,
    ) -> Self::Vector {
        mul_add_planes::<IN_SUBFIELD>((&mut low, &mut high), factor, (&vector[0], &vector[1]));
        [low, high]
    }

    #[inline(always)]
    fn zeros(self, [low, high]: Self::Vector) -> u32 {
        (0..CELL_SYMBOLS).map(|lane| u32::from(low[lane] | high[lane] == 0) << lane).sum()
    }

    #[inline(always)]
    fn import(self, bytes: &[u8; CELL_LEN]) -> Self::Vector {
        let symbol = |lane: usize| u16::from_le_bytes(bytes.as_chunks().0[lane]);
        [
            array::from_fn(|lane| symbol(lane) as u8),
            array::from_fn(|lane| (symbol(lane) >> 8) as u8),
        ]
    }

    #[inline(always)]
    fn export(self, bytes: &mut [u8; CELL_LEN], [low, high]: Self::Vector) {
        for (lane, symbol) in bytes.as_chunks_mut().0.iter_mut().enumerate() {
            *symbol = [low[lane], high[lane]];
        }
    }

    #[inline(always)]
    fn load(self, cell: &Cell) -> Self::Vector {
        let planes = cell.0.as_chunks().0;
        [planes[0], planes[1]]
    }

    #[inline(always)]
    fn store(self, cell: &mut Cell, vector: Self::Vector) {
        cell.0.copy_from_slice(vector.as_flattened());
    }

    #[inline(always)]
    fn mul_add_run(
        self,
        sums: (&mut [u8], usize),
        factor: &Self::Factor,
        terms: (&[u8], usize),
        vectors: usize,
    ) {
        for (sum, term) in planes_mut(sums, vectors).zip(planes(terms, vectors)) {
            mul_add_planes::<false>(sum, factor, term);
        }
    }
}
