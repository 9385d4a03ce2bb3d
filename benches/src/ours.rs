//! Otik's side of the races in memory.

use anyhow::Result;
use otik_container::cpu::Simd;
use otik_container::registry::{Coder, Stage};
use otik_container::{Options, Packer, ReadOptions, Spec, Unpacker};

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

    pub(crate) fn of(coder: impl Coder) -> Self {
        Self { coder: Box::new(coder) }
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
pub(crate) struct Archive(Packer, Unpacker);

impl Archive {
    pub(crate) fn at_level(level: u8) -> Result<Self> {
        let options = Options::new().with_level(level)?.with_stage(Stage::Ecc, "none")?;
        let unpacker = Unpacker::new(&ReadOptions::new().with_threads(1));
        Ok(Self(Packer::new(&options.with_threads(1)), unpacker))
    }
}

impl BlockCodec for Archive {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        Ok(self.0.pack(block, code)?)
    }

    fn decode(&mut self, code: &[u8], _: usize, output: &mut Vec<u8>) -> Result<()> {
        self.1.unpack(code, output)?;
        Ok(())
    }
}

/// The one-call functions with the default options, parity included.
pub(crate) struct OneCall;

impl BlockCodec for OneCall {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        code.extend(otik_container::compress(block, &Options::new())?);
        Ok(())
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        output.extend(otik_container::decompress(code, len)?);
        Ok(())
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
