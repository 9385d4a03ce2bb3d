//! The start of a message: the varint `4 * length + form`.

use alloc::vec::Vec;

use otik_core::{Error, varint};

/// How the data follows the head.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Stored,
    Compact,
    /// Compact, with a dictionary before the data.
    Primed,
    /// The sections of `lz`, each through `huffman-wavelet`.
    Sections,
}

impl Form {
    const ALL: [Self; 4] = [Self::Stored, Self::Compact, Self::Primed, Self::Sections];
}

#[derive(Clone, Copy)]
pub(crate) struct Head {
    pub(crate) form: Form,
    pub(crate) len: usize,
}

impl Head {
    #[inline]
    pub(crate) fn write(self, output: &mut Vec<u8>) {
        varint::write(output, self.len as u64 * Form::ALL.len() as u64 + self.form as u64);
    }

    #[inline]
    pub(crate) fn read(input: &mut &[u8]) -> Result<Self, Error> {
        let number = varint::read(input)?;
        let forms = Form::ALL.len() as u64;
        let value = number / forms;
        let len = value.try_into().map_err(|_| Error::InvalidField { name: "length", value })?;
        Ok(Self { form: Form::ALL[(number % forms) as usize], len })
    }

    /// How many bytes the head for data of `len` bytes takes.
    pub(crate) fn size(len: usize) -> usize {
        (usize::BITS - len.leading_zeros() + Form::ALL.len().ilog2()).div_ceil(7) as usize
    }
}
