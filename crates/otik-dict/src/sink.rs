//! Where the decoders put their bytes: a vector, with every length and distance checked.

use alloc::vec::Vec;

use otik_core::{Error, Repairs, decode_with};

/// Short pieces are moved with one copy of this size, and the excess is cut off again.
const SHORT: usize = 16;

pub(crate) struct Sink<'a> {
    output: &'a mut Vec<u8>,
    start: usize,
    end: usize,
}

impl<'a> Sink<'a> {
    /// [`Decoder::decode`](otik_core::Decoder::decode), for a `decode` that fills a sink and returns
    /// the input that it did not use.
    #[inline(always)]
    pub(crate) fn fill(
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        decode: impl for<'b> FnOnce(&'b [u8], &mut Sink) -> Result<&'b [u8], Error>,
    ) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| {
            // A move of the whole block is worse than asking for the spare bytes now.
            let _ = output.try_reserve(len.saturating_add(SHORT));
            Error::check_end(decode(input, &mut Sink::new(output, len))?)
        })
    }

    /// Takes up to `len` bytes.
    pub(crate) fn new(output: &'a mut Vec<u8>, len: usize) -> Self {
        Self { start: output.len(), end: output.len().saturating_add(len), output }
    }

    /// How many bytes it has.
    #[inline(always)]
    pub(crate) fn position(&self) -> usize {
        self.output.len() - self.start
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.output.len() == self.end
    }

    /// The length of the vector after `len` more bytes.
    #[inline(always)]
    fn admit(&self, len: usize) -> Result<usize, Error> {
        if len <= self.end - self.output.len() {
            return Ok(self.output.len() + len);
        }
        Err(Error::WrongLength { expected: self.end - self.start, found: self.position() + len })
    }

    #[inline(always)]
    pub(crate) fn byte(&mut self, byte: u8) -> Result<(), Error> {
        self.admit(1).map(|_| self.output.push(byte))
    }

    /// Adds the first `len` of `bytes`, which has so many.
    #[inline(always)]
    pub(crate) fn first_of<const N: usize>(
        &mut self,
        bytes: [u8; N],
        len: usize,
    ) -> Result<(), Error> {
        let end = self.admit(len)?;
        self.output.extend_from_slice(&bytes);
        self.output.truncate(end);
        Ok(())
    }

    /// Moves `len` bytes from the front of `input`.
    #[inline(always)]
    pub(crate) fn take(&mut self, input: &mut &[u8], len: usize) -> Result<(), Error> {
        let ahead = *input;
        let bytes = input.split_off(..len).ok_or(Error::Truncated)?;
        match ahead.first_chunk::<SHORT>() {
            Some(&short) if len <= SHORT => self.first_of(short, len),
            _ => self.admit(len).map(|_| self.output.extend_from_slice(bytes)),
        }
    }

    #[inline(always)]
    pub(crate) fn run(&mut self, byte: u8, len: usize) -> Result<(), Error> {
        match len {
            ..=SHORT => self.first_of([byte; SHORT], len),
            _ => self.admit(len).map(|end| self.output.resize(end, byte)),
        }
    }

    /// Repeats `len` bytes from `distance` back, which may overlap the new ones.
    #[inline(always)]
    pub(crate) fn copy(&mut self, distance: usize, len: usize) -> Result<(), Error> {
        let position = self.position();
        if distance == 0 {
            return Err(Error::InvalidField { name: "distance", value: 0 });
        } else if distance > position {
            return Err(Error::DistanceTooFar { distance, position });
        }
        self.admit(len).map(|_| copy_match(self.output, distance, len))
    }
}

/// Repeats `length` bytes from `distance` back, which is from 1 to the length of `output`.
#[inline(always)]
pub(crate) fn copy_match(output: &mut Vec<u8>, distance: usize, length: usize) {
    let (from, end) = (output.len() - distance, output.len() + length);
    if let (Some(&run), ..=SHORT) = (output[from..].first_chunk::<SHORT>(), length) {
        output.extend_from_slice(&run);
        return output.truncate(end);
    }
    // A match that overlaps itself repeats a pattern, so each round can copy twice as much.
    while output.len() < end {
        output.extend_from_within(from..output.len().min(from + end - output.len()));
    }
}

/// Takes `N` bytes from the front of `input`.
#[inline(always)]
pub(crate) fn take<const N: usize>(input: &mut &[u8]) -> Result<[u8; N], Error> {
    let (bytes, rest) = input.split_first_chunk().ok_or(Error::Truncated)?;
    *input = rest;
    Ok(*bytes)
}
