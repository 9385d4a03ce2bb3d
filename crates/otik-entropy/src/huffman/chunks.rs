//! The chunks that both fast Huffman codecs are made of.
//!
//! The input is cut into chunks where its statistics change. Each chunk starts with
//! `varint((count - 1) * 4 + kind)` and is stored as its [`Kind`] says. The codecs differ only in
//! their [`Body`].

use alloc::vec::Vec;

use otik_bits::varint;
use otik_core::Error;
use otik_core::cpu::Simd;

use super::canonical::CanonicalCode;
use super::lengths::Lengths;
use super::table;
use crate::output::Output;
use crate::split::{Chunk, Coding, Counting, Counts, MAX_CHUNK_LEN, PIECE_LEN, Splitter};

/// A chunk is coded only if that saves 1/128 of its size, because raw chunks decode far faster.
const LEAST_GAIN: usize = 128;

/// The most bytes of the varint that starts a chunk.
const MAX_HEAD_LEN: usize = 3;
const _: () = assert!(MAX_CHUNK_LEN * Kind::ALL.len() <= 1 << (7 * MAX_HEAD_LEN));

/// How a chunk is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The bytes themselves.
    Raw,
    /// One byte, which the whole chunk repeats.
    Run,
    /// A table of code lengths, then a body.
    NewTable,
    /// A body alone, under the last table.
    SameTable,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Raw, Self::Run, Self::NewTable, Self::SameTable];

    fn write(self, count: usize, output: &mut Vec<u8>) {
        varint::write(output, ((count - 1) * Self::ALL.len() + self as usize) as u64);
    }

    fn read(input: &mut &[u8]) -> Result<(Self, usize), Error> {
        let kinds = Self::ALL.len();
        let head = varint::read_size(input, "chunk head", MAX_CHUNK_LEN * kinds - 1)?;
        Ok((Self::ALL[head % kinds], head / kinds + 1))
    }
}

/// A way to arrange the code words of a chunk, with the memory that it keeps between calls.
pub(super) trait Body {
    /// The code that suits it for these `counts`, of which at least two are not 0.
    fn lengths(counts: &Counts) -> Lengths;

    /// The most bytes that it adds to the words of a chunk of `chunk_len` bytes, under these `lengths`.
    fn overhead(chunk_len: usize, lengths: &Lengths) -> usize;

    /// Appends the body of `chunk`, which takes about `size` bytes. `canon` has a word for each of its bytes.
    fn encode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        chunk: &[u8],
        size: usize,
        output: &mut Vec<u8>,
    );

    /// Takes a body from the front of `input`, and appends the `len` bytes that it stands for.
    fn decode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        input: &mut &[u8],
        len: usize,
        output: &mut Output,
    ) -> Result<(), Error>;
}

/// Writes and reads a series of chunks.
#[derive(Clone, Default)]
pub(super) struct Chunks<B> {
    pub(super) simd: Simd,
    table_bytes: Vec<u8>,
    body: B,
}

/// The most bytes that the chunks of `len` bytes take.
pub(super) fn max_encoded_len(len: usize) -> Option<usize> {
    // A chunk is stored raw unless coding shrinks it, and only the last is shorter than a piece.
    len.checked_add(MAX_HEAD_LEN * len.div_ceil(PIECE_LEN))
}

fn write_raw(bytes: &[u8], output: &mut Vec<u8>) {
    Kind::Raw.write(bytes.len(), output);
    output.extend_from_slice(bytes);
}

impl<B: Body> Chunks<B> {
    pub(super) fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) {
        let mut current = None;
        for chunk in Splitter::new(self.simd, Coding::WholeBits, Counting::Sampled, input) {
            self.encode_chunk(&chunk, &mut current, output);
        }
    }

    /// Appends `chunk` in its cheapest form. `current` is the last table that was written.
    fn encode_chunk(&mut self, chunk: &Chunk, current: &mut Option<Lengths>, output: &mut Vec<u8>) {
        let Chunk { bytes, counts: Some(counts) } = *chunk else {
            return write_raw(chunk.bytes, output);
        };
        if counts.iter().filter(|&&count| count > 0).count() == 1 {
            Kind::Run.write(bytes.len(), output);
            output.push(bytes[0]);
            return;
        }

        let fresh = B::lengths(&counts);
        self.table_bytes.clear();
        table::write(&fresh, current.as_ref(), &mut self.table_bytes);
        let with_new = fresh.body_len(&counts).saturating_add(self.table_bytes.len());
        let with_same = current.as_ref().map_or(usize::MAX, |same| same.body_len(&counts));
        let best = current.as_ref().filter(|_| with_same <= with_new).unwrap_or(&fresh);
        let coded_len = with_new.min(with_same) + B::overhead(bytes.len(), best);
        if coded_len + bytes.len() / LEAST_GAIN >= bytes.len() {
            return write_raw(bytes, output);
        }

        let start = output.len();
        let is_new = with_new < with_same;
        let kind = if is_new { Kind::NewTable } else { Kind::SameTable };
        kind.write(bytes.len(), output);
        let body_at = output.len();
        if is_new {
            output.extend_from_slice(&self.table_bytes);
        }
        self.body.encode(self.simd, &CanonicalCode::new(best), bytes, coded_len, output);
        // The counts were estimates, so the code may have turned out longer than the bytes.
        if output.len() - body_at > bytes.len() {
            output.truncate(start);
            write_raw(bytes, output);
        } else if is_new {
            *current = Some(fresh);
        }
    }

    pub(super) fn decode(
        &mut self,
        mut input: &[u8],
        len: usize,
        output: &mut Output,
    ) -> Result<(), Error> {
        let mut current: Option<CanonicalCode> = None;
        let mut decoded = 0;
        while decoded < len {
            let (kind, count) = Kind::read(&mut input)?;
            decoded += count;
            if decoded > len {
                return Err(Error::WrongLength { expected: len, found: decoded });
            }
            match kind {
                Kind::Raw => {
                    output.extend_from_slice(input.split_off(..count).ok_or(Error::Truncated)?);
                }
                Kind::Run => {
                    output.repeat(*input.split_off_first().ok_or(Error::Truncated)?, count);
                }
                Kind::NewTable | Kind::SameTable => {
                    if kind == Kind::NewTable {
                        let last = current.map(|canon| Lengths(canon.lengths));
                        current =
                            Some(CanonicalCode::new(&table::read(&mut input, last.as_ref())?));
                    }
                    let name = "chunk kind before the first table";
                    let canon =
                        current.as_ref().ok_or(Error::InvalidField { name, value: kind as u64 })?;
                    self.body.decode(self.simd, canon, &mut input, count, output)?;
                }
            }
        }
        Error::check_end(input)
    }
}
