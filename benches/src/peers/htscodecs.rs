//! The rANS and adaptive range coders of htscodecs, which CRAM files use.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint};

use anyhow::{Result, ensure};

use super::append;
use crate::race::BlockCodec;

type Compress = unsafe extern "C" fn(*const u8, c_uint, *mut u8, *mut c_uint, c_int) -> *mut u8;
type Uncompress = unsafe extern "C" fn(*const u8, c_uint, *mut u8, *mut c_uint) -> *mut u8;

#[link(name = "htscodecs")]
unsafe extern "C" {
    fn rans_compress_to_4x16(
        data: *const u8,
        len: c_uint,
        code: *mut u8,
        size: *mut c_uint,
        order: c_int,
    ) -> *mut u8;
    fn rans_uncompress_to_4x16(
        code: *const u8,
        size: c_uint,
        data: *mut u8,
        len: *mut c_uint,
    ) -> *mut u8;
    fn arith_compress_to(
        data: *const u8,
        len: c_uint,
        code: *mut u8,
        size: *mut c_uint,
        order: c_int,
    ) -> *mut u8;
    fn arith_uncompress_to(
        code: *const u8,
        size: c_uint,
        data: *mut u8,
        len: *mut c_uint,
    ) -> *mut u8;
    safe fn rans_set_cpu(allowed: c_int);
}

/// The kernels that its rANS may use, to encode and to decode. Neither set is always the faster.
#[derive(Clone, Copy)]
pub(crate) enum Kernels {
    UpToAvx2 = 0x0303,
    All = 0xffff,
}

pub(crate) struct Htscodecs {
    compress: Compress,
    uncompress: Uncompress,
    order: c_int,
}

impl Htscodecs {
    pub(crate) fn rans(order: u8, kernels: Kernels) -> Self {
        const LANES_32: c_int = 4;
        rans_set_cpu(kernels as c_int);
        let order = c_int::from(order) | LANES_32;
        Self { compress: rans_compress_to_4x16, uncompress: rans_uncompress_to_4x16, order }
    }

    pub(crate) fn adaptive(order: u8) -> Self {
        Self { compress: arith_compress_to, uncompress: arith_uncompress_to, order: order.into() }
    }
}

impl BlockCodec for Htscodecs {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        append(code, block.len() + block.len() / 8 + (1 << 20), |room| {
            let len = block.len().try_into()?;
            let mut size = room.len().try_into()?;
            // SAFETY: each pointer comes with its buffer's length, and the data is only read.
            let result = unsafe {
                (self.compress)(block.as_ptr(), len, room.as_mut_ptr(), &mut size, self.order)
            };
            ensure!(!result.is_null(), "htscodecs failed to encode");
            Ok(size as usize)
        })
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        append(output, len, |room| {
            let size = code.len().try_into()?;
            let mut len = len.try_into()?;
            // SAFETY: each pointer comes with its buffer's length, and the code is only read.
            let result =
                unsafe { (self.uncompress)(code.as_ptr(), size, room.as_mut_ptr(), &mut len) };
            ensure!(!result.is_null(), "htscodecs failed to decode");
            Ok(len as usize)
        })
    }
}
