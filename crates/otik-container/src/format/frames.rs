//! The layout for every error-correcting code but the two shields. Those codes work on whole blocks, so
//! the stream is cut into frames.
//!
//! A frame's head is the u32 length of its data, with the top bit set on the last frame, the u32
//! length of its code, and 24 check bytes. The code follows.

use otik_core::{Repairs, Source};
use otik_ecc::ReedSolomon;

use super::fields::Fields;
use super::header;
use crate::registry::SyncCoder;
use crate::{Error, Spec};

/// The data in each frame but the last.
const FRAME_LEN: usize = 256 << 10;

/// No code is longer than its data by more than this factor. RS(255, 1) comes nearest.
const MAX_GROWTH: usize = 256;

const LAST: u32 = 1 << 31;
pub(crate) const HEAD_LEN: usize = 32;
const HEAD_CHECKS: usize = 24;

/// What the head of a frame says.
pub(crate) struct FrameHead {
    data_len: usize,
    pub(crate) code_len: usize,
    pub(crate) is_last: bool,
}

impl FrameHead {
    pub(crate) fn read(fields: &mut Fields) -> Result<Self, otik_core::Error> {
        let word = fields.u32("length of its data")?;
        let data_len = (word & !LAST) as usize;
        let is_last = word & LAST != 0;
        fields.explain(format_args!("{data_len}{}", if is_last { ", the last" } else { "" }));
        let code_len = fields.u32("length of its code")? as usize;
        fields.bytes(HEAD_CHECKS, "check bytes")?;
        Ok(Self { data_len, code_len, is_last })
    }
}

/// Writes or reads the frames of one archive.
pub(crate) struct Frames {
    spec: Spec,
    coder: Box<dyn SyncCoder>,
    head_code: ReedSolomon,
    /// The data of one frame.
    data: Vec<u8>,
    has_ended: bool,
    pub(crate) repairs: Repairs,
    /// The first damage that the code could not correct. The records' CRCs show whether it matters.
    pub(crate) failure: Option<otik_core::Error>,
}

impl Frames {
    pub(crate) fn new(spec: &Spec) -> Result<Self, Error> {
        Ok(Self {
            spec: spec.clone(),
            coder: spec.build_for_archive()?,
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

    /// Reads the head of the frame that `bytes` start with. The flag says whether it had to be corrected.
    pub(crate) fn read_head(&self, bytes: &[u8]) -> Result<(FrameHead, bool), otik_core::Error> {
        let mut bytes: [u8; HEAD_LEN] = *bytes.first_chunk().ok_or(otik_core::Error::Truncated)?;
        let is_corrected = self.head_code.correct(&mut bytes, &[])? > 0;
        let head = FrameHead::read(&mut Fields::new(&bytes))?;
        // A wiped head passes its check, since all zeros are a code word. Its length gives it away.
        if !(head.data_len == FRAME_LEN || head.is_last && head.data_len < FRAME_LEN)
            || head.code_len > MAX_GROWTH * (head.data_len + 1)
        {
            return Err(otik_core::Error::Uncorrectable);
        }
        Ok((head, is_corrected))
    }

    /// Whether `frame` decodes without any correction.
    pub(crate) fn is_sound(spec: &Spec, mut frame: &[u8]) -> bool {
        Self::new(spec).is_ok_and(|mut it| it.receive(&mut frame).is_ok() && it.repairs.is_none())
    }

    /// The next frame's data, or `None` after the last.
    pub(crate) fn receive<S: Source>(&mut self, source: &mut S) -> Result<Option<&[u8]>, S::Error> {
        use otik_core::Error::{Erased, Truncated};
        if self.has_ended {
            return Ok(None);
        }
        let (head, is_corrected) = self.read_head(source.peek(HEAD_LEN)?)?;
        if is_corrected {
            self.repairs += Repairs::new(1, HEAD_LEN as u64);
        }
        let FrameHead { data_len: len, code_len, is_last } = head;
        self.has_ended = is_last;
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
