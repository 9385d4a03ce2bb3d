use std::io::{self, Write};
use std::vec::Vec;

use crate::Encoder;
use crate::frame::{self, FRAME_LEN};

/// Encodes what is written to it, 4 MiB at a time.
///
/// Call [`finish`](Self::finish) at the end. A writer that is only dropped leaves a stream that
/// reads as cut short, so a failed run never looks complete.
#[derive(Debug)]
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
        let (plain, code, frame) = Default::default();
        Self { encoder, sink, plain, code, frame, failed: false }
    }

    /// Ends the stream, flushes the sink and returns it.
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
