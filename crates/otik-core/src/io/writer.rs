//! Encoding a stream of frames.

use std::fmt;
use std::io::{self, Write};
use std::vec::Vec;

use crate::Encoder;
use crate::frame::{self, FRAME_LEN};

/// Encodes what is written to it, 4 MiB at a time.
///
/// Call [`finish`](Self::finish) at the end. A writer that is only dropped leaves a stream that
/// reads as cut short, so a failed run never looks complete.
///
/// The [module's page](super) has an example.
pub struct Writer<E, W> {
    encoder: E,
    sink: W,
    plain: Vec<u8>,
    code: Vec<u8>,
    frame: Vec<u8>,
    failed: bool,
}

impl<E: Encoder, W: Write> Writer<E, W> {
    /// Encodes with `encoder` into `sink`.
    pub fn new(encoder: E, sink: W) -> Self {
        Self {
            encoder,
            sink,
            plain: Vec::new(),
            code: Vec::new(),
            frame: Vec::new(),
            failed: false,
        }
    }

    /// The sink.
    pub fn get_ref(&self) -> &W {
        &self.sink
    }

    /// The sink. Writing to it would garble the stream.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// Gives up the sink without ending the stream, which then reads as cut short. To end it, call
    /// [`finish`](Self::finish).
    pub fn into_inner(self) -> W {
        self.sink
    }

    /// Ends the stream, flushes the sink and returns it.
    ///
    /// # Errors
    ///
    /// It fails if the encoder or the sink does, or if an earlier write has failed.
    pub fn finish(mut self) -> io::Result<W> {
        self.write_frame(true)?;
        self.sink.flush()?;
        Ok(self.sink)
    }

    fn write_frame(&mut self, last: bool) -> io::Result<()> {
        // Part of a frame may have reached the sink; writing it again would garble the stream.
        if std::mem::replace(&mut self.failed, true) {
            return Err(io::Error::other("the stream cannot be written past an earlier error"));
        }
        self.frame.clear();
        frame::write(&mut self.encoder, &self.plain, last, &mut self.code, &mut self.frame)?;
        self.sink.write_all(&self.frame)?;
        self.plain.clear();
        self.failed = false;
        Ok(())
    }
}

impl<E: Encoder, W: Write> Write for Writer<E, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.plain.len() == FRAME_LEN && !bytes.is_empty() {
            self.write_frame(false)?;
        }
        let len = bytes.len().min(FRAME_LEN - self.plain.len());
        self.plain.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    /// Ends the current frame early, so that a reader can decode all that was written so far.
    fn flush(&mut self) -> io::Result<()> {
        if !self.plain.is_empty() {
            self.write_frame(false)?;
        }
        self.sink.flush()
    }
}

impl<E: fmt::Debug, W: fmt::Debug> fmt::Debug for Writer<E, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("encoder", &self.encoder)
            .field("sink", &self.sink)
            .finish_non_exhaustive()
    }
}
