//! What every codec promises about memory: outputs without slack, bounds, threads and `Debug`.

use std::fmt::Debug;

use otik_dict::cpu::Simd;
use otik_dict::lz78::Full;
use otik_dict::rle::{Form, Order};
use otik_dict::*;
use otik_testkit::allocations::{self, Counting};
use otik_testkit::contract::{decode, encode, mangle};
use otik_testkit::data::{self, Rng};
use otik_testkit::seeded;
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

fn boxed(codec: impl Codec + 'static) -> Box<dyn Codec> {
    Box::new(codec)
}

/// The codecs that decode into a slice without allocating, at every SIMD level.
fn allocation_free() -> Vec<Box<dyn Codec>> {
    let mut codecs = vec![
        boxed(Bwt::new().with_block_size(1000).unwrap()),
        boxed(BwtFast::new()),
        boxed(Mtf::new()),
        boxed(PackBits::new()),
        boxed(RleBits::new()),
        boxed(RleFlag::new()),
        boxed(RleFlag::new().with_min_run(2).unwrap()),
        boxed(RleNaive::new()),
        boxed(RleNaive::new().with_order(Order::SymbolFirst).with_wide_counts(true).unwrap()),
        boxed(Lz77::a1(8).unwrap()),
        boxed(Lz77::a2(8).unwrap()),
        boxed(Lz77::window(100, 15).unwrap()),
        boxed(Lz77::lzss(4096, 16).unwrap()),
        boxed(Lz77::lzss(4, 4).unwrap()),
    ];
    codecs.extend(Lz77::LAYOUTS.map(|layout| boxed(Lz77::numbered(layout).unwrap())));
    codecs.push(boxed(otik_dict::Lzp::new()));
    codecs.extend([1, 3, 7].map(|stride| boxed(Delta::new().with_stride(stride).unwrap())));
    codecs.extend(
        [Form::Short, Form::Full, Form::Plain].map(|form| boxed(RlePrefix::new().with_form(form))),
    );
    for simd in Simd::available() {
        codecs.push(boxed(X86::new().with_simd(simd)));
        codecs.extend(
            [1, 3, 5, 6, 9]
                .map(|level| boxed(Lz::new().with_level(level).unwrap().with_simd(simd))),
        );
    }
    codecs
}

fn all_codecs() -> Vec<Box<dyn Codec>> {
    let mut codecs = allocation_free();
    codecs.extend([
        boxed(Lz78::new()),
        boxed(Lz78::new().with_size(1).unwrap()),
        boxed(Lz78::over_bits().with_size(9).unwrap().with_full(Full::Evict)),
        boxed(Lzw::new()),
        boxed(LzwDialect::z(10).unwrap()),
        boxed(LzwDialect::gif(8).unwrap()),
        boxed(LzwDialect::tiff()),
        boxed(LzwDialect::tiff().with_strict_end(true)),
    ]);
    codecs
}

/// Noise in which most words of `word_len` bytes have occurred before, far back and in another order.
fn shuffled_words(len: usize, word_len: usize) -> Vec<u8> {
    let words = data::noise(len / 8 + word_len, 1);
    let mut rng = Rng(2);
    let mut plain = words.clone();
    while plain.len() < len {
        plain.extend(&words[rng.below(len / 8)..][..word_len]);
    }
    plain
}

#[test]
fn a_warm_decoder_fills_a_slice_without_allocating() {
    let plain = data::mixed(100_000, 1);
    for mut codec in allocation_free() {
        let code = encode(&mut codec, &plain);
        assert_no_allocation(&mut *codec, &code, &plain);
    }
}

#[test]
fn lz_needs_no_slack_wherever_its_last_batch_ends() {
    // Exactly 256 sequences, each a literal and a match, and then a few literals.
    for (length, distance, tail) in [3, 17].into_iter().flat_map(|length| {
        [1, 8]
            .into_iter()
            .flat_map(move |distance| (0..70).map(move |tail| (length, distance, tail)))
    }) {
        let literals = data::noise(256 * 6 + tail, 1);
        let mut plain = Vec::new();
        let mut tokens = Vec::new();
        for (index, run) in literals.chunks(6).take(256).enumerate() {
            plain.extend(run);
            let back = if index == 0 { 1 } else { distance };
            (0..length).for_each(|_| plain.push(plain[plain.len() - back]));
            tokens.push(6 | (length - 3) << 3);
        }
        plain.extend(&literals[256 * 6..]);
        let mut buckets = vec![7 + distance as u8; 256];
        buckets[0] = 8;
        let mut sizes = Vec::new();
        for size in [literals.len(), 256, 0, 0, 256, 0] {
            otik_bits::varint::write(&mut sizes, size as u64);
        }
        let code = [&literals[..], &tokens, &buckets, &sizes, &[sizes.len() as u8]].concat();
        for simd in Simd::available() {
            let decoded = decode_every_way(&mut Lz::new().with_simd(simd), &code, plain.len());
            assert!(decoded.unwrap() == plain);
        }
    }
}

#[test]
fn bounds_hold_for_the_data_that_grows_most() {
    let len = 60_000;
    let samples = [
        data::noise(len, 1),
        shuffled_words(len, 3),
        shuffled_words(len, 4),
        (0..len).map(|at| at as u8).collect(),
        b"abb".repeat(len / 3),
        vec![0xff; len],
    ];
    for mut codec in all_codecs() {
        let mut tightest = f64::MAX;
        for plain in &samples {
            let bound = codec.max_encoded_len(plain.len()).unwrap();
            let code_len = encode(&mut codec, plain).len();
            assert!(code_len <= bound, "{codec:?}");
            tightest = tightest.min(bound as f64 / code_len as f64);
        }
        assert!(tightest < 3.5, "{codec:?} states {tightest} times what it needs");
    }
}

#[test]
fn known_bounds() {
    let lz = |level| Lz::new().with_level(level).unwrap();
    assert_eq!(lz(3).max_encoded_len(0), Some(0));
    assert_eq!(lz(3).max_encoded_len(1 << 16), Some(65_536 + 10_240 + 19));
    assert_eq!(lz(9).max_encoded_len(3 << 24), Some((3 << 24) + (13 << 21) + 25));
    assert_eq!(PackBits::new().max_encoded_len(129), Some(131));
    assert_eq!(BwtFast::new().max_encoded_len((16 << 20) + 1), Some((16 << 20) + 1 + 4 * 33));
    assert_eq!(Delta::new().max_encoded_len(usize::MAX), Some(usize::MAX));
    for codec in all_codecs() {
        assert!(codec.max_encoded_len(usize::MAX).is_none_or(|bound| bound == usize::MAX));
    }
}

#[test]
fn debug_shows_parameters_and_no_scratch_memory() {
    let plain = data::mixed(200_000, 1);
    for mut codec in all_codecs() {
        let fresh = format!("{codec:?}");
        let code = encode(&mut codec, &plain);
        decode(&mut codec, &code, plain.len()).unwrap();
        assert_eq!(format!("{codec:?}"), fresh);
        assert!(fresh.len() < 200, "{fresh}");
    }
    assert!(format!("{:?}", Lz::new()).starts_with("Lz { level: 3, "));
    assert_eq!(format!("{:?}", Bwt::new()), "Bwt { block_len: 1048576, .. }");
}

#[test]
fn tokens_and_their_iterators_are_send_and_sync() {
    fn check<I: Iterator<Item: Send + Sync> + Send + Sync>(tokens: I) {
        assert_send_sync(&tokens);
    }
    check(Lz77::new().tokens(b""));
    check(Lz78::new().tokens(b""));
    check(Lz78::new().tokens_of_bits(&[]));
    check(Lzw::new().tokens(b""));
    check(LzwDialect::tiff().tokens(b""));
    check(PackBits::new().tokens(b""));
    check(RleBits::new().tokens(b""));
    check(RleFlag::new().tokens(b""));
    check(RleNaive::new().tokens(b""));
    check(RlePrefix::new().tokens(b"").1);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn all_outputs_agree_and_the_bound_holds(plain in data::any_data(15), seed: u64) {
        let len = plain.len();
        for mut codec in all_codecs() {
            let code = encode(&mut codec, &plain);
            prop_assert!(Some(code.len()) <= codec.max_encoded_len(len), "{codec:?}");
            prop_assert!(decode_every_way(&mut *codec, &code, len)? == plain);
            let _ = decode_every_way(&mut *codec, &mangle(&code, seed), len);
            let _ = decode_every_way(&mut *codec, &code, seed as usize % (len + 40));
        }
    }

    /// A chain applies the second codec's bound to the first one's, which needs this.
    #[test]
    fn bounds_never_fall(bits in 0..30u32, offset in 0..9usize, more in 1..300usize) {
        let len = (1usize << bits).saturating_sub(offset);
        for codec in all_codecs() {
            prop_assert!(codec.max_encoded_len(len) <= codec.max_encoded_len(len + more), "{codec:?}");
        }
    }
}
