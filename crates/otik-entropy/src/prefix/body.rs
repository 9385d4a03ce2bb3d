//! A message of bytes as one string of code words, most significant bit first, padded with zeros.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, MAX_WIDTH, Msb};
use otik_core::Error;

use super::code::PrefixCode;
use super::speculative;
use crate::output::Output;

/// Appends the words of `message`. `code` is for 256 symbols, and has a word for each byte used.
pub(crate) fn encode(code: &PrefixCode, message: &[u8], output: &mut Vec<u8>) {
    let bits = &code.bits[..256];
    let lengths = &code.lengths[..256];
    let field = |byte: u8| (bits[usize::from(byte)] as u64, u32::from(lengths[usize::from(byte)]));
    let mut writer = BitWriter::<Msb>::new(output);
    let mut rest = message;
    if 2 * code.longest() <= MAX_WIDTH {
        let pairs;
        (pairs, rest) = message.as_chunks();
        writer.write_all(pairs.iter().map(|pair| {
            let [(first, first_len), (second, second_len)] = pair.map(field);
            (first << second_len | second, first_len + second_len)
        }));
    }
    rest.iter().filter_map(|&byte| code.word(byte.into())).for_each(|it| it.write(&mut writer));
    writer.finish();
}

/// Appends the `len` bytes that the whole of `body` stands for. `code` is for 256 symbols.
pub(crate) fn decode(
    code: &PrefixCode,
    body: &[u8],
    len: usize,
    output: &mut Output,
) -> Result<(), Error> {
    let end = output.len() + len;
    let mut reader = BitReader::<Msb>::new(body);
    if len >= speculative::LEAST_LEN {
        speculative::read_most(code, body, &mut reader, output, end)?;
    }
    output.extend_with(end - output.len(), || Ok(code.read(&mut reader)? as u8))?;
    Error::check_end(reader.rest())
}
