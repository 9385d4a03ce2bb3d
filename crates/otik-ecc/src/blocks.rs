//! What the block codes share.

use alloc::vec::Vec;

use otik_core::{Decoder, Error, Repairs, append_or_restore};

/// Checks that `input` is as long as a code should be. `None` is a length past all bounds.
pub(crate) fn check_code_len(input: &[u8], expected: Option<usize>) -> Result<(), Error> {
    Error::check_end(expected.and_then(|len| input.get(len..)).ok_or(Error::Truncated)?)
}

/// [`Decoder::decode`] by way of [`Decoder::decode_partly`].
pub(crate) fn decode_wholly(
    decoder: &mut impl Decoder,
    input: &[u8],
    len: usize,
    output: &mut Vec<u8>,
) -> Result<Repairs, Error> {
    append_or_restore(output, 0, |output| {
        let mut erased = Vec::new();
        let repairs = decoder.decode_partly(input, len, output, &mut erased)?;
        erased
            .first()
            .map_or(Ok(repairs), |&first| Err(Error::Erased { count: erased.len(), first }))
    })
}
