//! Writing a stream: data is held back until a stripe is due, and then sent with its parity, labels
//! and CRCs.

use alloc::vec::Vec;
use core::fmt;

use super::Shield;
use super::geometry::Geometry;
use super::label::Identity;
use super::stripe::Stripe;
use crate::erasure;

/// Output is handed over in batches of about this size, which files and pipes take efficiently.
const BATCH_LEN: usize = 1 << 20;

/// Writes a shielded stream of any length. Made by [`Shield::sender`].
///
/// It does no I/O itself: it hands its output to a closure, as slices to be written in order, and
/// passes on that closure's errors. After an error the stream is broken and the sender must be dropped.
///
/// ```
/// use std::io::Write;
///
/// use otik_ecc::shield::{Identity, Shield};
///
/// let mut file = Vec::new();
/// let mut sink = |slices: &[&[u8]]| slices.iter().try_for_each(|bytes| file.write_all(bytes));
/// let mut sender = Shield::new().sender(Identity::new(42, 0));
/// sender.send(b"worth ", &mut sink)?;
/// sender.send(b"keeping", &mut sink)?;
/// sender.finish(&mut sink)?;
/// assert_eq!(Identity::find_in_place(&file), Some(Identity::new(42, 0)));
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Sender {
    shield: Shield,
    identity: Identity,
    stripes: u32,
    /// Data that waits for its stripe. A stripe goes out only once a whole one more has arrived,
    /// so that the stream never ends in a short, weak one.
    pending: Vec<u8>,
    parity: Vec<u8>,
    may_spawn: bool,
}

impl fmt::Debug for Sender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("shield", &self.shield)
            .field("identity", &self.identity)
            .field("stripes", &self.stripes)
            .field("pending_len", &self.pending.len())
            .finish_non_exhaustive()
    }
}

impl Sender {
    pub(super) fn new(shield: Shield, identity: Identity) -> Self {
        Self {
            shield,
            identity,
            stripes: 0,
            pending: Vec::new(),
            parity: Vec::new(),
            may_spawn: false,
        }
    }

    /// Whether a second thread may compute a long stripe's parity while its data goes to the sink.
    #[cfg(feature = "std")]
    #[must_use]
    pub fn with_helper_thread(mut self, may_spawn: bool) -> Self {
        self.may_spawn = may_spawn;
        self
    }

    /// Adds `data` to the stream. Whatever is ready goes to `sink`.
    ///
    /// # Errors
    ///
    /// It fails only if `sink` does. The sender must then be dropped.
    pub fn send<E>(
        &mut self,
        mut data: &[u8],
        sink: &mut impl FnMut(&[&[u8]]) -> Result<(), E>,
    ) -> Result<(), E> {
        let full_len = self.full_len();
        while !data.is_empty() {
            let taken;
            (taken, data) = data.split_at(data.len().min(2 * full_len - self.pending.len()));
            if self.pending.len() + taken.len() > self.pending.capacity().max(BATCH_LEN) {
                // Reserve both stripes at once. That takes only address space until it is written,
                // and spares copying as the data grows.
                self.pending.reserve_exact(2 * full_len - self.pending.len());
            }
            self.pending.extend_from_slice(taken);
            if self.pending.len() == 2 * full_len {
                let pending = core::mem::take(&mut self.pending);
                self.send_stripe(&pending[..full_len], false, sink)?;
                self.pending = pending;
                self.pending.drain(..full_len);
            }
        }
        Ok(())
    }

    /// Ends the stream, and sends all that is left to `sink`.
    ///
    /// # Errors
    ///
    /// It fails only if `sink` does.
    pub fn finish<E>(mut self, sink: &mut impl FnMut(&[&[u8]]) -> Result<(), E>) -> Result<(), E> {
        let pending = core::mem::take(&mut self.pending);
        self.send_all(&pending, sink)
    }

    /// Sends `data` as the rest of the stream, without copying it first.
    pub(super) fn send_all<E>(
        mut self,
        mut data: &[u8],
        sink: &mut impl FnMut(&[&[u8]]) -> Result<(), E>,
    ) -> Result<(), E> {
        let full_len = self.full_len();
        while data.len() >= 2 * full_len {
            self.send_stripe(&data[..full_len], false, sink)?;
            data = &data[full_len..];
        }
        self.send_stripe(data, true, sink)
    }

    fn full_len(&self) -> usize {
        Geometry::full_data_len(self.shield.parity, self.shield.span)
    }

    fn send_stripe<E>(
        &mut self,
        data: &[u8],
        is_last: bool,
        sink: &mut impl FnMut(&[&[u8]]) -> Result<(), E>,
    ) -> Result<(), E> {
        let geometry = Geometry::choose(self.shield.parity, data.len());
        let stripe = Stripe { identity: self.identity, number: self.stripes, is_last, geometry };
        self.stripes = self.stripes.wrapping_add(1);

        let shard_len = geometry.shard_len();
        let (whole, rest) = data.split_at(data.len() / shard_len * shard_len);
        let mut padded = rest.to_vec();
        padded.resize(geometry.data_shards * shard_len - whole.len(), 0);
        let data_shards: Vec<_> = whole.chunks(shard_len).chain(padded.chunks(shard_len)).collect();

        let mut shards: Vec<_> = data_shards.iter().copied().map(Some).collect();
        shards.resize(geometry.shards(), None);
        let compute_parity = || {
            self.parity.resize(geometry.parity_shards * shard_len, 0);
            let mut parity: Vec<_> = self.parity.chunks_mut(shard_len).collect();
            erasure::solve(self.shield.simd, &shards, &mut parity);
        };
        let may_spawn = self.may_spawn && data.len() >= BATCH_LEN;
        alongside(may_spawn, compute_parity, || send_shards(&stripe, 0, &data_shards, sink))?;
        let parity: Vec<_> = self.parity.chunks(shard_len).collect();
        send_shards(&stripe, geometry.data_shards, &parity, sink)?;
        sink(&[&stripe.label(geometry.shards())])
    }
}

/// Sends `shards`, the first of which has index `first`, with their labels and CRCs.
fn send_shards<E>(
    stripe: &Stripe,
    first: usize,
    shards: &[&[u8]],
    sink: &mut impl FnMut(&[&[u8]]) -> Result<(), E>,
) -> Result<(), E> {
    let per_batch = BATCH_LEN.div_ceil(stripe.geometry.shard_len());
    for (first, batch) in (first..).step_by(per_batch).zip(shards.chunks(per_batch)) {
        let trim = |(index, shard)| {
            let label = stripe.geometry.has_label(index).then(|| stripe.label(index));
            (label, shard, stripe.shard_crc(index, shard))
        };
        let slots: Vec<_> = (first..).zip(batch.iter().copied()).map(trim).collect();
        let mut slices = Vec::with_capacity(3 * slots.len());
        for (label, shard, crc) in &slots {
            slices.extend(label.as_ref().map(|label| &label[..]));
            slices.extend([shard, &crc[..]]);
        }
        sink(&slices)?;
    }
    Ok(())
}

/// Runs `aside` and `main`. `aside` gets a thread of its own if `may_spawn` is set and the system
/// can start one.
fn alongside<T>(may_spawn: bool, mut aside: impl FnMut() + Send, main: impl FnOnce() -> T) -> T {
    #[cfg(feature = "std")]
    if may_spawn {
        let (has_run, result) = std::thread::scope(|scope| {
            (std::thread::Builder::new().spawn_scoped(scope, &mut aside).is_ok(), main())
        });
        if !has_run {
            aside();
        }
        return result;
    }
    let _ = may_spawn;
    aside();
    main()
}
