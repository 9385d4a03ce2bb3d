//! The header of format version 1.
//!
//! A 16-byte prefix holds the signature, the version, the body's length and six check bytes. The
//! body holds the archive's id, its kind of content, the block size, the stages and a CRC, with four
//! check bytes after each 251. Each of these is a Reed-Solomon word.

use std::sync::LazyLock;

use otik_core::{Repairs, varint};
use otik_ecc::ReedSolomon;
use twox_hash::XxHash3_64;

use super::cipher::{self, Key, KeyCost, Lock, SALT_LEN};
use super::codecs::{read_chain, read_codec, write_chain, write_codec};
use super::content::ContentKind;
use super::extensions::Extensions;
use super::fields::{Fields, Unreadable};
use super::limits::{BLOCK_SIZE, TAG_LEN};
use crate::registry::Stage;
use crate::{Damage, Error, Options, Password, Stages};

/// The bytes that every archive starts with.
pub const SIGNATURE: [u8; 6] = *b"\x89OTIK\n";
pub(crate) const VERSION: u16 = 1;

/// The length of the prefix, and of the whole header of version 0.
pub(crate) const PREFIX_LEN: usize = 16;
const PREFIX_CHECKS: usize = 6;
const BODY_CHECKS: usize = 4;
const WORD_LEN: usize = 255;

static PREFIX_CODE: LazyLock<ReedSolomon> = LazyLock::new(|| code(PREFIX_CHECKS));
static BODY_CODE: LazyLock<ReedSolomon> = LazyLock::new(|| code(BODY_CHECKS));

/// The code of the format's fixed fields, with this many check bytes.
pub(crate) fn code(checks: usize) -> ReedSolomon {
    ReedSolomon::qr(WORD_LEN, WORD_LEN - checks).expect("a few check bytes fit a word")
}

/// Returns `data` followed by its check bytes.
pub(crate) fn protected(data: &[u8], code: &ReedSolomon) -> Vec<u8> {
    let mut word = data.to_vec();
    word.resize(data.len() + code.n() - code.k(), 0);
    code.protect(&mut word).expect("the fields fit a word");
    word
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    /// Tells this archive's records and shards from those of an archive stored inside it.
    pub(crate) id: u32,
    pub(crate) content: ContentKind,
    pub(crate) block_size: usize,
    pub(crate) stages: Stages,
    pub(crate) extensions: Extensions,
    pub(crate) lock: Option<Lock>,
    /// The header as it is stored, with any damage corrected.
    pub(crate) bytes: Vec<u8>,
}

fn fields(options: &Options, id: u32, cost: Option<KeyCost>) -> Vec<u8> {
    let mut fields = id.to_le_bytes().to_vec();
    fields.push(ContentKind::of(&options.content) as u8);
    varint::write(&mut fields, options.block_size as u64);
    write_chain(options.stages.of(Stage::Context), &mut fields);
    write_codec(options.stages.of(Stage::Entropy).first(), &mut fields);
    KeyCost::write(cost, &mut fields);
    write_codec(options.stages.of(Stage::Ecc).first(), &mut fields);
    options.extensions().write(&mut fields);
    fields
}

fn with_crc(fields: &[u8]) -> Vec<u8> {
    [fields, &crc32fast::hash(fields).to_le_bytes()].concat()
}

fn stored(body: &[u8]) -> Vec<u8> {
    let prefix = [&SIGNATURE[..], &VERSION.to_le_bytes(), &(body.len() as u16).to_le_bytes()];
    let mut bytes = protected(&prefix.concat(), &PREFIX_CODE);
    bytes.extend(body.chunks(BODY_CODE.k()).flat_map(|piece| protected(piece, &BODY_CODE)));
    bytes
}

impl Header {
    /// The header of an archive in the clear whose first block, if any, has this checksum.
    pub(crate) fn new(options: &Options, first_checksum: u64) -> Self {
        let id =
            XxHash3_64::oneshot_with_seed(first_checksum, &with_crc(&fields(options, 0, None)));
        Self::written(options, &fields(options, id as u32, None), id as u32, None)
    }

    /// The header of an encrypted archive, and its key.
    pub(crate) fn locked(
        options: &Options,
        password: &Password,
        cost: KeyCost,
    ) -> Result<(Self, Key), Error> {
        let id = u32::from_le_bytes(cipher::random()?);
        let bound = [&fields(options, id, Some(cost))[..], &cipher::random::<SALT_LEN>()?].concat();
        let (key, check) = Key::derive(password.locking(), cost, &bound)?;
        let fields = [&bound[..], &check].concat();
        Ok((Self::written(options, &fields, id, Some(Lock { cost, bound, check })), key))
    }

    fn written(options: &Options, fields: &[u8], id: u32, lock: Option<Lock>) -> Self {
        let content = ContentKind::of(&options.content);
        let stages = options.stages.clone();
        Self {
            id,
            content,
            block_size: options.block_size,
            stages,
            extensions: options.extensions(),
            lock,
            bytes: stored(&with_crc(fields)),
        }
    }

    /// A stand-in for a lost header. It has the largest block size, so that any block is accepted.
    pub(crate) fn guessed(id: u32) -> Self {
        let block_size = *BLOCK_SIZE.range.end() as usize;
        Self {
            id,
            content: ContentKind::Bytes,
            block_size,
            stages: Stages::default(),
            extensions: Extensions::default(),
            lock: None,
            bytes: Vec::new(),
        }
    }

    /// Whether it only stands in for a lost one.
    pub(crate) fn is_guessed(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The length of the header that `bytes` start with, or `None` if its prefix is past repair. The flag says
    /// whether at most one byte of the prefix was wrong, in which case this is surely a header.
    pub(crate) fn measure(bytes: &[u8]) -> Result<Option<(usize, bool)>, Error> {
        Ok(read_prefix(bytes)?.map(|(body_len, wrong)| (header_len(body_len), wrong <= 1)))
    }

    /// Whether a prefix that is past repair still holds the length of a sound body after it.
    pub(crate) fn has_body(bytes: &[u8]) -> bool {
        let Some(len) = bytes.first_chunk().and_then(body_len_in) else { return false };
        bytes.get(PREFIX_LEN..header_len(len)).is_some_and(|body| read_body(body, len).is_some())
    }

    /// Reads a header that fills `bytes`. [`Damage::Header`] means that a copy is worth looking for.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<(Self, Repairs), Error> {
        let (body_len, _) = read_prefix(bytes)?.ok_or(Damage::Header)?;
        let fields = read_body(&bytes[PREFIX_LEN..], body_len).ok_or(Damage::Header)?;
        let header =
            Self::read(&mut Fields::new(&fields)).map_err(|unreadable| match unreadable {
                Unreadable::Malformed(_) => Damage::Header.into(),
                Unreadable::Other(error) => error,
            })?;
        let wrong = header.bytes.iter().zip(bytes).filter(|(a, b)| a != b).count() as u64;
        Ok((header, Repairs::new(wrong.min(1), wrong)))
    }

    /// Reads the body, less its CRC, that fills `fields`.
    fn read(fields: &mut Fields) -> Result<Self, Unreadable> {
        let unknown = |what, value| Unreadable::from(Error::UnknownFeature { what, value });
        let body = fields.remaining();
        let id = fields.hash32("archive id")?;
        let kind = fields.u8("kind of content")?;
        let content = *ContentKind::ALL
            .get(usize::from(kind))
            .ok_or(unknown("kind of content", kind.into()))?;
        fields.explain(content.name());
        let block_size = fields.varint(BLOCK_SIZE.key)?;
        if !BLOCK_SIZE.range.contains(&block_size) {
            return Err(unknown(BLOCK_SIZE.key, block_size));
        }
        let mut specs = read_chain(fields)?;
        specs.extend(read_codec(fields, Stage::Entropy)?);
        let cost = KeyCost::read(fields)?;
        specs.extend(read_codec(fields, Stage::Ecc)?);

        let lock_len = if cost.is_some() { SALT_LEN + TAG_LEN } else { 0 };
        let extensions =
            fields.within(fields.remaining().len().saturating_sub(lock_len), Extensions::read)?;
        let mut lock = None;
        if let Some(cost) = cost {
            fields.bytes(SALT_LEN, "salt")?;
            let check = fields.array("key check")?;
            lock = Some(Lock { cost, bound: body[..body.len() - TAG_LEN].into(), check });
        }
        let block_size = block_size as usize;
        let stages = Stages::new(specs);
        Ok(Self {
            id,
            content,
            block_size,
            stages,
            extensions,
            lock,
            bytes: stored(&with_crc(body)),
        })
    }
}

fn header_len(body_len: usize) -> usize {
    PREFIX_LEN + body_len + body_len.div_ceil(WORD_LEN - BODY_CHECKS) * BODY_CHECKS
}

fn body_len_in(prefix: &[u8; PREFIX_LEN]) -> Option<usize> {
    let mut fields = Fields::new(prefix);
    read_version(&mut fields).and_then(|_| read_body_len(&mut fields)).ok()
}

/// The fields of the body that fills `bytes`, if it can be corrected to pass its CRC.
fn read_body(bytes: &[u8], body_len: usize) -> Option<Vec<u8>> {
    let mut body = Vec::new();
    for piece in bytes.chunks(WORD_LEN) {
        let mut piece = piece.to_vec();
        BODY_CODE.correct(&mut piece, &[]).ok()?;
        body.extend(&piece[..piece.len() - BODY_CHECKS]);
    }
    let (fields, crc) = body.split_last_chunk()?;
    (body.len() == body_len && crc32fast::hash(fields).to_le_bytes() == *crc)
        .then(|| fields.to_vec())
}

/// How many of the signature's bytes `bytes` start with, each in its place.
pub(crate) fn likeness(bytes: &[u8]) -> usize {
    bytes.iter().zip(SIGNATURE).filter(|&(&a, b)| a == b).count()
}

/// Whether `bytes` start with the signature, or with a prefix that can be corrected to have it.
pub(crate) fn may_start(bytes: &[u8]) -> bool {
    match SIGNATURE.len() - likeness(bytes) {
        0 => true,
        wrong => wrong <= PREFIX_CHECKS / 2 && !matches!(read_prefix(bytes), Ok(None)),
    }
}

/// The version, if `bytes` start with the signature as they stand.
pub(crate) fn version_of(bytes: &[u8]) -> Option<u16> {
    read_version(&mut Fields::new(bytes)).ok().filter(|_| bytes.starts_with(&SIGNATURE))
}

/// The length of the data, if `bytes` start with a header of version 0.
pub(crate) fn version_0_len(bytes: &[u8]) -> Option<u64> {
    match read_as_stored(&mut Fields::new(bytes.get(..PREFIX_LEN)?)) {
        Ok(Start::Version0 { data_len }) if bytes.starts_with(&SIGNATURE) => Some(data_len),
        _ => None,
    }
}

/// Passes over the signature, whatever stands in its place, and reads the version.
fn read_version(fields: &mut Fields) -> Result<u16, otik_core::Error> {
    fields.bytes(SIGNATURE.len(), "signature")?;
    fields.u16("version")
}

/// Reads the rest of the prefix of version 1.
fn read_body_len(fields: &mut Fields) -> Result<usize, otik_core::Error> {
    let len = fields.u16("length of the body")?;
    fields.bytes(PREFIX_CHECKS, "check bytes").map(|_| len.into())
}

/// What an archive starts with.
pub(crate) enum Start {
    Version0 { data_len: u64 },
    Version1(Box<Header>),
}

/// Reads a header as it stands, without correcting or checking it.
pub(crate) fn read_as_stored(fields: &mut Fields) -> Result<Start, Unreadable> {
    if read_version(fields)? == 0 {
        return Ok(Start::Version0 { data_len: fields.u64("length of the data")? });
    }
    let body_len = read_body_len(fields)?;
    if body_len > BODY_CODE.k() {
        let stored = fields
            .bytes(header_len(body_len) - PREFIX_LEN, "body, with check bytes after each 251")?;
        let body = read_body(stored, body_len).ok_or(Error::from(Damage::Header))?;
        return Ok(Start::Version1(Box::new(Header::read(&mut Fields::new(&body))?)));
    }
    let header = fields.within(body_len.saturating_sub(size_of::<u32>()), Header::read)?;
    fields.hash32("CRC")?;
    fields.bytes(BODY_CHECKS, "check bytes")?;
    Ok(Start::Version1(Box::new(header)))
}

/// The body's length and the number of wrong bytes, or `None` if this is no prefix of version 1 or later.
fn read_prefix(bytes: &[u8]) -> Result<Option<(usize, usize)>, Error> {
    let Some(mut prefix) = bytes.first_chunk::<PREFIX_LEN>().copied() else { return Ok(None) };
    let Ok(wrong) = PREFIX_CODE.correct(&mut prefix, &[]) else { return Ok(None) };
    match version_of(&prefix) {
        Some(VERSION) => Ok(body_len_in(&prefix).map(|len| (len, wrong))),
        Some(version @ 1..) if wrong <= 1 => Err(Error::UnknownVersion(version)),
        _ => Ok(None),
    }
}

/// All of the header of version 0.
pub(crate) fn of_version_0(len: u64) -> Vec<u8> {
    [&SIGNATURE[..], &0u16.to_le_bytes(), &len.to_le_bytes()].concat()
}
