//! The `lzp` codec.

use otik_dict::{Error, Lzp};
use otik_testkit::contract::{check, decode, mangle, round_trip};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

#[test]
fn a_match_has_at_least_128_bytes() {
    // The context of eight sevens first comes at position 9, so the match starts at 10.
    let plain = |sevens| [vec![1], vec![7; sevens]].concat();
    check(&Lzp::new(), &plain(137), &[&[0][..], &plain(9), &[0, 1]].concat());
    check(&Lzp::new(), &plain(136), &[vec![0], plain(136)].concat());
}

#[test]
fn the_escape_is_the_rarest_byte_and_stands_for_itself_before_a_0() {
    let plain: Vec<u8> = (0..=255).chain([0, 1]).collect();
    check(&Lzp::new(), &plain, &[&[2, 0, 1, 2, 0][..], &plain[3..]].concat());
}

#[test]
fn a_second_copy_costs_a_few_bytes() {
    let code = round_trip(|_| Lzp::new(), &data::noise(50_000, 1).repeat(2));
    assert!(code.len() < 50_250, "{}", code.len());
}

#[test]
fn wrong_codes_are_named() {
    let error = |code: &[u8], len| decode(&mut Lzp::new(), code, len).unwrap_err();
    assert_eq!(error(&[0, 0, 1], 128), Error::DistanceTooFar { distance: 1, position: 0 });
    assert_eq!(error(&[0, 5, 0, 1], 100), Error::WrongLength { expected: 100, found: 129 });
    assert_eq!(error(&[0, 5, 0], 2), Error::Truncated);
    assert_eq!(error(&[0, 5, 5], 1), Error::TrailingBytes { count: 1 });
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_data_survives_and_mangled_codes_keep_the_contract(plain in data::any_data(15), seed: u64) {
        let code = round_trip(|_| Lzp::new(), &plain);
        let _ = decode(&mut Lzp::new(), &mangle(&code, seed), plain.len());
    }
}
