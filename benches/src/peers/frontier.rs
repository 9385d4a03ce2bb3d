//! OpenZL's LZ and zxc, which are built for fast decoding. Each codes the whole sample at once, without checksums.
#![allow(unsafe_code)]

use anyhow::{Result, ensure};
use openzl_sys::*;
use zxc::{CompressOptions, DecompressOptions, Level};

use super::append;
use crate::race::BlockCodec;

pub(crate) struct Zxc(pub(crate) Level);

impl BlockCodec for Zxc {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        let options = CompressOptions::with_level(self.0).without_checksum();
        let room = zxc::compress_bound(block.len()) as usize;
        append(code, room, |room| Ok(zxc::compress_to(block, room, &options)?))
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        let options = DecompressOptions::skip_checksum();
        append(output, len, |room| Ok(zxc::decompress_to(code, room, &options)?))
    }
}

/// The graph `lz`, with reused contexts.
pub(crate) struct OpenZl {
    graph: *mut ZL_Compressor,
    encoder: *mut ZL_CCtx,
    decoder: *mut ZL_DCtx,
}

fn checked(report: ZL_Report) -> Result<usize> {
    // SAFETY: both calls only read the report.
    unsafe {
        ensure!(ZL_isError(report) == 0, "OpenZL failed");
        Ok(ZL_validResult(report))
    }
}

impl OpenZl {
    pub(crate) fn at_level(level: u8) -> Result<Self> {
        // SAFETY: the objects are checked before they are used, and live as long as `codec`.
        unsafe {
            let codec = Self {
                graph: ZL_Compressor_create(),
                encoder: ZL_CCtx_create(),
                decoder: ZL_DCtx_create(),
            };
            ensure!(!(codec.graph.is_null() || codec.encoder.is_null() || codec.decoder.is_null()));
            for (parameter, value) in [
                (ZL_CParam_formatVersion, ZL_MAX_FORMAT_VERSION as i32),
                (ZL_CParam_compressionLevel, level.into()),
                (ZL_CParam_compressedChecksum, ZL_TernaryParam_disable as i32),
                (ZL_CParam_contentChecksum, ZL_TernaryParam_disable as i32),
            ] {
                checked(ZL_Compressor_setParameter(codec.graph, parameter, value))?;
            }
            let lz = ZL_GraphID { gid: ZL_StandardGraphID_lz };
            checked(ZL_Compressor_selectStartingGraphID(codec.graph, lz))?;
            Ok(codec)
        }
    }
}

impl BlockCodec for OpenZl {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        // SAFETY: the objects are alive, and each pointer comes with the length of its slice.
        unsafe {
            checked(ZL_CCtx_refCompressor(self.encoder, self.graph))?;
            append(code, ZL_compressBound(block.len()), |room| {
                let to = room.as_mut_ptr().cast();
                checked(ZL_CCtx_compress(
                    self.encoder,
                    to,
                    room.len(),
                    block.as_ptr().cast(),
                    block.len(),
                ))
            })
        }
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        append(output, len, |room| {
            let to = room.as_mut_ptr().cast();
            // SAFETY: as in `encode`.
            checked(unsafe {
                ZL_DCtx_decompress(self.decoder, to, len, code.as_ptr().cast(), code.len())
            })
        })
    }
}

impl Drop for OpenZl {
    fn drop(&mut self) {
        // SAFETY: each object is freed once, the graph after the encoder that refers to it. Null is allowed.
        unsafe {
            ZL_CCtx_free(self.encoder);
            ZL_DCtx_free(self.decoder);
            ZL_Compressor_free(self.graph);
        }
    }
}
