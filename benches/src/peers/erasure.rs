//! Erasure coders: 243 data shards and 12 of parity, with the first 12 data shards lost.
//!
//! They work in place on shards that are already cut, and are told which ones are lost. The shield
//! also copies its data, and computes the CRCs that find the lost shards.

use anyhow::{Context, Result};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::race::{Contestant, Sample};

pub(super) const DATA: usize = 243;
pub(super) const PARITY: usize = 12;

/// Shards are coded in strips of this length, which keeps the peers' work in cache.
const STRIP_LEN: usize = 2048;

pub(crate) trait StripCoder {
    const REBUILD_STRIP_LEN: usize = STRIP_LEN;

    /// Computes `outputs` from `inputs`: parity from the data, or for `rebuild`, the first data
    /// shards from the other data shards and the parity.
    fn encode(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()>;
    fn rebuild(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()>;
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
    inputs: &[Vec<u8>],
    outputs: &mut [Vec<u8>],
    strip_len: usize,
    mut code: impl FnMut(&[&[u8]], &mut [&mut [u8]]) -> Result<()>,
) -> Result<()> {
    let len = inputs[0].len();
    (0..len).step_by(strip_len).try_for_each(|start| {
        let strip = start..len.min(start + strip_len);
        let inputs: Vec<_> = inputs.iter().map(|shard| &shard[strip.clone()]).collect();
        code(&inputs, &mut outputs.iter_mut().map(|it| &mut it[strip.clone()]).collect::<Vec<_>>())
    })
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
            let (data, parity) = shards.split_at_mut(DATA);
            by_strips(data, parity, STRIP_LEN, |inputs, outputs| self.coder.encode(inputs, outputs))
        })
    }

    fn between(&mut self) -> Result<usize> {
        self.stripes.iter_mut().flat_map(|shards| &mut shards[..PARITY]).for_each(|it| it.fill(0));
        Ok(self.data_len
            + self.stripes.iter().map(|shards| PARITY * shards[0].len()).sum::<usize>())
    }

    fn decode(&mut self, _: &Sample) -> Result<()> {
        self.stripes.iter_mut().try_for_each(|shards| {
            let (lost, kept) = shards.split_at_mut(PARITY);
            by_strips(kept, lost, C::REBUILD_STRIP_LEN, |inputs, outputs| {
                self.coder.rebuild(inputs, outputs)
            })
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
    /// Each call has a large fixed cost.
    const REBUILD_STRIP_LEN: usize = 32 << 10;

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

    fn rebuild(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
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
