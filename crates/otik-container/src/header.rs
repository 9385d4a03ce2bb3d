//! The header of format version 1.
//!
//! A 16-byte prefix holds the signature, the version, the body's length and six check bytes. The
//! body holds the archive's id, its kind of content, the block size, the stages and a CRC, with four
//! check bytes after each 251. One wrong byte in each of these Reed-Solomon words is corrected.

use otik_core::{Repairs, varint};
use otik_ecc::word;
use twox_hash::XxHash3_64;

use crate::options::BLOCK_SIZE;
use crate::spec::{Unreadable, take_array, take_byte};
use crate::{Damage, Error, Options, Stages};

pub(crate) const SIGNATURE: [u8; 6] = *b"\x89OTIK\n";
pub(crate) const VERSION: u16 = 1;

/// The length of the prefix, and of the whole header of version 0.
pub(crate) const PREFIX_LEN: usize = 16;
const PREFIX_CHECKS: usize = 6;
const BODY_CHECKS: usize = 4;
const BODY_PIECE_LEN: usize = word::MAX_LEN - BODY_CHECKS;

/// The kind of content that is one stream of bytes.
const BYTES: u8 = 0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    /// Tells this archive's records and shards from those of an archive stored inside it.
    pub(crate) id: u32,
    pub(crate) block_size: usize,
    pub(crate) stages: Stages,
}

impl Header {
    /// The header of an archive whose first block, if any, has this checksum.
    pub(crate) fn new(options: &Options, first_checksum: u64) -> Self {
        let mut header =
            Self { id: 0, block_size: options.block_size, stages: options.stages.clone() };
        header.id = XxHash3_64::oneshot_with_seed(first_checksum, &header.body()) as u32;
        header
    }

    fn body(&self) -> Vec<u8> {
        let mut body = self.id.to_le_bytes().to_vec();
        body.push(BYTES);
        varint::write(&mut body, self.block_size as u64);
        self.stages.write(&mut body);
        body.extend(crc32fast::hash(&body).to_le_bytes());
        body
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let body = self.body();
        let prefix = [&SIGNATURE[..], &VERSION.to_le_bytes(), &(body.len() as u16).to_le_bytes()];
        let mut bytes = protected(&prefix.concat(), PREFIX_CHECKS);
        bytes.extend(body.chunks(BODY_PIECE_LEN).flat_map(|piece| protected(piece, BODY_CHECKS)));
        bytes
    }

    /// The length of the header that `bytes` start with, or `None` if its prefix is past repair.
    pub(crate) fn measure(bytes: &[u8]) -> Result<Option<usize>, Error> {
        Ok(read_prefix(bytes)?.map(|(body_len, _)| header_len(body_len)))
    }

    /// Whether a prefix that is past repair still holds the length of a sound body after it.
    pub(crate) fn has_body(bytes: &[u8]) -> bool {
        let Some(len) = bytes.first_chunk().map(body_len_in) else { return false };
        bytes.get(PREFIX_LEN..header_len(len)).is_some_and(|body| read_body(body, len).is_some())
    }

    /// Reads a header that fills `bytes`. [`Damage::Header`] means that a copy is worth looking for.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<(Self, Repairs), Error> {
        let (body_len, mut repairs) = read_prefix(bytes)?.ok_or(Damage::Header)?;
        let (fields, more) = read_body(&bytes[PREFIX_LEN..], body_len).ok_or(Damage::Header)?;
        repairs += more;
        match Self::from_fields(&fields) {
            Ok(header) => Ok((header, repairs)),
            Err(Unreadable::Malformed(_)) => Err(Damage::Header.into()),
            Err(Unreadable::Other(error)) => Err(error),
        }
    }

    fn from_fields(mut fields: &[u8]) -> Result<Self, Unreadable> {
        let unknown = |what, value| Err(Error::UnknownFeature { what, value }.into());
        let id = u32::from_le_bytes(take_array(&mut fields)?);
        let content = take_byte(&mut fields)?;
        if content != BYTES {
            return unknown("kind of content", content.into());
        }
        let block_size = varint::read(&mut fields)?;
        if !BLOCK_SIZE.range.contains(&block_size) {
            return unknown(BLOCK_SIZE.key, block_size);
        }
        let stages = Stages::read(&mut fields)?;
        if let Some(&tag) = fields.first() {
            return unknown("header extension", tag.into());
        }
        Ok(Self { id, block_size: block_size as usize, stages })
    }
}

fn protected(data: &[u8], checks: usize) -> Vec<u8> {
    let mut bytes = data.to_vec();
    bytes.resize(data.len() + checks, 0);
    word::protect(&mut bytes, checks).expect("the pieces of a header each fit a word");
    bytes
}

fn header_len(body_len: usize) -> usize {
    PREFIX_LEN + body_len + body_len.div_ceil(BODY_PIECE_LEN) * BODY_CHECKS
}

fn body_len_in(prefix: &[u8; PREFIX_LEN]) -> usize {
    u16::from_le_bytes([prefix[8], prefix[9]]).into()
}

/// The fields of the body that fills `bytes` and what was corrected, if it passes its CRC.
fn read_body(bytes: &[u8], body_len: usize) -> Option<(Vec<u8>, Repairs)> {
    let (mut body, mut repairs) = (Vec::new(), Repairs::NONE);
    for piece in bytes.chunks(word::MAX_LEN) {
        let mut piece = piece.to_vec();
        repairs += word::correct(&mut piece, BODY_CHECKS).ok()?;
        body.extend(&piece[..piece.len() - BODY_CHECKS]);
    }
    let (fields, crc) = body.split_last_chunk()?;
    let is_sound = body.len() == body_len && crc32fast::hash(fields).to_le_bytes() == *crc;
    is_sound.then(|| (fields.to_vec(), repairs))
}

/// Whether `bytes` start with the signature, or with a prefix that can be corrected to have it.
pub(crate) fn may_start(bytes: &[u8]) -> bool {
    match bytes.iter().zip(SIGNATURE).filter(|&(&a, b)| a == b).count() {
        right if right == SIGNATURE.len() - 1 => !matches!(read_prefix(bytes), Ok(None)),
        right => right == SIGNATURE.len(),
    }
}

/// The version, if `bytes` start with the signature as they stand.
pub(crate) fn version_of(bytes: &[u8]) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.strip_prefix(&SIGNATURE)?.first_chunk()?))
}

/// The body's length and what was corrected, or `None` if this is no prefix of version 1 or later.
fn read_prefix(bytes: &[u8]) -> Result<Option<(usize, Repairs)>, Error> {
    let Some(mut prefix) = bytes.first_chunk::<PREFIX_LEN>().copied() else { return Ok(None) };
    let Ok(repairs) = word::correct(&mut prefix, PREFIX_CHECKS) else { return Ok(None) };
    match version_of(&prefix) {
        None | Some(0) => Ok(None),
        Some(VERSION) => Ok(Some((body_len_in(&prefix), repairs))),
        Some(version) => Err(Error::UnknownVersion(version)),
    }
}
