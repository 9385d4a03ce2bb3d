//! Otik's side of the races in memory.

use anyhow::Result;
use otik_container::cpu::Simd;
use otik_container::registry::{Coder, Stage};
use otik_container::{Options, ReadOptions, Reader, Spec, Writer};

use otik_ecc::{ErasureCode, LongCode};

use crate::peers::StripCoder;
use crate::race::BlockCodec;

/// One codec of the registry.
pub(crate) struct Codec {
    coder: Box<dyn Coder>,
}

impl Codec {
    pub(crate) fn new(spec: &str, simd: Simd) -> Result<Self> {
        let spec: Spec = spec.parse()?;
        Ok(Self { coder: spec.build(simd)? })
    }
}

impl BlockCodec for Codec {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        Ok(self.coder.encode(block, code)?)
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        self.coder.decode(code, len, output)?;
        Ok(())
    }
}

/// A whole archive without error correction, on one thread, checksums included.
pub(crate) struct Archive(Options);

impl Archive {
    pub(crate) fn at_level(level: u8) -> Result<Self> {
        Ok(Self(Options::new().with_level(level)?.with_stage(Stage::Ecc, "none")?.with_threads(1)))
    }
}

impl BlockCodec for Archive {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        let mut writer = Writer::new(code, &self.0);
        writer.write_from(block)?;
        writer.finish()?;
        Ok(())
    }

    fn decode(&mut self, code: &[u8], _: usize, output: &mut Vec<u8>) -> Result<()> {
        Ok(Reader::new(code, &ReadOptions::new().with_threads(1))?.append_to(output)?)
    }
}

/// The erasure code, set up anew in each call.
pub(crate) struct Shards;

impl StripCoder for Shards {
    const STRIP_LENS: &[usize] = &[usize::MAX];

    fn encode(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
        Ok(ErasureCode::new(inputs.len(), outputs.len())?.encode(inputs, outputs)?)
    }

    fn rebuild(&mut self, shards: &mut [&mut [u8]], lost: usize) -> Result<()> {
        Ok(ErasureCode::new(shards.len() - lost, lost)?
            .rebuild(shards, &Vec::from_iter(0..lost))?)
    }
}

/// The code over GF(2^16), set up anew in each call.
pub(crate) struct LongShards;

impl StripCoder for LongShards {
    const STRIP_LENS: &[usize] = &[usize::MAX];

    fn encode(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
        Ok(LongCode::new(inputs.len(), outputs.len())?.encode(inputs, outputs)?)
    }

    fn rebuild(&mut self, shards: &mut [&mut [u8]], lost: usize) -> Result<()> {
        Ok(LongCode::new(shards.len() - lost, lost)?.rebuild(shards, &Vec::from_iter(0..lost))?)
    }
}
