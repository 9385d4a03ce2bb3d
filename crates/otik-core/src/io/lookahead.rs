//! A buffer that turns any reader into a [`Source`].

use std::fmt;
use std::io::{self, Read};
use std::vec::Vec;

use crate::Source;

/// Makes a [`Source`] of any reader, by keeping what was peeked at and not yet consumed.
///
/// It reads only what is asked for, and its buffer grows only as bytes arrive, so a length that the
/// input merely claims costs no memory.
///
/// ```
/// use otik_core::Source;
/// use otik_core::io::Lookahead;
///
/// let mut source = Lookahead::new(&b"header, body"[..]);
/// assert_eq!(source.peek(6)?, b"header");
/// source.consume(2);
/// assert_eq!(source.peek(5)?, b"ader,");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Lookahead<R> {
    reader: R,
    buffer: Vec<u8>,
    consumed: usize,
    ended: bool,
}

impl<R: Read> Lookahead<R> {
    /// Starts at the reader's current position.
    pub fn new(reader: R) -> Self {
        Self { reader, buffer: Vec::new(), consumed: 0, ended: false }
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The reader. It stands after all the bytes that were peeked at.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// The bytes that were peeked at and not consumed, and the reader.
    #[doc(hidden)]
    pub fn parts(&mut self) -> (&[u8], &mut R) {
        (&self.buffer[self.consumed..], &mut self.reader)
    }

    /// Drops the bytes that were peeked at, and that the reader has ended. This is for a reader that was moved.
    #[doc(hidden)]
    pub fn forget(&mut self) {
        /// The buffer keeps this much of its memory.
        const KEPT: usize = 8 << 20;
        self.buffer.clear();
        self.buffer.shrink_to(KEPT);
        self.consumed = 0;
        self.ended = false;
    }

    /// Gives up the reader. Bytes that were peeked at and not consumed are lost.
    pub fn into_inner(self) -> R {
        self.reader
    }
}

impl<R: Read> Source for Lookahead<R> {
    type Error = io::Error;

    fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        let held = self.buffer.len() - self.consumed;
        if held < len && !self.ended {
            // Moving no more than was consumed keeps the total work linear.
            if self.consumed >= held {
                self.buffer.drain(..self.consumed);
                self.consumed = 0;
            }
            let wanted = len - held;
            let got = self.reader.by_ref().take(wanted as u64).read_to_end(&mut self.buffer)?;
            self.ended = got < wanted;
        }
        Ok(&self.buffer[self.consumed..])
    }

    fn consume(&mut self, len: usize) {
        self.consumed = self.consumed.saturating_add(len).min(self.buffer.len());
    }
}

impl<R: fmt::Debug> fmt::Debug for Lookahead<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lookahead").field("reader", &self.reader).finish_non_exhaustive()
    }
}
