//! The error-correcting codes, with ids from 192.

use otik_core::Error;
use otik_ecc::Shield;

use super::{Codec, Family, Parameter, Unit};

pub(crate) const SHIELD: &str = "shield";

pub(super) const CODECS: &[Codec] = &[Codec {
    name: SHIELD,
    id: 192,
    family: Family::Rs,
    summary: "Reed-Solomon across the shards of a long stripe; N% is short for parity=N",
    parameters: &[
        Parameter { key: "parity", unit: Unit::Percent, default: 5, range: Shield::PARITY },
        Parameter { key: "span", unit: Unit::Bytes, default: 32 << 20, range: Shield::SPAN },
    ],
    build: |values, simd| Ok(Box::new(shield(values)?.with_simd(simd))),
}];

pub(crate) fn shield(values: &[u64]) -> Result<Shield, Error> {
    Shield::new().with_parity(values[0] as u8)?.with_span(values[1] as usize)
}
