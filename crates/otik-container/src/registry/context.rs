//! The context codecs, with ids from 1.

use otik_dict::Lz;

use super::{Codec, Family, Parameter};

pub(super) const CODECS: &[Codec] = &[Codec {
    name: "lz",
    id: 1,
    family: Family::Lz77,
    summary: "fast LZ77, with literals, lengths and distances in separate sections",
    parameters: &[Parameter::number(
        "level",
        3,
        *Lz::LEVELS.start() as u64..=*Lz::LEVELS.end() as u64,
    )],
    build: |values, simd| Ok(Box::new(Lz::new().with_level(values[0] as u8)?.with_simd(simd))),
}];
