//! Writing and reading code words with AVX-512. Every table fits in registers, so no step looks
//! anything up in memory. The same work is done without SIMD in [`portable`](super::portable).
#![allow(unsafe_code)]
#![cfg_attr(not(target_arch = "x86_64"), allow(unused))]

#[cfg(target_arch = "x86_64")]
mod decode;
#[cfg(target_arch = "x86_64")]
mod encode;

use core::mem::MaybeUninit;

use otik_core::cpu::{Level, Simd};

use super::canonical::CanonicalCode;
use super::parts::{GROUP_PARTS, MAX_PARTS, Parts};
use crate::output::Output;

/// Takes whole vectors from the front of `bytes` and writes their words from bit `position` on. It returns
/// the position after them. The rest of a partly used byte is zeros, before and after. Without AVX-512 it
/// takes nothing.
pub(super) fn encode(
    simd: Simd,
    words: &[u8; 256],
    lengths: &[u8; 256],
    bytes: &mut &[u8],
    output: &mut [u8],
    position: usize,
) -> usize {
    #[cfg(target_arch = "x86_64")]
    if simd.has(Level::Avx512) {
        let vectors;
        (vectors, *bytes) = bytes.as_chunks();
        // SAFETY: a `Simd` at this level exists only if the CPU has the instructions.
        return unsafe { encode::run(words, lengths, vectors, output, position) };
    }
    position
}

/// Appends all the parts, but of the last only as many bytes as the others have. It returns the bit
/// position that it reached in each part, or `None` if there is no kernel for this level or so few parts.
pub(super) fn decode(
    simd: Simd,
    canon: &CanonicalCode,
    words: &[u8],
    parts: &Parts,
    output: &mut Output,
) -> Option<[u32; MAX_PARTS]> {
    #[cfg(target_arch = "x86_64")]
    if simd.has(Level::Avx512) && parts.count >= GROUP_PARTS {
        let run = if parts.count == MAX_PARTS { decode::run::<2> } else { decode::run::<1> };
        let len = parts.count * parts.range(0).len();
        if let Output::Vec(vec) = output {
            vec.reserve(len);
            // SAFETY: a `Simd` at this level exists only if the CPU has the instructions. `run`
            // writes all `len` bytes of the spare capacity that it is given.
            unsafe {
                let ends = run(canon, words, parts, &mut vec.spare_capacity_mut()[..len]);
                vec.set_len(vec.len() + len);
                return Some(ends);
            }
        }
        let chunk = core::ptr::from_mut(output.grow(len)) as *mut [MaybeUninit<u8>];
        // SAFETY: the CPU has the instructions, as above. `run` stores only initialised bytes, so the
        // slice is still valid afterwards.
        return Some(unsafe { run(canon, words, parts, &mut *chunk) });
    }
    None
}
