//! The parity of a stream that is seen only once, and whose length is not known.
//!
//! The shards have a fixed length, and each batch of them is added to the parity as it passes. There is enough parity
//! for a stripe of two spans. Any first part of it is a code of its own, so each record gets only what its stripe has
//! earned. The sums of even and odd spans are kept apart: a full stripe takes one of them, and the last takes both.

use std::io::Write;

use otik_core::cpu::Simd;
use otik_ecc::long_code::Sums;

use super::plan::Plan;
use super::storage::Resources;
use super::stripe::Stripe;
use super::threads;
use super::write::{add_crcs, write_packets};
use crate::Error;

/// How much data is gathered before it is added. Each addition passes over all of the parity. A longer batch would
/// round the sums up to more shards, and so cost much memory.
const BATCH_LEN: u64 = 32 << 20;

/// The sums are cut into bands of at most this width, for the threads to share. No packet of a stripe with fixed
/// shards is shorter.
const BAND_WIDTH: u64 = 2 << 10;

/// What is known of the data of one span.
#[derive(Default)]
struct Span {
    /// The sums of each band. They are made by the first thread that adds to them.
    bands: Vec<Option<Sums>>,
    crcs: Vec<u32>,
}

pub(super) struct RunningParity {
    plan: Plan,
    shard_len: u64,
    cell_len: u64,
    /// The data that has not been added yet, and how much came before it.
    waiting: Vec<u8>,
    added: u64,
    /// The latest even span and the latest odd one.
    spans: [Span; 2],
    resources: Resources,
}

impl RunningParity {
    /// Starts on a stream whose shards have this fixed length.
    pub(super) fn new(plan: Plan, shard_len: u64, resources: &Resources) -> Self {
        Self {
            plan,
            shard_len,
            cell_len: Stripe::full(0, plan, 0).cell_len(),
            waiting: Vec::new(),
            added: 0,
            spans: [Span::default(), Span::default()],
            resources: resources.clone(),
        }
    }

    /// Takes the next bytes of the stream.
    pub(super) fn push(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            // At first the data only waits, because a stream that ends here gets shards that are fitted to it.
            let limit = match self.added {
                0 => self.plan.held_len(),
                added => BATCH_LEN - added % (2 * self.plan.span()) % BATCH_LEN,
            };
            let room = limit as usize - self.waiting.len();
            if room == 0 {
                self.add_waiting();
                self.waiting.shrink_to(BATCH_LEN as usize);
            }
            let (taken, rest) = bytes.split_at(room.min(bytes.len()));
            self.waiting.extend_from_slice(taken);
            bytes = rest;
        }
    }

    /// All of the stream so far, if that is short enough to have been held.
    pub(super) fn held(&self) -> Option<&[u8]> {
        (self.added == 0).then_some(&self.waiting)
    }

    fn band_width(&self) -> u64 {
        self.shard_len.min(BAND_WIDTH)
    }

    fn add_waiting(&mut self) {
        let span_len = self.plan.span();
        let shard_len = self.shard_len as usize;
        let width = self.band_width() as usize;
        let parity_shards = self.plan.earned_parity(2 * span_len / self.shard_len) as usize;
        let batch = parity_shards.next_power_of_two().min((BATCH_LEN / self.shard_len) as usize);
        let mut rest = &self.waiting[..];
        while !rest.is_empty() {
            let len = rest.len().min((span_len - self.added % span_len) as usize);
            let bytes = rest.split_off(..len).unwrap_or_default();
            let span = &mut self.spans[(self.added / span_len % 2) as usize];
            let new_sums = || Sums::new(Simd::detect(), parity_shards, width, batch);
            span.bands.resize_with(shard_len / width, || None);
            let first_point = (self.added % (2 * span_len) / self.shard_len) as usize;
            let threads = threads::count(&self.resources, len as u64);
            let jobs = span.bands.iter_mut().enumerate();
            let Ok(()) = threads::for_each(threads, jobs, Vec::new, |parts, (band, sums)| {
                parts.clear();
                parts.extend(
                    bytes
                        .chunks(shard_len)
                        .map(|shard| shard.chunks(width).nth(band).unwrap_or_default()),
                );
                sums.get_or_insert_with(new_sums).add(first_point, parts);
                Ok::<(), std::convert::Infallible>(())
            });
            add_crcs(bytes, self.cell_len as usize, threads, &mut span.crcs);
            self.added += len as u64;
        }
        self.waiting.clear();
    }

    /// Writes the record of `stripe`, all of which has been pushed, and forgets the stripe.
    pub(super) fn write_record(
        &mut self,
        stripe: &Stripe,
        sink: &mut dyn Write,
    ) -> Result<(), Error> {
        self.add_waiting();
        let width = self.band_width() as usize;
        let [even, odd] = &mut self.spans;
        let (span, other) =
            if stripe.number().is_multiple_of(2) { (even, odd) } else { (odd, even) };
        // A last stripe that is longer than a span has the other one too.
        let has_tail = stripe.is_last() && !other.crcs.is_empty();
        if has_tail {
            span.crcs.append(&mut other.crcs);
        }
        let threads = threads::count(&self.resources, stripe.geometry.data_len);
        let jobs = span.bands.iter_mut().flatten().enumerate();
        let Ok(()) = threads::for_each(
            threads,
            jobs,
            || (),
            |(), (band, sums)| {
                let tail = other.bands.get(band).and_then(Option::as_ref);
                tail.into_iter().filter(|_| has_tail).for_each(|tail| sums.merge(tail));
                sums.finish();
                Ok::<(), std::convert::Infallible>(())
            },
        );

        // Packets hold whole bands of shards.
        let read_parity = |at: u64, buffer: &mut [u8]| {
            for (number, bytes) in (at as usize / width..).zip(buffer.chunks_mut(width)) {
                let band = &span.bands[number % span.bands.len()];
                band.iter().for_each(|sums| sums.read(number / span.bands.len(), bytes));
            }
            Ok(())
        };
        write_packets(stripe, &span.crcs, read_parity, sink)?;
        // The memory is kept for the span after next, since the allocator might not give it back.
        span.crcs.clear();
        span.bands.iter_mut().flatten().filter(|_| !stripe.is_last()).for_each(Sums::clear);
        Ok(())
    }
}
