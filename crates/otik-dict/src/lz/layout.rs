//! The layout of the code.
//!
//! | section | holds |
//! |---|---|
//! | literals | the bytes that no match covers; those left after the last sequence end the data |
//! | tokens | a byte per sequence: (repeat:1, match length - 3:4, literal count:3) |
//! | long literals | a byte to add, for each literal count field of 7 |
//! | long matches | a byte to add, for each match length field of 15 |
//! | buckets | a byte per sequence that does not repeat the last distance |
//! | extra bits | the middle bits of those distances, least significant bit first |
//! | overflow | a varint to add, for each byte of 255 in the two long sections |
//!
//! Then come the sizes of the first six sections as varints, and one byte with the size of those.
//! They come last so that the literals can be written in place.

use alloc::vec::Vec;

use otik_bits::varint;
use otik_core::Error;

use crate::scan::packed_len;

/// The shortest match that a token can hold.
pub(super) const MIN_MATCH: u32 = 3;

/// The shortest match that the parsers of levels 1 to 5 take. They do not weigh prices, and a shorter
/// match seldom pays.
pub(super) const MIN_GREEDY_MATCH: u32 = 4;

/// The greatest value of the literal count field, and so its mask. It says that a byte in the
/// section of long literals is to be added.
pub(super) const LONG_LITERALS: u32 = 7;
/// The greatest value of the match length field, and so its mask. It says that a byte in the
/// section of long matches is to be added.
pub(super) const LONG_MATCH: u32 = 15;
pub(super) const MATCH_SHIFT: u32 = 3;
/// The bit of a token that says that the match has the same distance as the one before.
pub(super) const REPEAT: u8 = 0x80;
/// The byte in a long section that says that the overflow section holds more.
pub(super) const OVERFLOW: u8 = 255;

/// Bucket `b` below this names the distance that was `b + 2` buckets ago. Before the first bucket,
/// all distances were 1.
pub(super) const RECENT_BUCKETS: u32 = 8;
/// How many past distances a decoder must know.
pub(super) const HISTORY: usize = RECENT_BUCKETS as usize + 1;

/// A bucket from [`RECENT_BUCKETS`] up is `(width + 1) * 8 + low`. In binary, the distance plus 7
/// is a one, `width` extra bits, and the three bits `low`. In aligned data some low bits are much
/// more common than others, and keeping them in the bucket lets the entropy coder gain from that.
pub(super) const LOW_BITS: u32 = 3;
pub(super) const LOW_MASK: u32 = (1 << LOW_BITS) - 1;
/// Enough extra bits for distances of nearly 128 MiB.
pub(super) const MAX_WIDTH: u32 = 23;
pub(super) const MAX_BUCKET: u32 = (MAX_WIDTH + 1) << LOW_BITS | LOW_MASK;

/// The sections whose sizes are stored; the overflow section is what remains.
pub(super) const SIZED_SECTIONS: usize = 6;

/// A bound on the code of `len` bytes, if no match is shorter than `shortest` (3 or 4) and no distance
/// is above `farthest`.
pub(super) fn max_code_len(len: usize, shortest: u32, farthest: usize) -> Option<usize> {
    // A literal costs its own byte. The costliest sequence is a shortest match at the farthest
    // distance: a token, a bucket and extra bits. This is how many bits it is longer than its data.
    let extra_bits = ((farthest + LOW_MASK as usize) >> LOW_BITS).ilog2();
    let loss = (2 * u8::BITS + extra_bits).saturating_sub(shortest * u8::BITS);
    // Seven literals or more add a byte. At 5 bits for each shortest match, their own share covers it.
    let growth = packed_len(len.div_ceil(shortest as usize), loss.max(5))?;
    let body = len.checked_add(growth)?;
    let varint_len = body.ilog2() as usize / 7 + 1;
    body.checked_add(SIZED_SECTIONS * varint_len + 1)
}

/// Appends the sizes that end a code.
pub(super) fn write_sizes(sizes: [usize; SIZED_SECTIONS], output: &mut Vec<u8>) {
    let start = output.len();
    for size in sizes {
        varint::write(output, size as u64);
    }
    output.push((output.len() - start) as u8);
}

/// The bytes of one section that are not read yet.
#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    /// The code from this section on. Wide loads may run on into what follows.
    pub(super) ahead: &'a [u8],
    pub(super) len: usize,
}

impl<'a> Section<'a> {
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> Result<&'a [u8], Error> {
        self.len = self.len.checked_sub(count).ok_or(Error::Truncated)?;
        self.ahead.split_off(..count).ok_or(Error::Truncated)
    }
}

/// The sized sections of `code`, and the overflow section.
pub(super) fn split(code: &[u8]) -> Result<([Section<'_>; SIZED_SECTIONS], &[u8]), Error> {
    let (&sizes_len, rest) = code.split_last().ok_or(Error::Truncated)?;
    let body_len = rest.len().checked_sub(sizes_len.into()).ok_or(Error::Truncated)?;
    let mut sizes = &rest[body_len..];
    let mut body = Section { ahead: code, len: body_len };
    let mut sections = [body; SIZED_SECTIONS];
    for section in &mut sections {
        let len = varint::read_size(&mut sizes, "section size", body.len)?;
        *section = Section { ahead: body.ahead, len };
        body.take(len)?;
    }
    match sizes.len() {
        0 => Ok((sections, body.take(body.len)?)),
        count => Err(Error::TrailingBytes { count }),
    }
}
