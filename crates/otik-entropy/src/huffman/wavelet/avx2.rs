//! The steps with AVX2. Bytes are moved by shuffles, which tables give for each eight bits of a mask.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use otik_core::cpu::{Level, Simd};

use super::steps::{Batch, Mask, Steps};

/// A shuffle works within 16 bytes.
const HALF: usize = 16;
const VECTOR: usize = 32;

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Shuffle([u8; HALF]);

/// For the zeros and for the ones, the places of those bits in each mask of eight. A shuffle reads two entries, so one
/// more follows.
static PLACES: [[[u8; 8]; 257]; 2] = {
    let mut places = [[[0; 8]; 257]; 2];
    let mut entry = 0;
    while entry < 256 * 8 {
        let mask: usize = entry / 8;
        let place = entry % 8;
        let ones = (mask % (1 << place)).count_ones() as usize;
        let bit = mask >> place & 1;
        places[bit][mask][if bit == 1 { ones } else { place - ones }] = place as u8;
        entry += 1;
    }
    places
};

/// For the low and the high eight bits of a mask, two terms whose sum says where each of 16 merged bytes comes from:
/// an index in the list of ones, or the complement of an index in the list of zeros.
static MERGES: [[Shuffle; 256]; 2] = {
    let mut shuffles = [[Shuffle([0; HALF]); 256]; 2];
    let mut entry = 0;
    while entry < 256 * 8 {
        let mask: usize = entry / 8;
        let place = entry % 8;
        let ones = (mask % (1 << place)).count_ones() as u8;
        let zeros = place as u8 - ones;
        let is_one = mask >> place & 1 == 1;
        shuffles[0][mask].0[place] = if is_one { ones } else { !zeros };
        // Each one among the low bits moves the later ones up and, as it is no zero, the complements too.
        shuffles[0][mask].0[8 + place] = mask.count_ones() as u8;
        shuffles[1][mask].0[8 + place] = if is_one { ones } else { !(8 + zeros) };
        entry += 1;
    }
    shuffles
};

/// The shuffle and the factors that bring every other field of `width` bits, from the `first` on, to the high bytes
/// of 16-bit lanes.
const fn alternate_fields(width: usize, first: usize) -> [__m256i; 2] {
    let mut shuffle = [0_u8; VECTOR];
    let mut factors = [0_u16; HALF];
    let mut lane = 0;
    while lane < HALF {
        let bit = (2 * (lane % 8) + first) * width;
        shuffle[2 * lane] = (bit / 8) as u8;
        shuffle[2 * lane + 1] = (bit / 8 + 1) as u8;
        factors[lane] = 1 << (8 - bit % 8);
        lane += 1;
    }
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe {
        [transmute::<[u8; VECTOR], __m256i>(shuffle), transmute::<[u16; HALF], __m256i>(factors)]
    }
}

/// The shuffle that joins the first `width` bytes of each pair of 64-bit lanes.
const fn join_lanes(width: usize) -> __m256i {
    let mut shuffle = [0_u8; VECTOR];
    let mut at = 0;
    while at < VECTOR {
        shuffle[at] = (at % HALF / width % 2 * 8 + at % HALF % width) as u8;
        at += 1;
    }
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(shuffle) }
}

/// Loads `byte` with an instruction of its own. The compiler would rather cut it out of a wider load, which takes three.
#[inline(always)]
fn load_by_itself(byte: &u8) -> u8 {
    // SAFETY: a reference is valid to read.
    unsafe { core::ptr::read_volatile(byte) }
}

/// The AVX2 steps. A value exists only if the CPU has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    #[inline(always)]
    pub(super) fn new(simd: Simd) -> Option<Self> {
        simd.has(Level::Avx2).then_some(Self(()))
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; VECTOR]) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2, and the array is one vector long.
        unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; VECTOR], vector: __m256i) {
        // SAFETY: as in `load`.
        unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), vector) }
    }

    /// The entries of `indexes` below `2^BITS`.
    ///
    /// A shuffle gives 0 for a negative index. So an index takes the rows up to its own, and as each of those holds
    /// its difference from the one before, their sum is its entry.
    #[inline(always)]
    fn entries<const BITS: usize>(self, rows: &[__m256i; 16], indexes: __m256i) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let mut within =
                if BITS == 8 { _mm256_and_si256(indexes, _mm256_set1_epi8(0x7f)) } else { indexes };
            let mut low = _mm256_setzero_si256();
            let mut high = low;
            for row in 0..(1_usize << BITS.min(7)).div_ceil(HALF) {
                low = _mm256_xor_si256(low, _mm256_shuffle_epi8(rows[row], within));
                if BITS == 8 {
                    high = _mm256_xor_si256(high, _mm256_shuffle_epi8(rows[8 + row], within));
                }
                within = _mm256_subs_epi8(within, _mm256_set1_epi8(HALF as i8));
            }
            if BITS == 8 { _mm256_blendv_epi8(low, high, indexes) } else { low }
        }
    }
}

impl Steps for Avx2 {
    /// Rows of 16 entries. Each but the first and the ninth is added to the row before.
    type Table = [__m256i; 16];

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: this level has these features.
        unsafe { with_avx2(work) }
    }

    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8]) -> Self::Table {
        let entries = entries[..HALF.max(1 << BITS)].as_chunks::<HALF>().0;
        // SAFETY: `self` shows that the CPU has AVX2, and each load reads one array of 16 bytes.
        unsafe {
            let mut rows = [_mm256_setzero_si256(); 16];
            let mut before = rows[0];
            for (index, entries) in entries.iter().enumerate() {
                let row = _mm256_broadcastsi128_si256(_mm_loadu_si128(entries.as_ptr().cast()));
                rows[index] = if index == 8 { row } else { _mm256_xor_si256(row, before) };
                before = row;
            }
            rows
        }
    }

    #[inline(always)]
    fn look_up<const BITS: usize>(self, table: &Self::Table, indexes: &Batch, entries: &mut Batch) {
        let halves = indexes.as_chunks().0;
        // SAFETY: `self` shows that the CPU has AVX2.
        let top_bits = unsafe {
            _mm256_movemask_epi8(_mm256_or_si256(self.load(&halves[0]), self.load(&halves[1])))
        };
        let pairs = halves.iter().zip(entries.as_chunks_mut().0);
        // Text is mostly ASCII, which needs only half of the table.
        if BITS == 8 && top_bits == 0 {
            for (from, to) in pairs {
                self.store(to, self.entries::<7>(table, self.load(from)));
            }
        } else {
            for (from, to) in pairs {
                self.store(to, self.entries::<BITS>(table, self.load(from)));
            }
        }
    }

    #[inline(always)]
    fn compare(self, ranks: &Batch, least_one: u8, mask: &mut Mask) {
        for (ranks, mask) in ranks.as_chunks().0.iter().zip(mask.as_chunks_mut().0) {
            let ranks = self.load(ranks);
            // SAFETY: `self` shows that the CPU has AVX2.
            unsafe {
                let raised = _mm256_max_epu8(ranks, _mm256_set1_epi8(least_one as i8));
                *mask = _mm256_movemask_epi8(_mm256_cmpeq_epi8(raised, ranks)).to_le_bytes();
            }
        }
    }

    #[inline(always)]
    fn split<const ALIKE: bool>(
        self,
        mask: &Mask,
        ranks: &Batch,
        zeros: &mut Batch,
        ones: &mut Batch,
    ) {
        let mut zeros = zeros.as_mut_ptr();
        let mut ones = ones.as_mut_ptr();
        for (index, (mask, ranks)) in mask.iter().zip(ranks.as_chunks::<8>().0).enumerate() {
            // SAFETY: `self` shows that the CPU has AVX2. Each list is written after as many bytes as it has got, which
            // are at most 56. `zeros` stays behind that place by `8 * index`, which may be before the batch.
            unsafe {
                let mask = usize::from(load_by_itself(mask));
                let ranks = _mm_loadl_epi64(ranks.as_ptr().cast());
                let keep = |bit: usize, list: *mut u8| {
                    let places = _mm_loadu_si128(PLACES[bit].as_ptr().add(mask).cast());
                    _mm_storel_epi64(list.cast(), _mm_shuffle_epi8(ranks, places));
                };
                if !ALIKE {
                    keep(0, zeros.wrapping_add(8 * index));
                }
                keep(1, ones);
                zeros = zeros.wrapping_sub(mask.count_ones() as usize);
                ones = ones.add(mask.count_ones() as usize);
            }
        }
    }

    #[inline(always)]
    fn merge<const ALIKE: bool>(
        self,
        mask: &Mask,
        zeros: &Batch,
        ones: &Batch,
        merged: &mut Batch,
    ) {
        let whole_mask = u64::from_le_bytes(*mask);
        for (index, ([low, high], merged)) in
            mask.as_chunks().0.iter().zip(merged.as_chunks_mut::<HALF>().0).enumerate()
        {
            let ones_before = (whole_mask % (1 << (HALF * index))).count_ones() as usize;
            // SAFETY: `self` shows that the CPU has AVX2. Each list is read after as many bytes as it has given, which
            // are at most 48. Shuffles are aligned.
            unsafe {
                let term = |half: usize, mask| {
                    _mm_load_si128(
                        MERGES[half][usize::from(load_by_itself(mask))].0.as_ptr().cast(),
                    )
                };
                let shuffle = _mm_add_epi8(term(0, low), term(1, high));
                let of_ones = _mm_shuffle_epi8(
                    _mm_loadu_si128(ones.as_ptr().add(ones_before).cast()),
                    shuffle,
                );
                let both = if ALIKE {
                    _mm_blendv_epi8(of_ones, _mm_loadu_si128(zeros.as_ptr().cast()), shuffle)
                } else {
                    let next =
                        _mm_loadu_si128(zeros.as_ptr().add(HALF * index - ones_before).cast());
                    _mm_or_si128(
                        of_ones,
                        _mm_shuffle_epi8(next, _mm_xor_si128(shuffle, _mm_set1_epi8(-1))),
                    )
                };
                _mm_storeu_si128(merged.as_mut_ptr().cast(), both);
            }
        }
    }

    #[inline(always)]
    fn pack<const WIDTH: usize>(self, ranks: &Batch, first: u8, fields: &mut Batch) {
        for (half, ranks) in ranks.as_chunks().0.iter().enumerate() {
            let fields = &mut fields[4 * WIDTH * half..][..2 * WIDTH + HALF];
            // SAFETY: `self` shows that the CPU has AVX2, and `fields` has room for both stores.
            unsafe {
                let values = _mm256_sub_epi8(self.load(ranks), _mm256_set1_epi8(first as i8));
                let values = _mm256_and_si256(values, _mm256_set1_epi8(i8::MAX >> (7 - WIDTH)));
                let pairs = _mm256_maddubs_epi16(_mm256_set1_epi16(1 | 0x100 << WIDTH), values);
                let fours =
                    _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 | 0x1_0000 << (2 * WIDTH)));
                let low = _mm256_and_si256(fours, _mm256_set1_epi64x(u32::MAX.into()));
                let high = _mm256_srl_epi64(
                    _mm256_xor_si256(fours, low),
                    _mm_cvtsi32_si128(32 - 4 * WIDTH as i32),
                );
                let joined =
                    _mm256_shuffle_epi8(_mm256_or_si256(low, high), const { join_lanes(WIDTH) });
                _mm_storeu_si128(fields.as_mut_ptr().cast(), _mm256_castsi256_si128(joined));
                _mm_storeu_si128(
                    fields[2 * WIDTH..].as_mut_ptr().cast(),
                    _mm256_extracti128_si256::<1>(joined),
                );
            }
        }
    }

    #[inline(always)]
    fn unpack<const WIDTH: usize>(self, table: &Self::Table, fields: &Batch, entries: &mut Batch) {
        let [even_shuffle, even_factors] = const { alternate_fields(WIDTH, 0) };
        let [odd_shuffle, odd_factors] = const { alternate_fields(WIDTH, 1) };
        for (half, entries) in entries.as_chunks_mut().0.iter_mut().enumerate() {
            let fields = &fields[4 * WIDTH * half..][..2 * WIDTH + HALF];
            // SAFETY: `self` shows that the CPU has AVX2, and `fields` holds both loads.
            let indexes = unsafe {
                let bits = _mm256_loadu2_m128i(
                    fields[2 * WIDTH..].as_ptr().cast(),
                    fields.as_ptr().cast(),
                );
                let even =
                    _mm256_mullo_epi16(_mm256_shuffle_epi8(bits, even_shuffle), even_factors);
                let odd = _mm256_mullo_epi16(_mm256_shuffle_epi8(bits, odd_shuffle), odd_factors);
                let odd = _mm256_and_si256(odd, _mm256_set1_epi16(-0x100));
                let both = _mm256_or_si256(_mm256_srli_epi16::<8>(even), odd);
                _mm256_and_si256(both, _mm256_set1_epi8(i8::MAX >> (7 - WIDTH)))
            };
            self.store(entries, self.entries::<WIDTH>(table, indexes));
        }
    }
}
