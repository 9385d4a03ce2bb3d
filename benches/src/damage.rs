//! The damage that error-correcting codes are given, the same for both sides.

use std::fs::{self, File};
use std::path::Path;

use anyhow::Result;
use otik_info::channel::Noise;

/// Gives the file at `path` these damaged `bytes` as a failing disk does, without moving its time.
pub(crate) fn store(path: &Path, bytes: &[u8]) -> Result<()> {
    let time = fs::metadata(path)?.modified()?;
    fs::write(path, bytes)?;
    let file = File::options().write(true).open(path)?;
    file.set_modified(time)?;
    // Otherwise the next timed step would wait for this writing.
    Ok(file.sync_all()?)
}

/// Zeros over 4%, and over no more than 40 MiB.
pub(crate) fn burst(bytes: &mut [u8]) {
    let len = bytes.len();
    bytes[len / 3..][..(len / 25).min(40 << 20)].fill(0);
}

/// Flips one bit in `BITS`.
pub(crate) fn flips<const BITS: u32>(bytes: &mut [u8]) {
    let mut noise = Noise::new();
    noise.bit_error_rate = 1.0 / f64::from(BITS);
    noise.apply(bytes).expect("that is a probability");
}

#[cfg(feature = "system-peers")]
pub(crate) use words::WrongBytes;

#[cfg(feature = "system-peers")]
mod words {
    use anyhow::Result;

    use super::Noise;
    use crate::race::BlockCodec;

    /// A code in which every word of 255 bytes gets so many wrong ones.
    pub(crate) struct WrongBytes<C>(pub(crate) C, pub(crate) usize);

    impl<C: BlockCodec> BlockCodec for WrongBytes<C> {
        fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()> {
            self.0.encode(block, code)
        }

        fn damage(&self, code: &mut [u8]) {
            let mut noise = Noise::new();
            noise.burst = Some(1);
            for part in
                code.chunks_exact_mut(255).flat_map(|word| word.chunks_exact_mut(15).take(self.1))
            {
                noise.seed += 1;
                noise.apply(part).expect("one byte fits a part");
            }
        }

        fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
            self.0.decode(code, len, output)
        }
    }
}
