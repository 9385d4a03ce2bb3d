//! The body of a chunk: its bytes as one string of code words, most significant bit first.
//!
//! Decoding is a chain of lookups, each waiting for the length of the last. So a chunk is cut into
//! equal parts (the last takes what is left over), the sizes of their words come first, and the
//! decoder runs many chains side by side.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb, varint};
use otik_core::Error;
use otik_core::cpu::Simd;

use super::canonical::CanonicalCode;
use super::lengths::MAX_LEN;
use super::{kernel, portable};

/// As many as one 512-bit vector has 16-bit lanes.
pub(super) const GROUP_PARTS: usize = 32;
pub(super) const MAX_PARTS: usize = 2 * GROUP_PARTS;

/// What may be read or written past the last word.
pub(super) const SLACK: usize = 128;

/// No part's size has more bits.
const MAX_SIZE_WIDTH: u32 = 17;

/// A part costs about a byte, so a short chunk has few.
fn part_count(chunk_len: usize) -> usize {
    match chunk_len {
        ..512 => 1,
        512..8192 => portable::LANES,
        8192..49_152 => GROUP_PARTS,
        _ => MAX_PARTS,
    }
}

/// At most what the sizes and the padding add to the code words.
pub(super) fn overhead(chunk_len: usize) -> usize {
    match part_count(chunk_len) {
        1 => 3,
        parts => 5 + (parts * MAX_SIZE_WIDTH as usize).div_ceil(8),
    }
}

/// How a chunk is cut, and where the parts' words lie.
pub(super) struct Parts {
    chunk_len: usize,
    pub(super) count: usize,
    /// The bit position of each part, and then of the end.
    pub(super) bounds: [usize; MAX_PARTS + 1],
}

impl Parts {
    fn new(chunk_len: usize) -> Self {
        Self { chunk_len, count: part_count(chunk_len), bounds: [0; MAX_PARTS + 1] }
    }

    /// Which bytes of the chunk a part holds.
    pub(super) fn range(&self, part: usize) -> core::ops::Range<usize> {
        let len = self.chunk_len / self.count;
        part * len..if part + 1 == self.count { self.chunk_len } else { (part + 1) * len }
    }

    /// Checks that `part` ended at `position`.
    pub(super) fn check_end(&self, part: usize, position: usize) -> Result<(), Error> {
        if position == self.bounds[part + 1] { Ok(()) } else { Err(Error::WrongEnding) }
    }

    pub(super) fn byte_len(&self) -> usize {
        self.bounds[self.count].div_ceil(8)
    }

    /// Appends the least size as a varint. Several parts then have a byte with a width, and each
    /// size less the least in so many bits.
    fn write(&self, output: &mut Vec<u8>) {
        let sizes = self.bounds[..=self.count].windows(2).map(|ends| (ends[1] - ends[0]) as u64);
        let least = sizes.clone().min().unwrap_or(0);
        varint::write(output, least);
        if self.count > 1 {
            let width =
                u64::BITS - sizes.clone().fold(0, |all, it| all | (it - least)).leading_zeros();
            output.push(width as u8);
            let mut writer = BitWriter::<Msb>::new(output);
            sizes.for_each(|size| writer.write(size - least, width));
            writer.finish();
        }
    }

    fn read(input: &mut &[u8], chunk_len: usize) -> Result<Self, Error> {
        let mut parts = Self::new(chunk_len);
        let least = varint::read_size(input, "part size", chunk_len * MAX_LEN / parts.count)?;
        let mut reader = BitReader::<Msb>::new(input);
        let width = if parts.count > 1 { reader.read(u8::BITS)? } else { 0 };
        if width > MAX_SIZE_WIDTH.into() {
            return Err(Error::InvalidField { name: "width of part sizes", value: width });
        }
        for part in 0..parts.count {
            parts.bounds[part + 1] =
                parts.bounds[part] + least + reader.read(width as u32)? as usize;
        }
        *input = reader.rest();
        Ok(parts)
    }
}

/// Appends the body of `chunk`, which takes `size` bytes in words. Each of its bytes has a word.
pub(super) fn encode(
    simd: Simd,
    canon: &CanonicalCode,
    chunk: &[u8],
    size: usize,
    scratch: &mut Vec<u8>,
    output: &mut Vec<u8>,
) {
    scratch.resize(scratch.len().max(chunk.len() * MAX_LEN / 8 + SLACK), 0);
    scratch[0] = 0;
    let words = canon.words();
    let table = portable::EncodeTable::new(&words, &canon.lengths, size * 8 / chunk.len());
    let mut parts = Parts::new(chunk.len());
    for part in 0..parts.count {
        let mut bytes = &chunk[parts.range(part)];
        let position =
            kernel::encode(simd, &words, &canon.lengths, &mut bytes, scratch, parts.bounds[part]);
        parts.bounds[part + 1] = simd.run(
            #[inline(always)]
            || table.encode(bytes, scratch, position),
        );
    }
    parts.write(output);
    output.extend_from_slice(&scratch[..parts.byte_len()]);
}

/// The decoder's memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    /// A copy of the last chunk's words, with [`SLACK`] after them.
    words: Vec<u8>,
    portable: Option<portable::Decoder>,
}

/// Takes a body from the front of `input`, and appends the `len` bytes that it stands for.
pub(super) fn decode(
    simd: Simd,
    canon: &CanonicalCode,
    input: &mut &[u8],
    len: usize,
    scratch: &mut Scratch,
    output: &mut Vec<u8>,
) -> Result<(), Error> {
    let parts = Parts::read(input, len)?;
    let mut words = *input;
    *input = input.get(parts.byte_len()..).ok_or(Error::Truncated)?;
    if input.len() < SLACK {
        scratch.words.clear();
        scratch.words.extend_from_slice(words);
        scratch.words.extend([0; SLACK]);
        words = &scratch.words;
    }

    let (end, last) = (output.len() + len, parts.count - 1);
    let mut position = 0;
    if let Some(ends) = kernel::decode(simd, canon, words, &parts, output) {
        (0..last).try_for_each(|part| parts.check_end(part, ends[part] as usize))?;
        position = ends[last] as usize;
    } else if parts.count > 1 {
        let decoder = scratch.portable.get_or_insert_default();
        return decoder.decode(simd, canon, words, &parts, output);
    }
    // These few bytes are not worth a table.
    while output.len() < end {
        let window = portable::load(words, position).ok_or(Error::WrongEnding)?;
        let byte = canon.find((window >> (64 - MAX_LEN)) as usize);
        position += usize::from(canon.lengths[usize::from(byte)]);
        output.push(byte);
    }
    parts.check_end(last, position)
}
