//! Writing members to the disk.
//!
//! Every folder that a member goes into is either one that was there before, reached without a link, or
//! one that was made here. What is new to an old folder gathers in a private [`staging`] folder inside it,
//! and is [moved out](publish) of that when all is well. So nothing is ever opened through a link, nothing
//! half written has its true name, and all that a failure has to do is drop the staging folders.

mod folders;
mod publish;
mod staging;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::ExtractOptions;
use super::targets::{Books, Needs, Refusal, Target, Ticket};
use crate::attributes::Restorer;
use crate::member::{Record, confine};
use crate::system::{self, Node, path_of};
use crate::{Error, Kind, Report, SparseReader, SparseWriter, Trouble};
use folders::{Entry, Folder, FolderId, Purpose, ROOT, State};

/// A member that is no folder.
struct Item {
    folder: FolderId,
    /// Its own name, or a temporary one while it is set aside.
    name: Vec<u8>,
    /// The path of its folder, if it was merged into one that is spelt otherwise.
    own_folder: Option<Vec<u8>>,
}

/// An item that has had to give up its `name` to a later member.
struct SetAside {
    item: Ticket,
    name: Vec<u8>,
}

/// The item that is being written.
struct Current {
    item: Ticket,
    file: Option<SparseWriter>,
    /// Whether it is going to replace something that was there before.
    is_replacing: bool,
    /// Whether it is a hard link, and so has its attributes already.
    is_linked: bool,
}

pub(super) struct Destination<'a> {
    /// The real, absolute path of the folder to extract into, and that folder as it was named.
    root: PathBuf,
    named_root: &'a Path,
    options: &'a ExtractOptions,
    restorer: Restorer,
    folders: Vec<Folder>,
    /// Members mostly come folder by folder.
    latest_folder: FolderId,
    /// By their tickets.
    items: Vec<Item>,
    set_aside: Vec<SetAside>,
    current: Option<Current>,
    /// The current member's path in the tree.
    path: Vec<u8>,
    /// Whether anything is going to be replaced.
    replaces: bool,
}

/// A path's folder and its name.
fn split(path: &[u8]) -> (&[u8], &[u8]) {
    path.iter()
        .rposition(|&byte| byte == b'/')
        .map_or((&[], path), |at| (&path[..at], &path[at + 1..]))
}

/// Opens a file that was made here, whatever mode it has been given.
fn open_own(place: &Path) -> io::Result<File> {
    system::open_in_place(place).or_else(|error| {
        let metadata = system::metadata_at(place)?;
        if error.kind() != ErrorKind::PermissionDenied || !metadata.is_file() {
            return Err(error);
        }
        let (mode, _) = system::mode_and_owner(&metadata);
        Node::At(place).set_mode(mode | 0o400)?;
        let file = system::open_in_place(place);
        Node::At(place).set_mode(mode).and(file)
    })
}

impl<'a> Destination<'a> {
    pub(super) fn new(named_root: &'a Path, options: &'a ExtractOptions) -> Result<Self, Error> {
        let root =
            fs::create_dir_all(named_root).and_then(|()| fs::canonicalize(named_root.join(".")));
        Ok(Self {
            root: root.map_err(|cause| Error::Write { path: named_root.into(), cause })?,
            named_root,
            options,
            restorer: Restorer::new(options.owners, !options.skips_xattrs, options.is_privileged),
            folders: vec![Folder::new(Vec::new(), ROOT, State::Old { staging: None })],
            latest_folder: ROOT,
            items: Vec::new(),
            set_aside: Vec::new(),
            current: None,
            path: Vec::new(),
            replaces: false,
        })
    }

    fn fatal(&self, cause: io::Error) -> Error {
        Error::Write { path: self.named_root.join(path_of(&self.path)), cause }
    }

    /// A full disk would only fail the next member too.
    fn refusal(&self, cause: io::Error) -> Refusal {
        match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::ReadOnlyFilesystem => {
                Refusal::Fatal(self.fatal(cause))
            }
            _ => Trouble::Unwritable(cause).into(),
        }
    }

    fn place_of(&self, Ticket(number): Ticket) -> PathBuf {
        let Item { folder, name, .. } = &self.items[number];
        self.staged(*folder, name)
    }

    /// A name for an item that no member has: that of its staging folder, which is random, and a number.
    fn temporary_name(&self, folder: FolderId, Ticket(number): Ticket) -> Vec<u8> {
        let random = self.staging(folder).and_then(|it| it.path.file_name()).unwrap_or_default();
        format!("{}-{number}", random.display()).into()
    }

    /// Frees the name of an `item` for a later member.
    fn set_aside(&mut self, item: Ticket) -> Result<(), Refusal> {
        let folder = self.items[item.0].folder;
        let temporary = self.temporary_name(folder, item);
        system::rename(&self.place_of(item), &self.staged(folder, &temporary))
            .map_err(|cause| self.refusal(cause))?;
        let name = std::mem::replace(&mut self.items[item.0].name, temporary);
        self.folders[folder].entries.remove(&name);
        self.set_aside.push(SetAside { item, name });
        Ok(())
    }

    fn begin_folder(&mut self, record: &Record, report: &mut Report) -> Result<(), Refusal> {
        let id = self.reach(&self.path.clone(), Purpose::Member, report)?;
        let folder = &mut self.folders[id];
        let mut record = record.clone();
        if let Some(twin) = folder.record.as_ref().filter(|_| folder.path != self.path) {
            record.member.mode &= twin.member.mode;
        }
        if matches!(folder.state, State::New { .. }) || (self.options.may_replace && id != ROOT) {
            folder.record = Some(Box::new(record));
        } else if let Ok(metadata) = system::metadata_at(&self.root.join(path_of(&folder.path)))
            && id != ROOT
            && system::mode_and_owner(&metadata).0 & !record.member.mode & 0o005 != 0
        {
            report.note(&*self.path, Trouble::WiderFolder);
        }
        Ok(())
    }

    /// Makes something of this `kind` at `place`, and returns it open if it is a file.
    fn create(&self, kind: &Kind, place: &Path) -> io::Result<Option<SparseWriter>> {
        match kind {
            Kind::File => {
                let file = system::with_short_path(place, |place| File::create_new(place))?;
                return Ok(Some(SparseWriter::new(file)));
            }
            Kind::Symlink(target) => system::make_symlink(target, place)?,
            _ => system::make_special(kind, place)?,
        }
        Ok(None)
    }

    /// Makes a copy of `original` at `place`, where a hard link is not to be had.
    fn copy(
        &self,
        original: &Path,
        place: &Path,
        books: &mut Books,
    ) -> Result<Option<SparseWriter>, Refusal> {
        let metadata = system::metadata_at(original).map_err(|cause| self.refusal(cause))?;
        books.spend(metadata.len())?;
        let copy = || {
            let kind = match system::special_kind(&metadata) {
                None if metadata.is_symlink() => {
                    let target = system::with_short_path(original, |it| fs::read_link(it))?;
                    Kind::Symlink(system::bytes_of(&target).into())
                }
                kind => kind.unwrap_or(Kind::File),
            };
            let mut file = self.create(&kind, place)?;
            if let Some(file) = &mut file {
                let source = open_own(original)?;
                let source = SparseReader::new(&source, &metadata);
                io::copy(&mut io::BufReader::with_capacity(256 << 10, source), file)?;
            }
            Ok(file)
        };
        copy().map_err(|cause: io::Error| match cause.kind() {
            ErrorKind::AlreadyExists => Trouble::Collides.into(),
            // Half a copy must not get its name.
            _ => Refusal::Fatal(self.fatal(cause)),
        })
    }

    fn begin_item(
        &mut self,
        record: &Record,
        original: Option<Ticket>,
        books: &mut Books,
    ) -> Result<Ticket, Refusal> {
        let (path, kind) = (self.path.clone(), &record.member.kind);
        let (folder_path, name) = split(&path);
        let folder = self.reach(folder_path, Purpose::Passage, &mut books.report)?;
        let own_folder = (self.folders[folder].path != folder_path).then(|| folder_path.to_vec());
        let earlier = self.folders[folder].entries.get(name).copied();
        let is_replacing = match self.existing(folder, name)? {
            Some(metadata) if metadata.is_dir() => return Err(Trouble::FolderInTheWay.into()),
            Some(_) if !self.options.may_replace => return Err(Trouble::Exists.into()),
            found => found.is_some(),
        };
        self.prepare(folder)?;
        let item = Ticket(self.items.len());
        let staged_name = match earlier {
            Some(Entry::Folder(_)) if !self.options.keeps_versions => {
                return Err(Trouble::FolderInTheWay.into());
            }
            Some(Entry::Folder(_)) => self.temporary_name(folder, item),
            Some(Entry::Other(earlier)) if self.items[earlier.0].own_folder != own_folder => {
                return Err(Trouble::Collides.into());
            }
            Some(Entry::Other(earlier)) => self.set_aside(earlier).map(|()| name.into())?,
            None => name.into(),
        };
        let place = self.staged(folder, &staged_name);
        let (original, mut is_linked) = (original.map(|it| self.place_of(it)), false);
        let made = match &original {
            Some(original) => {
                let link =
                    |from: &Path| system::with_short_path(&place, |to| fs::hard_link(from, to));
                system::with_short_path(original, link)
                    .inspect(|()| is_linked = true)
                    .map(|()| None)
            }
            None => self.create(kind, &place),
        };
        let file = match (made, original) {
            (Ok(file), _) => file,
            // No member has this very name, so the file system takes it for another.
            (Err(cause), _) if cause.kind() == ErrorKind::AlreadyExists => {
                return Err(Trouble::Collides.into());
            }
            (Err(cause), Some(original)) => {
                // A name that this file system does not allow fails this one member only.
                self.create(&Kind::File, &place)
                    .map(drop)
                    .and_then(|()| system::remove_file(&place))
                    .map_err(|cause| self.refusal(cause))?;
                let file = self.copy(&original, &place, books)?;
                books.report.note(&*path, Trouble::Copied(cause));
                file
            }
            (Err(cause), _) if kind.device().is_some() => {
                return Err(Trouble::NoDevice(cause).into());
            }
            (Err(cause), _) => return Err(self.refusal(cause)),
        };
        if staged_name == name {
            self.folders[folder].entries.insert(name.into(), Entry::Other(item));
        } else {
            self.set_aside.push(SetAside { item, name: name.into() });
        }
        self.items.push(Item { folder, name: staged_name, own_folder });
        self.replaces |= is_replacing;
        self.current = Some(Current { item, file, is_replacing, is_linked });
        Ok(item)
    }

    /// Removes an item that is not worth keeping.
    fn discard(&mut self, item: Ticket) -> io::Result<()> {
        let Item { folder, name, .. } = &self.items[item.0];
        self.folders[*folder].entries.remove(name);
        self.set_aside.pop_if(|last| last.item == item);
        system::remove_file(&self.place_of(item))
    }

    /// Gives the current item its attributes, and closes it.
    fn complete(
        &mut self,
        current: Current,
        record: &Record,
        report: &mut Report,
    ) -> io::Result<()> {
        let Current { item, mut file, is_replacing, is_linked } = current;
        if is_linked {
            return Ok(());
        }
        file.iter_mut().try_for_each(Write::flush)?;
        let (file, place) = (file.map(SparseWriter::into_inner), self.place_of(item));
        let staging = self.staging(self.items[item.0].folder).expect("the item is staged");
        let must_sync = staging.needs_sync_of_each && (self.options.syncs || is_replacing);
        if !staging.keeps_modes && record.member.mode & 0o004 == 0 {
            report.note(&*self.path, Trouble::NoModes);
        }
        let (owner, mut member) = (staging.owner, record.member.clone());
        // The copy of a hard link to a symbolic link is one too, and must not be followed.
        if file.is_none() && system::metadata_at(&place)?.is_symlink() {
            member.kind = Kind::Symlink(Vec::new());
        }
        let node = file.as_ref().map_or(Node::At(&place), Node::Open);
        for trouble in self.restorer.restore(node, Some(owner), &member, &record.extended) {
            report.note(&*self.path, trouble);
        }
        let Some(file) = file else { return Ok(()) };
        if must_sync {
            file.sync_all()?;
        }
        system::close(file)
    }
}

impl Target for Destination<'_> {
    fn needs(&self) -> Needs {
        Needs::Contents
    }

    fn scratch_folder(&self) -> &Path {
        &self.root
    }

    fn enclose(&mut self, record: &Record) {
        // If it cannot be made, the member that lies in it finds that out.
        if let Some(path) = confine(&record.member.path)
            && let Ok(id) = self.reach(&path, Purpose::Enclosure, &mut Report::default())
            && let folder @ Folder { state: State::New { .. }, .. } = &mut self.folders[id]
        {
            folder.record.get_or_insert_with(|| Box::new(record.clone()));
        }
    }

    fn begin(
        &mut self,
        record: &Record,
        original: Option<Ticket>,
        books: &mut Books,
    ) -> Result<Ticket, Refusal> {
        self.path = confine(&record.member.path).ok_or(Trouble::UnsafePath)?;
        match &record.member.kind {
            Kind::Other(_) => Err(Trouble::Special.into()),
            kind if kind.device().is_some() && !self.options.is_privileged => {
                Err(Trouble::Special.into())
            }
            Kind::Folder => {
                self.begin_folder(record, &mut books.report).map(|()| Ticket::default())
            }
            _ if self.path.is_empty() => Err(Trouble::FolderInTheWay.into()),
            _ => self.begin_item(record, original, books),
        }
    }

    fn write(&mut self, contents: &[u8]) -> Result<(), Error> {
        let file = self.current.as_mut().and_then(|current| current.file.as_mut());
        let result = file.into_iter().try_for_each(|file| file.write_all(contents));
        result.map_err(|cause| self.fatal(cause))
    }

    fn end(&mut self, record: &Record, lost: u64, report: &mut Report) -> Result<(), Refusal> {
        let Some(current) = self.current.take() else { return Ok(()) };
        if lost > 0 && (lost == record.member.size || current.is_replacing) {
            drop(current.file);
            self.discard(current.item).map_err(|cause| self.fatal(cause))?;
            return Err(Trouble::Lost.into());
        }
        Ok(self.complete(current, record, report).map_err(|cause| self.fatal(cause))?)
    }

    fn finish(&mut self, report: &mut Report) -> Result<(), Error> {
        self.publish(report).map_err(|cause| Error::Write { path: self.named_root.into(), cause })
    }
}
