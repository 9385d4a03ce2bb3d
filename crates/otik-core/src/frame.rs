//! Frames: a code with its length in front, so that it can be decoded with nothing else known.
//!
//! A frame is `varint(plain length * 2 + last)`, `varint(code length)`, then the code. The one-call
//! functions and the stream adapters write the same frames, so either reads what the other wrote.

use alloc::vec::Vec;

use crate::{Decoder, Encoder, Error, Repairs, Source, varint};

/// Plain bytes in each frame but the last.
pub(crate) const FRAME_LEN: usize = 4 << 20;

/// Appends one frame to `output`; `code` is scratch.
pub(crate) fn write(
    encoder: &mut (impl Encoder + ?Sized),
    plain: &[u8],
    last: bool,
    code: &mut Vec<u8>,
    output: &mut Vec<u8>,
) -> Result<(), Error> {
    code.clear();
    encoder.encode(plain, code)?;
    varint::write(output, plain.len() as u64 * 2 + u64::from(last));
    varint::write(output, code.len() as u64);
    output.extend_from_slice(code);
    Ok(())
}

/// How far a sequence of frames has been read.
#[derive(Debug)]
pub(crate) struct Progress {
    pub(crate) limit: usize,
    decoded: usize,
    pub(crate) finished: bool,
    pub(crate) repairs: Repairs,
}

impl Progress {
    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, decoded: 0, finished: false, repairs: Repairs::NONE }
    }

    /// Decodes the next frame onto `output`.
    pub(crate) fn read<S: Source>(
        &mut self,
        decoder: &mut (impl Decoder + ?Sized),
        source: &mut S,
        output: &mut Vec<u8>,
    ) -> Result<(), S::Error> {
        let word = take_size(source, "frame length", FRAME_LEN * 2 + 1)?;
        let len = word / 2;
        let decoded = self.decoded.saturating_add(len);
        if decoded > self.limit {
            return Err(Error::LimitExceeded { limit: self.limit }.into());
        }
        let code_len = take_size(source, "code length", usize::MAX)?;
        let code = source.peek(code_len)?.get(..code_len).ok_or(Error::Truncated)?;
        self.repairs += decoder.decode(code, len, output)?;
        source.consume(code_len);
        self.decoded = decoded;
        self.finished = word % 2 == 1;
        Ok(())
    }
}

/// Reads a varint without asking for a byte past its end, which a live stream may never send.
fn take_size<S: Source>(source: &mut S, name: &'static str, max: usize) -> Result<usize, S::Error> {
    for len in 1..=varint::MAX_LEN {
        let mut bytes = source.peek(len)?.get(..len).ok_or(Error::Truncated)?;
        match varint::read_size(&mut bytes, name, max) {
            Err(Error::Truncated) => {}
            size => {
                source.consume(len);
                return Ok(size?);
            }
        }
    }
    Err(Error::Truncated.into())
}

/// Encodes `input` together with its length, for [`decompress`].
///
/// The few bytes that hold the length have neither a checksum nor error correction. For data that
/// is stored or may be damaged, use the `otik-container` crate.
///
/// # Errors
///
/// It fails if the encoder does.
pub fn compress(encoder: &mut (impl Encoder + ?Sized), input: &[u8]) -> Result<Vec<u8>, Error> {
    let mut code = Vec::new();
    let mut output = Vec::new();
    let mut rest = input;
    loop {
        let plain;
        (plain, rest) = rest.split_at(rest.len().min(FRAME_LEN));
        write(encoder, plain, rest.is_empty(), &mut code, &mut output)?;
        if rest.is_empty() {
            return Ok(output);
        }
    }
}

/// Decodes what [`compress`] wrote. Data longer than `limit` bytes is refused before it is decoded.
///
/// # Errors
///
/// [`Error::LimitExceeded`] if the data is too long, and otherwise whatever the decoder finds wrong with the code.
pub fn decompress(
    decoder: &mut (impl Decoder + ?Sized),
    mut input: &[u8],
    limit: usize,
) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    let mut progress = Progress::new(limit);
    while !progress.finished {
        progress.read(decoder, &mut input, &mut output)?;
    }
    Error::check_end(input).map(|()| output)
}
