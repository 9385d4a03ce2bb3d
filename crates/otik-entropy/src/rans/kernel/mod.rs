//! The SIMD kernels for whole rows, and the choice among them. The same work is done without SIMD in
//! [`lanes`](super::lanes).
#![allow(unsafe_code)]
#![cfg_attr(not(target_arch = "x86_64"), allow(unused))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod loops;
#[cfg(target_arch = "x86_64")]
mod registers;
#[cfg(target_arch = "x86_64")]
mod vector;

use core::array;

use otik_core::cpu::{Level, Simd};

use super::rows::{MAX_LANES, Rows};

/// Calls the kernel for the level and the number of lanes, if there is one.
macro_rules! dispatch {
    ($simd:expr, $lanes:expr, $kernel:ident($($argument:expr),*)) => {{
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a `Simd` at a level exists only if the CPU has its instructions.
        unsafe {
            match ($simd.has(Level::Avx512), $simd.has(Level::Avx2), $lanes) {
                (true, _, 128) => return Some(avx512::$kernel::<8>($($argument),*)),
                (true, _, 64) => return Some(avx512::$kernel::<4>($($argument),*)),
                (true, _, 16) => return Some(avx512::$kernel::<1>($($argument),*)),
                (_, true, 128) => return Some(avx2::$kernel::<16>($($argument),*)),
                (_, true, 64) => return Some(avx2::$kernel::<8>($($argument),*)),
                (_, true, 16) => return Some(avx2::$kernel::<2>($($argument),*)),
                _ => {}
            }
        }
        None
    }};
}

/// Looks up the entries of `bytes`, and passes them to `put` in batches, from the last batch to the first.
/// Only the last batch may end in an incomplete row.
pub(super) fn look_up(simd: Simd, entries: &[u32; 256], bytes: &[u8], mut put: impl FnMut(&[u32])) {
    #[cfg(target_arch = "x86_64")]
    if simd.has(Level::Avx512) && bytes.len() > 8 * MAX_LANES {
        let (rows, short) = bytes.as_chunks();
        put(&array::from_fn::<_, MAX_LANES, _>(|at| {
            short.get(at).map_or(0, |&byte| entries[usize::from(byte)])
        })[..short.len()]);
        // SAFETY: a `Simd` at this level exists only if the CPU has the instructions.
        return unsafe { registers::look_up(entries, rows, put) };
    }
    let mut batch = [0; 16 * MAX_LANES];
    for bytes in bytes.chunks(batch.len()).rev() {
        let mut done = 0;
        #[cfg(target_arch = "x86_64")]
        if simd.has(Level::Avx2) {
            let groups = bytes.as_chunks().0;
            // SAFETY: a `Simd` at this level exists only if the CPU has the instructions.
            unsafe { avx2::look_up(entries, groups, batch.as_chunks_mut().0) };
            done = size_of_val(groups);
        }
        for (entry, &byte) in batch[done..].iter_mut().zip(&bytes[done..]) {
            *entry = entries[usize::from(byte)];
        }
        put(&batch[..bytes.len()]);
    }
}

/// Encodes whole rows from last to first, with words going to the end of `room`. It returns where they
/// start, or `None` if there is no kernel for this case.
pub(super) fn encode(
    simd: Simd,
    bits: u32,
    entries: &[u32],
    states: &mut [u32],
    room: &mut [u8],
) -> Option<usize> {
    dispatch!(simd, states.len(), encode(bits, entries, states, room))
}

/// Decodes rows from the front of `rows` for as long as `words` is sure to have enough for another. It
/// returns how many bytes of `words` it took, or `None` if there is no kernel for this case.
pub(super) fn decode(
    simd: Simd,
    bits: u32,
    slots: &[u32],
    states: &mut [u32],
    words: &[u8],
    rows: &mut Rows,
) -> Option<usize> {
    #[cfg(target_arch = "x86_64")]
    if let (true, 64.., Rows::Bytes(rows)) = (simd.has(Level::Avx512), states.len(), &mut *rows) {
        let decode =
            if states.len() == MAX_LANES { registers::decode::<2> } else { registers::decode::<1> };
        // SAFETY: a `Simd` at this level exists only if the CPU has the instructions.
        return Some(unsafe { decode(slots, states, words, rows) });
    }
    dispatch!(simd, states.len(), decode(bits, slots, states, words, rows))
}
