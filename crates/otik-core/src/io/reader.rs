//! Decoding a stream of frames.

use std::fmt;
use std::io::{self, BufRead, Read};
use std::vec::Vec;

use super::Lookahead;
use crate::frame::Progress;
use crate::{Decoder, Repairs};

/// Decodes what a [`Writer`](super::Writer) wrote. It reads nothing past the end of that stream.
///
/// The [module's page](super) has an example.
pub struct Reader<D, R> {
    decoder: D,
    source: Lookahead<R>,
    progress: Progress,
    plain: Vec<u8>,
    delivered: usize,
    failed: bool,
}

impl<D: Decoder, R: Read> Reader<D, R> {
    /// Decodes `source` with `decoder`.
    pub fn new(decoder: D, source: R) -> Self {
        Self {
            decoder,
            source: Lookahead::new(source),
            progress: Progress::new(usize::MAX),
            plain: Vec::new(),
            delivered: 0,
            failed: false,
        }
    }

    /// Refuses a stream that decodes to more than `limit` bytes.
    #[must_use]
    pub fn with_limit(mut self, limit: usize) -> Self {
        self.progress.limit = limit;
        self
    }

    /// What the decoder has corrected so far.
    pub fn repairs(&self) -> Repairs {
        self.progress.repairs
    }

    /// The source.
    pub fn get_ref(&self) -> &R {
        self.source.get_ref()
    }

    /// The source. Reading from it before the end of the stream would take bytes away from that.
    pub fn get_mut(&mut self) -> &mut R {
        self.source.get_mut()
    }

    /// Gives up the source. After the end of the stream, it stands just behind that.
    pub fn into_inner(self) -> R {
        self.source.into_inner()
    }
}

impl<D: Decoder, R: Read> BufRead for Reader<D, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.failed {
            return Err(io::Error::other("the stream cannot be read past an earlier error"));
        }
        while self.delivered == self.plain.len() && !self.progress.finished {
            self.plain.clear();
            self.delivered = 0;
            let read = self.progress.read(&mut self.decoder, &mut self.source, &mut self.plain);
            read.inspect_err(|_| self.failed = true)?;
        }
        Ok(&self.plain[self.delivered..])
    }

    fn consume(&mut self, amount: usize) {
        self.delivered = self.delivered.saturating_add(amount).min(self.plain.len());
    }
}

impl<D: Decoder, R: Read> Read for Reader<D, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<D: fmt::Debug, R: fmt::Debug> fmt::Debug for Reader<D, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("decoder", &self.decoder)
            .field("source", &self.source)
            .finish_non_exhaustive()
    }
}
