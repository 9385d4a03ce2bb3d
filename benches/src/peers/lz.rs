//! libzstd, and the dictionary coders among the crates.

use anyhow::Result;
use zstd::bulk::{Compressor, Decompressor};

use crate::race::BlockCodec;

/// Each block as one frame, with reused contexts and no checksum.
pub(crate) struct Zstd(Compressor<'static>, Decompressor<'static>);

impl Zstd {
    pub(crate) fn at_level(level: u8) -> Result<Self> {
        Ok(Self(Compressor::new(level.into())?, Decompressor::new()?))
    }

    pub(crate) fn with_dictionary(level: u8, dictionary: &[u8]) -> Result<Self> {
        Ok(Self(
            Compressor::with_dictionary(level.into(), dictionary)?,
            Decompressor::with_dictionary(dictionary)?,
        ))
    }
}

impl BlockCodec for Zstd {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        let room = zstd::zstd_safe::compress_bound(block.len());
        super::append(code, room, |room| Ok(self.0.compress_to_buffer(block, room)?))
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        // Spare room lets it take its wide copies to the end.
        super::append(output, len + 64, |room| Ok(self.1.decompress_to_buffer(code, room)?))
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

/// weezl's GIF dialect.
pub(crate) struct Weezl;

impl BlockCodec for Weezl {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        super::append(code, 2 * block.len() + 16, |room| {
            let mut encoder = weezl::encode::Encoder::new(weezl::BitOrder::Lsb, 8);
            encoder.finish();
            drive(block, room, |input, output| encoder.encode_bytes(input, output))
        })
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        let mut decoder = weezl::decode::Decoder::new(weezl::BitOrder::Lsb, 8);
        super::append(output, len + 1, |room| {
            drive(code, room, |input, output| decoder.decode_bytes(input, output))
        })
    }
}

fn drive(
    mut input: &[u8],
    room: &mut [u8],
    mut step: impl FnMut(&[u8], &mut [u8]) -> weezl::BufferResult,
) -> Result<usize> {
    let mut len = 0;
    loop {
        let result = step(input, &mut room[len..]);
        input = &input[result.consumed_in..];
        len += result.consumed_out;
        if !matches!(result.status?, weezl::LzwStatus::Ok) {
            return Ok(len);
        }
    }
}

/// The lzss crate with a window of 4096 and lengths of four bits, on its faster `unsafe` paths.
pub(crate) struct Lzss;

type Lzss4096 = lzss::Lzss<12, 4, b' ', { 1 << 12 }, { 2 << 12 }>;

impl BlockCodec for Lzss {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        super::append(code, 2 * block.len(), |room| {
            Ok(Lzss4096::compress_stack(
                lzss::SliceReader::new(block),
                lzss::SliceWriter::new(room),
            )?)
        })
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        super::append(output, len, |room| {
            Ok(Lzss4096::decompress_stack(
                lzss::SliceReader::new(code),
                lzss::SliceWriter::new(room),
            )?)
        })
    }
}
