//! The payload of a block.
//!
//! | field | meaning |
//! |---|---|
//! | varint, varint, u64 | the [`Facts`]: the offset, the length and the XXH3 of its data |
//! | chain | its context codecs |
//! | a varint for each | the length of that codec's code |
//! | codec | its entropy codec |
//! | the rest | the last code as it is, or with an entropy codec, that code's [`Section`]s |
//!
//! If the block has [repeats](super::repeats), four [`Part`]s follow the facts instead.

use byteorder::{ByteOrder, LittleEndian};
use otik_core::varint;
use twox_hash::XxHash3_64;

use super::codecs::{read_chain, read_codec, write_chain};
use super::fields::{Fields, Unreadable, size_up_to};
use super::limits::max_code_len;
use crate::registry::Stage;
use crate::{Damage, Error, Spec};

/// In place of a coded length, this says that the section is stored as it is.
const STORED: u32 = u32::MAX;

/// What a block says about its data.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Facts {
    pub(crate) offset: u64,
    pub(crate) len: usize,
    pub(crate) checksum: u64,
}

impl Facts {
    pub(crate) fn write(&self, payload: &mut Vec<u8>) {
        varint::write(payload, self.offset);
        varint::write(payload, self.len as u64);
        payload.extend(self.checksum.to_le_bytes());
    }

    /// Puts the checksum into `written`, which is what [`write`](Self::write) wrote before that was known.
    pub(crate) fn write_checksum(&self, written: &mut [u8]) {
        let start = written.len() - size_of::<u64>();
        LittleEndian::write_u64(&mut written[start..], self.checksum);
    }

    /// Checks that the block in this `record` has decoded to the right `data`.
    pub(crate) fn check(&self, data: &[u8], record: u64) -> Result<(), Error> {
        (XxHash3_64::oneshot(data) == self.checksum)
            .then_some(())
            .ok_or(Damage::Content { record }.into())
    }

    pub(crate) fn read(fields: &mut Fields, block_size: usize) -> Result<Self, Unreadable> {
        let offset = fields.varint("offset of its data")?;
        let len = size_up_to(block_size, "block length", fields.varint("length of its data")?)?;
        Ok(Self { offset, len, checksum: fields.hash64("checksum of its data")? })
    }
}

/// The codecs of one block.
pub(crate) struct Codecs {
    /// The context codecs in the order that they encoded, each with the length of its code.
    pub(crate) chain: Vec<(Spec, usize)>,
    pub(crate) entropy: Option<Spec>,
}

impl Codecs {
    /// Appends the context codecs and the lengths of their codes. The entropy codec must follow.
    pub(crate) fn write_chain(chain: &[(&Spec, usize)], payload: &mut Vec<u8>) {
        write_chain(chain.iter().map(|&(spec, _)| spec), payload);
        chain.iter().for_each(|&(_, len)| varint::write(payload, len as u64));
    }

    /// Reads those of a block with `data_len` bytes of data.
    pub(crate) fn read(fields: &mut Fields, data_len: usize) -> Result<Self, Unreadable> {
        let mut chain = Vec::new();
        for spec in read_chain(fields)? {
            let len = fields.varint("length of a code")?;
            chain.push((spec, size_up_to(max_code_len(data_len), "code length", len)?));
        }
        Ok(Self { chain, entropy: read_codec(fields, Stage::Entropy)? })
    }
}

/// One of the four parts of a block that has repeats: a varint with its length, one with its size unless it is the last,
/// and then its codecs and body.
pub(crate) struct Part;

impl Part {
    /// Appends a part that is not the last, of `len` bytes that are `coded` so.
    pub(crate) fn write(len: usize, coded: &[u8], payload: &mut Vec<u8>) {
        varint::write(payload, len as u64);
        varint::write(payload, coded.len() as u64);
        payload.extend_from_slice(coded);
    }

    /// Whether the rest of a block is parts.
    pub(crate) fn are_next(fields: &Fields) -> bool {
        fields.remaining().first() == Some(&super::repeats::MARK)
    }

    /// Calls `read` with the codecs and the body of each part, and its length, in a block of `block_len` bytes.
    pub(crate) fn read_all(
        fields: &mut Fields,
        block_len: usize,
        mut read: impl FnMut(&mut Fields, usize) -> Result<(), Unreadable>,
    ) -> Result<(), Unreadable> {
        fields.bytes(1, "mark of repeats")?;
        for name in ["length of the gaps", "length of the lengths", "length of the distances"] {
            let len = size_up_to(block_len, "part length", fields.varint(name)?)?;
            let size = fields.varint("size of the part")?;
            let size = size_up_to(fields.remaining().len(), "part size", size)?;
            fields
                .within(size, |fields| read(fields, len).inspect(|()| _ = fields.rest("body")))?;
        }
        let len = size_up_to(block_len, "part length", fields.varint("length of the rest")?)?;
        read(fields, len)
    }
}

/// A piece of a block's code: its varint length, its u32 coded length, and its bytes.
pub(crate) enum Section<'a> {
    Stored(&'a [u8]),
    Coded { code: &'a [u8], len: usize },
}

impl<'a> Section<'a> {
    /// Appends the head of a stored section of `len` bytes.
    pub(crate) fn write_head(len: usize, payload: &mut Vec<u8>) {
        varint::write(payload, len as u64);
        payload.extend(STORED.to_le_bytes());
    }

    /// Makes the head that `written` ends in that of a coded section.
    pub(crate) fn mark_coded(coded_len: usize, written: &mut [u8]) {
        let start = written.len() - size_of::<u32>();
        LittleEndian::write_u32(&mut written[start..], coded_len as u32);
    }

    /// Reads a section of up to `max_len` bytes.
    pub(crate) fn read(fields: &mut Fields<'a>, max_len: usize) -> Result<Self, otik_core::Error> {
        let len = size_up_to(max_len, "section length", fields.varint("length of a section")?)?;
        Ok(match fields.u32("its coded length")? {
            STORED => Self::Stored(fields.bytes(len, "the section, stored")?),
            coded_len => {
                Self::Coded { code: fields.bytes(coded_len as usize, "the section, coded")?, len }
            }
        })
    }
}
