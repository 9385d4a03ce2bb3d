//! Encodes and checks a vector of Hamming blocks at a time, with AVX-512.
//!
//! A shuffle gathers byte i of every block in quadword i. One bit matrix then gives what each of
//! those bytes adds to its block's check byte, and the exclusive or of the eight quadwords is the
//! check bytes.
#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use otik_core::cpu::{Level, Simd};

use crate::output::{Output, Storage};

const VECTOR: usize = 64;

type Shuffle = [u8; VECTOR];

pub(super) struct Kernel {
    /// The number of blocks in a step. Their code fits one vector.
    blocks: usize,
    /// The length of the data of those blocks.
    data_len: usize,
    /// For each byte of a block, the bit matrix of its share. It is zero past the block's end.
    matrices: [u64; 8],
    columns_of_data: Shuffle,
    /// The shuffle that interleaves the data, at indexes below 64, with the check bytes, at 64 and
    /// up.
    code_of_data: Shuffle,
    data_of_code: Shuffle,
    checks_of_code: Shuffle,
}

impl Kernel {
    pub(super) const fn new(block_len: usize, shares: &[[u8; 256]; 8]) -> Self {
        let stride = block_len + 1;
        let zeros = [0; VECTOR];
        let mut kernel = Self {
            blocks: VECTOR / stride,
            data_len: VECTOR / stride * block_len,
            matrices: [0; 8],
            columns_of_data: zeros,
            code_of_data: zeros,
            data_of_code: zeros,
            checks_of_code: zeros,
        };
        let mut at = 0;
        while at < VECTOR {
            kernel.columns_of_data[at] = (at % 8 * block_len + at / 8) as u8;
            let block = at / stride;
            let place = at % stride;
            kernel.code_of_data[at] =
                if place == block_len { VECTOR + block } else { block * block_len + place } as u8;
            kernel.data_of_code[at] = (at + at / block_len) as u8;
            kernel.checks_of_code[at] = (at % 8 * stride + block_len) as u8;
            let share = shares[at / 8][1 << (at % 8)] as u64;
            let mut bit = 0;
            while bit < 8 {
                kernel.matrices[at / 8] |= (share >> bit & 1) << (8 * (7 - bit) + at % 8);
                bit += 1;
            }
            at += 1;
        }
        kernel
    }

    /// Takes blocks from the front of `input` and appends their code. It leaves the last few blocks
    /// to the caller, and all of them without AVX-512.
    pub(super) fn encode(&self, simd: Simd, input: &mut &[u8], output: &mut Vec<u8>) {
        if simd.has(Level::Avx512) {
            // SAFETY: this level has the features, and `run` initialises as many bytes as it returns.
            unsafe {
                let len = self.run::<true>(input, output.spare_capacity_mut());
                output.set_len(output.len() + len);
            }
        }
    }

    /// Takes blocks from the front of `input` and appends their data. It stops before the first
    /// damage or the last few blocks, and does nothing without AVX-512.
    #[inline(always)]
    pub(super) fn decode_intact(&self, simd: Simd, input: &mut &[u8], output: &mut impl Output) {
        if !simd.has(Level::Avx512) {
            return;
        }
        match output.storage() {
            // SAFETY: this level has the features, and `run` initialises as many bytes as it returns.
            Storage::Vec(output) => unsafe {
                let len = self.run::<false>(input, output.spare_capacity_mut());
                output.set_len(output.len() + len);
            },
            Storage::Slice { room, len } => {
                let room = core::ptr::from_mut(room) as *mut [MaybeUninit<u8>];
                // SAFETY: this level has the features. `room` is the slice, which is borrowed
                // exclusively, and `run` stores only initialised bytes in it.
                *len += unsafe { self.run::<false>(input, &mut *room) };
            }
        }
    }

    /// Converts blocks from the front of `input` while a whole vector fits both it and `room`. Returns how
    /// many bytes at the start of `room` now hold the result.
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,gfni")]
    fn run<const ENCODES: bool>(&self, input: &mut &[u8], room: &mut [MaybeUninit<u8>]) -> usize {
        // SAFETY: each array is one vector long.
        let load = |bytes: &Shuffle| unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) };
        // SAFETY: the eight matrices are one vector long.
        let matrices = unsafe { _mm512_loadu_si512(self.matrices.as_ptr().cast()) };
        let to_columns = load(&self.columns_of_data);
        let to_code = load(&self.code_of_data);
        let to_data = load(&self.data_of_code);
        let to_checks = load(&self.checks_of_code);
        // When decoding, one shuffle both drops the check bytes and gathers the columns.
        let to_columns =
            if ENCODES { to_columns } else { _mm512_permutexvar_epi8(to_columns, to_data) };
        let lens = (self.data_len, self.data_len + self.blocks);
        let (taken, made) = if ENCODES { lens } else { (lens.1, lens.0) };

        let mut rest = *input;
        let mut len = 0;
        while let (Some(bytes), Some(target)) =
            (rest.first_chunk(), room.get_mut(len..len + VECTOR))
        {
            let bytes = load(bytes);
            let shares = _mm512_gf2p8affine_epi64_epi8::<0>(
                _mm512_permutexvar_epi8(to_columns, bytes),
                matrices,
            );
            let sums =
                _mm512_xor_si512(shares, _mm512_shuffle_i64x2::<0b01_00_11_10>(shares, shares));
            let sums = _mm512_xor_si512(sums, _mm512_shuffle_i64x2::<0b10_11_00_01>(sums, sums));
            let checks = _mm512_xor_si512(sums, _mm512_shuffle_epi32::<0b01_00_11_10>(sums));
            let result = if ENCODES {
                _mm512_permutex2var_epi8(bytes, to_code, checks)
            } else if _mm512_cmpneq_epi8_mask(checks, _mm512_permutexvar_epi8(to_checks, bytes))
                & ((1 << self.blocks) - 1)
                == 0
            {
                _mm512_permutexvar_epi8(to_data, bytes)
            } else {
                break;
            };
            // SAFETY: `target` is one vector long.
            unsafe { _mm512_storeu_si512(target.as_mut_ptr().cast(), result) };
            rest = &rest[taken..];
            len += made;
        }
        *input = rest;
        len
    }
}
