//! The `lz` codec through its public face.

use otik_bits::{BitWriter, Lsb, varint};
use otik_dict::cpu::Simd;
use otik_dict::{Encoder, Error, Lz};
use otik_testkit::contract::{decode_everywhere, mangle, round_trip};
use otik_testkit::data::{self, Rng};
use otik_testkit::seeded;
use proptest::prelude::*;

fn at_level(level: u8) -> impl Fn(Simd) -> Lz {
    move |simd| Lz::new().with_level(level).unwrap().with_simd(simd)
}

fn lz(simd: Simd) -> Lz {
    Lz::new().with_simd(simd)
}

/// A code from its seven sections.
fn assemble(sections: [&[u8]; 7]) -> Vec<u8> {
    let mut sizes = Vec::new();
    sections[..6].iter().for_each(|section| varint::write(&mut sizes, section.len() as u64));
    [&sections.concat()[..], &sizes, &[sizes.len() as u8]].concat()
}

/// A code that uses all that the format allows, whatever the encoder does, and its data.
fn arbitrary_code(sequences: usize, seed: u64) -> (Vec<u8>, Vec<u8>) {
    let mut rng = Rng(seed);
    let [mut plain, mut literals, mut tokens, mut buckets] = [const { Vec::new() }; 4];
    let [mut long_literals, mut long_matches, mut extra, mut overflow] = [const { Vec::new() }; 4];
    let mut extra_bits = BitWriter::<Lsb>::new(&mut extra);
    let mut history = vec![1; 9];
    for _ in 0..sequences {
        let scale = if rng.below(8) == 0 { 10 } else { 5 };
        let (count, excess) =
            (rng.skewed(scale) + usize::from(plain.is_empty()), rng.skewed(scale));
        let run = data::noise(count, rng.word());
        literals.extend(&run);
        plain.extend(&run);
        for (value, long, section) in
            [(count, 7, &mut long_literals), (excess, 15, &mut long_matches)]
        {
            section.extend(value.checked_sub(long).map(|more| more.min(255) as u8));
            if let Some(rest) = value.checked_sub(long + 255) {
                varint::write(&mut overflow, rest as u64);
            }
        }
        let kind = rng.below(4);
        tokens.push((count.min(7) | excess.min(15) << 3 | usize::from(kind == 0) << 7) as u8);
        if kind == 1 {
            let bucket = rng.below(8);
            buckets.push(bucket as u8);
            history.push(history[history.len() - 2 - bucket]);
        } else if kind > 1 {
            let distance = 1 + rng.skewed(20) % plain.len();
            let width = (distance + 7).ilog2() - 3;
            buckets.push((width as usize * 8 + 8 + (distance + 7) % 8) as u8);
            extra_bits.write((distance as u64 + 7) >> 3, width);
            history.push(distance);
        }
        for _ in 0..excess + 3 {
            plain.push(plain[plain.len() - history[history.len() - 1]]);
        }
    }
    extra_bits.finish();
    let sections = [&literals, &tokens, &long_literals, &long_matches, &buckets, &extra, &overflow];
    (assemble(sections.map(Vec::as_slice)), plain)
}

#[test]
fn known_codes() {
    assert_eq!(round_trip(lz, b""), []);
    assert_eq!(round_trip(lz, b"x"), [b'x', 1, 0, 0, 0, 0, 0, 6]);
    // One literal, then 999 = 3 + 15 + 255 + 726 bytes at the starting distance.
    let zeros = assemble([&[0], &[0xf9], &[], &[255], &[], &[], &[0xd6, 0x05]]);
    assert_eq!(round_trip(lz, &[0; 1000]), zeros);
    // 10 = 7 + 3 literals, then 90 = 3 + 15 + 72 bytes at distance 10; 10 + 7 is 1 0 001 in binary.
    let digits = assemble([b"0123456789", &[0x7f], &[3], &[72], &[2 * 8 + 1], &[0], &[]]);
    assert_eq!(round_trip(lz, &b"0123456789".repeat(10)), digits);
}

#[test]
fn sections_mark_the_changes_of_kind() {
    let (mut encoder, mut code) = (Lz::new(), vec![0; 5]);
    encoder.encode(&b"0123456789".repeat(10), &mut code).unwrap();
    assert_eq!(encoder.sections(), [10, 11, 12, 13, 14, 15]);
    encoder.encode(b"", &mut code).unwrap();
    assert_eq!(encoder.sections(), []);
}

#[test]
fn bad_codes_name_their_fault() {
    let field = |name, value| Error::InvalidField { name, value };
    let with_bucket = |bucket, extra| assemble([b"a", &[1], &[], &[], bucket, extra, &[]]);
    let faults = [
        (vec![], Error::Truncated),
        (vec![9], Error::Truncated),
        (vec![b'a', 2, 0, 0, 0, 0, 0, 6], field("section size", 2)),
        (with_bucket(&[9], &[]), Error::DistanceTooFar { distance: 2, position: 1 }),
        (with_bucket(&[200], &[]), field("distance bucket", 200)),
        (with_bucket(&[], &[]), Error::Truncated),
        (with_bucket(&[16], &[]), Error::Truncated),
        (with_bucket(&[8, 8], &[0]), Error::TrailingBytes { count: 2 }),
        (assemble([b"a", &[0x82], &[], &[], &[], &[], &[]]), Error::Truncated),
        (
            assemble([b"a", &[0x89], &[], &[], &[], &[], &[]]),
            Error::WrongLength { expected: 4, found: 5 },
        ),
        (
            assemble([b"abc", &[], &[], &[], &[], &[], &[]]),
            Error::WrongLength { expected: 4, found: 3 },
        ),
    ];
    assert_eq!(decode_everywhere(lz, &with_bucket(&[8], &[]), 4), Ok(b"aaaa".to_vec()));
    for (code, error) in faults {
        assert_eq!(decode_everywhere(lz, &code, 4), Err(error), "{code:?}");
    }
}

#[test]
fn a_match_cannot_reach_into_earlier_output() {
    // Long enough for the SIMD kernel: the first of many sequences points one byte too far.
    let buckets = [&[9][..], &[8; 1999]].concat();
    let code = assemble([&[7; 2000], &[1; 2000], &[], &[], &buckets, &[], &[0; 99]]);
    let error = Error::DistanceTooFar { distance: 2, position: 1 };
    assert_eq!(decode_everywhere(lz, &code, 8000), Err(error));
}

#[test]
fn levels_outside_the_range_are_refused() {
    for value in [0, 10] {
        let error = Error::Parameter { name: "level", value: value.into(), min: 1, max: 9 };
        assert_eq!(Lz::new().with_level(value).unwrap_err(), error);
    }
}

#[test]
fn every_level_finds_what_repeats() {
    let noise = data::noise(20_000, 1);
    for level in Lz::LEVELS {
        let size = |plain: &[u8]| round_trip(at_level(level), plain).len();
        assert!(size(&noise) <= noise.len() + 32);
        assert!(size(&noise.repeat(50)) < noise.len() * 11 / 10);
        assert!(size(&vec![9; 1 << 20]) < 16);
        assert!(size(&data::text(1 << 20, 1)) < 1 << 19);
    }
}

#[test]
fn every_short_length_and_period() {
    for period in 1..70 {
        let plain: Vec<u8> = data::noise(period, 3).into_iter().cycle().take(200).collect();
        for len in 0..plain.len() {
            round_trip(lz, &plain[..len]);
        }
        assert!(round_trip(lz, &plain).len() <= period + 24);
    }
}

#[test]
fn inputs_longer_than_the_search_window() {
    // Literals run across the end of the first window, and a long match across the second.
    let parts = [data::echoes(11 << 20, 1), data::noise(6 << 20, 2), data::records(1 << 20, 3)];
    let plain = [&parts.concat()[..], &vec![0; 15 << 20], &data::text(1 << 20, 4)].concat();
    assert!(round_trip(lz, &plain).len() < 16 << 20);
}

#[test]
fn a_second_copy_of_noise_is_found_at_any_distance() {
    let copy = data::noise(100_000, 1);
    for gap in (0..140).step_by(7) {
        let plain = [&data::noise(5000, 2)[..], &copy, &data::noise(5000 + gap, 3), &copy].concat();
        for level in 1..=5 {
            let len = round_trip(at_level(level), &plain).len();
            assert!(len < 115_000, "level {level} with a gap of {gap}: {len}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_data_survives(plain in data::any_data(18), level in Lz::LEVELS) {
        let code = round_trip(at_level(level), &plain);
        prop_assert!(code.len() <= plain.len() + plain.len() / 4 + 20);
    }

    #[test]
    fn any_valid_code_decodes_and_mangled_ones_keep_the_contract(count in 1..3000usize, seed: u64) {
        let (code, plain) = arbitrary_code(count, seed);
        prop_assert!(decode_everywhere(lz, &code, plain.len()).unwrap() == plain);
        for round in 0..8 {
            let mut mangled = mangle(&code, seed ^ round);
            // Keeping the sizes valid lets the damage reach the sequences.
            mangled.resize(code.len() - 16.min(code.len()), 0);
            mangled.extend(&code[mangled.len()..]);
            let _ = decode_everywhere(lz, &mangled, plain.len());
            let _ = decode_everywhere(lz, &mangle(&code, round), plain.len());
        }
        for len in [plain.len() / 2, plain.len() - 1, plain.len() + 1] {
            let is_refused = matches!(decode_everywhere(lz, &code, len), Err(Error::WrongLength { .. }));
            prop_assert!(is_refused);
        }
    }
}
