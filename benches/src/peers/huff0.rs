//! huff0, the Huffman coder inside libzstd.
#![allow(unsafe_code)]

extern crate zstd_sys;

use std::ffi::{c_int, c_uint};
use std::ptr::null_mut;

use anyhow::{Result, ensure};

use super::append;
use crate::race::BlockCodec;

unsafe extern "C" {
    fn HUF_compress4X_repeat(
        code: *mut u8,
        capacity: usize,
        data: *const u8,
        len: usize,
        max_symbol: c_uint,
        table_log: c_uint,
        workspace: *mut u64,
        workspace_len: usize,
        old_table: *mut usize,
        repeat: *mut c_int,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_hufOnly_wksp(
        table: *mut u32,
        data: *mut u8,
        len: usize,
        code: *const u8,
        code_len: usize,
        workspace: *mut u64,
        workspace_len: usize,
        flags: c_int,
    ) -> usize;
}

pub(crate) struct Huff0 {
    workspace: Vec<u64>,
    table: Vec<u32>,
    /// 1 if the CPU has BMI2, which turns on huff0's assembly loops.
    flags: c_int,
}

impl Huff0 {
    pub(crate) const BLOCK_LEN: usize = 128 << 10;

    pub(crate) fn new() -> Self {
        #[cfg(target_arch = "x86_64")]
        let flags = is_x86_feature_detected!("bmi2").into();
        #[cfg(not(target_arch = "x86_64"))]
        let flags = 0;
        Self { workspace: vec![0; 8 << 10], table: vec![0; 4097], flags }
    }
}

impl BlockCodec for Huff0 {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        // Spare room lets it take its unchecked loop.
        append(code, 2 * block.len() + 1024, |room| {
            // SAFETY: each pointer comes with its buffer's length; the old table is optional.
            let len = unsafe {
                HUF_compress4X_repeat(
                    room.as_mut_ptr(),
                    room.len(),
                    block.as_ptr(),
                    block.len(),
                    255,
                    11,
                    self.workspace.as_mut_ptr(),
                    size_of_val(&self.workspace[..]),
                    null_mut(),
                    null_mut(),
                    self.flags,
                )
            };
            ensure!(len <= room.len(), "huff0 failed to encode");
            // 0 asks the caller to store the block; 1 is a run of the byte that it wrote.
            if len == 0 {
                room[..block.len()].copy_from_slice(block);
            }
            Ok(if len == 0 { block.len() } else { len })
        })
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        append(output, len, |room| {
            match code {
                _ if code.len() == len => room.copy_from_slice(code),
                &[byte] => room.fill(byte),
                _ => {
                    // The first entry says that the table has room for 12-bit lookups.
                    self.table[0] = 12 * 0x0100_0001;
                    // SAFETY: each pointer comes with its buffer's length, and the table has the
                    // 4097 entries that it claims.
                    let decoded = unsafe {
                        HUF_decompress4X_hufOnly_wksp(
                            self.table.as_mut_ptr(),
                            room.as_mut_ptr(),
                            len,
                            code.as_ptr(),
                            code.len(),
                            self.workspace.as_mut_ptr(),
                            size_of_val(&self.workspace[..]),
                            self.flags,
                        )
                    };
                    ensure!(decoded == len, "huff0 failed to decode");
                }
            }
            Ok(len)
        })
    }
}
