//! libbzip3, in its default blocks of 16 MiB.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr::NonNull;

use anyhow::{Context, Result};

use super::append;
use crate::race::BlockCodec;

#[link(name = "bzip3")]
unsafe extern "C" {
    safe fn bz3_new(block_len: i32) -> Option<NonNull<c_void>>;
    safe fn bz3_bound(len: usize) -> usize;
    fn bz3_free(state: NonNull<c_void>);
    fn bz3_encode_block(state: NonNull<c_void>, buffer: *mut u8, len: i32) -> i32;
    /// As in version 1.2; later ones take the buffer's size too.
    fn bz3_decode_block(state: NonNull<c_void>, buffer: *mut u8, size: i32, len: i32) -> i32;
    safe fn bz3_version() -> *const std::ffi::c_char;
}

pub(crate) struct Bzip3(NonNull<c_void>);

impl Bzip3 {
    pub(crate) const BLOCK_LEN: usize = 16 << 20;

    pub(crate) fn new() -> Result<Self> {
        // SAFETY: it returns a static C string.
        let version = unsafe { std::ffi::CStr::from_ptr(bz3_version()) }.to_string_lossy();
        anyhow::ensure!(version.starts_with("1.2"), "libbzip3 is {version}, not 1.2");
        bz3_new(Self::BLOCK_LEN as i32).map(Self).context("libbzip3 has no memory")
    }
}

/// Appends `input` with room to work in, and lets `work` code it in place.
fn in_place(input: &[u8], output: &mut Vec<u8>, work: impl FnOnce(*mut u8) -> i32) -> Result<()> {
    append(output, bz3_bound(Bzip3::BLOCK_LEN), |room| {
        room[..input.len()].copy_from_slice(input);
        work(room.as_mut_ptr()).try_into().context("libbzip3 failed")
    })
}

impl BlockCodec for Bzip3 {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        // SAFETY: the state is live, and the buffer has room for any block.
        in_place(block, code, |buffer| unsafe {
            bz3_encode_block(self.0, buffer, block.len() as i32)
        })
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        // SAFETY: the state is live, and the buffer has room for any block.
        in_place(code, output, |buffer| unsafe {
            bz3_decode_block(self.0, buffer, code.len() as i32, len as i32)
        })
    }
}

impl Drop for Bzip3 {
    fn drop(&mut self) {
        // SAFETY: the state is live, and is not used again.
        unsafe { bz3_free(self.0) }
    }
}
