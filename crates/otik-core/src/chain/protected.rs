//! The link to an error-correcting code.
//!
//! That code's decoder must be told the length of its data, so the length has to survive whatever the code
//! does. It is written four times: twice before the code and twice after it. Each copy is a little-endian
//! u64 with the length in its low 40 bits, and above them the top 24 bits of (length + 1) × [`MIXER`].

use alloc::vec::Vec;

use crate::{Decoder, Encoder, Error, Repairs};

const LENGTH_BITS: u32 = 40;
const COPY_LEN: usize = size_of::<u64>();
const END_LEN: usize = 2 * COPY_LEN;

/// How many bytes the link adds.
pub(super) const OVERHEAD: usize = 2 * END_LEN;

/// An odd number whose bits look random: 2⁶⁴ divided by the golden ratio.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

fn length_in(copy: u64) -> u64 {
    copy & ((1 << LENGTH_BITS) - 1)
}

fn copy_of(len: u64) -> u64 {
    (len + 1).wrapping_mul(MIXER) >> LENGTH_BITS << LENGTH_BITS | len
}

pub(super) fn encode(
    encoder: &mut impl Encoder,
    code: &[u8],
    output: &mut Vec<u8>,
) -> Result<(), Error> {
    Error::check_parameter("length", code.len() as u64, 0..=length_in(u64::MAX))?;
    let end = [copy_of(code.len() as u64).to_le_bytes(); 2];
    output.extend_from_slice(end.as_flattened());
    encoder.encode(code, output)?;
    output.extend_from_slice(end.as_flattened());
    Ok(())
}

/// Appends the data in `input` to `code`. It may have at most `limit` bytes.
pub(super) fn decode(
    decoder: &mut impl Decoder,
    input: &[u8],
    limit: usize,
    code: &mut Vec<u8>,
) -> Result<Repairs, Error> {
    // If the end is cut off, the last copies are really bytes of the code, which is then cut a little more.
    let (front, rest) = input.split_first_chunk::<END_LEN>().ok_or(Error::Truncated)?;
    let (protected, back) = rest.split_last_chunk::<END_LEN>().ok_or(Error::Truncated)?;
    let copy = |end: &[u8; END_LEN], index: usize| u64::from_le_bytes(end.as_chunks().0[index]);
    let copies @ [a, b, c, d] = [copy(front, 0), copy(front, 1), copy(back, 0), copy(back, 1)];

    // Scattered flips may hit every copy, but hardly ever the same bit of two.
    let vote = |x: u64, y: u64, z: u64| x & y | x & z | y & z;
    let votes = [vote(a, b, c), vote(a, b, d), vote(a, c, d), vote(b, c, d)];
    let sound = votes.into_iter().chain(copies).find(|&copy| copy == copy_of(length_in(copy)));
    let sound = sound.ok_or(Error::Uncorrectable)?;
    let len = usize::try_from(length_in(sound)).ok().filter(|&len| len <= limit);
    let len =
        len.ok_or(Error::InvalidField { name: "protected length", value: length_in(sound) })?;

    let mut repairs = decoder.decode(protected, len, code)?;
    let damaged = copies.into_iter().filter(|&copy| copy != sound).count() as u64;
    repairs += Repairs::new(damaged, damaged * COPY_LEN as u64);
    Ok(repairs)
}
