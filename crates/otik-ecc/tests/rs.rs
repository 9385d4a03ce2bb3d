//! Reed-Solomon words, and the erasure code over shards.

use otik_ecc::cpu::Simd;
use otik_ecc::{Decoder, ErasureCode, Error, ReedSolomon, Repairs};
use otik_testkit::contract::{decode, encode, round_trip};
use otik_testkit::data::{Rng, noise};
use otik_testkit::seeded;
use otik_testkit::vectors::hex;
use proptest::prelude::*;

/// The version 1-M QR symbol for "HELLO WORLD": 16 data bytes and 10 check bytes.
const QR: [u8; 26] = [
    32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236, 17, 236, 17, 196, 35, 39, 119, 235,
    215, 231, 226, 93, 23,
];

#[test]
fn check_bytes_are_those_of_qr_codes_and_of_libfec() {
    assert_eq!(encode(&mut ReedSolomon::qr(26, 16).unwrap(), &QR[..16]), QR);
    let from_libfec = [
        (ReedSolomon::ccsds(), "a67eda07978d2c801c6925711f8f657f9bee2f2a871283d91232e98e1e1a3a29"),
        (ReedSolomon::new(), "7c128db616d8bdc182f923264e9c95e98ca5b7987a2211ae83583e78bf4a67c3"),
        (ReedSolomon::dvb(), "28881d5228d273a94f51bb92d4cd4726"),
        (ReedSolomon::with_roots(55, 46, 0x12d, 5, 7).unwrap(), "8d849ed31a2469cede"),
    ];
    for (code, checks) in from_libfec {
        let data: Vec<u8> = (0..code.k()).map(|at| (at * 7 + 1) as u8).collect();
        let word = [&data[..], &hex(checks)].concat();
        assert_eq!(
            round_trip(|simd| code.clone().with_simd(simd), &data.repeat(5)),
            word.repeat(5)
        );
    }
}

fn distinct(count: usize, below: usize, rng: &mut Rng) -> Vec<usize> {
    let mut all: Vec<_> = (0..below).collect();
    (0..count).map(|_| all.swap_remove(rng.below(all.len()))).collect()
}

fn any_code(rng: &mut Rng) -> ReedSolomon {
    let n = 2 + rng.below(254);
    let k = n - 1 - rng.skewed(8).min(n - 2);
    let (poly, prim) = ([0x11d, 0x187, 0x1f5][rng.below(3)], [1, 2, 11, 254][rng.below(4)]);
    ReedSolomon::with_roots(n, k, poly, rng.word() as u8, prim).unwrap()
}

#[test]
fn words_past_repair_are_named_and_the_rest_corrected() {
    let data = noise(1000, 1);
    let mut code = encode(&mut ReedSolomon::new(), &data);
    assert_eq!(code.len(), 1000 + 5 * 32);
    code[255..255 + 17].iter_mut().for_each(|byte| *byte ^= 0x55);
    code[1100..1116].iter_mut().for_each(|byte| *byte ^= 0x55);
    assert_eq!(
        decode(&mut ReedSolomon::new(), &code, 1000),
        Err(Error::Erased { count: 1, first: 1 })
    );
    let (mut back, mut erased) = (Vec::new(), Vec::new());
    let repairs = ReedSolomon::new().decode_partly(&code, 1000, &mut back, &mut erased);
    assert_eq!((repairs, erased), (Ok(Repairs::new(1, 140)), vec![1]));
    assert_eq!(back.iter().zip(&data).filter(|(a, b)| a != b).count(), 17);
    assert_eq!(decode(&mut ReedSolomon::new(), &code, 1001), Err(Error::Truncated));
    assert_eq!(decode(&mut ReedSolomon::new(), &code, 999), Err(Error::TrailingBytes { count: 1 }));
}

#[test]
fn impossible_codes_and_shapes_are_refused() {
    let message = |result: Result<ReedSolomon, Error>| result.unwrap_err().to_string();
    assert_eq!(message(ReedSolomon::qr(256, 1)), "n must be from 2 to 255, not 256");
    assert_eq!(message(ReedSolomon::qr(20, 20)), "k must be from 1 to 19, not 20");
    // The polynomial of AES is irreducible, but x does not generate its field.
    assert!(message(ReedSolomon::with_roots(255, 223, 0x11b, 0, 1)).contains("must be primitive"));
    assert!(message(ReedSolomon::with_roots(255, 223, 0x11d, 0, 5)).contains("coprime"));
    let code = ReedSolomon::qr(26, 16).unwrap();
    assert!(code.protect(&mut [0; 10]).is_err() && code.protect(&mut [0; 27]).is_err());
    assert!(code.correct(&mut QR.clone(), &[26]).is_err());
    let erased: Vec<_> = (0..11).collect();
    assert_eq!(
        code.correct(&mut QR.clone(), &erased),
        Err(Error::TooManyErasures { lost: 11, parity: 10 })
    );

    assert!(ErasureCode::new(250, 6).is_err() && ErasureCode::new(0, 6).is_err());
    let (code, mut shards) = (ErasureCode::new(2, 1).unwrap(), [vec![1], vec![2], vec![3, 3]]);
    assert_eq!(
        code.rebuild(&mut shards, &[0]).unwrap_err().to_string(),
        "the length of every shard must be 1, not 2"
    );
    shards[2].pop();
    assert_eq!(
        code.rebuild(&mut shards, &[0, 1, 1]),
        Err(Error::TooManyErasures { lost: 2, parity: 1 })
    );
    assert!(
        code.rebuild(&mut shards, &[3]).is_err() && code.rebuild(&mut shards[1..], &[]).is_err()
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn errors_and_erasures_up_to_the_bound_and_never_a_false_word(seed: u64) {
        let mut rng = Rng(seed);
        let code = any_code(&mut rng);
        let checks = code.n() - code.k();
        let mut clean = noise(checks + 1 + rng.below(code.k()), seed);
        code.protect(&mut clean).unwrap();
        let erasures = rng.below(checks + 1) * rng.below(2);
        let reach = (checks - erasures) / 2;
        for errors in [rng.below(reach + 1), reach, reach + 1] {
            let (places, mut word) = (distinct(erasures + errors, clean.len(), &mut rng), clean.clone());
            for (index, &at) in places.iter().enumerate() {
                word[at] ^= (rng.word() as u8).max((index >= erasures).into());
            }
            let wrong = word.iter().zip(&clean).filter(|(a, b)| a != b).count();
            for simd in Simd::available() {
                let mut fixed = word.clone();
                match code.clone().with_simd(simd).correct(&mut fixed, &places[..erasures]) {
                    result if errors <= reach => prop_assert_eq!((result, &fixed), (Ok(wrong), &clean)),
                    Ok(_) => prop_assert_eq!(code.syndromes(&fixed).unwrap(), vec![0; checks]),
                    Err(error) => prop_assert_eq!((error, &fixed), (Error::Uncorrectable, &word)),
                }
            }
        }
    }

    #[test]
    fn words_in_bulk_are_the_single_words(seed: u64) {
        let mut rng = Rng(seed);
        let mut code = any_code(&mut rng);
        let (data, checks) = (noise(rng.below(10 * code.k()), seed), code.n() - code.k());
        let mut words = encode(&mut code, &data);
        for word in words.chunks_mut(code.n()) {
            prop_assert_eq!(code.syndromes(word).unwrap(), vec![0; checks]);
            distinct(checks / 2, word.len(), &mut rng).into_iter().for_each(|at| word[at] ^= 1 + rng.below(255) as u8);
        }
        prop_assert_eq!(decode(&mut code, &words, data.len()).unwrap().0, data);
    }

    #[test]
    fn any_data_shards_give_back_the_rest(seed: u64) {
        let mut rng = Rng(seed);
        let (data, len) = (1 + rng.skewed(8).min(253), rng.skewed(9));
        let parity = 1 + rng.skewed(6).min(254 - data);
        let mut shards: Vec<_> = (0..data + parity).map(|_| noise(len, rng.word())).collect();
        let (code, (given, made)) = (ErasureCode::new(data, parity).unwrap(), shards.split_at_mut(data));
        code.encode(given, made).unwrap();
        prop_assert_eq!(code.verify(&shards), Ok(true));
        if len > 0 {
            let column: Vec<_> = shards.iter().map(|shard| shard[len - 1]).collect();
            prop_assert_eq!(ReedSolomon::qr(data + parity, data).unwrap().syndromes(&column).unwrap(), vec![0; parity]);
        }
        let lost = distinct(1 + rng.below(parity), shards.len(), &mut rng);
        for simd in Simd::available() {
            let mut damaged = shards.clone();
            lost.iter().for_each(|&index| damaged[index].iter_mut().for_each(|byte| *byte ^= 9));
            prop_assert_eq!(code.verify(&damaged), Ok(len == 0));
            code.with_simd(simd).rebuild(&mut damaged, &lost).unwrap();
            prop_assert!(damaged == shards);
        }
    }
}
