//! What the AVX-512 kernels share: vectors of bytes, and tables that fit in registers.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

/// The mask that selects the low byte of each 16-bit lane.
pub(crate) const LOW_BYTES: __mmask64 = 0x5555_5555_5555_5555;

#[inline(always)]
pub(crate) const fn vector(bytes: [u8; 64]) -> __m512i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { core::mem::transmute(bytes) }
}

/// Builds a constant vector from an expression that gives the byte at each index.
macro_rules! bytes {
    (|$at:ident| $byte:expr) => {{
        let mut bytes = [0; 64];
        let mut $at = 0u8;
        while $at < 64 {
            bytes[$at as usize] = $byte;
            $at += 1;
        }
        $crate::byte_vector::vector(bytes)
    }};
}
pub(crate) use bytes;

/// A table of 256 bytes in four registers.
pub(crate) struct ByteTable([__m512i; 4]);

impl ByteTable {
    #[inline(always)]
    pub(crate) fn new(table: &[u8; 256]) -> Self {
        Self(core::array::from_fn(|quarter| vector(table.as_chunks().0[quarter])))
    }

    /// Replaces each of the 64 bytes of `indexes` with its entry in the table.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    pub(crate) fn look_up(&self, indexes: __m512i) -> __m512i {
        let [a, b, c, d] = self.0;
        let is_high = _mm512_movepi8_mask(indexes);
        let low = _mm512_permutex2var_epi8(a, indexes, b);
        let high = _mm512_permutex2var_epi8(c, indexes, d);
        _mm512_mask_blend_epi8(is_high, low, high)
    }
}
