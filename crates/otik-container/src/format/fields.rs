//! Taking named fields off the front of some bytes. Every parser of the format reads through this.
//!
//! A reader of archives wants only the values. To [describe](super::describe) a file, the same parsers run
//! with a list that gets the name and the place of each field.

use std::fmt::Display;
use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};
use otik_core::Error::{InvalidField, Truncated};
use otik_core::varint;

use crate::Error;

/// One field of an `.otik` file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Where it lies in the file.
    pub place: Range<usize>,
    /// What it is, such as `record 0: kind`. The wording may change.
    pub name: String,
    /// What it holds, if that is a number or a name. It is empty for checksums and data.
    pub value: String,
}

/// Why stored fields could not be read.
pub(crate) enum Unreadable {
    /// They break the format. The caller knows what they are part of, and so what to report.
    Malformed(otik_core::Error),
    Other(Error),
}

impl From<otik_core::Error> for Unreadable {
    fn from(cause: otik_core::Error) -> Self {
        Self::Malformed(cause)
    }
}

impl From<Error> for Unreadable {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

type Result<T> = std::result::Result<T, otik_core::Error>;

/// The fields that have been read, and what the names of the next ones start with.
#[derive(Default)]
struct Notes {
    fields: Vec<Field>,
    prefix: String,
}

pub(crate) struct Fields<'a> {
    bytes: &'a [u8],
    position: usize,
    notes: Option<Notes>,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, notes: None }
    }

    /// Like [`new`](Self::new), and keeps a list of the fields that are read.
    pub(crate) fn noting(bytes: &'a [u8]) -> Self {
        Self { notes: Some(Notes::default()), ..Self::new(bytes) }
    }

    pub(crate) fn into_noted(self) -> Vec<Field> {
        self.notes.unwrap_or_default().fields
    }

    /// Makes the names of the next fields start with `prefix`.
    pub(crate) fn set_prefix(&mut self, prefix: impl Display) {
        if let Some(notes) = &mut self.notes {
            notes.prefix = prefix.to_string();
        }
    }

    /// Says what the field that was just read means.
    pub(crate) fn explain(&mut self, value: impl Display) {
        if let Some(field) = self.notes.as_mut().and_then(|notes| notes.fields.last_mut()) {
            field.value = value.to_string();
        }
    }

    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// The bytes that are not read yet.
    pub(crate) fn remaining(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.remaining().is_empty()
    }

    /// Runs `read` on no more than the next `len` bytes.
    pub(crate) fn within<T>(&mut self, len: usize, read: impl FnOnce(&mut Self) -> T) -> T {
        let all = self.bytes;
        self.bytes = &all[..self.position.saturating_add(len).min(all.len())];
        let result = read(self);
        self.bytes = all;
        result
    }

    pub(crate) fn bytes(&mut self, len: usize, name: impl Display) -> Result<&'a [u8]> {
        let bytes = self.remaining().get(..len).ok_or(Truncated)?;
        let place = self.position..self.position + len;
        self.position = place.end;
        if let Some(Notes { fields, prefix }) = self.notes.as_mut().filter(|_| len > 0) {
            fields.push(Field { place, name: format!("{prefix}{name}"), value: String::new() });
        }
        Ok(bytes)
    }

    pub(crate) fn array<const N: usize>(&mut self, name: impl Display) -> Result<[u8; N]> {
        self.bytes(N, name)?.try_into().map_err(|_| Truncated)
    }

    /// All that is left.
    pub(crate) fn rest(&mut self, name: &str) -> &'a [u8] {
        self.bytes(self.remaining().len(), name).unwrap_or_default()
    }

    /// A little-endian number of `len` bytes, from 1 to 8.
    pub(crate) fn number(&mut self, len: usize, name: impl Display) -> Result<u64> {
        let value = LittleEndian::read_uint(self.bytes(len, name)?, len);
        self.explain(value);
        Ok(value)
    }

    pub(crate) fn u8(&mut self, name: impl Display) -> Result<u8> {
        self.number(size_of::<u8>(), name).map(|value| value as u8)
    }

    pub(crate) fn u16(&mut self, name: &str) -> Result<u16> {
        self.number(size_of::<u16>(), name).map(|value| value as u16)
    }

    pub(crate) fn u32(&mut self, name: &str) -> Result<u32> {
        self.number(size_of::<u32>(), name).map(|value| value as u32)
    }

    pub(crate) fn u64(&mut self, name: &str) -> Result<u64> {
        self.number(size_of::<u64>(), name)
    }

    /// A checksum or an id of 32 bits, which means nothing as a number.
    pub(crate) fn hash32(&mut self, name: &str) -> Result<u32> {
        self.bytes(size_of::<u32>(), name).map(LittleEndian::read_u32)
    }

    /// A checksum of 64 bits.
    pub(crate) fn hash64(&mut self, name: &str) -> Result<u64> {
        self.bytes(size_of::<u64>(), name).map(LittleEndian::read_u64)
    }

    pub(crate) fn varint(&mut self, name: &str) -> Result<u64> {
        let mut rest = self.remaining();
        let value = varint::read(&mut rest)?;
        self.bytes(self.remaining().len() - rest.len(), name)?;
        self.explain(value);
        Ok(value)
    }
}

/// `value` as a size. If it is over `max`, the error calls it `name`.
pub(crate) fn size_up_to(max: usize, name: &'static str, value: u64) -> Result<usize> {
    usize::try_from(value).ok().filter(|&size| size <= max).ok_or(InvalidField { name, value })
}
