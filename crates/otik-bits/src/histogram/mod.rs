//! How often each byte occurs.

#[cfg(target_arch = "x86_64")]
mod avx512;

use otik_core::cpu::Simd;

/// Neighbouring bytes are counted in this many separate tables. With one table, each byte of a run would
/// wait for the increment before it.
const BANKS: usize = 4;

/// The input is counted in pieces of this length, which cannot overflow a 32-bit counter.
const PIECE_LEN: usize = 1 << 30;

/// How often each byte value occurs in `bytes`.
///
/// ```
/// assert_eq!(otik_bits::histogram(b"abracadabra")[usize::from(b'a')], 5);
/// ```
pub fn histogram(bytes: &[u8]) -> [u64; 256] {
    histogram_with(Simd::detect(), bytes)
}

/// Counts as [`histogram`] does, but at the given SIMD level. All levels give the same counts.
#[allow(unsafe_code)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused))]
pub fn histogram_with(simd: Simd, bytes: &[u8]) -> [u64; 256] {
    let mut counts = [0; 256];
    #[cfg(target_arch = "x86_64")]
    if simd.has(otik_core::cpu::Level::Avx512) {
        let (vectors, tail) = bytes.as_chunks();
        // SAFETY: a `Simd` at this level exists only if the CPU has the instructions.
        unsafe { avx512::count(vectors, &mut counts) };
        tail.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        return counts;
    }
    for piece in bytes.chunks(PIECE_LEN) {
        let mut banks = [[0u32; 256]; BANKS];
        let (groups, tail) = piece.as_chunks::<16>();
        for group in groups {
            for (index, &byte) in group.iter().enumerate() {
                banks[index % BANKS][usize::from(byte)] += 1;
            }
        }
        for &byte in tail {
            banks[0][usize::from(byte)] += 1;
        }
        for (byte, count) in counts.iter_mut().enumerate() {
            *count += u64::from(banks.iter().map(|bank| bank[byte]).sum::<u32>());
        }
    }
    counts
}
