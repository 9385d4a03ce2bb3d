//! The body of a chunk: its bytes as code words, most significant bit first.
//!
//! Decoding one stream is a chain of lookups, each waiting for the length of the last. So a chunk
//! is cut into six equal parts (the last takes what is left), each with a stream of its own, and the
//! decoder runs the six chains side by side. The streams' sizes come first, as varints.

use alloc::vec::Vec;
use core::array;

use otik_bits::{BitReader, Msb, varint};
use otik_core::Error;
use otik_core::cpu::Simd;

use super::lengths::{CODE_SPACE, Lengths, MAX_LEN};

/// As many chains as the registers of x86-64 hold, with an output cursor each.
const STREAMS: usize = 6;

/// Shorter chunks have a single stream.
const MIN_INTERLEAVED_LEN: usize = 512;

/// Code words that always fit a 64-bit word beside a partly used byte.
const GROUP: usize = 5;

/// Bytes of each part that the decoder stages before it moves them to the output.
const STAGE_LEN: usize = 32 * GROUP;

fn stream_count(chunk_len: usize) -> usize {
    if chunk_len < MIN_INTERLEAVED_LEN { 1 } else { STREAMS }
}

/// At most what the sizes and the padding add to the code words.
pub(super) fn overhead(chunk_len: usize) -> usize {
    stream_count(chunk_len) * 4
}

/// Each byte's code word and its length.
pub(super) struct EncodeTable {
    words: [u64; 256],
    lengths: [u8; 256],
}

impl EncodeTable {
    pub(super) fn new(lengths: &Lengths) -> Self {
        let mut words = [0; 256];
        lengths.for_each_word(|byte, len, word| {
            words[usize::from(byte)] = (word >> (MAX_LEN - len)) as u64;
        });
        Self { words, lengths: lengths.0 }
    }
}

/// Appends the body of `chunk`. Each of its bytes must have a word in `table`.
pub(super) fn encode(
    simd: Simd,
    table: &EncodeTable,
    chunk: &[u8],
    scratch: &mut Vec<u8>,
    output: &mut Vec<u8>,
) {
    let room = chunk.len() * MAX_LEN / 8 + STREAMS + size_of::<u64>();
    scratch.resize(scratch.len().max(room), 0);
    let mut end = 0;
    for part in chunk.chunks(chunk.len().div_ceil(stream_count(chunk.len()))) {
        let stream = &mut scratch[end..];
        let size = simd.run(
            #[inline(always)]
            || encode_stream(table, part, stream),
        );
        varint::write(output, size as u64);
        end += size;
    }
    output.extend_from_slice(&scratch[..end]);
}

#[inline(always)]
fn encode_stream(table: &EncodeTable, part: &[u8], stream: &mut [u8]) -> usize {
    let (mut bits, mut pending, mut end) = (0u64, 0u8, 0);
    let mut put = |group: &[u8]| {
        // Joining the group first keeps it off the chain that runs through `bits`.
        let (mut joined, mut joined_len) = (0, 0);
        for &byte in group {
            let len = table.lengths[usize::from(byte)];
            joined = joined << len | table.words[usize::from(byte)];
            joined_len += len;
        }
        bits = bits << joined_len | joined;
        pending += joined_len;
        let word = bits.wrapping_shl(pending.wrapping_neg().into());
        stream[end..end + 8].copy_from_slice(&word.to_be_bytes());
        end += usize::from(pending / 8);
        pending %= 8;
    };
    let (groups, tail) = part.as_chunks::<GROUP>();
    for group in groups {
        put(group);
    }
    put(tail);
    end + usize::from(pending > 0)
}

/// For every 11-bit pattern, the code word that it starts with.
pub(super) struct DecodeTable {
    bytes: [u8; CODE_SPACE],
    lengths: [u8; CODE_SPACE],
}

impl DecodeTable {
    pub(super) fn new() -> Self {
        Self { bytes: [0; CODE_SPACE], lengths: [0; CODE_SPACE] }
    }

    pub(super) fn fill(&mut self, lengths: &Lengths) {
        lengths.for_each_word(|byte, len, word| {
            let patterns = word..word + (CODE_SPACE >> len);
            self.bytes[patterns.clone()].fill(byte);
            self.lengths[patterns].fill(len as u8);
        });
    }
}

/// Takes a body from the front of `input` and decodes it into `chunk`.
pub(super) fn decode(
    simd: Simd,
    table: &DecodeTable,
    input: &mut &[u8],
    chunk: &mut [u8],
) -> Result<(), Error> {
    let streams = stream_count(chunk.len());
    let part_len = chunk.len().div_ceil(streams);
    let mut bounds = [0; STREAMS + 1];
    for stream in 0..streams {
        let size = varint::read_size(input, "stream size", (part_len * MAX_LEN).div_ceil(8))?;
        bounds[stream + 1] = bounds[stream] + size;
    }
    let ahead = *input;
    let body = input.split_off(..bounds[streams]).ok_or(Error::Truncated)?;

    let mut positions = array::from_fn(|stream| bounds[stream] * 8);
    let mut done = 0;
    if streams == STREAMS {
        done = simd.run(
            #[inline(always)]
            || decode_side_by_side(table, ahead, &mut positions, chunk, part_len),
        );
    }
    for (stream, part) in chunk.chunks_mut(part_len).enumerate() {
        let mut reader = BitReader::<Msb>::new(&body[..bounds[stream + 1]]);
        reader.skip(positions[stream] as u64)?;
        for byte in &mut part[done..] {
            let pattern = reader.peek(MAX_LEN as u32) as usize;
            reader.skip(table.lengths[pattern].into())?;
            *byte = table.bytes[pattern];
        }
        if let count @ 1.. = reader.rest().len() {
            return Err(Error::TrailingBytes { count });
        }
    }
    Ok(())
}

/// Decodes the same number of bytes into each part, as many as it can in whole groups and whole
/// loads, and returns that number. A bad stream may run into its neighbour; the caller sees that
/// from the bit `positions`.
#[inline(always)]
fn decode_side_by_side(
    table: &DecodeTable,
    input: &[u8],
    positions: &mut [usize; STREAMS],
    chunk: &mut [u8],
    part_len: usize,
) -> usize {
    let shortest_part = chunk.len() - (STREAMS - 1) * part_len;
    // One base address with fixed offsets leaves the registers to the six chains.
    let mut stage = [[0; STAGE_LEN]; STREAMS];
    let mut done = 0;
    loop {
        let wanted = STAGE_LEN.min(shortest_part - done) / GROUP;
        let staged = GROUP * decode_groups(table, input, positions, &mut stage, wanted);
        for (stream, bytes) in stage.iter().enumerate() {
            let target = &mut chunk[stream * part_len + done..];
            match staged {
                STAGE_LEN => target[..STAGE_LEN].copy_from_slice(bytes),
                _ => target[..staged].copy_from_slice(&bytes[..staged]),
            }
        }
        done += staged;
        if staged < STAGE_LEN {
            return done;
        }
    }
}

/// Decodes `wanted` groups from every stream, or fewer near the end of `input`; returns how many.
#[inline(always)]
fn decode_groups(
    table: &DecodeTable,
    input: &[u8],
    positions: &mut [usize; STREAMS],
    stage: &mut [[u8; STAGE_LEN]; STREAMS],
    wanted: usize,
) -> usize {
    let mut words = [0; STREAMS];
    for group in 0..wanted.min(STAGE_LEN / GROUP) {
        for (word, &position) in words.iter_mut().zip(&*positions) {
            let Some(bytes) = input.get(position / 8..position / 8 + 8) else { return group };
            // The marker bit rises with every shift, so it counts the bits used for free.
            *word =
                (u64::from_be_bytes(array::from_fn(|index| bytes[index])) | 1) << (position % 8);
        }
        for step in 0..GROUP {
            for (word, bytes) in words.iter_mut().zip(&mut *stage) {
                let pattern = (*word >> (64 - MAX_LEN)) as usize;
                *word = word.wrapping_shl(table.lengths[pattern].into());
                bytes[group * GROUP + step] = table.bytes[pattern];
            }
        }
        for (word, position) in words.iter().zip(&mut *positions) {
            *position = (*position & !7) + word.trailing_zeros() as usize;
        }
    }
    wanted
}
