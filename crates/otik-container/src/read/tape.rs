//! Going back in a source that can be read only once.
//!
//! The long shield hands out data before it has seen the parity, so it needs the stripe again when it meets damage.
//! If the source is a file or a slice, it is simply read again. Otherwise its bytes are recorded: in memory at first,
//! and then in temporary files. A sound archive is never read again, so it decodes even if no such file can be made.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::Arc;

use crate::Error;
use crate::long_shield::{ReadAt, Resources, Scratch};

/// The most that is recorded in memory.
const MEMORY_LIMIT: u64 = 128 << 20;

/// The recording is forgotten in whole segments, which are at least this long.
const MIN_SEGMENT_LEN: u64 = 32 << 20;

/// A way to read a source's bytes again, by their positions.
pub(crate) enum Reread<R> {
    Never,
    File(Arc<dyn ReadAt>),
    Slice(fn(&R) -> &[u8]),
}

/// A source, and a position in it that can move back.
pub(super) struct Tape<R> {
    pub(super) source: R,
    reread: Reread<R>,
    /// The position of the next byte to hand out.
    pub(super) cursor: u64,
    /// How much has been taken from the source.
    pub(super) end: u64,
    is_recording: bool,
    recording: Recording,
}

/// The latest bytes of a source that cannot be read again.
struct Recording {
    /// Each segment, with the position of its first byte.
    segments: VecDeque<(u64, Scratch)>,
    is_in_files: bool,
    /// Why older bytes were dropped while they were still wanted.
    failure: Option<Error>,
    resources: Resources,
}

impl Recording {
    fn len(&self) -> u64 {
        self.segments.iter().map(|(_, segment)| segment.size()).sum()
    }

    fn clear(&mut self) {
        self.segments.clear();
        self.is_in_files = false;
        self.failure = None;
    }

    /// Makes sure that `len` more bytes can be recorded. If they cannot, nothing is lost.
    fn reserve(&mut self, len: u64) -> Result<(), Error> {
        if !self.is_in_files && self.len() + len > MEMORY_LIMIT {
            self.segments.iter_mut().try_for_each(|(_, segment)| segment.move_to_file())?;
            self.is_in_files = true;
        }
        Ok(())
    }

    fn try_append(&mut self, at: u64, bytes: &[u8]) -> Result<(), Error> {
        self.reserve(bytes.len() as u64)?;
        // Segments grow with the recording, so that a long one does not keep too many files open.
        let full_len = MIN_SEGMENT_LEN.max(self.len() / 8);
        if self.segments.back().is_none_or(|(_, last)| last.size() >= full_len) {
            let memory = if self.is_in_files { 0 } else { usize::MAX };
            self.segments.push_back((at, Scratch::new(memory, &self.resources)));
        }
        self.segments.back_mut().into_iter().try_for_each(|(_, last)| last.append(bytes))
    }

    /// Records the `bytes` at position `at`. If that fails, it starts again in memory with these.
    fn append(&mut self, at: u64, bytes: &[u8]) {
        if let Err(failure) = self.try_append(at, bytes) {
            let mut segment = Scratch::new(usize::MAX, &self.resources);
            self.clear();
            self.segments.extend(segment.append(bytes).map(|()| (at, segment)));
            self.failure = Some(failure);
        }
    }

    fn read_at(&self, mut at: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        for (start, segment) in &self.segments {
            let end = start + segment.size();
            if at < *start {
                return Err(io::Error::other("bytes that are needed again could not be kept"));
            }
            if at < end {
                let (part, rest) =
                    buffer.split_at_mut((end - at).min(buffer.len() as u64) as usize);
                segment.read_at(at - start, part)?;
                at = end;
                buffer = rest;
            }
            if buffer.is_empty() {
                break;
            }
        }
        buffer.fill(0);
        Ok(())
    }
}

impl<R> Tape<R> {
    pub(super) fn new(source: R, reread: Reread<R>, resources: &Resources) -> Self {
        let recording = Recording {
            segments: VecDeque::new(),
            is_in_files: false,
            failure: None,
            resources: resources.clone(),
        };
        Self { source, reread, cursor: 0, end: 0, is_recording: false, recording }
    }

    /// Keeps the bytes from now on, and the `latest` that were handed out, unless they can be read again.
    pub(super) fn start_recording(&mut self, latest: &[u8]) {
        self.is_recording = matches!(self.reread, Reread::Never);
        if self.is_recording && self.recording.segments.is_empty() {
            self.recording.append(self.cursor - latest.len() as u64, latest);
        }
    }

    /// Keeps no more bytes. Those that were kept are dropped once they have been handed out.
    pub(super) fn stop_recording(&mut self) {
        self.is_recording = false;
    }

    /// Lets go of the bytes before `position`.
    pub(super) fn forget_before(&mut self, position: u64) {
        let position = position.min(self.cursor);
        let segments = &mut self.recording.segments;
        while segments.get(1).is_some_and(|(start, _)| *start <= position) {
            segments.pop_front();
        }
    }

    /// Makes sure that `len` more bytes can be kept.
    pub(super) fn reserve(&mut self, len: u64) -> Result<(), Error> {
        if self.is_recording { self.recording.reserve(len) } else { Ok(()) }
    }

    /// The first position that can be read again.
    pub(super) fn start(&self) -> u64 {
        match self.reread {
            Reread::Never => self.recording.segments.front().map_or(self.end, |(start, _)| *start),
            _ => 0,
        }
    }

    /// Fails if the bytes from `position` on were dropped for want of a temporary file.
    pub(super) fn check_kept(&self, position: u64) -> Result<(), Error> {
        match &self.recording.failure {
            Some(Error::TemporaryFile { folder, cause }) if position < self.start() => {
                let cause =
                    cause.raw_os_error().map_or(cause.kind().into(), io::Error::from_raw_os_error);
                Err(Error::TemporaryFile { folder: folder.clone(), cause })
            }
            _ => Ok(()),
        }
    }

    /// All of the source if it is a slice, or else nothing.
    pub(super) fn slice(&self) -> &[u8] {
        match self.reread {
            Reread::Slice(bytes_of) => bytes_of(&self.source),
            _ => &[],
        }
    }

    /// If the source is a slice, moves on to `position` without reading, and returns `true`.
    pub(super) fn pass_in_slice(&mut self, position: u64) -> bool {
        self.cursor = self.cursor.max(position.min(self.slice().len() as u64));
        self.end = self.end.max(self.cursor);
        matches!(self.reread, Reread::Slice(_))
    }

    /// The bytes that have been taken from the source, from [`start`](Self::start) on.
    pub(super) fn passed(&self) -> Passed<'_> {
        let medium = match &self.reread {
            Reread::Never => Medium::Recording(&self.recording),
            Reread::File(file) => Medium::File(&**file),
            Reread::Slice(bytes_of) => Medium::Slice(bytes_of(&self.source)),
        };
        Passed { medium, size: self.end }
    }

    /// All of the source, if it can be looked at without being read through.
    pub(super) fn whole(&self) -> Option<Passed<'_>> {
        let passed = self.passed();
        let size = match passed.medium {
            Medium::Recording(_) => return None,
            Medium::File(file) => file.size(),
            Medium::Slice(bytes) => bytes.len() as u64,
        };
        Some(Passed { size, ..passed })
    }
}

impl<R: Read> Read for Tape<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = if self.cursor < self.end {
            let len = (self.end - self.cursor).min(buffer.len() as u64) as usize;
            self.passed().read_at(self.cursor, &mut buffer[..len])?;
            len
        } else {
            if !self.is_recording {
                self.recording.clear();
            }
            let len = self.source.read(buffer)?;
            if self.is_recording {
                self.recording.append(self.end, &buffer[..len]);
            }
            self.end += len as u64;
            len
        };
        self.cursor += len as u64;
        Ok(len)
    }
}

#[derive(Clone, Copy)]
enum Medium<'a> {
    Recording(&'a Recording),
    File(&'a dyn ReadAt),
    Slice(&'a [u8]),
}

/// The bytes of a [`Tape`], by their positions in its source.
pub(super) struct Passed<'a> {
    medium: Medium<'a>,
    size: u64,
}

impl ReadAt for Passed<'_> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self.medium {
            Medium::Recording(recording) => recording.read_at(at, buffer),
            Medium::File(file) => file.read_at(at, buffer),
            Medium::Slice(bytes) => bytes.read_at(at, buffer),
        }
    }

    fn as_slice(&self) -> Option<&[u8]> {
        match self.medium {
            Medium::Slice(bytes) => bytes.get(..self.size as usize),
            _ => None,
        }
    }
}
