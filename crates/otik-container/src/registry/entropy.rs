//! The entropy codecs, with ids from 64.

use otik_entropy::adaptive::Rule;
use otik_entropy::{
    Arith, ArithAdaptive, ContextMixer, Fano, Fixed, Huffman, HuffmanAdaptive, HuffmanClassic,
    HuffmanWavelet, RangeCoder, Rans, Shannon,
};

use super::{Codec, Family, Parameter};

pub(super) const CODECS: &[Codec] = &[
    Codec {
        name: "huffman",
        id: 64,
        family: Family::Huffman,
        summary: "fast Huffman coding, in interleaved streams",
        parameters: &[],
        build: |_, simd| Ok(Box::new(Huffman::new().with_simd(simd))),
    },
    Codec {
        name: "huffman-classic",
        id: 65,
        family: Family::Huffman,
        summary: "one optimal prefix code for the whole input; count-bits is for table=counts",
        parameters: &[
            Parameter::choice("table", &["lengths", "counts"]),
            Parameter::number("count-bits", 8, widened!(HuffmanClassic::COUNT_BITS)),
        ],
        build: |values, _| {
            let forms =
                [HuffmanClassic::new(), HuffmanClassic::new().with_counts(values[1] as u32)?];
            Ok(Box::new(forms[values[0] as usize].clone()))
        },
    },
    Codec {
        name: "huffman-adaptive",
        id: 66,
        family: Family::Huffman,
        summary: "Huffman coding in one pass, with a tree that follows the input",
        parameters: &[Parameter::choice("rule", &["fgk", "vitter"])],
        build: |values, _| {
            let rule = [Rule::Fgk, Rule::Vitter][values[0] as usize];
            Ok(Box::new(HuffmanAdaptive::new().with_rule(rule)))
        },
    },
    Codec {
        name: "huffman-wavelet",
        id: 75,
        family: Family::Huffman,
        summary: "the fastest Huffman coding with SIMD: the bits are sorted by the tree's nodes",
        parameters: &[],
        build: |_, simd| Ok(Box::new(HuffmanWavelet::new().with_simd(simd))),
    },
    Codec {
        name: "fixed",
        id: 67,
        family: Family::Fixed,
        summary: "words of one length, as short as the bytes in use allow",
        parameters: &[],
        build: |_, _| Ok(Box::new(Fixed::new())),
    },
    Codec {
        name: "shannon",
        id: 68,
        family: Family::Shannon,
        summary: "Shannon's code, from cumulative probabilities",
        parameters: &[],
        build: |_, _| Ok(Box::new(Shannon::new())),
    },
    Codec {
        name: "fano",
        id: 69,
        family: Family::Fano,
        summary: "the Shannon-Fano code, by splitting the counts in halves",
        parameters: &[],
        build: |_, _| Ok(Box::new(Fano::new())),
    },
    Codec {
        name: "arith",
        id: 70,
        family: Family::Arith,
        summary: "static arithmetic coding, bit by bit",
        parameters: &[],
        build: |_, _| Ok(Box::new(Arith::new())),
    },
    Codec {
        name: "arith-adaptive",
        id: 71,
        family: Family::Arith,
        summary: "arithmetic coding with weights that start at 1 and rise by 1",
        parameters: &[],
        build: |_, _| Ok(Box::new(ArithAdaptive::new())),
    },
    Codec {
        name: "range",
        id: 72,
        family: Family::Arith,
        summary: "adaptive range coding, given the last 0, 1 or 2 bytes",
        parameters: &[Parameter::number("order", 0, widened!(RangeCoder::ORDERS))],
        build: |values, simd| {
            Ok(Box::new(RangeCoder::new().with_order(values[0] as u8)?.with_simd(simd)))
        },
    },
    Codec {
        name: "cm",
        id: 74,
        family: Family::Arith,
        summary: "context mixing, made for the output of bwt",
        parameters: &[],
        build: |_, simd| Ok(Box::new(ContextMixer::new().with_simd(simd))),
    },
    Codec {
        name: "rans",
        id: 73,
        family: Family::Rans,
        summary: "fast rANS in up to 128 lanes, given the last 0 or 1 bytes",
        parameters: &[Parameter::number("order", 0, widened!(Rans::ORDERS))],
        build: |values, simd| {
            Ok(Box::new(Rans::new().with_order(values[0] as u8)?.with_simd(simd)))
        },
    },
];
