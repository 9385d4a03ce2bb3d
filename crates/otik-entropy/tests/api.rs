//! The promises of the API about buffers, bounds, threads and `Debug`, at every SIMD level.

mod common;

use std::fmt::Debug;

use common::{FRACTIONAL, Make, OTHERS, STATIC_PREFIX, all};
use otik_entropy::adaptive::{Rule, Tree};
use otik_entropy::arith::{ArithDecoder, ArithEncoder};
use otik_entropy::cpu::Simd;
use otik_entropy::model::{AdaptiveModel, BinaryModel, ExactModel, Guess, StaticModel};
use otik_entropy::prefix::{PrefixCode, Word};
use otik_entropy::range::{RangeDecoder, RangeEncoder};
use otik_entropy::*;
use otik_testkit::contract::{encode, mangle};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

/// Checks that a slice and a vector of exactly the right capacity get the same result from `code`, and
/// that nothing beside the slice is touched. Returns that result.
fn decode_both_ways(codec: &mut dyn Decoder, code: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    const MARGIN: usize = 70;
    let mut vec = Vec::with_capacity(len);
    let capacity = vec.capacity();
    let result = codec.decode(code, len, &mut vec);
    assert_eq!(vec.capacity(), capacity);

    for dirt in [0x5a, 0xc3] {
        let mut buffer = vec![dirt; len + 2 * MARGIN];
        let (before, rest) = buffer.split_at_mut(MARGIN);
        let (slice, after) = rest.split_at_mut(len);
        assert_eq!(codec.decode_into(code, slice), result);
        assert!(result.is_err() || *slice == vec);
        assert!(before.iter().chain(&*after).all(|&byte| byte == dirt));
    }
    result.map(|_| vec)
}

fn check_buffers(make: Make, plain: &[u8], seed: u64) {
    let mut encoder = make(Simd::detect());
    let code = encode(&mut encoder, plain);
    assert!(
        encoder.max_encoded_len(plain.len()).is_none_or(|bound| code.len() <= bound),
        "{encoder:?}"
    );
    for simd in Simd::available() {
        let mut codec = make(simd);
        assert!(decode_both_ways(&mut codec, &code, plain.len()).unwrap() == plain, "{codec:?}");
        let _ = decode_both_ways(&mut codec, &mangle(&code, seed), plain.len());
        for wrong_len in [plain.len() / 2, plain.len().saturating_sub(1), plain.len() + 1] {
            let _ = decode_both_ways(&mut codec, &code, wrong_len);
        }
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn every_codec_keeps_to_its_buffers(plain in data::any_data(13), seed: u64) {
        all().for_each(|make| check_buffers(make, &plain, seed));
    }
}

#[test]
fn fast_codecs_keep_to_their_buffers_with_any_number_of_lanes() {
    let lens = [0, 1, 511, 512, 1024, 8191, 8223, 16_399, 49_221, 131_200, 524_301, 1_100_077];
    for (seed, len) in (0..).zip(lens) {
        for plain in [data::skewed(len, seed), data::mixed(len, seed)] {
            for make in
                [OTHERS[0], OTHERS[1], OTHERS[4], FRACTIONAL[2], FRACTIONAL[4], STATIC_PREFIX[0]]
            {
                check_buffers(make, &plain, seed);
            }
        }
    }
}

#[test]
fn bounds_hold_on_the_hardest_inputs() {
    let every_byte: Vec<u8> = (0..=u8::MAX).collect();
    let mut inputs = vec![every_byte.repeat(3), data::with_counts(&data::fibonacci(24), 1)];
    // Counts that differ widely from one byte to the next make long tables.
    let jagged: Vec<u64> = (0..256).map(|byte| 1 + byte % 2 * 78).collect();
    inputs.push(data::with_counts(&jagged, 1).repeat(3));
    for len in (0..40).chain([255, 256, 257, 1024, 2048, 2049, 10_240, 10_241, 70_000, 1_030_000]) {
        inputs.push(data::noise(len, 1));
    }
    for mut codec in all().map(|make| make(Simd::detect())) {
        for plain in &inputs {
            if let Some(bound) = codec.max_encoded_len(plain.len()) {
                assert!(
                    encode(&mut codec, plain).len() <= bound,
                    "{codec:?}, {} bytes",
                    plain.len()
                );
            }
        }
        assert!(codec.max_encoded_len(usize::MAX).is_none(), "{codec:?}");
    }
}

#[test]
fn bounds_are_tight() {
    const LEN: usize = 4 << 20;
    let excess = |make: Make| make(Simd::PORTABLE).max_encoded_len(LEN).unwrap() - LEN;
    assert_eq!(excess(OTHERS[0]), 257);
    assert_eq!(excess(OTHERS[1]), 3 * 410);
    assert_eq!(excess(STATIC_PREFIX[2]), 256);
    assert_eq!(excess(STATIC_PREFIX[3]), 2048);
    for make in [STATIC_PREFIX[0], STATIC_PREFIX[1], FRACTIONAL[0]] {
        assert_eq!(excess(make) / 4096, LEN / 8 / 4096);
    }
    assert!(excess(FRACTIONAL[2]) < LEN * 30 / 100);
    assert!(excess(FRACTIONAL[4]) < LEN * 31 / 100);
}

#[test]
fn public_types_are_send_and_sync() {
    fn check<T: Send + Sync>() {}
    check::<(Huffman, HuffmanWavelet, Rans, RangeCoder, ContextMixer, HuffmanTable, Fixed)>();
    check::<(Shannon, Fano, HuffmanClassic, HuffmanAdaptive, Arith, ArithAdaptive)>();
    check::<(PrefixCode, Word, Tree, Rule)>();
    check::<(AdaptiveModel, BinaryModel, ExactModel, StaticModel, Guess)>();
    check::<(ArithEncoder, ArithDecoder, RangeEncoder, RangeDecoder)>();
}

fn assert_short(value: &dyn Debug) {
    let text = format!("{value:?}");
    assert!(text.len() < 200, "{} characters: {text:.200}", text.len());
}

#[test]
fn debug_of_a_codec_is_short_and_does_not_change_with_use() {
    let plain = data::text(200_000, 1);
    for simd in Simd::available() {
        for mut codec in all().map(|make| make(simd)) {
            let fresh = format!("{codec:?}");
            let code = encode(&mut codec, &plain);
            codec.decode(&code, plain.len(), &mut Vec::new()).unwrap();
            assert_short(&codec);
            assert_eq!(format!("{codec:?}"), fresh);
        }
    }
    assert_eq!(
        format!("{:?}", FRACTIONAL[4](Simd::PORTABLE)),
        "Rans { order: 1, simd: Portable, .. }"
    );
}

#[test]
fn debug_of_a_part_shows_no_table_and_no_data() {
    let counts: Vec<u64> = (1..=5000).collect();
    let mut bytes = data::noise(100_000, 1);
    let mut tree = Tree::new(Rule::Vitter);
    bytes.iter().for_each(|&byte| tree.update(byte));
    assert_eq!(format!("{tree:?}"), "Tree { rule: Vitter, counted: 100000, .. }");
    assert_short(&PrefixCode::optimal(&counts).unwrap());
    assert_short(&StaticModel::new(&counts).unwrap());
    assert_short(&ExactModel::new(&counts).unwrap());
    assert_short(&AdaptiveModel::new(counts.len()).unwrap());
    assert_short(&RangeDecoder::new(&bytes));
    assert_short(&ArithDecoder::new(&bytes));
    assert_short(&RangeEncoder::new(&mut bytes));
    assert_short(&ArithEncoder::new(&mut bytes));
}

#[test]
fn symbol_coders_give_access_to_their_bytes() {
    macro_rules! check {
        ($encoder:ident, $decoder:ident) => {
            let mut model = ExactModel::new(&[1; 200]).unwrap();
            let mut bytes = vec![9];
            let mut encoder = $encoder::new(&mut bytes);
            encoder.get_mut().reserve(1000);
            (0..100).for_each(|symbol| encoder.encode(&mut model, symbol).unwrap());
            assert!(encoder.get_ref().capacity() > 1000);
            assert!((90..100).contains(&encoder.get_ref().len()));
            encoder.into_inner().push(42);

            let mut decoder = $decoder::new(&bytes[1..]);
            (0..100).for_each(|symbol| assert_eq!(decoder.decode(&mut model), Ok(symbol)));
            assert_eq!(decoder.get_ref(), &bytes[1..]);
            assert_eq!(decoder.clone().into_inner(), &bytes[1..]);
            assert_eq!(decoder.finish(), Ok(&[42][..]));
        };
    }
    check!(RangeEncoder, RangeDecoder);
    check!(ArithEncoder, ArithDecoder);
}
