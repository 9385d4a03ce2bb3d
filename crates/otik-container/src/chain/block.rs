//! One block: through the context and entropy stages, and back.
//!
//! Its payload is: varint data offset, varint data length, the data's XXH3-64, the context chain, the
//! length of each context codec's code as a varint, the entropy codec, and the body. With no entropy
//! codec the body is the last code itself. With one, it is that code's sections, each as its varint
//! length, a u32 with its coded length, and its coded bytes.

use otik_core::cpu::Simd;
use otik_core::varint;
use twox_hash::XxHash3_64;

use crate::chain::stages::{read_chain, write_chain};
use crate::format::cipher::Key;
use crate::format::record::Head;
use crate::registry::spec::{Unreadable, take_array};
use crate::registry::{Coder, Stage};
use crate::{Damage, Error, Options, Spec};

/// In place of a coded length: the section is stored as it is.
const STORED: u32 = u32::MAX;

/// Coders kept for their scratch memory. Blocks choose their own codecs, so this must be bounded.
const KEPT_CODERS: usize = 12;

/// The most that a stage may make of a block of `len` bytes, and the longest payload. Some taught
/// codes expand data many times over when they are forced.
pub(crate) fn max_code_len(len: usize) -> usize {
    (len * 32 + (128 << 10)).min(256 << 20)
}

/// What a block says about its data.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Facts {
    pub(crate) offset: u64,
    pub(crate) len: usize,
    pub(crate) checksum: u64,
}

/// The codecs to try on a block.
#[derive(Default)]
pub(crate) struct Recipe {
    pub(crate) chain: Vec<Spec>,
    pub(crate) entropy: Option<Spec>,
    pub(crate) is_forced: bool,
}

#[derive(Default)]
struct Coders(Vec<(Spec, Box<dyn Coder>)>);

impl Coders {
    fn get(&mut self, spec: &Spec) -> Result<&mut dyn Coder, Error> {
        let index = match self.0.iter().position(|(kept, _)| kept == spec) {
            Some(index) => index,
            None => {
                self.0.truncate(KEPT_CODERS - 1);
                self.0.push((spec.clone(), spec.build(Simd::detect())?));
                self.0.len() - 1
            }
        };
        Ok(self.0[index].1.as_mut())
    }
}

/// One thread's coders and buffers.
#[derive(Default)]
pub(crate) struct BlockCoder {
    coders: Coders,
    /// The code between two stages.
    code: Vec<u8>,
    spare: Vec<u8>,
    /// The facts and the payload, less its offset, of a whole block of zeros.
    blank: Option<(Facts, Vec<u8>)>,
}

impl BlockCoder {
    /// Like [`encode`](Self::encode), for a whole block of zeros. Only the first call does any coding,
    /// so `options` must be the same each time.
    pub(crate) fn encode_blank(
        &mut self,
        options: &Options,
        offset: u64,
        payload: &mut Vec<u8>,
    ) -> Result<Facts, Error> {
        let (facts, rest) = match self.blank.take() {
            Some(known) => known,
            None => {
                let facts = self.encode(options, 0, &vec![0; options.block_size], payload)?;
                // The offset 0 takes one byte.
                (facts, payload[1..].to_vec())
            }
        };
        payload.clear();
        varint::write(payload, offset);
        payload.extend(&rest);
        self.blank = Some((facts, rest));
        Ok(Facts { offset, ..facts })
    }

    /// Replaces `payload` with the block for `data`, which starts at `offset`.
    pub(crate) fn encode(
        &mut self,
        options: &Options,
        offset: u64,
        data: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<Facts, Error> {
        payload.clear();
        varint::write(payload, offset);
        varint::write(payload, data.len() as u64);
        let checksum_at = payload.len();
        payload.extend(0u64.to_le_bytes());
        self.write_chosen(options, data, payload)?;
        // Only now, when the codecs have brought the data into the cache.
        let checksum = XxHash3_64::oneshot(data);
        payload[checksum_at..][..size_of::<u64>()].copy_from_slice(&checksum.to_le_bytes());
        Ok(Facts { offset, len: data.len(), checksum })
    }

    /// Appends the codecs and the body for `data`. Unless they are forced, a codec that does not
    /// shrink its input is left out, and so is a transform that nothing after it makes up for.
    pub(crate) fn write(
        &mut self,
        recipe: &Recipe,
        data: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let (start, limit) = (payload.len(), max_code_len(data.len()));
        let too_long = |spec: &Spec| spec.blame(otik_core::Error::LimitExceeded { limit });

        let (mut chain, mut cuts) = (Vec::new(), Vec::new());
        for spec in &recipe.chain {
            let input = if chain.is_empty() { data } else { &self.code };
            let coder = self.coders.get(spec)?;
            self.spare.clear();
            self.spare.reserve(input.len());
            coder.encode(input, &mut self.spare).map_err(|cause| spec.blame(cause))?;
            let may_help = spec.codec().is_transform() && self.spare.len() <= limit;
            if recipe.is_forced || may_help || self.spare.len() < input.len() {
                if self.spare.len() > limit {
                    return Err(too_long(spec));
                }
                chain.push((spec, self.spare.len()));
                cuts = coder.sections().to_vec();
                std::mem::swap(&mut self.code, &mut self.spare);
            }
        }
        let code = if chain.is_empty() { data } else { &self.code };
        write_chain(chain.iter().map(|&(spec, _)| spec), payload);
        chain.iter().for_each(|&(_, len)| varint::write(payload, len as u64));

        let entropy_at = payload.len();
        let mut is_coded = false;
        if let Some(spec) = &recipe.entropy {
            Spec::write(Some(spec), payload);
            write_sections(self.coders.get(spec)?, recipe.is_forced, code, &cuts, payload)
                .map_err(|cause| spec.blame(cause))?;
            is_coded = recipe.is_forced || payload.len() - entropy_at <= code.len();
        }
        if !is_coded {
            payload.truncate(entropy_at);
            Spec::write(None, payload);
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
    /// appends its data to `data` if that is given; that is good only if there is no error.
    pub(crate) fn open(
        &mut self,
        head: Head,
        key: Option<&Key>,
        block_size: usize,
        payload: &mut Vec<u8>,
        data: Option<&mut Vec<u8>>,
    ) -> Result<Facts, Error> {
        let (record, block_size) = (head.number, head.kind.capacity(block_size));
        key.into_iter().try_for_each(|key| key.open(head.kind, record, payload))?;
        if !head.kind.is_coded() {
            return Ok(Facts::default());
        }
        let mut payload = &payload[..];
        let read = read_facts(&mut payload, block_size).and_then(|facts| {
            if let Some(data) = data {
                let start = data.len();
                self.undo_stages(payload, facts.len, data)?;
                if XxHash3_64::oneshot(&data[start..]) != facts.checksum {
                    return Err(Error::from(Damage::Content { record }).into());
                }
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

    fn undo_stages(
        &mut self,
        mut body: &[u8],
        len: usize,
        data: &mut Vec<u8>,
    ) -> Result<(), Unreadable> {
        let chain = read_chain(&mut body)?;
        // What each context codec was given, and lastly what the entropy stage was.
        let mut lens = vec![len];
        for _ in &chain {
            lens.push(varint::read_size(&mut body, "code length", max_code_len(len))?);
        }
        let code_len = lens[chain.len()];
        let entropy = Spec::read(&mut body, Stage::Entropy)?;

        self.code.clear();
        let code = if chain.is_empty() { &mut *data } else { &mut self.code };
        match entropy {
            Some(spec) => read_sections(self.coders.get(&spec)?, body, code_len, code)?,
            None if body.len() == code_len => code.extend_from_slice(body),
            None => Err(otik_core::Error::WrongLength { expected: code_len, found: body.len() })?,
        }
        for (index, spec) in chain.iter().enumerate().rev() {
            self.spare.clear();
            let output = if index == 0 { &mut *data } else { &mut self.spare };
            self.coders.get(spec)?.decode(&self.code, lens[index], output)?;
            if index > 0 {
                std::mem::swap(&mut self.code, &mut self.spare);
            }
        }
        Ok(())
    }
}

fn read_facts(payload: &mut &[u8], block_size: usize) -> Result<Facts, Unreadable> {
    let offset = varint::read(payload)?;
    let len = varint::read_size(payload, "block length", block_size)?;
    Ok(Facts { offset, len, checksum: u64::from_le_bytes(take_array(payload)?) })
}

fn write_sections(
    coder: &mut dyn Coder,
    is_forced: bool,
    code: &[u8],
    cuts: &[usize],
    payload: &mut Vec<u8>,
) -> Result<(), otik_core::Error> {
    let mut start = 0;
    for &end in cuts.iter().chain([&code.len()]) {
        let section = &code[std::mem::replace(&mut start, end)..end];
        if section.is_empty() {
            continue;
        }
        varint::write(payload, section.len() as u64);
        payload.extend(STORED.to_le_bytes());
        let body_at = payload.len();
        coder.encode(section, payload)?;
        let coded_len = payload.len() - body_at;
        if is_forced || coded_len < section.len() {
            payload[body_at - 4..body_at].copy_from_slice(&(coded_len as u32).to_le_bytes());
        } else {
            payload.truncate(body_at);
            payload.extend_from_slice(section);
        }
    }
    Ok(())
}

fn read_sections(
    coder: &mut dyn Coder,
    mut body: &[u8],
    code_len: usize,
    code: &mut Vec<u8>,
) -> Result<(), otik_core::Error> {
    use otik_core::Error::Truncated;
    let end = code.len() + code_len;
    while code.len() < end {
        let len = varint::read_size(&mut body, "section length", end - code.len())?;
        match u32::from_le_bytes(take_array(&mut body)?) {
            STORED => code.extend_from_slice(body.split_off(..len).ok_or(Truncated)?),
            coded_len => {
                coder.decode(body.split_off(..coded_len as usize).ok_or(Truncated)?, len, code)?;
            }
        }
    }
    otik_core::Error::check_end(body)
}
