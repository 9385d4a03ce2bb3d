//! What the block codes share: each has one decoding loop, and gets the methods of
//! [`Decoder`](otik_core::Decoder) from it.

use alloc::vec::Vec;

use otik_core::{Error, Repairs, append_or_restore};

use crate::output::{Output, SliceOutput};

/// A code that cuts its data into blocks, and protects each block by itself.
pub(crate) trait BlockCode {
    /// The exact length of the code of `len` bytes, if that fits a `usize`.
    fn code_len(&self, len: usize) -> Option<usize>;

    /// Appends exactly `len` bytes to `output`, from an `input` that has the length of their code. A
    /// block that is past repair stays as it arrived, and its number goes to `erased`.
    fn decode_blocks(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut impl Output,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error>;

    /// [`Decoder::decode_partly`](otik_core::Decoder::decode_partly) for this code.
    fn read_partly(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        check_code_len(input, self.code_len(len))?;
        append_or_restore(output, len, |output| self.decode_blocks(input, len, output, erased))
    }

    /// [`Decoder::decode`](otik_core::Decoder::decode) for this code.
    fn read_to_vec(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, Error> {
        append_or_restore(output, 0, |output| {
            refuse_erasures(|erased| self.read_partly(input, len, output, erased))
        })
    }

    /// [`Decoder::decode_into`](otik_core::Decoder::decode_into) for this code.
    fn read_to_slice(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let len = output.len();
        check_code_len(input, self.code_len(len))?;
        refuse_erasures(|erased| {
            self.decode_blocks(input, len, &mut SliceOutput::new(output), erased)
        })
    }
}

/// Checks that `input` has the `expected` length. `None` stands for a length that no input can have.
fn check_code_len(input: &[u8], expected: Option<usize>) -> Result<(), Error> {
    Error::check_end(expected.and_then(|len| input.get(len..)).ok_or(Error::Truncated)?)
}

/// Runs `decode`, and fails if it erased any block.
fn refuse_erasures(
    decode: impl FnOnce(&mut Vec<usize>) -> Result<Repairs, Error>,
) -> Result<Repairs, Error> {
    let mut erased = Vec::new();
    let repairs = decode(&mut erased)?;
    match erased.first() {
        None => Ok(repairs),
        Some(&first) => Err(Error::Erased { count: erased.len(), first }),
    }
}
