//! The parser's view with one AVX2 instruction for each comparison, and one bounds check for each
//! step.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use otik_core::cpu::{Level, Simd};

use super::view::{VIEW_LEN, View, earlier};
use super::{PROBES, SHORTEST};
use crate::scan::{Landmarks, SPAN};

/// The input of the parser. A value exists only if the CPU has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    bytes: &'a [u8],
    /// A view can be made at any position below this.
    limit: usize,
}

impl<'a> Window<'a> {
    pub(super) fn new(simd: Simd, bytes: &'a [u8]) -> Option<Self> {
        let limit = (bytes.len() + 1).saturating_sub(VIEW_LEN);
        simd.has(Level::Avx2).then_some(Self { bytes, limit })
    }

    #[inline(always)]
    pub(super) fn view(self, position: usize) -> Option<Avx2<'a>> {
        (position < self.limit).then_some(Avx2 {
            bytes: self.bytes,
            position,
            sources: [0; PROBES],
        })
    }
}

/// [`VIEW_LEN`] bytes from `position` on lie within `bytes`. So a span can be read at any probe,
/// and at any position before. No source is after the position.
#[derive(Clone, Copy)]
pub(super) struct Avx2<'a> {
    bytes: &'a [u8],
    position: usize,
    sources: [usize; PROBES],
}

impl Avx2<'_> {
    /// A bit for each byte that is equal in the spans at `probe` and at its source.
    #[inline(always)]
    fn equal(self, probe: usize) -> u32 {
        let here = self.position + probe % PROBES;
        let there = self.sources[probe];
        // SAFETY: the CPU has AVX2, `here` is a probe, and `there` is at or before the position.
        unsafe {
            let span = |at| _mm256_loadu_si256(self.bytes.as_ptr().add(at).cast());
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(span(here), span(there))) as u32
        }
    }

    /// The eight bytes at `at`, little-endian.
    ///
    /// # Safety
    ///
    /// `at` must be below `self.position + PROBES`.
    #[inline(always)]
    unsafe fn word_at(self, at: usize) -> u64 {
        // SAFETY: `at + SPAN` is below `position + VIEW_LEN`, which is within `bytes`.
        u64::from_le_bytes(unsafe { self.bytes.as_ptr().add(at).cast::<[u8; 8]>().read() })
    }
}

impl View for Avx2<'_> {
    #[inline(always)]
    fn span_at(&self, start: usize) -> &[u8; SPAN] {
        // SAFETY: the span starts at or before the position, and `VIEW_LEN` bytes follow the
        // position.
        unsafe { &*self.bytes.as_ptr().add(start.min(self.position)).cast() }
    }

    #[inline(always)]
    fn set_source(&mut self, probe: usize, source: usize) {
        self.sources[probe] = earlier(source, self.position);
    }

    #[inline(always)]
    fn source(self, probe: usize) -> usize {
        self.sources[probe]
    }

    #[inline(always)]
    fn word(self, probe: usize) -> u64 {
        // SAFETY: the remainder is below `PROBES`.
        unsafe { self.word_at(self.position + probe % PROBES) }
    }

    #[inline(always)]
    fn common(self, probe: usize) -> u32 {
        self.equal(probe).trailing_ones()
    }

    #[inline(always)]
    fn before_landmark(self, landmarks: Landmarks) -> u32 {
        // SAFETY: the CPU has AVX2, and both spans start at probes.
        let found = unsafe {
            let span = |at| _mm256_loadu_si256(self.bytes.as_ptr().add(self.position + at).cast());
            let unwanted = _mm256_and_si256(span(0), _mm256_set1_epi8(landmarks.0 as i8));
            let flaws = _mm256_or_si256(_mm256_xor_si256(span(0), span(1)), unwanted);
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(flaws, _mm256_setzero_si256()))
        };
        found.trailing_zeros()
    }

    #[inline(always)]
    fn common_before(self, probe: usize, source: usize) -> usize {
        if !(8..self.position).contains(&source) {
            return 0;
        }
        let here = self.position + probe % PROBES;
        // SAFETY: both are at least 8, `source` is before the position, and `here` is a probe.
        let difference = unsafe { self.word_at(here - 8) ^ self.word_at(source - 8) };
        difference.leading_zeros() as usize / 8
    }

    #[inline(always)]
    fn first_run(mut self, source: usize) -> (u32, usize, u32) {
        const { assert!(SHORTEST == 4) };
        self.set_source(0, source);
        let equal = self.equal(0);
        let pairs = equal & equal >> 1;
        let runs = (pairs & pairs >> 2) % (1 << PROBES);
        // With no run this is probe 0, where fewer than four bytes are equal.
        let probe = runs.trailing_zeros() as usize % PROBES;
        (runs, probe, (equal >> probe).trailing_ones())
    }
}
