//! How a chunk is cut into parts that decode side by side, and how their sizes are stored.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb, varint};
use otik_core::Error;

use super::lengths::MAX_LEN;

/// How many parts the portable decoder reads side by side. The registers of x86-64 hold no more.
pub(super) const LANES: usize = 4;

/// How many parts the AVX-512 decoder reads in one vector, each in a 16-bit lane.
pub(super) const GROUP_PARTS: usize = 32;
pub(super) const MAX_PARTS: usize = 2 * GROUP_PARTS;

/// The most bits that the stored size of a part has.
const MAX_SIZE_WIDTH: u32 = 17;

/// How many parts a chunk has. Each costs about a byte, so a short chunk has few.
fn part_count(chunk_len: usize) -> usize {
    match chunk_len {
        ..512 => 1,
        512..8192 => LANES,
        8192..49_152 => GROUP_PARTS,
        _ => MAX_PARTS,
    }
}

/// The most bytes that the sizes and the padding add to the code words.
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
    /// The bit position where each part starts, followed by the position where the last one ends.
    pub(super) bounds: [usize; MAX_PARTS + 1],
}

impl Parts {
    pub(super) fn new(chunk_len: usize) -> Self {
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

    /// Appends the smallest size as a varint. If there are several parts, a byte with a width follows, and
    /// then each size minus the smallest in that many bits.
    pub(super) fn write(&self, output: &mut Vec<u8>) {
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

    /// Takes what [`write`](Self::write) wrote from the front of `input`.
    pub(super) fn read(input: &mut &[u8], chunk_len: usize) -> Result<Self, Error> {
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
