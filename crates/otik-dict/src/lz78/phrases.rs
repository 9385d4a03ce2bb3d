//! The dictionary of an LZW decoder.
//!
//! The decoder learns a phrase's last byte one index late: it is the first byte of the next phrase.
//! And that next phrase may be the new one itself, which then ends as it starts.

use alloc::vec::Vec;

use otik_core::Error;

use crate::buffer::Buffer;
use crate::sink::Sink;

/// A phrase is a copy of the `len` bytes at `start` in the output. Most phrases are short, so
/// `head` also holds the first eight bytes, little-endian.
#[derive(Clone, Copy, Debug, Default)]
struct Phrase {
    head: u64,
    start: usize,
    len: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Phrases {
    entries: Vec<Phrase>,
    last: Phrase,
}

impl Phrases {
    /// A dictionary of the 256 bytes, with room for `size` entries in all.
    pub(super) fn new(size: usize) -> Self {
        let entries =
            (0..size.max(256) as u64).map(|byte| Phrase { head: byte % 256, start: 0, len: 1 });
        Self { entries: entries.collect(), last: Phrase::default() }
    }

    /// The length of the phrase that was written last.
    pub(super) fn last_len(&self) -> usize {
        self.last.len
    }

    /// Completes the entry `pending` with the first byte of the phrase at `index`, and writes that
    /// phrase. Both indexes are below the size given to [`new`](Self::new).
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        index: usize,
        pending: Option<usize>,
        sink: &mut Sink<impl Buffer>,
    ) -> Result<(), Error> {
        let last = self.last;
        let start = sink.position();
        if let Some(pending) = pending {
            let first = if index == pending { last.head } else { self.entries[index].head } & 0xff;
            let head = if last.len < 8 { last.head | first << (8 * last.len) } else { last.head };
            self.entries[pending] = Phrase { head, len: last.len + 1, ..last };
        }
        let phrase = self.entries[index];
        self.last = Phrase { start, ..phrase };
        match phrase.len {
            len @ ..=8 => sink.first_of(phrase.head.to_le_bytes(), len),
            len => sink.copy(start - phrase.start, len),
        }
    }
}
