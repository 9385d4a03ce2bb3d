//! Input that can be looked at before it is taken.

use crate::Error;

/// A stream of bytes with lookahead of any length.
///
/// Decoders that search for their place, or that must not eat what follows their own end, are
/// written against this trait. A slice implements it without copying; `io::Lookahead` implements
/// it for any reader.
pub trait Source {
    /// The error of reading, which also carries the decoder's own.
    type Error: From<Error>;

    /// The bytes not yet consumed: at least `len` of them, unless the stream ends sooner.
    ///
    /// # Errors
    ///
    /// It fails if the stream cannot be read.
    fn peek(&mut self, len: usize) -> Result<&[u8], Self::Error>;

    /// Drops the first `len` bytes of what [`peek`](Self::peek) last returned, or all of it if
    /// that is less.
    fn consume(&mut self, len: usize);
}

impl Source for &[u8] {
    type Error = Error;

    fn peek(&mut self, _len: usize) -> Result<&[u8], Error> {
        Ok(self)
    }

    fn consume(&mut self, len: usize) {
        *self = self.get(len..).unwrap_or_default();
    }
}
