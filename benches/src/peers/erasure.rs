//! Erasure coders: 243 data shards and 12 of parity, with the first 12 data shards lost.
//!
//! They work in place on shards that are already cut, and are told which ones are lost.

use anyhow::{Context, Result};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::race::{Contestant, Sample};

pub(crate) const DATA: usize = 243;
pub(crate) const PARITY: usize = 12;

/// Shards are coded in strips of this length, which keeps the peers' work in cache.
const STRIP_LEN: usize = 2048;

pub(crate) trait StripCoder {
    /// For encoding, and for rebuilding.
    const STRIP_LENS: [usize; 2] = [STRIP_LEN; 2];

    fn encode(&mut self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<()>;

    /// Computes the first [`PARITY`] of all the `shards` from the others.
    fn rebuild(&mut self, shards: &mut [&mut [u8]]) -> Result<()>;
}

pub(crate) struct Erasure<C> {
    coder: C,
    stripe_len: usize,
    /// Each stripe's shards, parity last.
    stripes: Vec<Vec<Vec<u8>>>,
    data_len: usize,
}

impl<C: StripCoder + 'static> Erasure<C> {
    pub(crate) fn boxed(coder: C, stripe_len: usize) -> Box<dyn Contestant> {
        Box::new(Self { coder, stripe_len, stripes: Vec::new(), data_len: 0 })
    }
}

fn shard_len(stripe: &[u8]) -> usize {
    stripe.len().div_ceil(DATA).next_multiple_of(64)
}

fn by_strips(
    shards: &mut [Vec<u8>],
    strip_len: usize,
    mut code: impl FnMut(&mut [&mut [u8]]) -> Result<()>,
) -> Result<()> {
    let len = shards[0].len();
    (0..len).step_by(strip_len).try_for_each(|start| {
        let strip = start..start + strip_len.min(len - start);
        code(&mut shards.iter_mut().map(|shard| &mut shard[strip.clone()]).collect::<Vec<_>>())
    })
}

pub(super) fn shared<'a>(shards: &'a [&mut [u8]]) -> Vec<&'a [u8]> {
    shards.iter().map(|shard| &**shard).collect()
}

impl<C: StripCoder> Contestant for Erasure<C> {
    fn reset(&mut self, sample: &Sample) -> Result<()> {
        let cut = |stripe: &[u8]| {
            let mut shards: Vec<_> = stripe.chunks(shard_len(stripe)).map(<[u8]>::to_vec).collect();
            shards.resize(DATA + PARITY, Vec::new());
            // Not zeros, which the allocator could leave for the timed code to fault in.
            shards.iter_mut().for_each(|shard| shard.resize(shard_len(stripe), 1));
            shards
        };
        self.stripes = sample.bytes.chunks(self.stripe_len).map(cut).collect();
        self.data_len = sample.bytes.len();
        Ok(())
    }

    fn encode(&mut self, _: &Sample) -> Result<()> {
        self.stripes.iter_mut().try_for_each(|shards| {
            by_strips(shards, C::STRIP_LENS[0], |strips| {
                let (data, parity) = strips.split_at_mut(DATA);
                self.coder.encode(&shared(data), parity)
            })
        })
    }

    fn between(&mut self) -> Result<usize> {
        self.stripes.iter_mut().flat_map(|shards| &mut shards[..PARITY]).for_each(|it| it.fill(0));
        Ok(self.data_len
            + self.stripes.iter().map(|shards| PARITY * shards[0].len()).sum::<usize>())
    }

    fn decode(&mut self, _: &Sample) -> Result<()> {
        self.stripes.iter_mut().try_for_each(|shards| {
            by_strips(shards, C::STRIP_LENS[1], |strips| self.coder.rebuild(strips))
        })
    }

    fn has_restored(&self, sample: &Sample) -> Result<bool> {
        let mut stripes = self.stripes.iter().zip(sample.bytes.chunks(self.stripe_len));
        Ok(stripes.all(|(shards, stripe)| shards.concat().starts_with(stripe)))
    }
}

pub(crate) struct ReedSolomonSimd(ReedSolomonEncoder, ReedSolomonDecoder);

impl ReedSolomonSimd {
    pub(crate) fn new() -> Result<Self> {
        let encoder = ReedSolomonEncoder::new(DATA, PARITY, STRIP_LEN)?;
        Ok(Self(encoder, ReedSolomonDecoder::new(DATA, PARITY, STRIP_LEN)?))
    }
}

impl StripCoder for ReedSolomonSimd {
    /// Each rebuilding has a large fixed cost.
    const STRIP_LENS: [usize; 2] = [STRIP_LEN, 32 << 10];

    fn encode(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
        self.0.reset(DATA, PARITY, inputs[0].len())?;
        inputs.iter().try_for_each(|shard| self.0.add_original_shard(shard))?;
        let result = self.0.encode()?;
        outputs
            .iter_mut()
            .zip(result.recovery_iter())
            .for_each(|(to, from)| to.copy_from_slice(from));
        Ok(())
    }

    fn rebuild(&mut self, shards: &mut [&mut [u8]]) -> Result<()> {
        let (outputs, inputs) = shards.split_at_mut(PARITY);
        self.1.reset(DATA, PARITY, inputs[0].len())?;
        for (index, shard) in (PARITY..).zip(inputs) {
            match index.checked_sub(DATA) {
                None => self.1.add_original_shard(index, shard)?,
                Some(index) => self.1.add_recovery_shard(index, shard)?,
            }
        }
        let result = self.1.decode()?;
        for (index, output) in outputs.iter_mut().enumerate() {
            output.copy_from_slice(result.restored_original(index).context("a shard is missing")?);
        }
        Ok(())
    }
}
