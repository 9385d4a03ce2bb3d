//! The fast Huffman coder.
//!
//! The input is cut into chunks where its statistics change. Each chunk starts with
//! `varint((count - 1) * 4 + kind)` and is stored as its [`Kind`] says. Code words are at most 11
//! bits long, which keeps the decoder's tables in registers or in the first-level cache.
//!
//! | file | job |
//! |---|---|
//! | `lengths`, `canonical` | code lengths from counts, and code words from lengths |
//! | `table`, `parts` | how the lengths and the sizes of a chunk's parts are stored |
//! | `body` | writing and reading the words of a chunk, through one of the next two |
//! | `portable`, `kernel` | the loops in plain Rust and in AVX-512 |

mod body;
mod canonical;
mod kernel;
mod lengths;
mod parts;
mod portable;
mod table;

use alloc::vec::Vec;
use core::fmt;

use otik_bits::varint;
use otik_core::cpu::Simd;
use otik_core::{Encoder, Error};

use crate::output::{Output, impl_decoder};
use crate::split::{Chunk, Coding, MAX_CHUNK_LEN, PIECE_LEN, Splitter};
use canonical::CanonicalCode;
use lengths::Lengths;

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

/// The `huffman` codec: length-limited Huffman codes in up to 64 parts that decode side by side,
/// with a new table wherever one pays for itself.
///
/// Data that it cannot shrink grows by at most 3 bytes in 10 KiB.
///
/// ```
/// use otik_entropy::{Decoder, Encoder, Huffman};
///
/// let data = b"abracadabra".repeat(100);
/// let mut codec = Huffman::new();
/// let mut code = Vec::new();
/// codec.encode(&data, &mut code)?;
/// assert!(code.len() < data.len() / 3);
/// assert_eq!(codec.max_encoded_len(data.len()), Some(1103));
///
/// // The code does not hold the length of the data, so the slice must have that length.
/// let mut decoded = [0; 1100];
/// codec.decode_into(&code, &mut decoded)?;
/// assert_eq!(decoded[..], data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Huffman {
    simd: Simd,
    table_bytes: Vec<u8>,
    word_bytes: Vec<u8>,
    decoding: body::Scratch,
}

impl Huffman {
    /// Creates a codec that both encodes and decodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(mut self, simd: Simd) -> Self {
        self.simd = simd;
        self
    }

    /// Appends `chunk` in its cheapest form. `current` is the last table that was written.
    fn encode_chunk(&mut self, chunk: &Chunk, current: &mut Option<Lengths>, output: &mut Vec<u8>) {
        let Chunk { bytes, counts: Some(counts) } = *chunk else {
            return write_raw(chunk.bytes, output);
        };
        if counts[usize::from(bytes[0])] as usize == bytes.len() {
            Kind::Run.write(bytes.len(), output);
            output.push(bytes[0]);
            return;
        }

        let fresh = Lengths::for_counts(&counts);
        self.table_bytes.clear();
        table::write(&fresh, current.as_ref(), &mut self.table_bytes);
        let with_new = fresh.body_len(&counts).saturating_add(self.table_bytes.len());
        let with_same = current.as_ref().map_or(usize::MAX, |same| same.body_len(&counts));
        let coded_len = with_new.min(with_same) + parts::overhead(bytes.len());
        if coded_len + bytes.len() / LEAST_GAIN >= bytes.len() {
            return write_raw(bytes, output);
        }

        let lengths = match current {
            Some(same) if with_same <= with_new => {
                Kind::SameTable.write(bytes.len(), output);
                same
            }
            _ => {
                Kind::NewTable.write(bytes.len(), output);
                output.extend_from_slice(&self.table_bytes);
                current.insert(fresh)
            }
        };
        body::encode(
            self.simd,
            &CanonicalCode::new(lengths),
            bytes,
            coded_len,
            &mut self.word_bytes,
            output,
        );
    }
}

impl fmt::Debug for Huffman {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Huffman").field("simd", &self.simd.level()).finish_non_exhaustive()
    }
}

fn write_raw(bytes: &[u8], output: &mut Vec<u8>) {
    Kind::Raw.write(bytes.len(), output);
    output.extend_from_slice(bytes);
}

impl Encoder for Huffman {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let mut current = None;
        for chunk in Splitter::new(self.simd, Coding::WholeBits, input) {
            self.encode_chunk(&chunk, &mut current, output);
        }
        Ok(())
    }

    /// The bound is `len` plus 3 bytes for each 10 KiB or part of that.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // A chunk is stored raw unless coding shrinks it, and only the last is shorter than a piece.
        len.checked_add(MAX_HEAD_LEN * len.div_ceil(PIECE_LEN))
    }
}

impl Huffman {
    fn decode_to(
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
                    body::decode(self.simd, canon, &mut input, count, &mut self.decoding, output)?;
                }
            }
        }
        Error::check_end(input)
    }
}

impl_decoder!(Huffman);
