//! The codecs of all stages together.

use std::fmt;

use otik_ecc::Shield;

use crate::long_shield::Plan;
use crate::registry::{self, Stage};
use crate::{Error, Spec, SpecError};

/// The most context codecs in a chain.
pub(crate) const MAX_CHAIN: usize = 8;

/// How the error correction of an archive is laid out.
pub(crate) enum Ecc<'a> {
    None,
    Shield(Shield),
    LongShield(Plan),
    Frames(&'a Spec),
}

/// The codecs that an archive is written with. It displays as `lz:level=3 -> huffman`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stages {
    /// In the order that they encode.
    specs: Vec<Spec>,
}

impl Stages {
    /// `specs` are in the order that they encode.
    pub(crate) fn new(specs: Vec<Spec>) -> Self {
        Self { specs }
    }

    /// The codecs of one stage: none, one, or for the context stage a chain.
    pub fn of(&self, stage: Stage) -> &[Spec] {
        &self.specs[self.range(stage)]
    }

    /// All the codecs, in the order that they encode.
    pub fn iter(&self) -> impl Iterator<Item = &Spec> {
        self.specs.iter()
    }

    fn range(&self, stage: Stage) -> std::ops::Range<usize> {
        let before = |end: u8| self.specs.partition_point(|it| (it.codec().stage() as u8) < end);
        before(stage as u8)..before(stage as u8 + 1)
    }

    /// Replaces the codecs of `stage` with those typed in `text`.
    pub(crate) fn set(&mut self, stage: Stage, text: &str) -> Result<(), SpecError> {
        // A file saved on Windows may bring its byte-order mark along.
        let text = text.trim_start_matches('\u{feff}').trim();
        let specs = if text.eq_ignore_ascii_case("none") {
            Vec::new()
        } else if stage == Stage::Ecc && text.starts_with(|first: char| first.is_ascii_digit()) {
            vec![Spec::shield_at(text)?]
        } else {
            text.split('+').map(|part| Spec::parse(part, Some(stage))).collect::<Result<_, _>>()?
        };
        let most = if stage == Stage::Context { MAX_CHAIN } else { 1 };
        if specs.len() > most {
            return Err(SpecError::TooManyCodecs { stage, most, count: specs.len() });
        }
        self.specs.splice(self.range(stage), specs);
        Ok(())
    }

    pub(crate) fn ecc(&self) -> Result<Ecc<'_>, Error> {
        let Some(spec) = self.of(Stage::Ecc).first() else { return Ok(Ecc::None) };
        match spec.codec().name() {
            registry::SHIELD => registry::shield(spec.values()).map(Ecc::Shield),
            registry::LONG_SHIELD => registry::long_shield(spec.values()).map(Ecc::LongShield),
            _ => Ok(Ecc::Frames(spec)),
        }
        .map_err(|cause| spec.blame(cause))
    }
}

impl fmt::Display for Stages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let specs: Vec<_> = self.specs.iter().map(Spec::to_string).collect();
        f.pad(&if specs.is_empty() { "none".into() } else { specs.join(" -> ") })
    }
}
