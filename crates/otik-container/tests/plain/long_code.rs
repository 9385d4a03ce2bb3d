//! GF(2¹⁶) and the parity of shards, as one sum for each symbol: `docs/long-shield.md`, "The field" and "The code".

use std::iter::successors;
use std::sync::LazyLock;

/// x⁸+x⁴+x³+x+1, without its x⁸.
const BYTE_POLYNOMIAL: u8 = 0x1B;
/// t² = t + 0x84.
const T_SQUARED_LOW: u8 = 0x84;
/// Its powers are all the elements but 0.
const GENERATOR: u16 = 0x049A;
const ORDER: usize = 65_535;
const BASIS: [u16; 16] = [
    0x0001, 0x00BC, 0x005C, 0x000C, 0x00AE, 0x005A, 0x000E, 0x0084, 0x0100, 0xBCC0, 0x5C90, 0x0C26,
    0xAED8, 0x5A4C, 0x0EF6, 0x8494,
];

fn multiply_bytes(left: u8, right: u8) -> u8 {
    let double = |byte: u8| (byte << 1) ^ ((byte >> 7) * BYTE_POLYNOMIAL);
    (0..8).rev().fold(0, |product, bit| double(product) ^ (left * (right >> bit & 1)))
}

pub(crate) fn multiply(left: u16, right: u16) -> u16 {
    let [a, b] = left.to_le_bytes();
    let [c, d] = right.to_le_bytes();
    let bd = multiply_bytes(b, d);
    let low = multiply_bytes(a, c) ^ multiply_bytes(bd, T_SQUARED_LOW);
    let high = multiply_bytes(a, d) ^ multiply_bytes(b, c) ^ bd;
    u16::from_le_bytes([low, high])
}

pub(crate) fn point(place: usize) -> u16 {
    (0..16).filter(|bit| place >> bit & 1 == 1).fold(0, |sum, bit| sum ^ BASIS[bit])
}

struct Logarithms {
    of_element: Vec<usize>,
    /// The generator's powers twice over, so that a sum of two logarithms needs no reducing.
    powers: Vec<u16>,
}

static LOGARITHMS: LazyLock<Logarithms> = LazyLock::new(|| {
    let powers = successors(Some(1), |&power| Some(multiply(power, GENERATOR)));
    let powers: Vec<u16> = powers.take(2 * ORDER).collect();
    let mut of_element = vec![0; ORDER + 1];
    for (exponent, &power) in powers[..ORDER].iter().enumerate() {
        of_element[usize::from(power)] = exponent;
    }
    Logarithms { of_element, powers }
});

/// `count` parity shards, one after another, for the shards that `data` fills. Data shard i has the place `place_of(i)`.
pub(crate) fn parity(
    data: &[u8],
    shard_len: usize,
    count: usize,
    place_of: impl Fn(usize) -> usize,
) -> Vec<u8> {
    let Logarithms { of_element, powers } = &*LOGARITHMS;
    let parity_points: Vec<u16> = (0..count).map(|number| point(ORDER - number)).collect();
    let mut sums = vec![vec![0_u16; shard_len / 2]; count];
    for (number, shard) in data.chunks(shard_len).enumerate() {
        let symbols =
            shard.chunks(2).map(|it| u16::from_le_bytes([it[0], *it.get(1).unwrap_or(&0)]));
        // A symbol that is 0 has no logarithm, and adds nothing.
        let terms: Vec<(usize, usize)> = symbols
            .enumerate()
            .filter(|&(_, symbol)| symbol != 0)
            .map(|(column, symbol)| (column, of_element[usize::from(symbol)]))
            .collect();
        let data_point = point(place_of(number));
        for (sums, parity_point) in sums.iter_mut().zip(&parity_points) {
            let quotients = &powers[ORDER - of_element[usize::from(parity_point ^ data_point)]..];
            for &(column, logarithm) in &terms {
                sums[column] ^= quotients[logarithm];
            }
        }
    }
    sums.into_iter().flatten().flat_map(u16::to_le_bytes).collect()
}
