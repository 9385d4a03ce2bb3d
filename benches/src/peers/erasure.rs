//! Erasure coders. As many of the first data shards are lost as there are parity shards.
//!
//! They work in place on shards that are already cut, and are told which ones are lost.

use std::time::Instant;

use anyhow::{Context, Result};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::race::{Contestant, Sample};

/// How many shards of each kind a code has, and how much data one set of them holds.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) data: usize,
    pub(crate) parity: usize,
    pub(crate) stripe_len: usize,
}

impl Shape {
    /// A stripe of the shield.
    pub(crate) const SHORT: Self = Self { data: 243, parity: 12, stripe_len: 32 << 20 };

    /// So many data shards and 5% of parity, over 128 MiB.
    pub(crate) const fn long(data: usize) -> Self {
        Self { data, parity: data / 20, stripe_len: 128 << 20 }
    }
}

/// The lengths of strips that a peer is tried with. Short ones stay in the cache, and long ones spread a fixed cost.
const STRIP_LENS: &[usize] = &[64, 128, 256, 512, 1 << 10, 2 << 10, 8 << 10, 32 << 10, usize::MAX];

pub(crate) trait StripCoder {
    /// Shards are coded in strips of whichever of these lengths is fastest.
    const STRIP_LENS: &[usize] = STRIP_LENS;

    fn encode(&mut self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<()>;

    /// Computes the first `lost` of all the `shards` from the others.
    fn rebuild(&mut self, shards: &mut [&mut [u8]], lost: usize) -> Result<()>;
}

pub(crate) struct Erasure<C> {
    coder: C,
    shape: Shape,
    /// Each stripe's shards, parity last.
    stripes: Vec<Vec<Vec<u8>>>,
    data_len: usize,
    /// The fastest lengths of strips, for encoding and for rebuilding. They are 0 until they have been tried.
    strip_lens: [usize; 2],
}

impl<C: StripCoder + 'static> Erasure<C> {
    pub(crate) fn boxed(coder: C, shape: Shape) -> Box<dyn Contestant> {
        Box::new(Self { coder, shape, stripes: Vec::new(), data_len: 0, strip_lens: [0; 2] })
    }
}

impl<C: StripCoder> Erasure<C> {
    fn encode_stripe(&mut self, stripe: usize, strip_len: usize) -> Result<()> {
        by_strips(&mut self.stripes[stripe], strip_len, |strips| {
            let (data, parity) = strips.split_at_mut(self.shape.data);
            self.coder.encode(&shared(data), parity)
        })
    }

    fn rebuild_stripe(&mut self, stripe: usize, strip_len: usize) -> Result<()> {
        by_strips(&mut self.stripes[stripe], strip_len, |strips| {
            self.coder.rebuild(strips, self.shape.parity)
        })
    }

    /// The length of strips with which `code` is fastest on the first stripe, in the best of a few tries.
    fn fastest(&mut self, code: fn(&mut Self, usize, usize) -> Result<()>) -> Result<usize> {
        let mut times = Vec::new();
        for &strip_len in C::STRIP_LENS.repeat(2).iter() {
            let start = Instant::now();
            code(self, 0, strip_len)?;
            times.push((start.elapsed(), strip_len));
        }
        Ok(times.into_iter().min().context("there is no length to try")?.1)
    }

    fn cut(&mut self, sample: &Sample) {
        let Shape { data, parity, stripe_len } = self.shape;
        let cut = |stripe: &[u8]| {
            let shard_len = stripe.len().div_ceil(data).next_multiple_of(64);
            let mut shards: Vec<_> = stripe.chunks(shard_len).map(<[u8]>::to_vec).collect();
            shards.resize(data + parity, Vec::new());
            // Not zeros, which the allocator could leave for the timed code to fault in.
            shards.iter_mut().for_each(|shard| shard.resize(shard_len, 1));
            shards
        };
        self.stripes = sample.bytes.chunks(stripe_len).map(cut).collect();
        self.data_len = sample.bytes.len();
    }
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
        if self.strip_lens == [0; 2] {
            self.cut(sample);
            self.strip_lens =
                [self.fastest(Self::encode_stripe)?, self.fastest(Self::rebuild_stripe)?];
        }
        self.cut(sample);
        Ok(())
    }

    fn encode(&mut self, _: &Sample) -> Result<()> {
        (0..self.stripes.len()).try_for_each(|it| self.encode_stripe(it, self.strip_lens[0]))
    }

    fn between(&mut self) -> Result<usize> {
        let parity = self.shape.parity;
        self.stripes.iter_mut().flat_map(|shards| &mut shards[..parity]).for_each(|it| it.fill(0));
        Ok(self.data_len
            + self.stripes.iter().map(|shards| parity * shards[0].len()).sum::<usize>())
    }

    fn decode(&mut self, _: &Sample) -> Result<()> {
        (0..self.stripes.len()).try_for_each(|it| self.rebuild_stripe(it, self.strip_lens[1]))
    }

    fn has_restored(&self, sample: &Sample) -> Result<bool> {
        let mut stripes = self.stripes.iter().zip(sample.bytes.chunks(self.shape.stripe_len));
        Ok(stripes.all(|(shards, stripe)| shards.concat().starts_with(stripe)))
    }
}

pub(crate) struct ReedSolomonSimd(ReedSolomonEncoder, ReedSolomonDecoder);

impl ReedSolomonSimd {
    /// Both keep their buffers from one call to the next, and take their shape in each.
    pub(crate) fn new() -> Result<Self> {
        Ok(Self(ReedSolomonEncoder::new(1, 1, 64)?, ReedSolomonDecoder::new(1, 1, 64)?))
    }
}

impl StripCoder for ReedSolomonSimd {
    fn encode(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
        self.0.reset(inputs.len(), outputs.len(), inputs[0].len())?;
        inputs.iter().try_for_each(|shard| self.0.add_original_shard(shard))?;
        let result = self.0.encode()?;
        outputs
            .iter_mut()
            .zip(result.recovery_iter())
            .for_each(|(to, from)| to.copy_from_slice(from));
        Ok(())
    }

    fn rebuild(&mut self, shards: &mut [&mut [u8]], lost: usize) -> Result<()> {
        let (outputs, inputs) = shards.split_at_mut(lost);
        let data = inputs.len();
        self.1.reset(data, lost, inputs[0].len())?;
        for (index, shard) in (lost..).zip(inputs) {
            match index.checked_sub(data) {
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
