//! The header of format version 1.
//!
//! A 16-byte prefix holds the signature, the version, the body's length and six check bytes. The
//! body holds the archive's id, its kind of content, the block size, the stages and a CRC, with four
//! check bytes after each 251. Each of these is a Reed-Solomon word.

use std::sync::LazyLock;

use otik_core::{Repairs, varint};
use otik_ecc::ReedSolomon;
use twox_hash::XxHash3_64;

use crate::format::cipher::{self, Key, KeyCost, Lock, SALT_LEN, TAG_LEN};
use crate::format::content::ContentKind;
use crate::registry::spec::{Unreadable, take_array, take_byte};
use crate::write::options::BLOCK_SIZE;
use crate::{Damage, Error, Options, Password, Stages};

pub(crate) const SIGNATURE: [u8; 6] = *b"\x89OTIK\n";
pub(crate) const VERSION: u16 = 1;

/// The length of the prefix, and of the whole header of version 0.
pub(crate) const PREFIX_LEN: usize = 16;
const PREFIX_CHECKS: usize = 6;
const BODY_CHECKS: usize = 4;
const WORD_LEN: usize = 255;

static PREFIX_CODE: LazyLock<ReedSolomon> = LazyLock::new(|| code(PREFIX_CHECKS));
static BODY_CODE: LazyLock<ReedSolomon> = LazyLock::new(|| code(BODY_CHECKS));

/// The code of the format's fixed fields, with so many check bytes.
pub(crate) fn code(checks: usize) -> ReedSolomon {
    ReedSolomon::qr(WORD_LEN, WORD_LEN - checks).expect("a few check bytes fit a word")
}

/// `data` and then its check bytes.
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
    pub(crate) lock: Option<Lock>,
    /// As it is stored, with any damage corrected.
    pub(crate) bytes: Vec<u8>,
}

fn fields(options: &Options, id: u32, cost: Option<KeyCost>) -> Vec<u8> {
    let mut fields = id.to_le_bytes().to_vec();
    fields.push(ContentKind::of(&options.content) as u8);
    varint::write(&mut fields, options.block_size as u64);
    options.stages.write(cost, &mut fields);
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
        let (content, stages) = (ContentKind::of(&options.content), options.stages.clone());
        Self {
            id,
            content,
            block_size: options.block_size,
            stages,
            lock,
            bytes: stored(&with_crc(fields)),
        }
    }

    /// What may be assumed in place of a header that is lost.
    pub(crate) fn guessed(id: u32) -> Self {
        let block_size = *BLOCK_SIZE.range.end() as usize;
        Self {
            id,
            content: ContentKind::Bytes,
            block_size,
            stages: Stages::default(),
            lock: None,
            bytes: Vec::new(),
        }
    }

    /// The length of the header that `bytes` start with, or `None` if its prefix is past repair. With
    /// it comes whether the prefix was so nearly right that this must be a header.
    pub(crate) fn measure(bytes: &[u8]) -> Result<Option<(usize, bool)>, Error> {
        Ok(read_prefix(bytes)?.map(|(body_len, wrong)| (header_len(body_len), wrong <= 1)))
    }

    /// Whether a prefix that is past repair still holds the length of a sound body after it.
    pub(crate) fn has_body(bytes: &[u8]) -> bool {
        let Some(len) = bytes.first_chunk().map(body_len_in) else { return false };
        bytes.get(PREFIX_LEN..header_len(len)).is_some_and(|body| read_body(body, len).is_some())
    }

    /// Reads a header that fills `bytes`. [`Damage::Header`] means that a copy is worth looking for.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<(Self, Repairs), Error> {
        let (body_len, _) = read_prefix(bytes)?.ok_or(Damage::Header)?;
        let fields = read_body(&bytes[PREFIX_LEN..], body_len).ok_or(Damage::Header)?;
        let header = Self::from_fields(&fields).map_err(|unreadable| match unreadable {
            Unreadable::Malformed(_) => Damage::Header.into(),
            Unreadable::Other(error) => error,
        })?;
        let wrong = header.bytes.iter().zip(bytes).filter(|(a, b)| a != b).count() as u64;
        Ok((header, Repairs::new(wrong.min(1), wrong)))
    }

    fn from_fields(all: &[u8]) -> Result<Self, Unreadable> {
        let unknown = |what, value| Unreadable::from(Error::UnknownFeature { what, value });
        let mut fields = all;
        let id = u32::from_le_bytes(take_array(&mut fields)?);
        let kind = take_byte(&mut fields)?;
        let content = *ContentKind::ALL
            .get(usize::from(kind))
            .ok_or(unknown("kind of content", kind.into()))?;
        let block_size = varint::read(&mut fields)?;
        if !BLOCK_SIZE.range.contains(&block_size) {
            return Err(unknown(BLOCK_SIZE.key, block_size));
        }
        let (stages, cost) = Stages::read(&mut fields)?;
        let mut lock = None;
        if let Some(cost) = cost {
            let (before, _) = fields
                .split_last_chunk::<{ SALT_LEN + TAG_LEN }>()
                .ok_or(otik_core::Error::Truncated)?;
            lock = all.split_last_chunk().map(|(bound, &check)| Lock {
                cost,
                bound: bound.into(),
                check,
            });
            fields = before;
        }
        if let Some(&tag) = fields.first() {
            return Err(unknown("header extension", tag.into()));
        }
        Ok(Self {
            id,
            content,
            block_size: block_size as usize,
            stages,
            lock,
            bytes: stored(&with_crc(all)),
        })
    }
}

fn header_len(body_len: usize) -> usize {
    PREFIX_LEN + body_len + body_len.div_ceil(WORD_LEN - BODY_CHECKS) * BODY_CHECKS
}

fn body_len_in(prefix: &[u8; PREFIX_LEN]) -> usize {
    u16::from_le_bytes([prefix[8], prefix[9]]).into()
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
    Some(u16::from_le_bytes(*bytes.strip_prefix(&SIGNATURE)?.first_chunk()?))
}

/// The body's length and the number of wrong bytes, or `None` if this is no prefix of version 1 or later.
fn read_prefix(bytes: &[u8]) -> Result<Option<(usize, usize)>, Error> {
    let Some(mut prefix) = bytes.first_chunk::<PREFIX_LEN>().copied() else { return Ok(None) };
    let Ok(wrong) = PREFIX_CODE.correct(&mut prefix, &[]) else { return Ok(None) };
    match version_of(&prefix) {
        Some(VERSION) => Ok(Some((body_len_in(&prefix), wrong))),
        Some(version @ 1..) if wrong <= 1 => Err(Error::UnknownVersion(version)),
        _ => Ok(None),
    }
}

/// All of the header of version 0.
pub(crate) fn of_version_0(len: u64) -> Vec<u8> {
    [&SIGNATURE[..], &0u16.to_le_bytes(), &len.to_le_bytes()].concat()
}
