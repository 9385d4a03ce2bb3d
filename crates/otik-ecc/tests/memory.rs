//! What every code promises about memory: outputs without slack, bounds, threads and `Debug`.

use std::fmt::Debug;

use otik_ecc::cpu::Simd;
use otik_ecc::shield::{Identity, Map};
use otik_ecc::{Decoder, Encoder, ErasureCode, Error, Hamming, Linear, ReedSolomon, Shield};
use otik_testkit::allocations::{self, Counting};
use otik_testkit::contract::{decode, encode, mangle};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Every codec below must be all of these.
trait Codec: Encoder + Decoder + Debug + Send + Sync {}

impl<T: Encoder + Decoder + Debug + Send + Sync> Codec for T {}

/// Decodes into a roomy vector, a vector of exactly the right capacity and a slice. Asserts that all
/// agree, on the error too, that the vector did not grow, and that nothing around the slice changed.
fn decode_every_way(codec: &mut dyn Codec, code: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    let expected = decode(codec, code, len);

    let mut exact = Vec::with_capacity(3 + len);
    exact.extend(b"old");
    let capacity = exact.capacity();
    let result = codec.decode(code, len, &mut exact);
    assert_eq!(exact.capacity(), capacity, "{codec:?} grew the vector");
    assert!(result.map(|repairs| (exact[3..].to_vec(), repairs)) == expected, "{codec:?}");

    const GUARD: usize = 100;
    let mut guarded = vec![0xa5; GUARD + len + GUARD];
    let slice = &mut guarded[GUARD..GUARD + len];
    let result = codec.decode_into(code, slice);
    assert!(result.map(|repairs| (slice.to_vec(), repairs)) == expected, "{codec:?}");
    assert!(guarded[..GUARD] == [0xa5; GUARD] && guarded[GUARD + len..] == [0xa5; GUARD]);
    expected.map(|(plain, _)| plain)
}

/// Asserts that a second `decode_into` allocates nothing.
fn assert_no_allocation(codec: &mut dyn Codec, code: &[u8], plain: &[u8]) {
    let mut output = vec![0; plain.len()];
    codec.decode_into(code, &mut output).unwrap();
    let before = allocations::count();
    codec.decode_into(code, &mut output).unwrap();
    assert_eq!(allocations::count(), before, "{codec:?}");
    assert!(output == plain);
}

fn assert_send_sync<T: Send + Sync>(_: &T) {}

fn block_codes() -> Vec<Box<dyn Codec>> {
    // 57 data bits in 63, so that the last word is padded by several bytes.
    let checks = (3..64u64).filter(|column| !column.is_power_of_two());
    let rows: Vec<_> = checks.zip(6..).map(|(column, bit)| 1 << bit | column).collect();
    let mut codecs: Vec<Box<dyn Codec>> =
        vec![Box::new(Linear::hamming74()), Box::new(Linear::new(63, &rows).unwrap())];
    for simd in Simd::available() {
        codecs.push(Box::new(Hamming::new().with_simd(simd)));
        codecs.push(Box::new(Hamming::new().with_block_size(7).unwrap().with_simd(simd)));
        codecs.push(Box::new(ReedSolomon::new().with_simd(simd)));
        codecs.push(Box::new(ReedSolomon::qr(26, 16).unwrap().with_simd(simd)));
    }
    codecs
}

fn all_codes() -> Vec<Box<dyn Codec>> {
    let mut codecs = block_codes();
    for simd in Simd::available() {
        codecs.push(Box::new(Shield::new().with_span(1 << 20).unwrap().with_simd(simd)));
    }
    codecs
}

#[test]
fn a_warm_decoder_fills_a_slice_without_allocating() {
    let plain = data::noise(100_000, 1);
    for mut codec in all_codes() {
        let code = encode(&mut codec, &plain);
        assert_no_allocation(&mut *codec, &code, &plain);
    }
    for mut codec in block_codes() {
        let mut code = encode(&mut codec, &plain);
        code.iter_mut().step_by(1000).for_each(|byte| *byte ^= 0x10);
        assert_no_allocation(&mut *codec, &code, &plain);
    }
}

#[test]
fn the_bound_of_a_block_code_is_exact() {
    for mut codec in block_codes() {
        for len in (0..130).chain([223, 224, 20_000]) {
            let code = encode(&mut codec, &vec![7; len]);
            assert_eq!(codec.max_encoded_len(len), Some(code.len()), "{codec:?}");
        }
    }
    assert!(all_codes().iter().all(|codec| codec.max_encoded_len(usize::MAX).is_none()));
}

#[test]
fn the_bound_of_the_shield_is_true_tight_and_never_falls() {
    let plain = vec![0; 3_500_000];
    for percent in [1, 5, 37, 100] {
        let mut shield = Shield::new().with_parity(percent).unwrap().with_span(1 << 20).unwrap();
        let mut last_bound = 0;
        for len in std::iter::successors(Some(0), |len| Some(len + 1 + len / 7)) {
            let Some(plain) = plain.get(..len) else { break };
            let code_len = encode(&mut shield, plain).len();
            let bound = shield.max_encoded_len(len).unwrap();
            assert!((code_len..=code_len + len / 50 + 900).contains(&bound), "{percent}%, {len}");
            assert!(bound > last_bound);
            last_bound = bound;
        }
    }
}

#[test]
fn debug_shows_parameters_and_no_scratch_memory() {
    let plain = data::noise(200_000, 1);
    for mut codec in all_codes() {
        let fresh = format!("{codec:?}");
        let code = encode(&mut codec, &plain);
        decode(&mut codec, &code, plain.len()).unwrap();
        assert_eq!(format!("{codec:?}"), fresh);
        assert!(fresh.len() < 100, "{fresh}");
    }
}

#[test]
fn streams_are_send_and_sync_and_brief_in_debug() {
    fn check(value: &(impl Debug + Send + Sync)) {
        let text = format!("{value:?}");
        assert!(text.len() < 500, "{}", &text[..500]);
    }
    let plain = data::noise(200_000, 1);
    let identity = Identity::new(1, 0);
    let mut code = Vec::new();
    let mut sink = |slices: &[&[u8]]| {
        code.extend(slices.concat());
        Ok::<(), Error>(())
    };
    let mut sender = Shield::new().sender(identity);
    sender.send(&plain, &mut sink).unwrap();
    check(&sender);
    sender.finish(&mut sink).unwrap();

    let map = Map::new(code.first_chunk().unwrap(), code.last_chunk().unwrap()).unwrap();
    check(&map);
    check(&map.protection());
    check(&map.shards().next());
    assert_send_sync(&map.shards());

    code[100..2000].fill(0);
    let mut receiver = Shield::new().receiver(identity);
    receiver.receive(&mut &code[..]).unwrap();
    assert!(!receiver.repairs().is_none());
    check(&receiver);

    check(&ErasureCode::new(200, 50));
    check(&Linear::hamming84().error_rates());
    assert_send_sync(&Linear::hamming84().syndrome_table());
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn all_outputs_agree(plain in data::any_data(16), seed: u64) {
        let len = plain.len();
        for mut codec in all_codes() {
            let mut code = encode(&mut codec, &plain);
            prop_assert!(decode_every_way(&mut *codec, &code, len)? == plain);
            let _ = decode_every_way(&mut *codec, &mangle(&code, seed), len);
            let _ = decode_every_way(&mut *codec, &code, seed as usize % (len + 40));
            if let Some(at) = (seed as usize).checked_rem(code.len()) {
                code[at] ^= 0x80;
                prop_assert!(decode_every_way(&mut *codec, &code, len)? == plain);
            }
        }
    }
}
