//! The codecs of all stages together.

use std::fmt;

use otik_ecc::Shield;

use crate::registry::spec::{Unreadable, take_byte};
use crate::registry::{self, Stage};
use crate::{Error, KeyCost, Spec, SpecError};

/// The most context codecs in a chain.
const MAX_CHAIN: usize = 8;

/// The three ways in which an archive is wrapped.
pub(crate) enum Ecc<'a> {
    None,
    Shield(Shield),
    Frames(&'a Spec),
}

/// The codecs that an archive is written with. It displays as `lz:level=3 -> huffman`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stages {
    /// In the order that they encode.
    specs: Vec<Spec>,
}

impl Stages {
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
        Ok(match self.of(Stage::Ecc) {
            [] => Ecc::None,
            [spec, ..] if spec.codec().name() != registry::SHIELD => Ecc::Frames(spec),
            [spec, ..] => {
                Ecc::Shield(registry::shield(spec.values()).map_err(|cause| spec.blame(cause))?)
            }
        })
    }

    /// Appends the context chain, then the codec of each other stage.
    pub(crate) fn write(&self, cipher: Option<KeyCost>, output: &mut Vec<u8>) {
        write_chain(self.of(Stage::Context), output);
        Spec::write(self.of(Stage::Entropy).first(), output);
        KeyCost::write(cipher, output);
        Spec::write(self.of(Stage::Ecc).first(), output);
    }

    pub(crate) fn read(input: &mut &[u8]) -> Result<(Self, Option<KeyCost>), Unreadable> {
        let mut specs = read_chain(input)?;
        specs.extend(Spec::read(input, Stage::Entropy)?);
        let cipher = KeyCost::read(input)?;
        specs.extend(Spec::read(input, Stage::Ecc)?);
        Ok((Self { specs }, cipher))
    }
}

/// Appends the number of context codecs, then each.
pub(crate) fn write_chain<'a>(
    chain: impl IntoIterator<Item = &'a Spec, IntoIter: ExactSizeIterator>,
    output: &mut Vec<u8>,
) {
    let chain = chain.into_iter();
    output.push(chain.len() as u8);
    chain.for_each(|spec| Spec::write(Some(spec), output));
}

pub(crate) fn read_chain(input: &mut &[u8]) -> Result<Vec<Spec>, Unreadable> {
    let count = take_byte(input)?;
    let invalid = || otik_core::Error::InvalidField { name: "chain length", value: count.into() };
    if usize::from(count) > MAX_CHAIN {
        return Err(invalid().into());
    }
    (0..count).map(|_| Ok(Spec::read(input, Stage::Context)?.ok_or_else(invalid)?)).collect()
}

impl fmt::Display for Stages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let specs: Vec<_> = self.specs.iter().map(Spec::to_string).collect();
        f.pad(&if specs.is_empty() { "none".into() } else { specs.join(" -> ") })
    }
}
