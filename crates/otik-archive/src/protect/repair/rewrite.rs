//! Giving one file its right contents: by writing only its wrong bytes, or by making it anew.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use otik_container::long_shield::{FileAt, ReadAt};

use super::examine::Found;
use super::times::Mark;
use super::verify::Chunk;
use crate::SparseWriter;
use crate::protect::files::hash::{self, PIECE_LEN, WINDOW_LEN};
use crate::protect::files::new_file::NewFile;
use crate::protect::files::parallel::{self, room};
use crate::protect::format::manifest::Entry;
use crate::system::{self, Node};

/// The bits of a mode that are restored. A parity file may be forged, so the set-user and set-group bits are not.
const RESTORED_BITS: u32 = 0o1777;

fn unsteady() -> io::Error {
    io::Error::other("the files that it is mended from changed meanwhile")
}

/// A file that is open to have its wrong bytes written.
pub(super) struct Patient {
    file: File,
    /// The same file, to be read past its bad sectors.
    reader: FileAt,
}

impl Patient {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let mut options = File::options();
        #[cfg(unix)]
        {
            use rustix::fs::OFlags;
            let flags = (OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32;
            std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags);
        }
        let file = system::with_short_path(path, |path| options.read(true).write(true).open(path))?;
        let reader = FileAt::new(system::open_in_place(path)?)?.past_bad_sectors();
        Ok(Self { file, reader })
    }

    /// Makes `new` the bytes at `at`. Only the pieces that differ from what is there are written, and `before_write`
    /// is called before each write.
    fn put(
        &self,
        at: u64,
        new: &[u8],
        old: &[u8],
        mut before_write: impl FnMut(),
    ) -> io::Result<()> {
        let piece_len = PIECE_LEN as usize;
        let mut pieces = new.chunks(piece_len).zip(old.chunks(piece_len)).peekable();
        let mut start = 0;
        while let Some((first_new, first_old)) = pieces.next() {
            let differs = first_new != first_old;
            let mut end = start + first_new.len();
            while let Some((next, _)) = pieces.next_if(|(new, old)| (new != old) == differs) {
                end += next.len();
            }
            if differs {
                before_write();
                (&self.file).seek(SeekFrom::Start(at + start as u64))?;
                (&self.file).write_all(&new[start..end])?;
            }
            start = end;
        }
        Ok(())
    }

    /// Writes the `chunks` of `entry` from `offer`, and gives the file its recorded size and time. Each chunk is
    /// checked once more before it is written, so no right byte is ever overwritten with a wrong one.
    pub(super) fn patch(
        self,
        found: &Found,
        entry: &Entry,
        chunks: &[Chunk],
        offer: &dyn ReadAt,
        threads: usize,
    ) -> io::Result<()> {
        let before = Node::Open(&self.file).fresh_metadata()?;
        found.check_unchanged(&before)?;
        let was_edited = found.may_be_edited(entry);
        // The lock on the mark also keeps each seek together with its write.
        let mark = Mutex::new(Mark::new(&self.file));
        let written = parallel::for_each(chunks.len() as u64, threads, |number, buffer| {
            let Chunk { range, hash } = &chunks[number as usize];
            let len = range.end - range.start;
            let (new, old) = room(buffer, 2 * len).split_at_mut(len as usize);
            offer.read_at(entry.start + range.start, new)?;
            if hash::of_pieces(range.start, new) != *hash {
                return Err(unsteady());
            }
            self.reader.read_at(range.start, old)?;
            let mut mark = mark.lock().unwrap_or_else(PoisonError::into_inner);
            self.put(range.start, new, old, || mark.renew())
        });
        let mut mark = mark.into_inner().unwrap_or_else(PoisonError::into_inner);
        mark.renew();
        let written = written.and_then(|()| match found.len == entry.size {
            true => Ok(()),
            false => self.file.set_len(entry.size),
        });
        // After a failure, the next repair must take the file for edited if and only if this one did.
        let time = if written.is_err() && was_edited { found.modified } else { entry.modified };
        // Only its owner may set a file's time. For anyone else, the mark stays to explain the new one.
        if Node::Open(&self.file).set_time(time).is_ok() {
            mark.remove();
        }
        self.restore_mode(&before);
        written.and(system::close(self.file))
    }

    /// A write clears the set-user and set-group bits.
    fn restore_mode(&self, before: &Metadata) {
        let (mode, _) = system::mode_and_owner(before);
        if mode & !RESTORED_BITS != 0 {
            let _ = Node::Open(&self.file).set_mode(mode);
        }
    }

    /// A sink that writes only what differs from the file's bytes.
    pub(super) fn overwriter(&self) -> Overwriter<'_> {
        Overwriter { patient: self, position: 0, old: Vec::new() }
    }

    /// Gives the file the length `len`, and closes it.
    pub(super) fn finish(self, len: u64) -> io::Result<()> {
        self.file.set_len(len)?;
        system::close(self.file)
    }
}

pub(super) struct Overwriter<'a> {
    patient: &'a Patient,
    position: u64,
    old: Vec<u8>,
}

impl Write for Overwriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let old = room(&mut self.old, bytes.len() as u64);
        self.patient.reader.read_at(self.position, old)?;
        self.patient.put(self.position, bytes, old, || {})?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Overwriter<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(position) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        self.position = position;
        Ok(position)
    }
}

/// Gives something that has been made anew the recorded owner, mode and time of `entry`, as far as the system allows.
pub(super) fn restore_attributes(node: Node, entry: &Entry) {
    let (user, group) = entry.owner;
    let mut mode = entry.mode & RESTORED_BITS;
    if node.set_owner(Some(user), Some(group)).is_err()
        && node.set_owner(None, Some(group)).is_err()
    {
        // Another group must not gain what only the recorded one had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    let _ = node.set_mode(mode);
    let _ = node.set_time(entry.modified);
}

/// A new file beside `path`, with the contents of `entry` from `offer`. It takes after the `older` file, if one has
/// that path.
pub(super) fn make_anew(
    path: &Path,
    older: Option<&Found>,
    entry: &Entry,
    offer: &dyn ReadAt,
) -> io::Result<NewFile> {
    let new = NewFile::beside(path)?;
    let mut writer = SparseWriter::new(new.file().try_clone()?);
    let mut buffer = Vec::new();
    let mut hash = 0_u64;
    for at in (0..entry.size).step_by(WINDOW_LEN as usize) {
        let bytes = room(&mut buffer, WINDOW_LEN.min(entry.size - at));
        offer.read_at(entry.start + at, bytes)?;
        hash = hash.wrapping_add(hash::of_pieces(at, bytes));
        writer.write_all(bytes)?;
    }
    writer.flush()?;
    if hash != entry.hash {
        return Err(unsteady());
    }
    match older {
        Some(_) => {
            new.take_after(path)?;
            let _ = Node::Open(new.file()).set_time(entry.modified);
            Mark::new(new.file()).remove();
        }
        None => restore_attributes(Node::Open(new.file()), entry),
    }
    Ok(new)
}
