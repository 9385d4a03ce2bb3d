//! Every codec of the registry, with any of its parameters. `OTIK_FUZZ_CODEC=NAME` keeps to one.

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_container::registry::{self, Codec, Stage};
use otik_testkit::{contract, data};

use crate::Choices;

/// The codecs that have SIMD kernels, or that are compiled for each level.
const WITH_KERNELS: [&str; 13] = [
    "lz",
    "huffman",
    "huffman-wavelet",
    "rans",
    "hamming",
    "rs",
    "shield",
    "long-shield",
    "bwt-fast",
    "x86",
    "message",
    "rle-naive",
    "cm",
];

fn spec(choices: &mut Choices, is_wanted: impl Fn(&Codec) -> bool) -> Option<Spec> {
    let only = std::env::var("OTIK_FUZZ_CODEC").ok();
    let is_taken =
        |codec: &&Codec| only.as_ref().map_or(is_wanted(codec), |name| name == codec.name());
    let codecs: Vec<_> = registry::codecs().iter().filter(is_taken).collect();
    let codec = choices.one_of(&codecs);
    let settings = codec.parameters().iter().map(|parameter| match choices.byte() {
        ..128 => format!("{}={},", parameter.key(), choices.one_of(&parameter.examples())),
        128..192 => String::new(),
        _ => format!("{}={},", parameter.key(), choices.below(600)),
    });
    format!("{}:{}", codec.name(), String::from_iter(settings)).parse().ok()
}

/// Decodes any bytes; or encodes them, checks the round trip, and decodes a damaged copy of the code.
pub fn decode(stage: Stage, input: &[u8]) {
    let mut choices = Choices(input);
    let Some(spec) = spec(&mut choices, |codec| codec.stage() == stage) else { return };
    let mut coder = spec.build(Simd::detect()).unwrap();
    if choices.below(2) == 0 {
        let len = choices.below(1 << 16) >> choices.below(12);
        drop(contract::decode(&mut coder, choices.0, len));
        drop(coder.decode_to_end(choices.0, len, &mut Vec::new()));
        drop(coder.decode_partly(choices.0, len, &mut Vec::new(), &mut Vec::new()));
        return;
    }
    let (mut patches, mut code) = (Choices(choices.bytes(20)), Vec::new());
    let plain = choices.0;
    // A code over narrow symbols refuses wide ones.
    if coder.encode(plain, &mut code).is_ok() {
        assert!(contract::decode(&mut coder, &code, plain.len()).unwrap().0 == plain, "{spec}");
        drop(contract::decode(&mut coder, &patches.patched(&code), plain.len()));
    }
}

/// All SIMD levels must write the same code, and make the same of a damaged one. Kernels need long
/// inputs, so the data is pieced together from the input and from samples.
pub fn compare_levels(input: &[u8]) {
    let mut choices = Choices(input);
    let Some(spec) = spec(&mut choices, |codec| WITH_KERNELS.contains(&codec.name())) else {
        return;
    };
    let (mut patches, mut plain) = (Choices(choices.bytes(20)), Vec::new());
    let samples =
        [data::noise, data::skewed, data::text, data::records, data::echoes, data::periodic];
    for _ in 0..choices.below(4) {
        plain.extend(choices.one_of(&samples)(choices.below(1 << 14), choices.byte().into()));
        plain.extend(choices.bytes(255));
    }
    let build = |simd| spec.build(simd).unwrap();
    if build(Simd::PORTABLE).encode(&[u8::MAX], &mut Vec::new()).is_ok() {
        let code = contract::round_trip(build, &plain);
        drop(contract::decode_everywhere(build, &patches.patched(&code), plain.len()));
    }
}
