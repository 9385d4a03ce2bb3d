//! Order 0. Byte `i` of a section goes to lane `i` modulo the number of lanes.
//!
//! A section starts with the size of its tables as a varint. Each table is a varint with the number of
//! pieces that it serves minus one, and then the frequencies of the bytes, padded to a byte. The lanes
//! keep their states from one table to the next.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb, varint};
use otik_core::Error;

use super::kernel;
use super::lanes::{Reader, Writer};
use super::rows::{Rows, lane_count};
use super::scratch::Scratch;
use super::table::{self, MAX_BITS};
use crate::output::Output;
use crate::split::{Chunk, Coding, Counting, PIECE_LEN, Splitter};

const SLOTS: usize = 1 << MAX_BITS;

/// The most bytes that the code of a section of `len` bytes takes.
pub(super) fn max_len(len: usize) -> usize {
    // The size of the tables takes 3 bytes at most, and each piece may have a table of its own.
    let tables = 3 + len.div_ceil(PIECE_LEN) * (1 + table::max_len(len));
    // Under its own table, a chunk averages less than 9 bits for a byte: 8 bits of entropy, 0.7 from
    // rounding its counts to 4096 slots, and 0.25 from making those add up. The state's rounding
    // adds at most log₂(9/8) < 0.17. A last chunk of up to 2048 bytes is rounded more coarsely, but
    // no byte ever takes more than 12.17 bits.
    let words = len + len / 4 + len.min(SLOTS / 2) / 2;
    tables + lane_count(len) * size_of::<u32>() + words
}

pub(super) fn encode(scratch: &mut Scratch, section: &[u8], output: &mut Vec<u8>) {
    let start = output.len();
    encode_with(scratch, Counting::Sampled, section, output);
    // The bound holds only for true counts.
    if output.len() - start > max_len(section.len()) {
        output.truncate(start);
        encode_with(scratch, Counting::Exact, section, output);
    }
}

fn encode_with(scratch: &mut Scratch, counting: Counting, section: &[u8], output: &mut Vec<u8>) {
    let Scratch { simd, words, tables, .. } = scratch;
    tables.clear();
    let mut chunks = Vec::new();
    for Chunk { bytes, counts } in Splitter::new(*simd, Coding::Fractional, counting, section) {
        let mut frequencies = [(SLOTS / 256) as u32; 256];
        if let Some(counts) = counts {
            table::apportion(&counts.map(u64::from), MAX_BITS, &mut frequencies);
        }
        varint::write(tables, (bytes.len().div_ceil(PIECE_LEN) - 1) as u64);
        let mut writer = BitWriter::<Msb>::new(tables);
        table::write(&frequencies, &mut writer);
        writer.finish();
        let mut entries = [0; 256];
        entries
            .iter_mut()
            .zip(table::encoder_entries(&frequencies))
            .for_each(|(it, new)| *it = new);
        chunks.push((bytes, entries));
    }
    varint::write(output, tables.len() as u64);
    output.extend_from_slice(tables);

    let mut writer = Writer::new(*simd, MAX_BITS, section.len(), words);
    for (bytes, entries) in chunks.iter().rev() {
        kernel::look_up(*simd, entries, bytes, |entries| writer.put_rows(entries));
    }
    writer.finish(output);
}

pub(super) fn decode(
    scratch: &mut Scratch,
    input: &mut &[u8],
    len: usize,
    output: &mut Output,
) -> Result<(), Error> {
    let size = varint::read_size(input, "size of the tables", usize::MAX)?;
    let mut tables = input.split_off(..size).ok_or(Error::Truncated)?;
    let simd = scratch.simd;
    let mut reader = Reader::new(simd, MAX_BITS, len, input)?;
    scratch.entries.resize(SLOTS, 0);
    let slots = &mut scratch.entries[..];

    let end = output.len() + len;
    while output.len() < end {
        let start = output.len();
        let most = (end - start).div_ceil(PIECE_LEN) - 1;
        let pieces = varint::read_size(&mut tables, "number of pieces", most)? + 1;
        let mut bits = BitReader::<Msb>::new(tables);
        simd.run(
            #[inline(always)]
            || table::read(&mut bits, 0..=u8::MAX, slots),
        )?;
        tables = bits.rest();

        let chunk = output.grow((end - start).min(pieces * PIECE_LEN));
        let (rows, short) = chunk.split_at_mut(chunk.len() - chunk.len() % lane_count(len));
        reader.take_rows(slots, Rows::Bytes(rows))?;
        for (lane, byte) in short.iter_mut().enumerate() {
            *byte = reader.take(lane, slots)?;
        }
    }
    Error::check_end(tables)?;
    *input = reader.finish()?;
    Ok(())
}
