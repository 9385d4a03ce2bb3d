//! The body of a chunk: its bytes as one string of code words, most significant bit first.
//!
//! Each lookup of a decoder must wait for the length of the word before it. So a chunk is cut into equal
//! parts, of which the last takes what is left over. The body starts with the size of each part in bits,
//! which lets the decoder work on many parts side by side.

use alloc::boxed::Box;
use alloc::vec::Vec;

use otik_core::Error;
use otik_core::cpu::Simd;

use super::canonical::CanonicalCode;
use super::chunks::Body;
use super::lengths::{Lengths, MAX_LEN};
use super::parts::{self, LANES, Parts};
use super::{kernel, portable, short};
use crate::output::Output;
use crate::split::Counts;

/// How many bytes past the last word the loops may read or write.
const SLACK: usize = 128;

/// Fewer bytes than this decode sooner without a table.
const LEAST_FOR_TABLE: usize = 32;

/// The body of the `huffman` codec.
#[derive(Clone, Default)]
pub(super) struct InParts {
    /// The words that are being written, or a copy of the last chunk's with [`SLACK`] after them.
    words: Vec<u8>,
    portable: Option<portable::Decoder>,
    short: Option<Box<short::Table>>,
}

impl Body for InParts {
    fn lengths(counts: &Counts) -> Lengths {
        Lengths::for_counts(counts, |_, _| {})
    }

    fn overhead(chunk_len: usize, _: &Lengths) -> usize {
        parts::overhead(chunk_len)
    }

    fn encode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        chunk: &[u8],
        size: usize,
        output: &mut Vec<u8>,
    ) {
        let scratch = &mut self.words;
        scratch.resize(scratch.len().max(chunk.len() * MAX_LEN / 8 + SLACK), 0);
        scratch[0] = 0;
        let words = canon.words();
        let table = portable::EncodeTable::new(&words, &canon.lengths, size * 8 / chunk.len());
        let mut parts = Parts::new(chunk.len());
        for part in 0..parts.count {
            let mut bytes = &chunk[parts.range(part)];
            let position = kernel::encode(
                simd,
                &words,
                &canon.lengths,
                &mut bytes,
                scratch,
                parts.bounds[part],
            );
            parts.bounds[part + 1] = simd.run(
                #[inline(always)]
                || table.encode(bytes, scratch, position),
            );
        }
        parts.write(output);
        output.extend_from_slice(&scratch[..parts.byte_len()]);
    }

    fn decode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        input: &mut &[u8],
        len: usize,
        output: &mut Output,
    ) -> Result<(), Error> {
        let parts = Parts::read(input, len)?;
        let mut words = *input;
        *input = input.get(parts.byte_len()..).ok_or(Error::Truncated)?;
        if input.len() < SLACK {
            self.words.clear();
            self.words.extend_from_slice(words);
            self.words.extend([0; SLACK]);
            words = &self.words;
        }

        if len >= LEAST_FOR_TABLE && parts.count <= LANES {
            let table = self.short.get_or_insert_with(|| Box::new(short::Table::new()));
            let chunk = output.grow(len);
            return simd.run_scalar(
                #[inline(always)]
                || {
                    table.fill(canon);
                    match parts.count {
                        1 => table.decode::<1>(words, &parts, chunk),
                        _ => table.decode::<LANES>(words, &parts, chunk),
                    }
                },
            );
        }
        let end = output.len() + len;
        let last = parts.count - 1;
        let mut position = 0;
        if let Some(ends) = kernel::decode(simd, canon, words, &parts, output) {
            (0..last).try_for_each(|part| parts.check_end(part, ends[part] as usize))?;
            position = ends[last] as usize;
        } else if parts.count > 1 {
            let decoder = self.portable.get_or_insert_with(portable::Decoder::new);
            return decoder.decode(simd, canon, words, &parts, output);
        }
        let position = decode_slowly(canon, words, position, output.grow(end - output.len()))?;
        parts.check_end(last, position)
    }
}

/// Fills `bytes` from the words at bit `position`, and returns the position after them. It builds no
/// table, so it suits a few bytes: a short chunk, or what the kernel leaves of the last part.
#[inline(never)]
fn decode_slowly(
    canon: &CanonicalCode,
    words: &[u8],
    mut position: usize,
    bytes: &mut [u8],
) -> Result<usize, Error> {
    for byte in bytes {
        let window = portable::load(words, position).ok_or(Error::WrongEnding)?;
        let (found, len) = canon.find((window >> (64 - MAX_LEN)) as usize);
        *byte = found;
        position += len;
    }
    Ok(position)
}
