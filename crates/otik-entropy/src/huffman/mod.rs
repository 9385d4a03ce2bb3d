//! The two fast Huffman coders.
//!
//! Both cut the input into chunks, each with the code that suits it. Code words are at most 11 bits
//! long. [`Huffman`] stores the words one after another, and [`HuffmanWavelet`] sorts their bits by
//! the nodes of the tree.
//!
//! | file | job |
//! |---|---|
//! | `chunks` | cutting the input, and choosing how each chunk is stored |
//! | `lengths`, `canonical` | code lengths from counts, and code words from lengths |
//! | `table`, `parts` | how the lengths and the sizes of a chunk's parts are stored |
//! | `body` | writing and reading the words of a chunk, through one of these: |
//! | `portable`, `short`, `kernel` | the loops in plain Rust, for long and for short chunks, and in AVX-512 |
//! | `wavelet` | the body of the other codec |

mod body;
mod canonical;
mod chunks;
mod kernel;
mod lengths;
mod parts;
mod portable;
mod short;
mod table;
mod wavelet;

use alloc::vec::Vec;
use core::fmt;

use otik_core::cpu::Simd;
use otik_core::{Encoder, Error};

use crate::output::{Output, impl_decoder};
use chunks::Chunks;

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
pub struct Huffman(Chunks<body::InParts>);

/// The `huffman-wavelet` codec: the codes of [`Huffman`], with their bits arranged for SIMD.
///
/// Each node of the code's tree stores one bit for each byte that passes through it. So a decoder
/// looks up no words: it merges two lists of bytes at each node, many bytes at a time. With AVX2 or
/// AVX-512 that is the fastest of the entropy coders. Without them [`Huffman`] is faster.
///
/// Data that it cannot shrink grows by at most 3 bytes in 10 KiB.
///
/// ```
/// use otik_entropy::{HuffmanWavelet, compress, decompress};
///
/// let data = b"abracadabra".repeat(100);
/// let code = compress(&mut HuffmanWavelet::new(), &data)?;
/// assert!(code.len() < data.len() / 3);
/// assert_eq!(decompress(&mut HuffmanWavelet::new(), &code, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct HuffmanWavelet(Chunks<wavelet::ByNodes>);

/// Gives a wrapper of [`Chunks`] the methods and the traits of a codec.
macro_rules! impl_codec {
    ($codec:ident) => {
        impl $codec {
            /// Creates a codec that both encodes and decodes.
            pub fn new() -> Self {
                Self::default()
            }

            /// Uses this SIMD level in place of the detected one.
            #[must_use]
            pub fn with_simd(mut self, simd: Simd) -> Self {
                self.0.simd = simd;
                self
            }

            fn decode_to(
                &mut self,
                input: &[u8],
                len: usize,
                output: &mut Output,
            ) -> Result<(), Error> {
                self.0.decode(input, len, output)
            }
        }

        impl fmt::Debug for $codec {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let level = self.0.simd.level();
                f.debug_struct(stringify!($codec)).field("simd", &level).finish_non_exhaustive()
            }
        }

        impl Encoder for $codec {
            fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
                self.0.encode(input, output);
                Ok(())
            }

            /// The bound is `len` plus 3 bytes for each 10 KiB or part of that.
            fn max_encoded_len(&self, len: usize) -> Option<usize> {
                chunks::max_encoded_len(len)
            }
        }

        impl_decoder!($codec);
    };
}

impl_codec!(Huffman);
impl_codec!(HuffmanWavelet);

/// The length of each byte's word, up to 11 bits, or 0 for none. At least two `counts` must not be 0, and their sum must
/// be below 2²⁴.
pub fn short_code_lengths(counts: &[u32; 256]) -> [u8; 256] {
    lengths::Lengths::for_counts(counts, |_, _| {}).0
}

/// About how many bits the `counts` take under those lengths. Their sum must be at most 2²⁰.
#[inline(always)]
pub fn short_code_cost(counts: &[u32; 256]) -> u32 {
    crate::split::whole_bits(counts)
}
