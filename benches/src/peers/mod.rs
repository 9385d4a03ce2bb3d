//! The peers that run in memory, each with its best settings.

#[cfg(feature = "system-peers")]
mod bzip3;
mod erasure;
#[cfg(feature = "frontier")]
mod frontier;
#[cfg(feature = "system-peers")]
mod htscodecs;
mod huff0;
#[cfg(feature = "system-peers")]
mod isal;
#[cfg(feature = "system-peers")]
mod libfec;
mod lz;
mod secded;

#[cfg(feature = "system-peers")]
pub(crate) use bzip3::Bzip3;
pub(crate) use erasure::{Erasure, ReedSolomonSimd, Shape, StripCoder};
#[cfg(feature = "frontier")]
pub(crate) use frontier::{OpenZl, Zxc};
#[cfg(feature = "system-peers")]
pub(crate) use htscodecs::{Htscodecs, Kernels};
pub(crate) use huff0::Huff0;
#[cfg(feature = "system-peers")]
pub(crate) use isal::Isal;
#[cfg(feature = "system-peers")]
pub(crate) use libfec::Libfec;
pub(crate) use lz::{Lz4, Lzss, Weezl, Zstd};
pub(crate) use secded::Secded;

/// Lets `write` fill up to `room` bytes at the end of `bytes`, and keeps as many as it returns.
///
/// Clearing the room first would be charged to the peer, so it is cleared only when the vector has
/// to grow, which happens in the round that warms up.
#[allow(unsafe_code)]
fn append(
    bytes: &mut Vec<u8>,
    room: usize,
    write: impl FnOnce(&mut [u8]) -> anyhow::Result<usize>,
) -> anyhow::Result<()> {
    let start = bytes.len();
    if bytes.capacity() < start + room {
        bytes.reserve(room);
        bytes.resize(bytes.capacity(), 0);
    }
    // SAFETY: these vectors grow nowhere else, so all their capacity has been written above.
    unsafe { bytes.set_len(start + room) };
    let len = write(&mut bytes[start..])?;
    bytes.truncate(start + len);
    Ok(())
}
