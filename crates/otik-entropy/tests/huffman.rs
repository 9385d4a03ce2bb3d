//! The `huffman` codec through its public face.

use otik_entropy::cpu::Simd;
use otik_entropy::{Decoder, Error, Huffman};
use otik_testkit::contract::{decode_everywhere, mangle, round_trip};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

fn huffman(simd: Simd) -> Huffman {
    Huffman::new().with_simd(simd)
}

/// Lengths 1, 2, 2 for the bytes 0, 1, 2. After the predictor bit come the differences -11, +1
/// and 0 as the gamma codes of 22, 3 and 1.
const TABLE: [u8; 2] = [0b0000_0101, 0b1001_1100];

#[test]
fn known_codes() {
    assert_eq!(round_trip(huffman, b""), []);
    assert_eq!(round_trip(huffman, b"x"), [1, b'x']);
    assert_eq!(round_trip(huffman, b"xy"), [4, b'x', b'y']);
    assert_eq!(round_trip(huffman, &[7; 1000]), [0x9d, 0x1f, 7]);
    // The words are 1, 00 and 01.
    let body = [0b1100_0111, 0b0001_1100, 0b0111_0001];
    let expected = [&[15 * 4 + 2][..], &TABLE, &[24], &body].concat();
    assert_eq!(round_trip(huffman, &[0, 0, 1, 2].repeat(4)), expected);
}

#[test]
fn a_chunk_can_reuse_or_amend_the_last_table() {
    let first = [2, TABLE[0], TABLE[1], 2, 0b0100_0000];
    let reusing = [3, 2, 0];
    // From the last table: +1, -1, 0, which makes the words 00, 1 and 01.
    let amending = [2, 0b1011_0101, 2, 0];
    let code = [&first[..], &reusing, &amending].concat();
    assert_eq!(decode_everywhere(huffman, &code, 3), Ok(vec![2, 1, 0]));
}

#[test]
fn bad_codes_name_their_fault() {
    let field = |name, value| Error::InvalidField { name, value };
    let faults: [(&[u8], Error); 10] = [
        (&[], Error::Truncated),
        (&[4, 1, 2], Error::WrongLength { expected: 1, found: 2 }),
        (&[0, 1, 2], Error::TrailingBytes { count: 1 }),
        (&[0x80, 0xc0, 0x3e], field("chunk head", 1_024_000)),
        (&[3, 1, 0], field("chunk kind before the first table", 3)),
        (&[2, 0x80], field("predictor for the first table", 1)),
        (&[2, 0b0011_0000], field("code length difference", 3)),
        // Lengths 1, 2, 1.
        (&[2, TABLE[0], 0b1001_1010, 0x80], Error::OversubscribedTable),
        (&[[2, 0x7f].as_slice(), &[0xff; 32]].concat(), Error::IncompleteTable),
        (&[2, TABLE[0], TABLE[1], 9, 0, 0], Error::WrongEnding),
    ];
    for (code, error) in faults {
        assert_eq!(decode_everywhere(huffman, code, 1), Err(error));
    }
    let absurd = Huffman::new().decode(&[], usize::MAX, &mut Vec::new());
    assert_eq!(absurd, Err(Error::OutOfMemory { bytes: usize::MAX }));
}

#[test]
fn every_cut_is_refused() {
    let plain = data::text(3000, 1);
    let code = round_trip(huffman, &plain);
    for cut in 0..code.len() {
        assert_eq!(decode_everywhere(huffman, &code[..cut], plain.len()), Err(Error::Truncated));
    }
}

#[test]
fn steady_data_comes_close_to_its_entropy() {
    let plain = data::skewed(1 << 20, 1);
    let ratio = round_trip(huffman, &plain).len() as f64 / data::entropy_len(&plain);
    assert!((1.0..1.015).contains(&ratio), "{ratio}");
}

#[test]
fn tables_follow_changing_data() {
    let stretches = [data::text(60 << 10, 1), vec![0; 60 << 10], data::records(60 << 10, 1)];
    let apart: usize = stretches.iter().map(|stretch| round_trip(huffman, stretch).len()).sum();
    assert!(round_trip(huffman, &stretches.concat()).len() <= apart);
}

#[test]
fn noise_barely_grows() {
    assert!(round_trip(huffman, &data::noise(1 << 20, 1)).len() <= (1 << 20) + 5 * 3 * 2);
}

#[test]
fn one_rare_byte_among_millions() {
    let mut plain = vec![0; 3_000_000];
    plain[1_234_567] = 1;
    // The 10 KiB around it take a bit a byte, and the rest are runs.
    assert!(round_trip(huffman, &plain).len() < 1280 + 100);
}

#[test]
fn every_length_around_the_part_boundaries() {
    let plain = data::skewed(2100, 2);
    for len in 0..plain.len() {
        assert!(round_trip(huffman, &plain[..len]).len() <= len + 3);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn mangled_codes_keep_the_contract(plain in data::any_data(17), seed: u64) {
        let code = round_trip(huffman, &plain);
        prop_assert!(code.len() <= plain.len() + 3 * plain.len().div_ceil(10_240));
        for round in 0..8 {
            let _ = decode_everywhere(huffman, &mangle(&code, seed ^ round), plain.len());
        }
    }
}
