//! Where the parts of a parity file lie, and writing them there.
//!
//! ```text
//! copy 0   first half of the data's record   [copy 1]   second half   copy 2
//! ```
//!
//! Each copy is the manifest, followed by a recovery record of its own. The one in the middle is there only if it
//! costs next to nothing. It serves when both ends of the file are lost.

use std::hash::Hasher;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;

use otik_container::long_shield::{ReadAt, Resources, Stripe, write_record};
use twox_hash::XxHash3_64;

use super::manifest::Manifest;
use crate::protect::error::Error;

/// The ids of the records of the three copies. That of the data's record is below them.
pub(crate) const COPY_IDS: [u32; 3] = [0xffff_fff0, 0xffff_fff1, 0xffff_fff2];

/// There is a copy in the middle if the data's record is at least this many times as long as a copy.
const MIDDLE_COPY_SHARE: u64 = 32;

/// About the most that one system call writes. Larger writes make Linux take huge pages for its file cache, which
/// can be several times slower.
const WRITE_LEN: usize = 128 << 10;

fn stripe(id: u32, percent: u8, len: u64) -> Result<Stripe, Error> {
    Stripe::whole(id, percent, len)
        .map_err(|cause| Error::Code(otik_container::Error::Codec { name: "long-shield", cause }))
}

/// The code of the copy whose record has this `id`. Its parity is 100% up to 1 KiB, and falls to 10% from 10 KiB.
pub(crate) fn copy_stripe(id: u32, manifest_len: u64) -> Result<Stripe, Error> {
    stripe(id, (102_400 / manifest_len.max(1)).clamp(10, 100) as u8, manifest_len)
}

pub(crate) struct Layout {
    /// The code of the joined files, unless all are empty.
    pub(crate) data: Option<Stripe>,
    pub(crate) copy_len: u64,
    /// Where the middle copy lies, counted from the start of the data's record. It is empty if there is none.
    pub(crate) middle: Range<u64>,
}

impl Layout {
    pub(crate) fn new(manifest: &Manifest, manifest_len: u64) -> Result<Self, Error> {
        if COPY_IDS.contains(&manifest.record_id) {
            return Err(Error::Malformed("id"));
        }
        let data = match manifest.data_len() {
            0 => None,
            len => Some(stripe(manifest.record_id, manifest.percent, len)?),
        };
        let copy_len = manifest_len + copy_stripe(COPY_IDS[0], manifest_len)?.record_len();
        let record_len = data.map_or(0, |data| data.record_len());
        let middle_len = if record_len >= MIDDLE_COPY_SHARE * copy_len { copy_len } else { 0 };
        Ok(Self { data, copy_len, middle: record_len / 2..record_len / 2 + middle_len })
    }

    /// Where the two halves of the data's record lie.
    pub(crate) fn halves(&self) -> [Range<u64>; 2] {
        let second_len = self.data.map_or(0, |data| data.record_len()) - self.middle.start;
        let second_start = self.copy_len + self.middle.end;
        [self.copy_len..self.copy_len + self.middle.start, second_start..second_start + second_len]
    }

    /// The length of the parity file.
    pub(crate) fn len(&self) -> u64 {
        self.halves()[1].end + self.copy_len
    }

    /// Where each copy of the `manifest` starts, and its bytes.
    pub(crate) fn copies(
        &self,
        manifest: &[u8],
        resources: &Resources,
    ) -> impl Iterator<Item = Result<(u64, Vec<u8>), Error>> {
        let [first, second] = self.halves();
        let starts = [Some(0), (!self.middle.is_empty()).then_some(first.end), Some(second.end)];
        let present = COPY_IDS.into_iter().zip(starts).filter_map(|(id, at)| Some((id, at?)));
        present.map(move |(id, at)| {
            let mut bytes = manifest.to_vec();
            write_record(
                &copy_stripe(id, manifest.len() as u64)?,
                &manifest,
                resources,
                &mut bytes,
            )?;
            Ok((at, bytes))
        })
    }

    /// Writes the copies of the `manifest` to their places in `sink`.
    pub(crate) fn write_copies(
        &self,
        manifest: &[u8],
        resources: &Resources,
        sink: &mut (impl Write + Seek),
    ) -> Result<(), Error> {
        for copy in self.copies(manifest, resources) {
            let (at, bytes) = copy?;
            sink.seek(SeekFrom::Start(at)).map_err(Error::writing)?;
            sink.write_all(&bytes).map_err(Error::writing)?;
        }
        Ok(())
    }

    /// Writes the record of the joined `files` to its places in `sink`, and returns its hash.
    pub(crate) fn write_data_record(
        &self,
        files: &dyn ReadAt,
        resources: &Resources,
        sink: &mut (impl Write + Seek),
    ) -> Result<u64, Error> {
        let [first, second] = self.halves();
        sink.seek(SeekFrom::Start(first.start)).map_err(Error::writing)?;
        let mut halves = Halves {
            sink: BufWriter::with_capacity(WRITE_LEN, sink),
            position: first.start,
            gap: first.end..second.start,
            hasher: XxHash3_64::new(),
        };
        if let Some(data) = &self.data {
            write_record(data, files, resources, &mut halves)?;
        }
        halves.flush().map_err(Error::writing)?;
        Ok(halves.hasher.finish())
    }
}

/// Hashes the data's record, and writes it around the `gap` that the middle copy fills.
struct Halves<W> {
    sink: W,
    position: u64,
    gap: Range<u64>,
    hasher: XxHash3_64,
}

impl<W: Write + Seek> Write for Halves<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.gap.contains(&self.position) {
            self.position = self.sink.seek(SeekFrom::Start(self.gap.end))?;
        }
        let mut len = bytes.len().min(WRITE_LEN);
        if self.position < self.gap.start {
            len = (self.gap.start - self.position).min(len as u64) as usize;
        }
        let written = self.sink.write(&bytes[..len])?;
        self.hasher.write(&bytes[..written]);
        self.position += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}
