//! Vectors of symbols on x86-64. AVX2 keeps the low and the high bytes apart, and multiplies by
//! Karatsuba's method with six nibble shuffles. GFNI multiplies bytes in our subfield by itself, so
//! there the symbols stay as shards hold them.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use otik_core::cpu::{Level, Simd};

use super::lanes::{Plane, planes, planes_mut};
use super::portable::{TIMES_T_SQUARED_LOW, karatsuba_factors};
use super::{CELL_LEN, Cell, Lanes, mul_bytes};

/// A byte's products with the sixteen low nibbles, and with the sixteen high ones.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct NibbleProducts([[u8; 16]; 2]);

static NIBBLE_PRODUCTS: [NibbleProducts; 256] = {
    let mut products = [NibbleProducts([[0; 16]; 2]); 256];
    let mut index = 0;
    while index < 256 * 16 {
        let (byte, nibble) = (index / 16, index % 16);
        products[byte].0[0][nibble] = mul_bytes(byte as u8, nibble as u8);
        products[byte].0[1][nibble] = mul_bytes(byte as u8, (nibble as u8) << 4);
        index += 1;
    }
    products
};

/// The AVX2 lanes. A value exists only if the CPU has AVX2.
#[derive(Clone, Copy)]
pub(crate) struct Avx2(Simd);

impl Avx2 {
    #[inline(always)]
    pub(crate) fn new(simd: Simd) -> Option<Self> {
        simd.has(Level::Avx2).then_some(Self(simd))
    }

    #[inline(always)]
    fn read(self, plane: &Plane) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2, and the array is one vector long.
        unsafe { _mm256_loadu_si256(plane.as_ptr().cast()) }
    }

    #[inline(always)]
    fn write(self, plane: &mut Plane, vector: __m256i) {
        // SAFETY: as in `read`.
        unsafe { _mm256_storeu_si256(plane.as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn read_both(self, bytes: &[u8; CELL_LEN]) -> [__m256i; 2] {
        let halves = bytes.as_chunks().0;
        [self.read(&halves[0]), self.read(&halves[1])]
    }

    #[inline(always)]
    fn write_both(self, bytes: &mut [u8; CELL_LEN], [first, second]: [__m256i; 2]) {
        let halves = bytes.as_chunks_mut().0;
        self.write(&mut halves[0], first);
        self.write(&mut halves[1], second);
    }

    #[inline(always)]
    fn nibbles(self, bytes: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let mask = _mm256_set1_epi8(0x0f);
            [_mm256_and_si256(bytes, mask), _mm256_and_si256(_mm256_srli_epi64::<4>(bytes), mask)]
        }
    }

    #[inline(always)]
    fn scale(self, products: &NibbleProducts, [low, high]: [__m256i; 2]) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2, and each load reads one 16-byte array.
        unsafe {
            let of_low =
                _mm256_broadcastsi128_si256(_mm_loadu_si128(products.0[0].as_ptr().cast()));
            let of_high =
                _mm256_broadcastsi128_si256(_mm_loadu_si128(products.0[1].as_ptr().cast()));
            _mm256_xor_si256(_mm256_shuffle_epi8(of_low, low), _mm256_shuffle_epi8(of_high, high))
        }
    }
}

impl Lanes for Avx2 {
    type Vector = [__m256i; 2];
    type Factor = [&'static NibbleProducts; 3];

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        debug_assert!(self.0.has(Level::Avx2));
        // SAFETY: this level has these features.
        unsafe { with_avx2(work) }
    }

    #[inline(always)]
    fn factor(self, element: u16) -> Self::Factor {
        let [for_low, for_high, for_both] = karatsuba_factors(element);
        [&NIBBLE_PRODUCTS[for_low], &NIBBLE_PRODUCTS[for_high], &NIBBLE_PRODUCTS[for_both]]
    }

    #[inline(always)]
    fn add(self, left: Self::Vector, right: Self::Vector) -> Self::Vector {
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe { [_mm256_xor_si256(left[0], right[0]), _mm256_xor_si256(left[1], right[1])] }
    }

    #[inline(always)]
    fn mul_add<const IN_SUBFIELD: bool>(
        self,
        sum: Self::Vector,
        [for_low, for_high, for_both]: &Self::Factor,
        [low, high]: Self::Vector,
    ) -> Self::Vector {
        let low = self.nibbles(low);
        let high = self.nibbles(high);
        let product = self.scale(for_low, low);
        if IN_SUBFIELD {
            return self.add(sum, [product, self.scale(for_low, high)]);
        }
        let others = [self.scale(for_high, high), self.scale(for_both, self.add(low, high))];
        self.add(self.add(sum, [product; 2]), others)
    }

    #[inline(always)]
    fn zeros(self, [low, high]: Self::Vector) -> u32 {
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let are_zero = _mm256_cmpeq_epi8(_mm256_or_si256(low, high), _mm256_setzero_si256());
            _mm256_movemask_epi8(are_zero) as u32
        }
    }

    #[inline(always)]
    fn import(self, bytes: &[u8; CELL_LEN]) -> Self::Vector {
        let [first, second] = self.read_both(bytes);
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let even_then_odd = _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15);
            let first = _mm256_shuffle_epi8(first, _mm256_broadcastsi128_si256(even_then_odd));
            let second = _mm256_shuffle_epi8(second, _mm256_broadcastsi128_si256(even_then_odd));
            [_mm256_unpacklo_epi64(first, second), _mm256_unpackhi_epi64(first, second)]
        }
    }

    #[inline(always)]
    fn export(self, bytes: &mut [u8; CELL_LEN], [low, high]: Self::Vector) {
        // SAFETY: `self` shows that the CPU has AVX2.
        let halves = unsafe { [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)] };
        self.write_both(bytes, halves);
    }

    /// The shuffles stay within halves of a register, which swaps the two middle groups of eight.
    #[inline(always)]
    fn lane(self, index: usize) -> usize {
        [0, 16, 8, 24][index / 8] + index % 8
    }

    #[inline(always)]
    fn load(self, cell: &Cell) -> Self::Vector {
        self.read_both(&cell.0)
    }

    #[inline(always)]
    fn store(self, cell: &mut Cell, vector: Self::Vector) {
        self.write_both(&mut cell.0, vector);
    }

    #[inline(always)]
    fn mul_add_run(
        self,
        sums: (&mut [u8], usize),
        factor: &Self::Factor,
        terms: (&[u8], usize),
        vectors: usize,
    ) {
        for ((low, high), term) in planes_mut(sums, vectors).zip(planes(terms, vectors)) {
            let term = [self.read(term.0), self.read(term.1)];
            let sum = self.mul_add::<false>([self.read(low), self.read(high)], factor, term);
            self.write(low, sum[0]);
            self.write(high, sum[1]);
        }
    }
}

/// The GFNI lanes. A value exists only if the CPU has AVX-512 and GFNI.
#[derive(Clone, Copy)]
pub(crate) struct Gfni(Simd);

impl Gfni {
    #[inline(always)]
    pub(crate) fn new(simd: Simd) -> Option<Self> {
        simd.has(Level::Avx512).then_some(Self(simd))
    }
}

impl Lanes for Gfni {
    type Vector = __m512i;
    /// What multiplies each byte of a symbol to stay in its place, and what to go to the other's.
    type Factor = [__m512i; 2];

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,gfni,bmi1,bmi2")]
        fn with_gfni<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        debug_assert!(self.0.has(Level::Avx512));
        // SAFETY: this level has these features.
        unsafe { with_gfni(work) }
    }

    #[inline(always)]
    fn factor(self, element: u16) -> Self::Factor {
        let high = element >> 8;
        let straight = element ^ (element << 8);
        let crossed = (element & 0xff00) | u16::from(TIMES_T_SQUARED_LOW[usize::from(high)]);
        // SAFETY: `self` shows that the CPU has AVX-512.
        unsafe { [_mm512_set1_epi16(straight as i16), _mm512_set1_epi16(crossed as i16)] }
    }

    #[inline(always)]
    fn add(self, left: __m512i, right: __m512i) -> __m512i {
        // SAFETY: `self` shows that the CPU has AVX-512.
        unsafe { _mm512_xor_si512(left, right) }
    }

    #[inline(always)]
    fn mul_add<const IN_SUBFIELD: bool>(
        self,
        sum: __m512i,
        &[straight, crossed]: &Self::Factor,
        vector: __m512i,
    ) -> __m512i {
        // SAFETY: `self` shows that the CPU has AVX-512 with VBMI2, and GFNI.
        unsafe {
            let sum = self.add(sum, _mm512_gf2p8mul_epi8(vector, straight));
            if IN_SUBFIELD {
                return sum;
            }
            let swapped = _mm512_shldi_epi16::<8>(vector, vector);
            self.add(sum, _mm512_gf2p8mul_epi8(swapped, crossed))
        }
    }

    #[inline(always)]
    fn zeros(self, vector: __m512i) -> u32 {
        // SAFETY: `self` shows that the CPU has AVX-512.
        unsafe { _mm512_testn_epi16_mask(vector, vector) }
    }

    #[inline(always)]
    fn import(self, bytes: &[u8; CELL_LEN]) -> __m512i {
        // SAFETY: `self` shows that the CPU has AVX-512, and the array is one vector long.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn export(self, bytes: &mut [u8; CELL_LEN], vector: __m512i) {
        // SAFETY: as in `import`.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn load(self, cell: &Cell) -> __m512i {
        self.import(&cell.0)
    }

    #[inline(always)]
    fn store(self, cell: &mut Cell, vector: __m512i) {
        self.export(&mut cell.0, vector);
    }

    #[inline(always)]
    fn get(self, run: &[u8], index: usize) -> u16 {
        u16::from_le_bytes(run.as_chunks().0[index])
    }

    #[inline(always)]
    fn set(self, run: &mut [u8], index: usize, symbol: u16) {
        run.as_chunks_mut().0[index] = symbol.to_le_bytes();
    }

    #[inline(always)]
    fn mul_add_run(
        self,
        (sums, first_sum): (&mut [u8], usize),
        factor: &Self::Factor,
        (terms, first_term): (&[u8], usize),
        vectors: usize,
    ) {
        let sums = &mut sums[2 * first_sum..].as_chunks_mut().0[..vectors];
        let terms = &terms[2 * first_term..].as_chunks().0[..vectors];
        for (sum, term) in sums.iter_mut().zip(terms) {
            let vector = self.mul_add::<false>(self.import(sum), factor, self.import(term));
            self.export(sum, vector);
        }
    }
}
