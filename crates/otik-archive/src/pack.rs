//! From the disk into an archive.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use otik_container::{Content, Options, Writer};

use crate::catalog::Entry;
use crate::member::{MAX_PATH_LEN, confine};
use crate::system::{self, Identity};
use crate::tar::{ENDING, padding, write_headers};
use crate::{Error, Kind, Member, Notice, Report, Selection, Trouble};

const BUFFER_LEN: usize = 256 << 10;

/// Writes a tree into an archive. Members go in order of their names, so the bytes depend only on the
/// files and the options.
#[derive(Debug)]
pub struct Packer<W> {
    writer: Writer<W>,
    selection: Selection,
    avoided: Vec<Identity>,
    /// The first path of each file that has several.
    originals: HashMap<Identity, Vec<u8>>,
    packed: Packed,
    buffer: Vec<u8>,
    headers: Vec<u8>,
}

/// What a [`Packer`] has done.
#[derive(Debug, Default)]
pub struct Packed {
    report: Report,
    /// Each thing that is wholly in the archive, with its state then unless it is a folder.
    sources: Vec<(PathBuf, Option<State>)>,
}

/// What changes when a file does.
type State = (u64, Option<SystemTime>, Option<Identity>);

fn state(metadata: &Metadata) -> State {
    (metadata.len(), metadata.modified().ok(), system::identity(metadata))
}

fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// The container's own error, which [`Write`] has wrapped.
fn put(writer: &mut Writer<impl Write>, bytes: &[u8]) -> Result<(), Error> {
    Ok(writer
        .write_all(bytes)
        .map_err(|error| error.downcast().unwrap_or_else(otik_container::Error::Write))?)
}

impl<W: Write> Packer<W> {
    /// Starts an archive in `sink`.
    pub fn new(sink: W, options: &Options) -> Self {
        let writer = Writer::new(sink, &options.clone().with_content(Content::Tree));
        let (selection, avoided, originals, packed, headers) = Default::default();
        Self { writer, selection, avoided, originals, packed, buffer: vec![0; BUFFER_LEN], headers }
    }

    /// Leaves out what `selection` excludes, without looking into it.
    #[must_use]
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Leaves out the file with this metadata, under whatever name it is met. Pass that of the archive.
    #[must_use]
    pub fn without(mut self, file: &Metadata) -> Self {
        self.avoided.extend(system::identity(file));
        self
    }

    /// Adds what is at `path`, and all that is in it, under the relative path `name`. Links are stored
    /// as links. The error is the archive's; trouble with a file becomes a notice.
    pub fn add(&mut self, path: &Path, name: &[u8]) -> Result<(), Error> {
        let Some(name) = confine(name).filter(|name| !name.is_empty()) else {
            self.packed.report.note(name, Trouble::UnsafePath);
            return Ok(());
        };
        // With each, whether its folder lists it as a regular file.
        let mut waiting = vec![(path.to_owned(), name, false)];
        while let Some((path, name, is_file)) = waiting.pop() {
            if !self.selection.excludes(&name) && self.add_one(&path, &name, is_file)? {
                let child = |entry: io::Result<fs::DirEntry>| {
                    let entry = entry?;
                    let name = [&name[..], b"/", entry.file_name().as_encoded_bytes()].concat();
                    Ok((entry.path(), name, entry.file_type().is_ok_and(|it| it.is_file())))
                };
                match fs::read_dir(&path)
                    .and_then(|entries| entries.map(child).collect::<io::Result<Vec<_>>>())
                {
                    Ok(mut children) => {
                        children.sort_unstable_by(|a, b| b.1.cmp(&a.1));
                        waiting.append(&mut children);
                    }
                    Err(cause) => self
                        .packed
                        .report
                        .note(bytes_of(&path.join("*")), Trouble::Unreadable(cause)),
                }
            }
        }
        Ok(())
    }

    /// Returns whether it is a folder.
    fn add_one(&mut self, path: &Path, name: &[u8], is_file: bool) -> Result<bool, Error> {
        let (kind, metadata, file) = match self.examine(path, name, is_file) {
            Ok(found) => found,
            Err(trouble) => {
                self.packed.report.note(bytes_of(path), trouble);
                return Ok(false);
            }
        };
        let ((mode, owner), is_folder) = (system::mode_and_owner(&metadata), kind == Kind::Folder);
        let size = if kind == Kind::File { metadata.len() } else { 0 };
        let modified = metadata.modified().map(Into::into).unwrap_or_default();
        let member = Member { path: name.into(), kind, size, mode, modified, owner };

        let start = self.writer.position();
        write_headers(&member, start, &mut self.headers);
        put(&mut self.writer, &self.headers)?;
        let entry = Entry { member, headers: start..self.writer.position() };
        match file.map(|file| self.copy(file, &metadata)).transpose()?.flatten() {
            Some(trouble) => self.packed.report.note(bytes_of(path), trouble),
            None => self.packed.sources.push((path.into(), (!is_folder).then(|| state(&metadata)))),
        }
        self.headers.clear();
        entry.write(&mut self.headers);
        self.writer.add_to_catalog(&self.headers)?;
        if size > 0 {
            self.writer.end_member()?;
        }
        self.packed.report.members += 1;
        self.packed.report.bytes += size;
        Ok(is_folder)
    }

    /// What is at `path`, and the open file if its contents are to be stored.
    fn examine(
        &mut self,
        path: &Path,
        name: &[u8],
        is_file: bool,
    ) -> Result<(Kind, Metadata, Option<File>), Trouble> {
        if name.len() > MAX_PATH_LEN {
            return Err(Trouble::Unreadable(io::ErrorKind::InvalidFilename.into()));
        } else if !is_file {
            let metadata = fs::symlink_metadata(path).map_err(Trouble::Unreadable)?;
            let kind = match metadata.file_type() {
                found if found.is_file() => return self.examine(path, name, true),
                found if found.is_dir() => Kind::Folder,
                found if found.is_symlink() => Kind::Symlink(
                    bytes_of(&fs::read_link(path).map_err(Trouble::Unreadable)?).into(),
                ),
                _ if system::is_pipe(&metadata) => Kind::Pipe,
                _ => return Err(Trouble::Special),
            };
            return Ok((kind, metadata, None));
        }
        let file = system::open_in_place(path).map_err(Trouble::Unreadable)?;
        let metadata = file.metadata().map_err(Trouble::Unreadable)?;
        if !metadata.is_file() {
            return Err(Trouble::Unreadable(io::Error::other("it is no longer a file")));
        }
        match system::identity(&metadata) {
            Some(identity) if self.avoided.contains(&identity) => {
                return Err(Trouble::IsTheArchive);
            }
            Some(identity) if system::has_other_names(&metadata) => {
                let original = self.originals.entry(identity).or_insert_with(|| name.into());
                if original != name {
                    return Ok((Kind::HardLink(original.clone()), metadata, None));
                }
            }
            _ => {}
        }
        Ok((Kind::File, metadata, Some(file)))
    }

    /// Stores exactly as many bytes as the header has promised, whatever the file does.
    fn copy(&mut self, mut file: File, before: &Metadata) -> Result<Option<Trouble>, Error> {
        let mut rest = before.len();
        let trouble = loop {
            let len = match file.read(&mut self.buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => break Some(Trouble::PartlyRead(error)),
                Ok(len) => len,
            };
            let wanted = rest.min(len as u64);
            put(&mut self.writer, &self.buffer[..wanted as usize])?;
            rest -= wanted;
            if rest == 0 || len == 0 {
                let is_same = rest == 0
                    && wanted == len as u64
                    && file.metadata().is_ok_and(|after| state(&after) == state(before));
                break (!is_same).then_some(Trouble::Changed);
            }
        };
        rest += padding(before.len()) as u64;
        while let len @ 1.. = rest.min(ENDING.len() as u64) {
            put(&mut self.writer, &ENDING[..len as usize])?;
            rest -= len;
        }
        Ok(trouble)
    }

    /// Ends the archive, and returns the sink.
    pub fn finish(mut self) -> Result<(W, Packed), Error> {
        put(&mut self.writer, &ENDING)?;
        Ok((self.writer.finish()?, self.packed))
    }
}

impl Packed {
    /// How it went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Deletes what was packed and has not changed since, and then the folders that this leaves empty.
    /// Make sure first that the archive is safe. Returns what could not be deleted.
    pub fn remove_sources(self) -> Vec<Notice> {
        let remove = |(path, packed): (PathBuf, Option<State>)| {
            let result = match packed {
                None => fs::remove_dir(&path).or_else(|error| match error.kind() {
                    io::ErrorKind::DirectoryNotEmpty => Ok(()),
                    _ => Err(error),
                }),
                Some(packed) => {
                    fs::symlink_metadata(&path).and_then(|now| match state(&now) == packed {
                        true => fs::remove_file(&path),
                        false => Err(io::Error::other("it has changed since it was packed")),
                    })
                }
            };
            result.err().map(|cause| Notice {
                path: bytes_of(&path).into(),
                trouble: Trouble::NotRemoved(cause),
            })
        };
        self.sources.into_iter().rev().filter_map(remove).collect()
    }
}
