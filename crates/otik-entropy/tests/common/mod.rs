//! Every codec of whole blocks, in each of its variants.

use std::fmt::Debug;

use otik_entropy::adaptive::Rule;
use otik_entropy::cpu::Simd;
use otik_entropy::*;
use otik_testkit::data;

pub(crate) trait Codec: Encoder + Decoder + Debug {}
impl<T: Encoder + Decoder + Debug> Codec for T {}
pub(crate) type Make = fn(Simd) -> Box<dyn Codec>;

pub(crate) const STATIC_PREFIX: [Make; 5] = [
    |_| Box::new(Shannon::new()),
    |_| Box::new(Fano::new()),
    |_| Box::new(HuffmanClassic::new()),
    |_| Box::new(HuffmanClassic::new().with_counts(64).unwrap()),
    |_| Box::new(HuffmanClassic::new().with_counts(3).unwrap()),
];
pub(crate) const FRACTIONAL: [Make; 7] = [
    |_| Box::new(Arith::new()),
    |_| Box::new(ArithAdaptive::new()),
    |simd| Box::new(Rans::new().with_simd(simd)),
    |simd| Box::new(RangeCoder::new().with_simd(simd)),
    |simd| Box::new(Rans::new().with_order(1).unwrap().with_simd(simd)),
    |simd| Box::new(RangeCoder::new().with_order(1).unwrap().with_simd(simd)),
    |simd| Box::new(RangeCoder::new().with_order(2).unwrap().with_simd(simd)),
];
pub(crate) const OTHERS: [Make; 7] = [
    |_| Box::new(Fixed::new()),
    |simd| Box::new(Huffman::new().with_simd(simd)),
    |_| Box::new(HuffmanAdaptive::new()),
    |_| Box::new(HuffmanAdaptive::new().with_rule(Rule::Vitter)),
    |_| Box::new(HuffmanTable::from_samples([data::text(1000, 1)])),
    |simd| Box::new(ContextMixer::new().with_simd(simd)),
    |simd| Box::new(HuffmanWavelet::new().with_simd(simd)),
];

pub(crate) fn all() -> impl Iterator<Item = Make> {
    STATIC_PREFIX.into_iter().chain(FRACTIONAL).chain(OTHERS)
}
