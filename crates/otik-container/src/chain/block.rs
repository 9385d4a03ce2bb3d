//! One block: through the context and entropy stages, and back.

use otik_message::{Dictionary, Message};
use twox_hash::XxHash3_64;

use super::noise::is_noise;
use crate::format::block::{Codecs, Facts, Part, Section};
use crate::format::cipher::Key;
use crate::format::codecs::write_codec;
use crate::format::fields::{Fields, Unreadable};
use crate::format::limits::max_code_len;
use crate::format::record::{Head, Kind};
use crate::format::repeats::{Cut, Repeat};
use crate::registry::{Coder, MESSAGE, SyncCoder};
use crate::{Damage, Error, Options, Spec};

/// How many coders are kept for their scratch memory. Each block names its own codecs, so there must be a bound.
const KEPT_CODERS: usize = 12;

/// The codecs to try on a block.
#[derive(Default)]
pub(crate) struct Recipe {
    pub(crate) chain: Vec<Spec>,
    pub(crate) entropy: Option<Spec>,
    pub(crate) is_forced: bool,
    /// A context codec is left out unless it saves more than this many bytes. If this is not 0, the entropy codec is not
    /// even tried on noise.
    pub(crate) least_gain: usize,
}

#[derive(Default)]
struct Coders {
    kept: Vec<(Spec, Box<dyn SyncCoder>)>,
    /// What the `message` codec is built with.
    dictionary: Option<Dictionary>,
}

impl Coders {
    fn get(&mut self, spec: &Spec) -> Result<&mut dyn Coder, Error> {
        let index = match self.kept.iter().position(|(kept, _)| kept == spec) {
            Some(index) => index,
            None => {
                let coder = match &self.dictionary {
                    Some(dictionary) if spec.codec().name() == MESSAGE => {
                        Box::new(Message::with_dictionary(dictionary))
                    }
                    _ => spec.build_for_archive()?,
                };
                self.kept.truncate(KEPT_CODERS - 1);
                self.kept.push((spec.clone(), coder));
                self.kept.len() - 1
            }
        };
        Ok(self.kept[index].1.as_mut())
    }
}

/// Where a block is decoded to. If it has repeats, `cut` gets it, and they are yet to be put back.
pub(crate) struct Target<'a> {
    pub(crate) data: &'a mut Vec<u8>,
    pub(crate) cut: &'a mut Cut,
}

/// One thread's coders and buffers.
#[derive(Default)]
pub(crate) struct BlockCoder {
    coders: Coders,
    /// The code between two stages.
    code: Vec<u8>,
    spare: Vec<u8>,
    /// The data of a block without its repeats.
    pub(super) rest: Vec<u8>,
    /// The facts, and the codecs and the body, of a whole block of zeros.
    blank: Option<(Facts, Vec<u8>)>,
}

impl BlockCoder {
    /// Makes the next blocks use this `dictionary`.
    pub(crate) fn use_dictionary(&mut self, dictionary: Option<&Dictionary>) {
        if self.coders.dictionary.as_ref() != dictionary {
            self.coders.dictionary = dictionary.cloned();
            self.coders.kept.retain(|(spec, _)| spec.codec().name() != MESSAGE);
        }
    }

    /// Like [`encode`](Self::encode), for a whole block of zeros. Only the first call does any coding,
    /// so `options` must be the same each time.
    pub(crate) fn encode_blank(
        &mut self,
        options: &Options,
        offset: u64,
        payload: &mut Vec<u8>,
    ) -> Result<Facts, Error> {
        let (facts, coded) = match self.blank.take() {
            Some(known) => known,
            None => {
                let zeros = vec![0; options.block_size];
                let mut coded = Vec::new();
                self.use_dictionary(options.dictionary.as_ref());
                self.write_chosen(options, &zeros, &mut coded)?;
                (Facts { offset, len: zeros.len(), checksum: XxHash3_64::oneshot(&zeros) }, coded)
            }
        };
        let facts = Facts { offset, ..facts };
        payload.clear();
        facts.write(payload);
        payload.extend(&coded);
        self.blank = Some((facts, coded));
        Ok(facts)
    }

    /// Replaces `payload` with the block for `data`, which starts at `offset` and has these `repeats`.
    pub(crate) fn encode(
        &mut self,
        options: &Options,
        offset: u64,
        data: &[u8],
        repeats: &[Repeat],
        payload: &mut Vec<u8>,
    ) -> Result<Facts, Error> {
        self.use_dictionary(options.dictionary.as_ref());
        payload.clear();
        let mut facts = Facts { offset, len: data.len(), checksum: 0 };
        facts.write(payload);
        let facts_len = payload.len();
        match repeats {
            [] => self.write_chosen(options, data, payload)?,
            _ => self.write_cut(options, data, repeats, payload)?,
        }
        // The checksum comes last, because the codecs have brought the data into the cache by now.
        facts.checksum = XxHash3_64::oneshot(data);
        facts.write_checksum(&mut payload[..facts_len]);
        Ok(facts)
    }

    /// Appends the codecs and the body for `data`. Unless they are forced, a codec that does not
    /// shrink its input is left out, and so is a transform that nothing after it makes up for.
    pub(crate) fn write(
        &mut self,
        recipe: &Recipe,
        data: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let start = payload.len();
        let limit = max_code_len(data.len());
        let too_long = |spec: &Spec| spec.blame(otik_core::Error::LimitExceeded { limit });

        let mut chain = Vec::new();
        let mut cuts = Vec::new();
        for spec in &recipe.chain {
            let input = if chain.is_empty() { data } else { &self.code };
            let coder = self.coders.get(spec)?;
            self.spare.clear();
            self.spare.reserve(input.len());
            coder.encode(input, &mut self.spare).map_err(|cause| spec.blame(cause))?;
            let may_help = spec.codec().is_transform() && self.spare.len() <= limit;
            if recipe.is_forced || may_help || self.spare.len() + recipe.least_gain < input.len() {
                if self.spare.len() > limit {
                    return Err(too_long(spec));
                }
                chain.push((spec, self.spare.len()));
                cuts = coder.sections().to_vec();
                std::mem::swap(&mut self.code, &mut self.spare);
            }
        }
        let code = if chain.is_empty() { data } else { &self.code };
        Codecs::write_chain(&chain, payload);

        let entropy_at = payload.len();
        let mut is_coded = false;
        let is_hopeless =
            recipe.least_gain > 0 && !recipe.is_forced && chain.is_empty() && is_noise(data);
        if let Some(spec) = recipe.entropy.as_ref().filter(|_| !is_hopeless) {
            write_codec(Some(spec), payload);
            is_coded =
                write_sections(self.coders.get(spec)?, recipe.is_forced, code, &cuts, payload)
                    .map_err(|cause| spec.blame(cause))?;
            is_coded &= recipe.is_forced || payload.len() - entropy_at <= code.len();
        }
        if !is_coded {
            payload.truncate(entropy_at);
            write_codec(None, payload);
            payload.extend_from_slice(code);
        }
        if !recipe.is_forced && !chain.is_empty() && payload.len() - start > data.len() {
            payload.truncate(start);
            return self.write(&Recipe::default(), data, payload);
        }
        match recipe.entropy.as_ref().or(chain.last().map(|&(spec, _)| spec)) {
            Some(spec) if payload.len() > limit => Err(too_long(spec)),
            _ => Ok(()),
        }
    }

    /// Decrypts a record's `payload` if there is a key. If it is a block, returns its facts, and
    /// decodes it to the `target` if that is given; that is good only if there is no error.
    pub(crate) fn open(
        &mut self,
        head: Head,
        key: Option<&Key>,
        block_size: usize,
        payload: &mut Vec<u8>,
        target: Option<Target>,
    ) -> Result<Facts, Error> {
        key.into_iter().try_for_each(|key| key.open(head.kind, head.number, payload))?;
        self.decode(head, block_size, payload, target)
    }

    /// Like [`open`](Self::open), for a `payload` that is not encrypted.
    pub(crate) fn decode(
        &mut self,
        head: Head,
        block_size: usize,
        payload: &[u8],
        target: Option<Target>,
    ) -> Result<Facts, Error> {
        let record = head.number;
        let block_size = head.kind.capacity(block_size);
        if !head.kind.is_coded() {
            return Ok(Facts::default());
        }
        let mut fields = Fields::new(payload);
        let read = Facts::read(&mut fields, block_size).and_then(|facts| {
            match target {
                Some(Target { cut, .. }) if head.kind == Kind::Block && Part::are_next(&fields) => {
                    self.read_cut(&mut fields, facts.len, cut)?;
                }
                Some(Target { data, cut }) => {
                    cut.repeats.clear();
                    let start = data.len();
                    self.undo_stages(&mut fields, facts.len, data)?;
                    facts.check(&data[start..], record)?;
                }
                None => {}
            }
            Ok(facts)
        });
        read.map_err(|unreadable| match unreadable {
            Unreadable::Malformed(cause @ otik_core::Error::OutOfMemory { .. }) => {
                Error::Codec { name: "block", cause }
            }
            Unreadable::Malformed(cause) => Damage::Malformed { record, cause }.into(),
            Unreadable::Other(error) => error,
        })
    }

    /// Appends to `data` the `len` bytes that the codecs and the body in `fields` stand for.
    pub(super) fn undo_stages(
        &mut self,
        fields: &mut Fields,
        len: usize,
        data: &mut Vec<u8>,
    ) -> Result<(), Unreadable> {
        let Codecs { chain, entropy } = Codecs::read(fields, len)?;
        // How much the stage with this number was given: the data, or the code of the stage before.
        let input_len = |number: usize| number.checked_sub(1).map_or(len, |before| chain[before].1);
        let code_len = input_len(chain.len());

        self.code.clear();
        let code = if chain.is_empty() { &mut *data } else { &mut self.code };
        match (entropy, fields.remaining()) {
            (Some(spec), _) => read_sections(self.coders.get(&spec)?, fields, code_len, code)?,
            (None, body) if body.len() == code_len => code.extend_from_slice(body),
            (None, body) => {
                Err(otik_core::Error::WrongLength { expected: code_len, found: body.len() })?
            }
        }
        for (number, (spec, _)) in chain.iter().enumerate().rev() {
            self.spare.clear();
            let output = if number == 0 { &mut *data } else { &mut self.spare };
            self.coders.get(spec)?.decode(&self.code, input_len(number), output)?;
            if number > 0 {
                std::mem::swap(&mut self.code, &mut self.spare);
            }
        }
        Ok(())
    }
}

/// Returns `false`, and may leave the work undone, if it is plain that storing all of `code` takes less.
fn write_sections(
    coder: &mut dyn Coder,
    is_forced: bool,
    code: &[u8],
    cuts: &[usize],
    payload: &mut Vec<u8>,
) -> Result<bool, otik_core::Error> {
    let mut start = 0;
    for &end in cuts.iter().chain([&code.len()]) {
        let section = &code[std::mem::replace(&mut start, end)..end];
        if section.is_empty() {
            continue;
        }
        Section::write_head(section.len(), payload);
        let body_at = payload.len();
        coder.encode(section, payload)?;
        let coded_len = payload.len() - body_at;
        if is_forced || coded_len < section.len() {
            Section::mark_coded(coded_len, &mut payload[..body_at]);
        } else if section.len() == code.len() {
            return Ok(false);
        } else {
            payload.truncate(body_at);
            payload.extend_from_slice(section);
        }
    }
    Ok(true)
}

fn read_sections(
    coder: &mut dyn Coder,
    fields: &mut Fields,
    code_len: usize,
    code: &mut Vec<u8>,
) -> Result<(), otik_core::Error> {
    let end = code.len() + code_len;
    while code.len() < end {
        match Section::read(fields, end - code.len())? {
            Section::Stored(bytes) => code.extend_from_slice(bytes),
            Section::Coded { code: coded, len } => _ = coder.decode(coded, len, code)?,
        }
    }
    otik_core::Error::check_end(fields.remaining())
}
