//! Which bytes occur, found several times faster than by counting them.
#![allow(unsafe_code)]

use otik_core::cpu::Simd;

/// A set of bytes. Byte `b` is bit `b / 16 % 8` of entry `b % 16` in row `b / 128`, so that shuffles can look it up.
#[derive(Clone, Copy, Default)]
pub(crate) struct ByteSet([[u8; 16]; 2]);

impl ByteSet {
    /// The bytes whose `counts` are not 0.
    #[inline(always)]
    pub(crate) fn of_counts(counts: &[u32; 256]) -> Self {
        let mut set = Self::default();
        for (high, counts) in counts.as_chunks::<16>().0.iter().enumerate() {
            for (entry, &count) in set.0[high / 8].iter_mut().zip(counts) {
                *entry |= u8::from(count > 0) << (high % 8);
            }
        }
        set
    }

    /// Calls `found` once for each value among `bytes` that is not in the set.
    #[inline(always)]
    pub(crate) fn for_strangers(mut self, simd: Simd, bytes: &[u8], mut found: impl FnMut(u8)) {
        if self.0 == [[u8::MAX; 16]; 2] {
            return;
        }
        #[cfg(target_arch = "x86_64")]
        if simd.has(otik_core::cpu::Level::Avx2) {
            let mut rest = bytes;
            // SAFETY: a `Simd` at this level exists only if the CPU has the instructions.
            while let Some((&byte, after)) = unsafe { self.skip_members(rest) }.split_first() {
                if self.insert(byte) {
                    found(byte);
                }
                rest = after;
            }
            return;
        }
        let _ = simd;
        let mut occurs = [false; 256];
        bytes.iter().for_each(|&byte| occurs[usize::from(byte)] = true);
        (0..=u8::MAX)
            .filter(|&byte| occurs[usize::from(byte)] && self.insert(byte))
            .for_each(found);
    }

    /// Returns whether `byte` is new.
    #[inline(always)]
    fn insert(&mut self, byte: u8) -> bool {
        let entry = &mut self.0[usize::from(byte / 128)][usize::from(byte % 16)];
        let bit = 1 << (byte / 16 % 8);
        core::mem::replace(entry, *entry | bit) & bit == 0
    }

    /// The `bytes` from the first that is not in the set on, or those after the last whole vector.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1")]
    fn skip_members<'a>(&self, mut bytes: &'a [u8]) -> &'a [u8] {
        use core::arch::x86_64::*;

        // SAFETY: each row is as long as the load.
        let [low, high] = self.0.map(|row| unsafe { _mm_loadu_si128(row.as_ptr().cast()) });
        let low = _mm256_broadcastsi128_si256(low);
        let high = _mm256_broadcastsi128_si256(high);
        let bits = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
        while let Some((vector, after)) = bytes.split_first_chunk::<32>() {
            // SAFETY: the array is one vector long.
            let vector = unsafe { _mm256_loadu_si256(vector.as_ptr().cast()) };
            // A shuffle gives 0 for an index with its top bit set, so only one of the rows answers.
            let flipped = _mm256_xor_si256(vector, _mm256_set1_epi8(i8::MIN));
            let entries = _mm256_or_si256(
                _mm256_shuffle_epi8(low, vector),
                _mm256_shuffle_epi8(high, flipped),
            );
            let nibbles = _mm256_and_si256(_mm256_srli_epi16::<4>(vector), _mm256_set1_epi8(15));
            let hits = _mm256_and_si256(entries, _mm256_shuffle_epi8(bits, nibbles));
            match _mm256_movemask_epi8(_mm256_cmpeq_epi8(hits, _mm256_setzero_si256())) {
                0 => bytes = after,
                strangers => return &bytes[strangers.trailing_zeros() as usize..],
            }
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn any_stranger_is_found_at_any_place() {
        for simd in Simd::available() {
            for stranger in 0..=u8::MAX {
                let mut counts = [1; 256];
                counts[usize::from(stranger)] = 0;
                let mut bytes: Vec<u8> = (0..=u8::MAX).filter(|&byte| byte != stranger).collect();
                bytes.insert(usize::from(stranger) * 7 % 256, stranger);
                let mut found = Vec::new();
                ByteSet::of_counts(&counts).for_strangers(simd, &bytes, |byte| found.push(byte));
                assert_eq!(found, [stranger]);
            }
        }
    }
}
