//! Otik's side of the races in memory.

use anyhow::Result;
use otik_container::cpu::Simd;
use otik_container::registry::{Coder, Stage};
use otik_container::{Options, Reader, Spec, Writer};

use crate::race::BlockCodec;

/// One codec of the registry.
pub(crate) struct Codec {
    coder: Box<dyn Coder>,
    stage: Stage,
}

impl Codec {
    pub(crate) fn new(spec: &str, simd: Simd) -> Result<Self> {
        let spec: Spec = spec.parse()?;
        Ok(Self { coder: spec.build(simd)?, stage: spec.codec().stage() })
    }
}

impl BlockCodec for Codec {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        Ok(self.coder.encode(block, code)?)
    }

    /// Wipes into the twelfth of 255 shards, as the peers lose twelve. A short code has fewer
    /// shards, and loses only its first.
    fn damage(&self, code: &mut [u8]) {
        if self.stage == Stage::Ecc {
            let len = if code.len() < 1 << 20 { 30 } else { code.len() * 23 / 510 };
            code[..len].fill(0);
        }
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
        Ok(Reader::new(code)?.with_threads(1).append_to(output)?)
    }
}
