//! The body of a chunk as a wavelet tree: the bits of the code words, sorted by the node of the code's tree.
//!
//! The root has the first bit of every word. Its left child has the second bit of the words that
//! start with 0, and so on. Under a = 0, b = 10 and c = 11, the text `abacab` becomes
//!
//! ```text
//! root    a b a c a b    0 1 0 1 0 1
//! right     b   c   b      0   1   0
//! ```
//!
//! To encode is to split a list of bytes in two at each node, and to decode is to merge the two again.
//! Neither has to find where a word ends, so both work on many bytes at once. A subtree whose words
//! all have one length is not split further, but holds their remaining bits as fields of one width.
//!
//! | file | job |
//! |---|---|
//! | `tree` | the shape of the tree, from the code's lengths |
//! | `rounding` | choosing lengths that make it flat |
//! | `encode`, `decode` | walking it |
//! | `steps` | what an instruction set must offer for that |
//! | `portable`, `avx2`, `avx512` | those steps |

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod decode;
mod encode;
mod portable;
mod rounding;
mod steps;
mod tree;

use alloc::vec::Vec;

use otik_core::Error;
use otik_core::cpu::Simd;

use super::canonical::CanonicalCode;
use super::chunks::Body;
use super::lengths::{Lengths, MAX_LEN};
use crate::output::Output;
use crate::split::Counts;
use steps::BATCH;
use tree::Tree;

/// Each block of a chunk is a wavelet tree of its own, so that its lists stay in the cache.
const BLOCK_LEN: usize = 40 << 10;

/// The body of the `huffman-wavelet` codec.
#[derive(Clone, Default)]
pub(super) struct ByNodes {
    /// The lists of the nodes on the way from the root to the current one.
    lists: Vec<u8>,
    /// The block that is being written.
    code: Vec<u8>,
}

/// The first `len` bytes of `buffer`, which grows if need be. They start at a cache line.
fn room(buffer: &mut Vec<u8>, len: usize) -> &mut [u8] {
    if buffer.len() < len + BATCH {
        // A new vector of zeros takes no memory until it is used, and most of this is for the worst case.
        *buffer = alloc::vec![0; len + BATCH];
    }
    let start = buffer.as_ptr().addr().wrapping_neg() % BATCH;
    &mut buffer[start..][..len]
}

impl Body for ByNodes {
    fn lengths(counts: &Counts) -> Lengths {
        Lengths::for_counts(counts, |per_length, keys| {
            rounding::round(per_length, keys.iter().rev().map(|key| key >> 8))
        })
    }

    fn overhead(chunk_len: usize, lengths: &Lengths) -> usize {
        // Each node is padded to a whole byte.
        tree::node_count(lengths) * chunk_len.div_ceil(BLOCK_LEN)
    }

    fn encode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        chunk: &[u8],
        _: usize,
        output: &mut Vec<u8>,
    ) {
        let tree = Tree::new(canon);
        let block_len = chunk.len().min(BLOCK_LEN);
        let lists = room(&mut self.lists, encode::lists_len(block_len, tree.height()));
        let code = room(&mut self.code, block_len * MAX_LEN / 8 + tree::MAX_NODES + 2 * BATCH);
        let ranks = encode::Ranks::new(&tree);
        for block in chunk.chunks(BLOCK_LEN) {
            let len = encode::block(simd, &tree, &ranks, block, chunk.len(), lists, code);
            output.extend_from_slice(&code[..len]);
        }
    }

    fn decode(
        &mut self,
        simd: Simd,
        canon: &CanonicalCode,
        input: &mut &[u8],
        len: usize,
        output: &mut Output,
    ) -> Result<(), Error> {
        let tree = Tree::new(canon);
        let lists = room(&mut self.lists, decode::lists_len(len.min(BLOCK_LEN)));
        for start in (0..len).step_by(BLOCK_LEN) {
            decode::block(simd, &tree, input, lists, output.grow(BLOCK_LEN.min(len - start)))?;
        }
        Ok(())
    }
}
