//! The binary codes: Hamming's, and any linear one.

use otik_ecc::cpu::Simd;
use otik_ecc::linear::{Mode, Polynomial, Verdict};
use otik_ecc::{Decoder, Error, Hamming, Linear, Repairs};
use otik_testkit::contract::{check, decode, encode, round_trip};
use otik_testkit::data::{Rng, noise};
use otik_testkit::{seeded, vectors};
use proptest::prelude::*;

fn hamming(block: usize, simd: Simd) -> Hamming {
    Hamming::new().with_block_size(block).unwrap().with_simd(simd)
}

fn flip(bytes: &mut [u8], bit: usize) {
    bytes[bit / 8] ^= 0x80 >> (bit % 8);
}

#[test]
fn check_bytes_are_the_numbers_of_the_bits_under_even_parity() {
    for (block, len) in
        [7, 8].into_iter().flat_map(|block| [0, 1, 15, 56, 64, 449, 3001].map(|len| (block, len)))
    {
        let data = noise(len, 1);
        let with_check = |data: &[u8]| {
            let numbers = (3..).filter(|number: &u8| !number.is_power_of_two());
            let bits = otik_testkit::bits::unpack(data);
            let sum = bits.iter().zip(numbers).fold(0, |sum, (bit, number)| sum ^ (bit * number));
            let parity = (bits.iter().sum::<u8>() + sum.count_ones() as u8) % 2;
            [data, &[sum | (parity * if block == 7 { 0xc0 } else { 0x80 })]].concat()
        };
        let expected: Vec<_> = data.chunks(block).flat_map(with_check).collect();
        assert_eq!(round_trip(|simd| hamming(block, simd), &data), expected);
    }
}

#[test]
fn every_single_error_is_corrected_and_every_double_one_detected() {
    for (block, simd) in Simd::available().flat_map(|simd| [(7, simd), (8, simd)]) {
        let (mut codec, data) = (hamming(block, simd), noise(70 * block + 3, 2));
        let code = encode(&mut codec, &data);
        // Blocks in each lane of a vector, in a plain run, and the short one at the end.
        for number in (0..9).chain([69, 70]) {
            let bits = number * 8 * (block + 1)..8 * code.len().min((number + 1) * (block + 1));
            for first in bits.clone() {
                let mut once = code.clone();
                flip(&mut once, first);
                let repairs = Repairs::new(1, bits.len() as u64 / 8);
                assert_eq!(decode(&mut codec, &once, data.len()), Ok((data.clone(), repairs)));
                for second in bits.start..first {
                    let mut twice = once.clone();
                    flip(&mut twice, second);
                    let result = codec.decode(&twice, data.len(), &mut Vec::new());
                    assert_eq!(result, Err(Error::Erased { count: 1, first: number }));
                }
            }
        }
    }
}

fn linear(text: &str) -> Result<Linear, Error> {
    let rows: Vec<_> = text.split('/').map(|row| u64::from_str_radix(row, 2).unwrap()).collect();
    Linear::new(text.split('/').next().unwrap().len(), &rows)
}

#[test]
fn distances_and_error_polynomials_match_their_vectors() {
    let typed = |polynomial: Polynomial| {
        let fraction = |(above, below)| {
            if below == 1 { format!("{above}") } else { format!("{above}/{below}") }
        };
        polynomial.coefficients().into_iter().map(fraction).collect::<Vec<_>>().join(" ")
    };
    let rows = vectors::linear().inspect(|row| {
        let code = linear(row[0]).unwrap();
        assert_eq!(code.min_distance().to_string(), row[1]);
        for (mode, expected) in [Mode::Correct, Mode::Detect].into_iter().zip(row[2..].chunks(2)) {
            let rates = code.clone().with_mode(mode).error_rates().unwrap();
            assert_eq!([typed(rates.bit_errors), typed(rates.erasures)], expected, "{}", row[0]);
        }
    });
    assert_eq!(rows.count(), 27);
    let rate = Linear::hamming74().error_rates().unwrap().bit_errors;
    assert!((rate.at(0.1) - (0.09 - 0.026 + 0.003 - 0.00012)).abs() < 1e-15);
}

#[test]
fn the_classroom_example_and_which_blocks_were_erased() {
    let mut code = Linear::hamming84();
    check(&code, &[0b1101_1011], &[0b1101_0010, 0b1011_0100]);
    assert_eq!(code.check_matrix(), [0b0111_1000, 0b1011_0100, 0b1101_0010, 0b1110_0001]);
    assert_eq!((code.syndrome(0b1010_0110), code.syndrome_table().count()), (0b1100, 9));
    let received = [0b1001_0010, 0b1010_0110];
    let (mut data, mut erased) = (Vec::new(), Vec::new());
    assert_eq!(code.decode_partly(&received, 1, &mut data, &mut erased), Ok(Repairs::new(1, 1)));
    assert_eq!((data, erased), (vec![0b1101_1010], vec![1]));
    assert_eq!(
        decode(&mut code.with_mode(Mode::Detect), &received, 1),
        Err(Error::Erased { count: 2, first: 0 })
    );
}

#[test]
fn matrices_are_reduced_or_refused() {
    let cyclic = linear("1101000/0110100/0011010/0001101").unwrap();
    assert_eq!(cyclic.generator(), [0b1000110, 0b0100011, 0b0010111, 0b0001101]);
    // The data stays at the pivots where the first columns cannot hold it.
    assert_eq!(linear("00111/11100").unwrap().encode_word(0b10), 0b11011);
    assert_eq!(linear("1010/0110/1100").unwrap_err(), Error::DependentRow { row: 3 });
    assert_eq!(linear("000").unwrap_err(), Error::DependentRow { row: 1 });
    assert!(
        Linear::new(65, &[1; 60]).is_err()
            && Linear::new(22, &[1]).is_err()
            && Linear::new(2, &[4]).is_err()
    );
    assert_eq!(Linear::new(21, &[(1 << 21) - 1]).unwrap().syndrome_table().count(), 1 << 20);
    let golay: Vec<u64> = (0..12).map(|shift| 0b1100_0111_0101 << shift).collect();
    assert_eq!(Linear::new(23, &golay).unwrap().min_distance(), 7);
    assert!(Linear::new(25, &golay).unwrap().error_rates().is_err());
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_code_corrects_what_its_distance_promises(seed: u64) {
        let mut rng = Rng(seed);
        let n = [64, 1 + rng.below(64), 1 + rng.below(20)][rng.below(3)];
        let rows: Vec<_> = (0..n - rng.below(n.min(15))).map(|_| rng.word() >> (64 - n)).collect();
        let Ok(code) = Linear::new(n, &rows) else { return Ok(()) };
        prop_assert!(rows.iter().all(|&row| code.syndrome(row) == 0));
        if code.k() <= 16 {
            let weights = (1..1 << code.k()).map(|data| code.encode_word(data).count_ones() as usize);
            prop_assert_eq!(weights.min(), Some(code.min_distance()));
        }
        let data = rng.word() >> (64 - code.k());
        let errors = (0..(code.min_distance() - 1) / 2).fold(0, |errors, _| errors | 1 << rng.below(n));
        let verdict = if errors == 0 { Verdict::Clean } else { Verdict::Corrected };
        prop_assert_eq!(code.decode_word(code.encode_word(data) ^ errors), (data, verdict));
        let bytes = noise(rng.below(100), seed);
        let code_len = ((8 * bytes.len()).div_ceil(code.k()) * n).div_ceil(8);
        prop_assert_eq!(round_trip(|_| code.clone(), &bytes).len(), code_len);
    }
}
