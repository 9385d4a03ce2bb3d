//! The secded crate. It works on one big-endian integer at a time, whose low byte takes the checks.

use anyhow::{Result, ensure};
use secded::{SecDed64, SecDed128, SecDedCodec};

use crate::race::BlockCodec;

/// Blocks of `LEN` bytes in integers of `WIDTH`.
pub(crate) struct Secded<C, const LEN: usize, const WIDTH: usize>(C);

impl Secded<SecDed64, 7, 8> {
    pub(crate) fn short() -> Self {
        Self(SecDed64::new(57))
    }
}

impl Secded<SecDed128, 8, 16> {
    pub(crate) fn long() -> Self {
        Self(SecDed128::new(64))
    }
}

impl<C: SecDedCodec, const LEN: usize, const WIDTH: usize> BlockCodec for Secded<C, LEN, WIDTH> {
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
        let (whole, rest) = block.as_chunks::<LEN>();
        let last = (!rest.is_empty())
            .then(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
        whole.iter().chain(&last).for_each(|data| {
            let mut word = [0; WIDTH];
            word[WIDTH - LEN - 1..WIDTH - 1].copy_from_slice(data);
            self.0.encode(&mut word);
            code.extend_from_slice(&word[WIDTH - LEN - 1..]);
        });
        Ok(())
    }

    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        let end = output.len() + len;
        for block in code.chunks_exact(LEN + 1) {
            let mut word = [0; WIDTH];
            word[WIDTH - LEN - 1..].copy_from_slice(block);
            ensure!(self.0.decode(&mut word).is_ok(), "secded gave up");
            output.extend_from_slice(&word[WIDTH - LEN - 1..WIDTH - 1]);
        }
        output.truncate(end);
        Ok(())
    }
}
