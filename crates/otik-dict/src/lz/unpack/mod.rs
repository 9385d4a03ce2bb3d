//! From sections to data, one sequence at a time.
//!
//! A kernel, [`portable`] or for AVX2, takes a whole batch of sequences if the batch is valid and has room after it. It
//! leaves any other batch to the code here, so this code alone decides what is an error.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

use alloc::vec::Vec;
use core::ops::Range;

use otik_bits::{BitReader, Lsb, varint};
use otik_core::Error;
use otik_core::cpu::Simd;

use super::layout::{
    self, HISTORY, LONG_LITERALS, LONG_MATCH, LOW_BITS, LOW_MASK, MATCH_SHIFT, MAX_BUCKET,
    MIN_MATCH, OVERFLOW, RECENT_BUCKETS, REPEAT, Section,
};
use crate::buffer::{Buffer, SHORT_COPY};

/// How far past the end of a batch the kernel may write. It takes no batch without that much room.
pub(super) const SLACK: usize = 64;

/// Sequences that the kernel takes at once.
const BATCH: usize = 256;

/// A kernel takes no longer overflow than this, so that a batch's total fits 32 bits.
const MAX_OVERFLOW: usize = 1 << 22;

/// The working memory of the kernels: the fields of a batch.
struct Sequences {
    /// The history, then the distance of each bucket of the batch, and room to store a vector after those.
    list: [u32; HISTORY + BATCH + 8],
    literals: [u32; BATCH],
    lengths: [u32; BATCH],
    distances: [u32; BATCH],
}

impl Sequences {
    fn new() -> Self {
        Self { list: [0; _], literals: [0; _], lengths: [0; _], distances: [0; _] }
    }

    /// Unpacks a batch with the kernel for `simd`.
    fn unpack_with<'a>(
        &mut self,
        simd: Simd,
        tokens: &[u8; BATCH],
        cursor: Cursor<'a>,
        extent: Extent,
        output: &mut impl Buffer,
    ) -> Option<Cursor<'a>> {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = avx2::Kernel::new(simd) {
            return kernel.unpack(self, tokens, cursor, extent, output.storage());
        }
        let _ = simd;
        self.unpack(tokens, cursor, extent, output)
    }

    /// Adds what the `overflow` section has for the sequences in this `range`.
    #[cold]
    fn add_overflows(&mut self, range: Range<usize>, overflow: &mut &[u8]) -> Option<()> {
        for at in range {
            let literals = (&mut self.literals[at], LONG_LITERALS);
            for (value, base) in [literals, (&mut self.lengths[at], MIN_MATCH + LONG_MATCH)] {
                if *value == base + u32::from(OVERFLOW) {
                    *value += varint::read_size(overflow, "length", MAX_OVERFLOW).ok()? as u32;
                }
            }
        }
        Some(())
    }
}

/// The parts of each section that are not read yet.
#[derive(Clone)]
struct Cursor<'a> {
    literals: Section<'a>,
    long_literals: Section<'a>,
    long_matches: Section<'a>,
    buckets: Section<'a>,
    extra_bytes: Section<'a>,
    extra_bits: BitReader<'a, Lsb>,
    overflow: &'a [u8],
    /// The last distances that had a bucket, the latest last.
    history: [u32; HISTORY],
}

/// Where the data starts in the output buffer, and how long it must be.
#[derive(Clone, Copy)]
struct Extent {
    start: usize,
    len: usize,
}

/// Appends the `len` bytes of `code` to `output`, which has room for them.
pub(super) fn unpack(
    simd: Simd,
    code: &[u8],
    len: usize,
    output: &mut impl Buffer,
) -> Result<(), Error> {
    let (sections, overflow) = layout::split(code)?;
    let [literals, tokens, long_literals, long_matches, buckets, extra_bytes] = sections;
    let mut cursor = Cursor {
        literals,
        long_literals,
        long_matches,
        buckets,
        extra_bytes,
        extra_bits: BitReader::new(&extra_bytes.ahead[..extra_bytes.len]),
        overflow,
        history: [1; HISTORY],
    };
    let extent = Extent { start: output.len(), len };
    let mut sequences = (tokens.len >= BATCH).then(Sequences::new);
    for batch in tokens.ahead[..tokens.len].chunks(BATCH) {
        if let (Some(sequences), Ok(batch)) = (&mut sequences, batch.try_into())
            && let Some(after) = sequences.unpack_with(simd, batch, cursor.clone(), extent, output)
        {
            cursor = after;
            continue;
        }
        for &token in batch {
            cursor.unpack_sequence(token, extent, output)?;
        }
    }
    cursor.finish(extent, output)
}

pub(super) fn match_lengths(code: &[u8]) -> Result<Vec<usize>, Error> {
    let ([_, tokens, mut long_literals, mut long_matches, ..], mut overflow) = layout::split(code)?;
    let length = |&token: &u8| {
        read_length(token.into(), LONG_LITERALS, &mut long_literals, &mut overflow)?;
        let field = u32::from(token) >> MATCH_SHIFT;
        Ok(read_length(field, LONG_MATCH, &mut long_matches, &mut overflow)? + MIN_MATCH as usize)
    };
    tokens.ahead[..tokens.len].iter().map(length).collect()
}

impl Cursor<'_> {
    #[inline(always)]
    fn unpack_sequence(
        &mut self,
        token: u8,
        extent: Extent,
        output: &mut impl Buffer,
    ) -> Result<(), Error> {
        let fields = u32::from(token);
        let overflow = &mut self.overflow;
        let count = read_length(fields, LONG_LITERALS, &mut self.long_literals, overflow)?;
        let length =
            read_length(fields >> MATCH_SHIFT, LONG_MATCH, &mut self.long_matches, overflow)?
                .saturating_add(MIN_MATCH as usize);
        if token & REPEAT == 0 {
            let distance = self.read_distance()?;
            self.history.copy_within(1.., 0);
            self.history[HISTORY - 1] = distance;
        }
        let distance = self.history[HISTORY - 1] as usize;

        let ahead = self.literals.ahead;
        let literals = self.literals.take(count)?;
        let position = output.len() - extent.start + count;
        let found = position.saturating_add(length);
        if found > extent.len {
            return Err(Error::WrongLength { expected: extent.len, found });
        }
        if distance > position {
            return Err(Error::DistanceTooFar { distance, position });
        }
        match ahead.first_chunk::<SHORT_COPY>() {
            Some(run) if count <= SHORT_COPY => output.extend_short::<SHORT_COPY>(run, count),
            _ => output.extend_from_slice(literals),
        }
        output.copy_match(distance, length);
        Ok(())
    }

    #[inline(always)]
    fn read_distance(&mut self) -> Result<u32, Error> {
        match u32::from(self.buckets.take(1)?[0]) {
            recent @ ..RECENT_BUCKETS => Ok(self.history[HISTORY - 2 - recent as usize]),
            bucket @ ..=MAX_BUCKET => {
                let width = (bucket >> LOW_BITS) - 1;
                let high = 1 << width | self.extra_bits.read(width)? as u32;
                Ok((high << LOW_BITS | bucket & LOW_MASK) - LOW_MASK)
            }
            bucket => Err(Error::InvalidField { name: "distance bucket", value: bucket.into() }),
        }
    }

    /// Appends the last literals, and checks that every section is used up.
    fn finish(mut self, extent: Extent, output: &mut impl Buffer) -> Result<(), Error> {
        let found = output.len() - extent.start + self.literals.len;
        if found != extent.len {
            return Err(Error::WrongLength { expected: extent.len, found });
        }
        output.extend_from_slice(self.literals.take(self.literals.len)?);
        let bytes = self.long_literals.len + self.long_matches.len + self.buckets.len;
        match bytes + self.extra_bits.rest().len() + self.overflow.len() {
            0 => Ok(()),
            count => Err(Error::TrailingBytes { count }),
        }
    }
}

/// The value of the token field in the low bits of `fields`, whose greatest value is `long`.
#[inline(always)]
fn read_length(
    fields: u32,
    long: u32,
    section: &mut Section,
    overflow: &mut &[u8],
) -> Result<usize, Error> {
    let mut length = (fields & long) as usize;
    if length == long as usize {
        let more = section.take(1)?[0];
        length += usize::from(more);
        if more == OVERFLOW {
            length += varint::read_size(overflow, "length", isize::MAX as usize)?;
        }
    }
    Ok(length)
}
