//! The Burrows–Wheeler transform against a plain sort, and the filters.

use otik_dict::{Bwt, BwtFast, Delta, Error, X86};
use otik_testkit::contract::{check, decode, round_trip};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

fn check_block(block: &[u8]) {
    let doubled = block.repeat(2);
    let mut starts: Vec<_> = (0..block.len()).collect();
    starts.sort_by_key(|&start| &doubled[start..start + block.len()]);
    let row = starts.iter().position(|&start| start == 0).unwrap() as u32;
    let column: Vec<_> = starts.iter().map(|start| doubled[start + block.len() - 1]).collect();
    assert_eq!(Bwt::new().rotations(block), [starts]);
    check(&Bwt::new(), block, &[&row.to_le_bytes()[..], &column].concat());
}

#[test]
fn every_short_word_of_three_letters() {
    for (len, number) in (1..=7).flat_map(|len| (0..3u32.pow(len)).map(move |number| (len, number)))
    {
        check_block(
            &(0..len).map(|place| (number / 3u32.pow(place) % 3) as u8).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn words_that_recurse_deeply() {
    check_block(&data::fibonacci_word(2584));
    check_block(&data::fibonacci_word(987).repeat(3));
    check_block(&(0..4096u32).map(|at| (at.count_ones() % 2) as u8).collect::<Vec<_>>());
}

#[test]
fn the_fast_transform_has_the_same_column() {
    let periodic = [b"abc".repeat(40_000), vec![7; 70_000], data::text(50_001, 1).repeat(3)];
    for plain in
        periodic.into_iter().chain([32_768, 32_769, 1_048_576].map(|len| data::mixed(len, 1)))
    {
        let (fast, exact) =
            (round_trip(|_| BwtFast::new(), &plain), round_trip(|_| Bwt::new(), &plain));
        assert!(fast[..plain.len() + 4] == [&exact[4..], &exact[..4]].concat());
        assert_eq!(fast.len(), plain.len() + 4 * plain.len().div_ceil(32_768));
    }
}

#[test]
fn faults_are_typed() {
    assert_eq!(
        decode(&mut Bwt::new(), b"\x02\0\0\0ab", 2),
        Err(Error::InvalidField { name: "row", value: 2 })
    );
    assert_eq!(decode(&mut BwtFast::new(), b"ab\0\0\0", 2), Err(Error::Truncated));
    assert_eq!(
        decode(&mut Delta::new(), b"ab", 3),
        Err(Error::WrongLength { expected: 3, found: 2 })
    );
}

#[test]
fn x86_makes_uses_of_one_target_alike() {
    // A call, a `lea` and a call again, all of the address 0x100; then a distance out of reach.
    let mut plain = b"\xe8\xfb\0\0\0\x48\x8d\x05\xf4\0\0\0\xe8\xef\0\0\0\xe8\0\0\0\x40".to_vec();
    let mut code = b"\xe8\0\x01\0\0\x48\x8d\x05\0\x01\0\0\xe8\0\x01\0\0\xe8\0\0\0\x40".to_vec();
    [&mut plain, &mut code].into_iter().for_each(|bytes| bytes.resize(70, 0x90));
    assert_eq!(round_trip(|simd| X86::new().with_simd(simd), &plain), code);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_block(plain in prop_oneof![data::any_data(11), data::any_runs()], repeats in 1..3usize) {
        prop_assume!(!plain.is_empty());
        check_block(&plain.repeat(repeats));
    }

    #[test]
    fn delta_is_the_difference(plain in data::any_data(10), stride in 1..9usize) {
        let before = |at: usize| at.checked_sub(stride).map_or(0, |at| plain[at]);
        let expected: Vec<_> = (0..plain.len()).map(|at| plain[at].wrapping_sub(before(at))).collect();
        check(&Delta::new().with_stride(stride)?, &plain, &expected);
    }

    #[test]
    fn x86_undoes_crowded_opcodes(plain in prop::collection::vec(prop::sample::select(&[0xe8, 0xff, 0x8b, 5, 0, 0xf8]), 0..600)) {
        round_trip(|simd| X86::new().with_simd(simd), &plain);
    }
}
