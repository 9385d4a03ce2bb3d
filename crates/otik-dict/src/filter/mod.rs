//! Filters: they keep the length, and make data of one kind easier for the codecs after them.

mod delta;
mod x86;

use alloc::vec::Vec;

use otik_core::{Error, Repairs, decode_with};

pub use delta::Delta;
pub use x86::X86;

fn check_len(input: &[u8], len: usize) -> Result<(), Error> {
    if input.len() != len {
        return Err(Error::WrongLength { expected: len, found: input.len() });
    }
    Ok(())
}

/// [`Decoder::decode_into`](otik_core::Decoder::decode_into) for a code that is as long as its data.
pub(crate) fn undo_in_slice(
    input: &[u8],
    output: &mut [u8],
    undo: impl FnOnce(&mut [u8]),
) -> Result<Repairs, Error> {
    check_len(input, output.len())?;
    output.copy_from_slice(input);
    undo(output);
    Ok(Repairs::NONE)
}

/// [`Decoder::decode`](otik_core::Decoder::decode) for a code that is as long as its data.
pub(crate) fn undo_in_place(
    input: &[u8],
    len: usize,
    output: &mut Vec<u8>,
    undo: impl FnOnce(&mut [u8]),
) -> Result<Repairs, Error> {
    check_len(input, len)?;
    decode_with(input, len, output, |input, output| {
        let start = output.len();
        output.extend_from_slice(input);
        undo(&mut output[start..]);
        Ok(())
    })
}
