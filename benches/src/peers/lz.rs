//! libzstd and lz4_flex.

use anyhow::Result;
use zstd::bulk::{Compressor, Decompressor};

use crate::race::BlockCodec;

/// The whole sample as one frame, with reused contexts and no checksum.
pub(crate) struct Zstd(Compressor<'static>, Decompressor<'static>);

impl Zstd {
    pub(crate) fn at_level(level: u8) -> Result<Self> {
        Ok(Self(Compressor::new(level.into())?, Decompressor::new()?))
    }
}

impl BlockCodec for Zstd {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        code.reserve(zstd::zstd_safe::compress_bound(block.len()));
        self.0.compress_to_buffer(block, code)?;
        Ok(())
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        output.reserve(len);
        self.1.decompress_to_buffer(code, output)?;
        Ok(())
    }
}

/// The block format, with the crate's faster `unsafe` paths.
pub(crate) struct Lz4;

impl BlockCodec for Lz4 {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        let room = lz4_flex::block::get_maximum_output_size(block.len());
        super::append(code, room, |room| Ok(lz4_flex::block::compress_into(block, room)?))
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        super::append(output, len, |room| Ok(lz4_flex::block::decompress_into(code, room)?))
    }
}
