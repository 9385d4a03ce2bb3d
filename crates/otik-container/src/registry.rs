//! Every codec that an archive can name. Spec parsing, `otik --list-codecs`, the property tests and
//! the benchmarks all go through this one table.
//!
//! ```
//! let lz = otik_container::registry::codecs().iter().find(|codec| codec.name() == "lz").unwrap();
//! assert_eq!(lz.default_spec().to_string(), "lz:level=3");
//! ```

use std::fmt;
use std::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error};
use otik_dict::Lz;
use otik_ecc::Shield;
use otik_entropy::Huffman;

use crate::Spec;

/// An id, and the order of a codec's parameters, never change once released; a changed layout is a
/// new codec. New parameters go last, and their defaults keep the old meaning.
static CODECS: [Codec; 3] = [
    Codec {
        name: "lz",
        id: 1,
        stage: Stage::Context,
        summary: "fast LZ77, with literals, lengths and distances in separate sections",
        parameters: &[Parameter {
            key: "level",
            unit: Unit::Number,
            default: 3,
            range: *Lz::LEVELS.start() as u64..=*Lz::LEVELS.end() as u64,
        }],
        build: |values, simd| Ok(Box::new(Lz::new().with_level(values[0] as u8)?.with_simd(simd))),
    },
    Codec {
        name: "huffman",
        id: 64,
        stage: Stage::Entropy,
        summary: "fast Huffman coding, in six interleaved streams",
        parameters: &[],
        build: |_, simd| Ok(Box::new(Huffman::new().with_simd(simd))),
    },
    Codec {
        name: SHIELD,
        id: 192,
        stage: Stage::Ecc,
        summary: "Reed-Solomon across the shards of a long stripe; N% is short for parity=N",
        parameters: &[
            Parameter { key: "parity", unit: Unit::Percent, default: 5, range: Shield::PARITY },
            Parameter { key: "span", unit: Unit::Bytes, default: 32 << 20, range: Shield::SPAN },
        ],
        build: |values, simd| Ok(Box::new(shield(values)?.with_simd(simd))),
    },
];

pub(crate) const SHIELD: &str = "shield";

pub(crate) fn shield(values: &[u64]) -> Result<Shield, Error> {
    Shield::new().with_parity(values[0] as u8)?.with_span(values[1] as usize)
}

/// All codecs, by stage.
pub fn codecs() -> &'static [Codec] {
    &CODECS
}

/// A step on the way from data to archive, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Uses what came before: runs, matches, transforms.
    Context,
    /// Spends fewer bits on commoner bytes.
    Entropy,
    /// Encrypts. The format has a place for it, and no codec fills it yet.
    Cipher,
    /// Adds error correction.
    Ecc,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Context => "context",
            Self::Entropy => "entropy",
            Self::Cipher => "cipher",
            Self::Ecc => "ecc",
        })
    }
}

/// Both halves of a codec in one value, as [`Spec::build`] makes them.
pub trait Coder: Encoder + Decoder + Send {}

impl<T: Encoder + Decoder + Send> Coder for T {}

type Build = fn(&[u64], Simd) -> Result<Box<dyn Coder>, Error>;

/// An entry of the registry.
#[derive(Debug)]
pub struct Codec {
    name: &'static str,
    id: u8,
    stage: Stage,
    summary: &'static str,
    parameters: &'static [Parameter],
    /// Takes a value within range for each parameter.
    pub(crate) build: Build,
}

impl Codec {
    /// Its name in specs.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its number in archives.
    pub fn id(&self) -> u8 {
        self.id
    }

    /// The stage that it serves.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// What it does, in a line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The keys of its specs.
    pub fn parameters(&self) -> &'static [Parameter] {
        self.parameters
    }

    /// The spec that its bare name means.
    pub fn default_spec(&'static self) -> Spec {
        Spec::with_defaults(self)
    }
}

impl PartialEq for Codec {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Codec {}

/// One `key=value` of a spec. It displays as `level=3 (1..3)`: its default and its range.
#[derive(Debug)]
pub struct Parameter {
    pub(crate) key: &'static str,
    pub(crate) unit: Unit,
    pub(crate) default: u64,
    pub(crate) range: RangeInclusive<u64>,
}

impl Parameter {
    /// Its key.
    pub fn key(&self) -> &'static str {
        self.key
    }

    /// Values worth trying, as they are typed: all of them if they are few, or else the least, the
    /// default and the greatest.
    pub fn examples(&self) -> Vec<String> {
        let (least, greatest) = (*self.range.start(), *self.range.end());
        let mut values = match greatest - least {
            ..10 => self.range.clone().collect(),
            _ => vec![least, self.default, greatest],
        };
        values.dedup();
        values.into_iter().map(|value| self.unit.show(value)).collect()
    }

    pub(crate) fn show_range(&self) -> String {
        format!("{}..{}", self.unit.show(*self.range.start()), self.unit.show(*self.range.end()))
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={} ({})", self.key, self.unit.show(self.default), self.show_range())
    }
}

/// How a value is typed and shown.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unit {
    Number,
    /// A number that may be followed by `%`.
    Percent,
    /// A number that may be followed by K, M or G.
    Bytes,
}

impl Unit {
    /// The suffixes of sizes, with their powers of two.
    pub(crate) const SCALES: [(char, u32); 3] = [('G', 30), ('M', 20), ('K', 10)];

    pub(crate) fn show(self, value: u64) -> String {
        let scale = Self::SCALES.into_iter().find(|&(_, bits)| value.trailing_zeros() >= bits);
        match (self, scale) {
            (Self::Bytes, Some((suffix, bits))) if value > 0 => {
                format!("{}{suffix}", value >> bits)
            }
            _ => value.to_string(),
        }
    }
}
