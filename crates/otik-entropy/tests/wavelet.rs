//! The `huffman-wavelet` codec through its public face. The tests of `huffman` cover the chunks that both have.

use otik_entropy::cpu::Simd;
use otik_entropy::{Error, Huffman, HuffmanWavelet};
use otik_testkit::contract::{decode_everywhere, encode, mangle, round_trip};
use otik_testkit::data::{self, Rng};
use otik_testkit::seeded;
use proptest::prelude::*;

fn wavelet(simd: Simd) -> HuffmanWavelet {
    HuffmanWavelet::new().with_simd(simd)
}

/// Lengths 1, 2, 2 for the bytes 0, 1, 2, which make the leaves {0} and {1, 2}.
const TABLE: [u8; 2] = [0b0000_0101, 0b1001_1100];

/// The code of `count` bytes under [`TABLE`], with this `body`.
fn chunk(count: u8, body: &[u8]) -> Vec<u8> {
    [&[(count - 1) * 4 + 2][..], &TABLE, body].concat()
}

#[test]
fn known_codes() {
    assert_eq!(round_trip(wavelet, b""), []);
    assert_eq!(round_trip(wavelet, b"xy"), [4, b'x', b'y']);
    assert_eq!(round_trip(wavelet, &[0, 0, 1, 2].repeat(4)), chunk(16, &[0xcc, 0xcc, 0xaa]));
    // The example of the docs, and a block in which the right leaf gets nothing.
    assert_eq!(decode_everywhere(wavelet, &chunk(5, &[0x16, 0x05]), 5), Ok(vec![0, 2, 1, 0, 2]));
    assert_eq!(decode_everywhere(wavelet, &chunk(3, &[0]), 3), Ok(vec![0; 3]));
}

#[test]
fn bad_bodies_name_their_fault() {
    let faults: [(&[u8], Error); 4] = [
        (&[0x16], Error::Truncated),
        (&[0x36, 0x05], Error::WrongEnding),
        (&[0x16, 0x0d], Error::WrongEnding),
        (&[0x16, 0x05, 0], Error::TrailingBytes { count: 1 }),
    ];
    for (body, error) in faults {
        assert_eq!(decode_everywhere(wavelet, &chunk(5, body), 5), Err(error));
    }
}

/// No encoder writes this table, since it saves nothing.
#[test]
fn all_bytes_at_eight_bits_make_two_leaves() {
    // After the predictor bit come the step -4, as the gamma code of 8, and 255 steps of 0.
    let table = [&[0b0000_1000][..], &[0xff; 31], &[0xfe]].concat();
    let code = [&[6][..], &table, &[0b01, 0x41, 0x02]].concat();
    assert_eq!(decode_everywhere(wavelet, &code, 2), Ok(vec![0x82, 0x41]));
}

#[test]
fn a_leaf_of_each_width_takes_just_that_many_bits() {
    for width in 1..=7 {
        for first in [0, 256 - (1 << width)] {
            let counts = [vec![0; first], vec![(1 << 14) >> width; 1 << width]].concat();
            let len = round_trip(wavelet, &data::with_counts(&counts, 1)).len();
            assert!((2048 * width..2048 * width + 40).contains(&len), "{width}: {len}");
        }
    }
}

#[test]
fn the_deepest_tree_with_every_byte_at_its_bottom() {
    // The lengths are 1, 2 and so on to 11, and 11 again: the steps -11, ten times +1, and 0.
    let table = [0b0000_0101, 0b1001_1011, 0b0110_1101, 0b1011_0110, 0b1101_1011, 0b1000_0000];
    // With all bits set, every list is as long as the block.
    let code = [&[0xfe, 0xff, 0x09][..], &table, &[0xff; 11 * 40_960 / 8]].concat();
    assert_eq!(decode_everywhere(wavelet, &code, 40_960), Ok(vec![11; 40_960]));
}

#[test]
fn every_cut_is_refused() {
    let plain = data::text(3000, 1);
    let code = round_trip(wavelet, &plain);
    for cut in 0..code.len() {
        assert_eq!(decode_everywhere(wavelet, &code[..cut], plain.len()), Err(Error::Truncated));
    }
}

#[test]
fn every_length_around_the_batches_and_the_blocks() {
    let plain = data::skewed(82_000, 2);
    for len in (0..700).chain(40_890..41_030).chain(81_919..81_922) {
        assert!(round_trip(wavelet, &plain[..len]).len() <= len + 3);
    }
}

#[test]
fn it_is_within_half_a_percent_of_the_words_in_a_row() {
    for kind in data::KINDS {
        let plain = kind(1 << 20, 1);
        let in_a_row = encode(&mut Huffman::new(), &plain).len();
        assert!(round_trip(wavelet, &plain).len() <= in_a_row + in_a_row / 200);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn trees_of_any_shape_give_their_data_back(symbols in 2..=256_usize, magnitude in 0..10_usize, seed: u64) {
        let mut rng = Rng(seed);
        let counts: Vec<_> = (0..symbols).map(|_| rng.skewed(magnitude) as u64 * 3).collect();
        let plain = data::with_counts(&counts, seed);
        prop_assert!(round_trip(wavelet, &plain).len() <= plain.len() + 3 * plain.len().div_ceil(10_240));
    }

    #[test]
    fn mangled_codes_keep_the_contract(plain in data::any_data(17), seed: u64) {
        let code = round_trip(wavelet, &plain);
        for round in 0..8 {
            let _ = decode_everywhere(wavelet, &mangle(&code, seed ^ round), plain.len());
        }
    }
}
