//! What holds for every codec of whole blocks.

mod common;

use common::{FRACTIONAL, Make, OTHERS, STATIC_PREFIX, all};
use otik_entropy::bits::histogram;
use otik_entropy::cpu::Simd;
use otik_entropy::*;
use otik_testkit::contract::{decode, decode_everywhere, encode, mangle, round_trip};
use otik_testkit::{data, vectors};

/// One round trip, for inputs that are too long to try at every SIMD level.
fn coded_len(make: Make, plain: &[u8]) -> usize {
    let (mut codec, mut code, mut back) = (make(Simd::detect()), Vec::new(), Vec::new());
    codec.encode(plain, &mut code).unwrap();
    codec.decode(&code, plain.len(), &mut back).unwrap();
    assert!(back == plain);
    code.len()
}

#[test]
fn fixed_matches_its_vectors() {
    let rows: Vec<_> = vectors::exact().filter(|row| row.spec == "fixed").collect();
    assert_eq!(rows.len(), 2);
    rows.iter().for_each(|row| assert_eq!(round_trip(OTHERS[0], &row.input), row.code));
    assert_eq!(round_trip(OTHERS[0], b"aaaa"), b"\x01a");
    let unknown = Err(Error::InvalidField { name: "index of a byte", value: 3 });
    assert_eq!(decode(&mut Fixed::new(), b"\x03abc\x03", 1), unknown);
}

#[test]
fn known_layouts() {
    // The counts 2 and 1 of the bytes 0 and 1, then 254 zeros; the words are 0 and 10, or 0 and 1.
    assert_eq!(encode(&mut Shannon::new(), &[0, 1, 0]), [2, 1, 0, 253, 0b0100_0000]);
    assert_eq!(encode(&mut Fano::new(), &[1, 0, 0]), [2, 1, 0, 253, 0b1000_0000]);
    assert_eq!(encode(&mut HuffmanClassic::new(), &[1, 0, 0]), [1, 1, 0x80, 253, 0b1000_0000]);
    assert_eq!(encode(&mut HuffmanClassic::new(), &[0; 9]), [1, 0x80, 254, 0, 0]);
    // One table for one piece: a shift of 11, and two frequencies of 1. The state goes from 2¹⁵ to
    // 0x10800 for the 1, and to 0x21000 for the 0.
    assert_eq!(encode(&mut Rans::new(), &[0, 1]), [2, 0, 0b1011_0111, 0, 0x10, 2, 0]);
}

#[test]
fn counts_are_scaled_to_their_width() {
    let plain = data::with_counts(&[1000, 1, 0, 2, 500], 1);
    let code = encode(&mut HuffmanClassic::new().with_counts(8).unwrap(), &plain);
    assert_eq!(code[..6], [255, 1, 0, 1, 128, 0]);
    for bits in 1..=64 {
        let codec = HuffmanClassic::new().with_counts(bits).unwrap();
        let body = codec.code(&histogram(&plain)).unwrap().cost(&histogram(&plain)).unwrap();
        assert_eq!(
            round_trip(|_| codec.clone(), &plain).len(),
            32 * bits as usize + body.div_ceil(8) as usize
        );
    }
}

#[test]
fn bad_tables_are_typed() {
    let classic = |code: &[u8]| decode(&mut HuffmanClassic::new(), code, 1).unwrap_err();
    assert_eq!(classic(&[0x81, 2, 0x80, 252, 0]), Error::OversubscribedTable);
    assert_eq!(classic(&[1, 2, 0x80, 253, 0]), Error::IncompleteTable);
    assert_eq!(
        classic(&[1, 0x80, 255]),
        Error::InvalidField { name: "run in a table", value: 256 }
    );
    assert_eq!(classic(&[1, 0x80, 254, 0x80]), Error::UnassignedWord);
    let wrong_sum = Err(Error::WrongLength { expected: 2, found: 3 });
    assert_eq!(decode(&mut Arith::new(), &[2, 1, 0, 253, 0], 2), wrong_sum);

    let rans = |code: &[u8]| decode_everywhere(FRACTIONAL[2], code, 2).unwrap_err();
    // Frequencies of 1 and 2, shifted by 11.
    assert_eq!(rans(&[3, 0, 0b1011_0110, 0b1100_0000, 0, 0x10, 2, 0]), Error::OversubscribedTable);
    assert_eq!(rans(&[2, 0, 0b1011_0111, 1, 0x10, 2, 0]), Error::WrongEnding);
    assert_eq!(
        rans(&[2, 0, 0b1011_0111, 0, 0, 0, 0]),
        Error::InvalidField { name: "lane state", value: 0 }
    );
    assert_eq!(
        HuffmanTable::from_bytes(&[1, 1, 0x80, 253]),
        Err(Error::UnknownSymbol { symbol: 2 })
    );
}

#[test]
fn every_cut_and_every_extra_byte_is_refused() {
    for (make, len) in all().flat_map(|make| [(make, 1), (make, 700), (make, 40_000)]) {
        let plain = data::text(len, 1);
        let code = round_trip(make, &plain);
        let near_end = code.len().saturating_sub(9)..code.len();
        for cut in (0..code.len()).step_by(1 + code.len() / 20).chain(near_end) {
            assert!(decode_everywhere(make, &code[..cut], len).is_err());
        }
        let longer = [&code[..], &[0]].concat();
        assert_eq!(decode_everywhere(make, &longer, len), Err(Error::TrailingBytes { count: 1 }));
    }
}

#[test]
fn edges_of_the_alphabet() {
    let every_byte: Vec<u8> = (0..=u8::MAX).collect();
    for make in all() {
        assert_eq!(round_trip(make, b""), []);
        for plain in [vec![0], vec![255; 20_000], every_byte.clone(), every_byte.repeat(100)] {
            round_trip(make, &plain);
        }
    }
}

#[test]
fn one_rare_byte_among_millions() {
    let mut plain = vec![b'a'; 3_000_000];
    plain[1_234_567] = 200;
    for make in STATIC_PREFIX {
        assert!((375_000..377_100).contains(&coded_len(make, &plain)));
    }
    for make in FRACTIONAL {
        assert!(coded_len(make, &plain) < 2000);
    }
}

#[test]
fn fibonacci_counts_give_words_past_32_bits() {
    let plain = data::with_counts(&data::fibonacci(34), 1);
    let code = HuffmanClassic::new().code(&histogram(&plain)).unwrap();
    assert_eq!(code.lengths()[..3], [33, 33, 32]);
    let body = code.cost(&histogram(&plain)).unwrap().div_ceil(8) as usize;
    assert_eq!(coded_len(STATIC_PREFIX[3], &plain), 2048 + body);
    assert!(coded_len(STATIC_PREFIX[1], &plain) >= body);
    assert!(coded_len(OTHERS[3], &plain) < body + body / 1000);
}

#[test]
fn more_bytes_than_a_model_can_count() {
    let plain = data::with_counts(&[15_000_000, 2_000_000, 1], 1);
    for make in [FRACTIONAL[0], FRACTIONAL[1], FRACTIONAL[4]] {
        assert!((coded_len(make, &plain) as f64) < 1.005 * data::entropy_len(&plain));
    }
}

#[test]
fn fractional_coders_come_within_half_a_percent_of_the_entropy() {
    for plain in [data::skewed(600_000, 1), data::text(600_000, 1), data::noise(600_000, 1)] {
        for &make in &FRACTIONAL[..4] {
            let ratio = coded_len(make, &plain) as f64 / data::entropy_len(&plain);
            assert!((0.999..1.005).contains(&ratio), "{ratio}");
        }
    }
}

#[test]
fn higher_orders_use_their_context() {
    // Each byte follows from the two before it, and has one of four values after the last alone.
    let mut rng = data::Rng(1);
    let mut plain = vec![0u8, 0];
    while plain.len() < 300_000 {
        let [a, b] = *plain.last_chunk().unwrap();
        plain.push((4 * b + (a / 16 + rng.below(2) as u8) % 4) % 64);
    }
    let bits =
        |index: usize| 8.0 * coded_len(FRACTIONAL[index], &plain) as f64 / plain.len() as f64;
    assert!(bits(3) > 5.9 && bits(4) < 2.05 && bits(5) < 2.05 && bits(6) < 1.05);
}

#[test]
fn context_mixing_follows_drifting_runs() {
    // Like a sorted text: each short stretch has a few bytes of its own, in runs.
    let (mut rng, mut plain) = (data::Rng(1), Vec::new());
    while plain.len() < 200_000 {
        let few = [0; 3].map(|_| rng.word() as u8);
        (0..40).for_each(|_| plain.extend(vec![few[rng.below(3)]; 1 + rng.skewed(3)]));
    }
    assert!(2 * coded_len(OTHERS[5], &plain) < coded_len(FRACTIONAL[3], &plain));
    assert!(coded_len(OTHERS[5], &vec![7; 1_000_000]) < 200);
}

#[test]
fn words_that_never_fall_into_step_still_decode() {
    // Lengths 6 and 6; 2, 2, 2, 3, 3; and a run of one word among others.
    let runs = [vec![1; 30_000], data::skewed(30_000, 1), vec![200; 30_000]].concat();
    for plain in [data::with_counts(&[1000; 64], 1), data::with_counts(&[20_000; 5], 1), runs] {
        STATIC_PREFIX.into_iter().for_each(|make| _ = round_trip(make, &plain));
    }
}

#[test]
fn every_number_of_lanes_and_parts_with_damage() {
    let fast = [OTHERS[1], FRACTIONAL[2], FRACTIONAL[4], FRACTIONAL[3], STATIC_PREFIX[0]];
    let lens = [
        1023, 1024, 8191, 8192, 16_383, 16_399, 49_151, 49_221, 131_071, 131_200, 524_301,
        1_100_077,
    ];
    for (seed, len) in (0..).zip(lens) {
        for plain in [data::skewed(len, seed), data::mixed(len, seed)] {
            for make in fast {
                let code = round_trip(make, &plain);
                let _ = decode_everywhere(make, &mangle(&code, seed), len);
            }
        }
    }
}
