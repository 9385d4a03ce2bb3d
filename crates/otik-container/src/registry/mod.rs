//! Every codec that an archive can name. Spec parsing, `otik --list-codecs`, the property tests and
//! the benchmarks all go through this one table.
//!
//! ```
//! let lz = otik_container::registry::codecs().iter().find(|codec| codec.name() == "lz").unwrap();
//! assert_eq!(lz.default_spec().to_string(), "lz:level=3");
//! ```

/// A codec's range of values, as a [`Parameter`] holds it.
macro_rules! widened {
    ($range:expr) => {
        *$range.start() as u64..=*$range.end() as u64
    };
}

mod context;
mod ecc;
mod entropy;
mod parameter;
pub(crate) mod spec;
mod stage;

use std::any::Any;
use std::fmt;
use std::sync::LazyLock;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error};

use crate::Spec;
pub(crate) use context::MESSAGE;
pub(crate) use ecc::{LONG_SHIELD, SHIELD, long_shield, shield};
pub use parameter::Parameter;
pub(crate) use parameter::Unit;
pub use parameter::parse_size;
pub use stage::Stage;

/// All codecs, by stage.
pub fn codecs() -> &'static [Codec] {
    static ALL: LazyLock<Vec<Codec>> =
        LazyLock::new(|| [context::CODECS, entropy::CODECS, ecc::CODECS].concat());
    &ALL
}

/// Codecs of one method. It displays as the name of its program, less `otik-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is named after its first codec")]
pub enum Family {
    Lz77,
    Lz78,
    Lzw,
    Rle,
    Bwt,
    Fixed,
    Shannon,
    Fano,
    Huffman,
    Arith,
    Rans,
    Hamming,
    Linear,
    Rs,
}

impl Family {
    /// Its codecs. The first is the default of its program.
    pub fn codecs(self) -> impl Iterator<Item = &'static Codec> {
        codecs().iter().filter(move |codec| codec.family == self)
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Both halves of a codec in one value, as [`Spec::build`] makes them.
/// As an [`Any`] it leads to the codec's own type, and so to its tokens or tables.
pub trait Coder: Encoder + Decoder + Send + Any {}

impl<T: Encoder + Decoder + Send + Any> Coder for T {}

/// Every codec of the registry is `Sync` too, and so the readers and writers that hold them are.
pub(crate) trait SyncCoder: Coder + Sync {}

impl<T: Coder + Sync> SyncCoder for T {}

type Build = fn(&[u64], Simd) -> Result<Box<dyn SyncCoder>, Error>;

/// An entry of the registry. Its id and the order of its parameters never change; a changed layout
/// is a new codec. New parameters go last, and their defaults keep the old meaning.
#[derive(Clone, Debug)]
pub struct Codec {
    name: &'static str,
    id: u8,
    family: Family,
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
        match self.id {
            ..64 => Stage::Context,
            64..128 => Stage::Entropy,
            128..192 => Stage::Cipher,
            192.. => Stage::Ecc,
        }
    }

    /// Whether it leaves data about as long as it was, for the sake of the codecs after it.
    pub(crate) fn is_transform(&self) -> bool {
        context::TRANSFORMS.contains(&self.id)
    }

    /// The group of codecs that it shares a program with.
    pub fn family(&self) -> Family {
        self.family
    }

    /// What it does, in a line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The keys of its specs.
    pub fn parameters(&self) -> &'static [Parameter] {
        self.parameters
    }

    /// Names for sets of its parameters, each with the settings that it stands for. `rs:dvb`,
    /// `rs:preset=dvb` and `dvb` mean the same, and settings beside a preset override it.
    pub fn presets(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        ecc::PRESETS
            .iter()
            .filter(|it| it.0 == self.name)
            .map(|&(_, name, settings)| (name, settings))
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
