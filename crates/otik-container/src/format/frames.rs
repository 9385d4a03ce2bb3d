//! Any error-correcting code but the shield. Those work on blocks, so the stream is cut into frames.
//!
//! A frame's head is the u32 length of its data, with the top bit set on the last frame, the u32
//! length of its code, and 24 check bytes. The code follows.

use otik_core::{Repairs, Source};
use otik_ecc::ReedSolomon;

use crate::format::header;
use crate::registry::Coder;
use crate::{Error, Spec};

/// The data in each frame but the last.
const FRAME_LEN: usize = 256 << 10;

/// No code is longer than so many times its data: RS(255, 1) is the worst.
const MAX_GROWTH: usize = 256;

const LAST: u32 = 1 << 31;
const HEAD_LEN: usize = 32;
const HEAD_CHECKS: usize = 24;

pub(crate) struct Frames {
    spec: Spec,
    coder: Box<dyn Coder>,
    head_code: ReedSolomon,
    /// The data of one frame.
    data: Vec<u8>,
    has_ended: bool,
    pub(crate) repairs: Repairs,
    /// The first damage that the code could not correct. Whether that matters, the records' CRCs say.
    pub(crate) failure: Option<otik_core::Error>,
}

impl Frames {
    pub(crate) fn new(spec: &Spec) -> Result<Self, Error> {
        Ok(Self {
            spec: spec.clone(),
            coder: spec.build(otik_core::cpu::Simd::detect())?,
            head_code: header::code(HEAD_CHECKS),
            data: Vec::new(),
            has_ended: false,
            repairs: Repairs::NONE,
            failure: None,
        })
    }

    pub(crate) fn send(
        &mut self,
        mut bytes: &[u8],
        sink: &mut impl std::io::Write,
    ) -> Result<(), Error> {
        while !bytes.is_empty() {
            if self.data.len() == FRAME_LEN {
                self.send_frame(0, sink)?;
            }
            self.data.extend(
                bytes.split_off(..bytes.len().min(FRAME_LEN - self.data.len())).unwrap_or_default(),
            );
        }
        Ok(())
    }

    pub(crate) fn finish(&mut self, sink: &mut impl std::io::Write) -> Result<(), Error> {
        self.send_frame(LAST, sink)
    }

    fn send_frame(&mut self, flag: u32, sink: &mut impl std::io::Write) -> Result<(), Error> {
        let mut frame = vec![0; HEAD_LEN];
        self.coder.encode(&self.data, &mut frame).map_err(|cause| self.spec.blame(cause))?;
        let lens =
            [self.data.len() as u32 | flag, (frame.len() - HEAD_LEN) as u32].map(u32::to_le_bytes);
        frame[..HEAD_LEN].copy_from_slice(&header::protected(lens.as_flattened(), &self.head_code));
        self.data.clear();
        sink.write_all(&frame).map_err(Error::Write)
    }

    /// The next frame's data, or `None` after the last.
    pub(crate) fn receive<S: Source>(&mut self, source: &mut S) -> Result<Option<&[u8]>, S::Error> {
        use otik_core::Error::{Erased, Truncated, Uncorrectable};
        if self.has_ended {
            return Ok(None);
        }
        let mut head: [u8; HEAD_LEN] = *source.peek(HEAD_LEN)?.first_chunk().ok_or(Truncated)?;
        if self.head_code.correct(&mut head, &[])? > 0 {
            self.repairs += Repairs::new(1, HEAD_LEN as u64);
        }
        let word = |index: usize| u32::from_le_bytes(head.as_chunks().0[index]);
        let (len, code_len) = ((word(0) & !LAST) as usize, word(1) as usize);
        self.has_ended = word(0) & LAST != 0;
        // Zeros are a code word too, but no head.
        if !(len == FRAME_LEN || self.has_ended && len < FRAME_LEN)
            || code_len > MAX_GROWTH * (len + 1)
        {
            return Err(Uncorrectable.into());
        }
        let code = source
            .peek(HEAD_LEN + code_len)?
            .get(HEAD_LEN..HEAD_LEN + code_len)
            .ok_or(Truncated)?;
        let mut erased = Vec::new();
        self.data.clear();
        self.repairs += self.coder.decode_partly(code, len, &mut self.data, &mut erased)?;
        if let Some(&first) = erased.first() {
            self.repairs += Repairs::new(erased.len() as u64, erased.len() as u64);
            self.failure.get_or_insert(Erased { count: erased.len(), first });
        }
        source.consume(HEAD_LEN + code_len);
        Ok(Some(&self.data))
    }
}
