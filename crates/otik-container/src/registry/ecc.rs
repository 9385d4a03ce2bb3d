//! The error-correcting codes, with ids from 192.

use otik_core::Error;
use otik_ecc::linear::Mode;
use otik_ecc::{Hamming, Linear, ReedSolomon, Shield};

use super::{Codec, Family, Parameter, Unit};
use crate::long_shield::{LongShield, Plan};

pub(crate) const SHIELD: &str = "shield";
pub(crate) const LONG_SHIELD: &str = "long-shield";

/// Names for sets of parameters: the codec, the name, and what it stands for.
pub(super) const PRESETS: &[(&str, &str, &str)] = &[
    ("linear", "hamming74", "g=1000011/0100101/0010110/0001111"),
    ("linear", "hamming84", "g=10000111/01001011/00101101/00011110"),
    ("rs", "qr", "n=26,k=16"),
    ("rs", "dvb", "n=204,k=188"),
    ("rs", "ccsds", "poly=0x187,first-root=112,prim=11"),
];

pub(super) const CODECS: &[Codec] = &[
    Codec {
        name: "hamming",
        id: 193,
        family: Family::Hamming,
        summary: "a check byte for each block: corrects one flipped bit, detects two",
        parameters: &[Parameter::number("block", 8, widened!(Hamming::BLOCK_SIZES))],
        build: |values, simd| {
            Ok(Box::new(Hamming::new().with_block_size(values[0] as usize)?.with_simd(simd)))
        },
    },
    Codec {
        name: "linear",
        id: 194,
        family: Family::Linear,
        summary: "any binary linear code, from the rows of its generator matrix",
        parameters: &[
            Parameter::choice("mode", &["correct", "detect"]),
            Parameter {
                key: "g",
                unit: Unit::Matrix(&[0b1000011, 0b0100101, 0b0010110, 0b0001111]),
                default: 7,
                range: 1..=Linear::MAX_LEN as u64,
            },
        ],
        build: |values, _| {
            let mode = [Mode::Correct, Mode::Detect][values[0] as usize];
            Ok(Box::new(Linear::new(values[1] as usize, &values[2..])?.with_mode(mode)))
        },
    },
    Codec {
        name: "rs",
        id: 195,
        family: Family::Rs,
        summary: "Reed-Solomon words of n bytes, k of them data",
        parameters: &[
            Parameter::number("n", 255, widened!(ReedSolomon::WORD_LENS)),
            Parameter::number("k", 223, 1..=254),
            Parameter { key: "poly", unit: Unit::Hex, default: 0x11d, range: 0x100..=0x1ff },
            Parameter::number("first-root", 0, 0..=255),
            Parameter::number("prim", 1, 1..=254),
        ],
        build: |values, simd| {
            let n = values[0] as usize;
            let k = values[1] as usize;
            let poly = values[2] as u16;
            Ok(Box::new(
                ReedSolomon::with_roots(n, k, poly, values[3] as u8, values[4] as u8)?
                    .with_simd(simd),
            ))
        },
    },
    Codec {
        name: SHIELD,
        id: 192,
        family: Family::Rs,
        summary: "Reed-Solomon over GF(256), across up to 255 shards of each stripe",
        parameters: &[
            Parameter {
                key: "parity",
                unit: Unit::Percent,
                default: 5,
                range: widened!(Shield::PARITY),
            },
            Parameter {
                key: "span",
                unit: Unit::Bytes,
                default: 32 << 20,
                range: widened!(Shield::SPAN),
            },
        ],
        build: |values, simd| Ok(Box::new(shield(values)?.with_simd(simd))),
    },
    Codec {
        name: LONG_SHIELD,
        id: 196,
        family: Family::Rs,
        summary: "Reed-Solomon across thousands of shards; N% is short for parity=N",
        parameters: &[
            Parameter {
                key: "parity",
                unit: Unit::Percent,
                default: 5,
                range: widened!(Plan::PERCENT),
            },
            Parameter {
                key: "span",
                unit: Unit::BytesOr(&[("auto", Plan::AUTO), ("all", Plan::ALL)]),
                default: Plan::AUTO,
                range: Plan::SPAN,
            },
        ],
        build: |values, _| Ok(Box::new(LongShield(long_shield(values)?))),
    },
];

pub(crate) fn long_shield(values: &[u64]) -> Result<Plan, Error> {
    Plan::new(values[0] as u8, values[1])
}

pub(crate) fn shield(values: &[u64]) -> Result<Shield, Error> {
    Shield::new().with_parity(values[0] as u8)?.with_span(values[1] as usize)
}
