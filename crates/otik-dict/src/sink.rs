//! The output of a decoder, with every length and distance checked.
//!
//! A decoder reads tokens and calls a [`Sink`] for each. The sink refuses a token that would pass the
//! end of the data or reach before its start, so the decoders need no such checks of their own.

use alloc::vec::Vec;
use core::borrow::Borrow;

use otik_core::{Error, Repairs, decode_with};

use crate::buffer::{Buffer, SHORT_COPY, SliceBuffer, decode_into_with};

/// A code that is decoded by writing tokens to a [`Sink`], and that is empty when its data is.
pub(crate) trait ReadTokens {
    /// Fills `sink` from the front of `input`, and returns the input that is left.
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error>;

    /// [`Decoder::decode`](otik_core::Decoder::decode) for this code.
    #[inline(always)]
    fn read_to_vec(
        &self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| {
            Error::check_end(self.read(input, &mut Sink::new(output, len))?)
        })
    }

    /// [`Decoder::decode_into`](otik_core::Decoder::decode_into) for this code.
    #[inline(always)]
    fn read_to_slice(&self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let len = output.len();
        decode_into_with(input, output, |output: &mut SliceBuffer| {
            Error::check_end(self.read(input, &mut Sink::new(output, len))?)
        })
    }
}

pub(crate) struct Sink<'a, B> {
    output: &'a mut B,
    /// Where the data starts in the buffer, and where it must end.
    start: usize,
    end: usize,
}

impl<'a, B: Buffer> Sink<'a, B> {
    /// A sink that appends up to `len` bytes to `output`.
    pub(crate) fn new(output: &'a mut B, len: usize) -> Self {
        Self { start: output.len(), end: output.len().saturating_add(len), output }
    }

    /// How many bytes the sink takes in all.
    #[inline(always)]
    pub(crate) fn data_len(&self) -> usize {
        self.end - self.start
    }

    /// How many bytes have been written.
    #[inline(always)]
    pub(crate) fn position(&self) -> usize {
        self.output.len() - self.start
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.output.len() == self.end
    }

    /// Checks that `len` more bytes fit the data, and returns the length of the buffer after them.
    #[inline(always)]
    fn admit(&self, len: usize) -> Result<usize, Error> {
        if len <= self.end - self.output.len() {
            return Ok(self.output.len() + len);
        }
        Err(Error::WrongLength { expected: self.data_len(), found: self.position() + len })
    }

    #[inline(always)]
    pub(crate) fn byte(&mut self, byte: u8) -> Result<(), Error> {
        if self.is_full() {
            return Err(Error::WrongLength {
                expected: self.data_len(),
                found: self.data_len() + 1,
            });
        }
        self.output.push(byte);
        Ok(())
    }

    /// Appends the first `len` of `bytes`, where `len` is at most `N`.
    #[inline(always)]
    pub(crate) fn first_of<const N: usize>(
        &mut self,
        bytes: impl Borrow<[u8; N]>,
        len: usize,
    ) -> Result<(), Error> {
        self.admit(len).map(|_| self.output.extend_short(bytes, len))
    }

    /// Moves `len` bytes from the front of `input`.
    #[inline(always)]
    pub(crate) fn take(&mut self, input: &mut &[u8], len: usize) -> Result<(), Error> {
        let ahead = *input;
        let bytes = input.split_off(..len).ok_or(Error::Truncated)?;
        match ahead.first_chunk::<SHORT_COPY>() {
            Some(short) if len <= SHORT_COPY => self.first_of::<SHORT_COPY>(short, len),
            _ => self.admit(len).map(|_| self.output.extend_from_slice(bytes)),
        }
    }

    /// Appends `len` copies of `byte`.
    #[inline(always)]
    pub(crate) fn run(&mut self, byte: u8, len: usize) -> Result<(), Error> {
        match len {
            ..=SHORT_COPY if self.output.room() >= SHORT_COPY => {
                self.first_of([byte; SHORT_COPY], len)
            }
            _ => self.admit(len).map(|end| self.output.fill_to(end, byte)),
        }
    }

    /// Repeats `len` bytes from `distance` back, which may overlap the new ones.
    #[inline(always)]
    pub(crate) fn copy(&mut self, distance: usize, len: usize) -> Result<(), Error> {
        let position = self.position();
        if distance.wrapping_sub(1) >= position {
            return Err(distance_error(distance, position));
        }
        self.admit(len).map(|_| self.output.copy_match(distance, len))
    }
}

#[cold]
fn distance_error(distance: usize, position: usize) -> Error {
    match distance {
        0 => Error::InvalidField { name: "distance", value: 0 },
        _ => Error::DistanceTooFar { distance, position },
    }
}

/// Takes `N` bytes from the front of `input`.
#[inline(always)]
pub(crate) fn take<const N: usize>(input: &mut &[u8]) -> Result<[u8; N], Error> {
    let (bytes, rest) = input.split_first_chunk().ok_or(Error::Truncated)?;
    *input = rest;
    Ok(*bytes)
}
