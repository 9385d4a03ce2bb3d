//! libfec's RS(255, 223), by its functions for the CCSDS parameters, which are its fastest.
#![allow(unsafe_code)]

use std::ffi::c_int;

use anyhow::{Result, ensure};

use crate::race::BlockCodec;

const DATA_LEN: usize = 223;
const CHECKS: usize = 32;

#[link(name = "fec")]
unsafe extern "C" {
    fn encode_rs_8(data: *const u8, checks: *mut u8, pad: c_int);
    fn decode_rs_8(word: *mut u8, erased: *mut c_int, erasures: c_int, pad: c_int) -> c_int;
}

pub(crate) struct Libfec;

impl BlockCodec for Libfec {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        for data in block.chunks(DATA_LEN) {
            let mut checks = [0; CHECKS];
            // SAFETY: the data is as long as the padding says, and there is room for the checks.
            unsafe {
                encode_rs_8(data.as_ptr(), checks.as_mut_ptr(), (DATA_LEN - data.len()) as _)
            };
            code.extend_from_slice(data);
            code.extend_from_slice(&checks);
        }
        Ok(())
    }

    fn decode(&mut self, code: &[u8], _: usize, output: &mut Vec<u8>) -> Result<()> {
        for word in code.chunks(DATA_LEN + CHECKS) {
            let start = output.len();
            let pad = DATA_LEN + CHECKS - word.len();
            output.extend_from_slice(word);
            // SAFETY: the word is as long as the padding says, and no erasures are given.
            let corrected = unsafe {
                decode_rs_8(output[start..].as_mut_ptr(), std::ptr::null_mut(), 0, pad as _)
            };
            ensure!(corrected >= 0, "libfec gave up");
            output.truncate(output.len() - CHECKS);
        }
        Ok(())
    }
}
