//! Making the members that are no folders: files, links, pipes and devices.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::folders::{Entry, FolderId, Purpose};
use super::workers::{MAX_FILE_LEN, Outcome, Outcomes, SmallFile};
use super::{Destination, Refusal, Tally, Ticket};
use crate::attributes::OTHERS_READ;
use crate::member::Record;
use crate::system::{self, Node};
use crate::{Error, Kind, Report, SparseReader, SparseWriter, Trouble};

/// A member that is no folder.
pub(super) struct Item {
    pub(super) folder: FolderId,
    /// Its own name, or a temporary one while it is set aside.
    pub(super) name: Vec<u8>,
    /// The path of its folder, if that was merged into one that is spelt otherwise.
    own_folder: Option<Vec<u8>>,
}

/// An item that has had to give up its `name` to a later member.
pub(super) struct SetAside {
    pub(super) item: Ticket,
    pub(super) name: Vec<u8>,
}

/// How far an item has come into being.
enum Body {
    File(SparseWriter),
    /// A small file, which the workers are going to make.
    Batched,
    /// A symbolic link, a pipe or a device.
    Node,
    /// A hard link, which has its attributes already.
    Linked,
}

/// The item that is being written.
pub(super) struct Current {
    item: Ticket,
    body: Body,
    /// Whether it is going to replace something that was there before.
    is_replacing: bool,
}

/// A path's folder and its name.
fn split(path: &[u8]) -> (&[u8], &[u8]) {
    path.iter()
        .rposition(|&byte| byte == b'/')
        .map_or((&[], path), |at| (&path[..at], &path[at + 1..]))
}

/// Opens a file that was made here, whatever mode it has been given.
pub(super) fn open_own(place: &Path) -> io::Result<File> {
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

impl Destination<'_> {
    pub(super) fn place_of(&self, Ticket(number): Ticket) -> PathBuf {
        let Item { folder, name, .. } = &self.items[number];
        self.staged(*folder, name)
    }

    /// A name for an item that no member has: that of its staging folder, which is random, and a number.
    fn temporary_name(&self, folder: FolderId, Ticket(number): Ticket) -> Vec<u8> {
        let random = self.staging(folder).and_then(|it| it.path.file_name()).unwrap_or_default();
        format!("{}-{number}", random.display()).into()
    }

    /// Frees the name of an `item` for a later member.
    pub(super) fn set_aside(&mut self, item: Ticket) -> Result<(), Refusal> {
        let folder = self.items[item.0].folder;
        let temporary = self.temporary_name(folder, item);
        system::rename(&self.place_of(item), &self.staged(folder, &temporary))
            .map_err(|cause| self.refusal(cause))?;
        let name = std::mem::replace(&mut self.items[item.0].name, temporary);
        self.folders[folder].entries.remove(&name);
        self.set_aside.push(SetAside { item, name });
        Ok(())
    }

    /// What it means that something could not be made under a name that no member has.
    fn not_created(&self, cause: io::Error) -> Refusal {
        match cause.kind() {
            // The file system takes the name for another.
            ErrorKind::AlreadyExists => Trouble::Collides.into(),
            _ => self.refusal(cause),
        }
    }

    /// Makes something of this `kind` at `place`.
    fn create(&self, kind: &Kind, place: &Path) -> Result<Body, Refusal> {
        let made = match kind {
            Kind::File => system::with_short_path(place, |place| File::create_new(place))
                .map(|file| Body::File(SparseWriter::new(file))),
            Kind::Symlink(target) => system::make_symlink(target, place).map(|()| Body::Node),
            _ => system::make_special(kind, place).map(|()| Body::Node).inspect_err(|cause| {
                // exFAT through FUSE makes a plain file first, and only then refuses.
                if cause.kind() != ErrorKind::AlreadyExists {
                    let _ = system::remove_file(place);
                }
            }),
        };
        made.map_err(|cause| match self.not_created(cause) {
            Refusal::Trouble(Trouble::Unwritable(cause)) if kind.device().is_some() => {
                Trouble::NoDevice(cause).into()
            }
            refusal => refusal,
        })
    }

    /// Makes a hard link to `original` at `place`, or where that is not to be had, a copy.
    fn link(&self, original: &Path, place: &Path, tally: &mut Tally) -> Result<Body, Refusal> {
        let link = |from: &Path| system::with_short_path(place, |to| fs::hard_link(from, to));
        let Err(cause) = system::with_short_path(original, link) else { return Ok(Body::Linked) };
        let metadata = system::metadata_at(original).map_err(|cause| self.refusal(cause))?;
        tally.spend(metadata.len())?;
        let kind = match system::special_kind(&metadata) {
            None if metadata.is_symlink() => {
                let target = system::with_short_path(original, |it| fs::read_link(it));
                Kind::Symlink(
                    system::bytes_of(&target.map_err(|cause| self.refusal(cause))?).into(),
                )
            }
            kind => kind.unwrap_or(Kind::File),
        };
        let mut body = self.create(&kind, place)?;
        if let Body::File(file) = &mut body {
            let copied = open_own(original).and_then(|source| {
                let source = SparseReader::new(&source, &metadata);
                io::copy(&mut io::BufReader::with_capacity(256 << 10, source), file)
            });
            copied.map_err(|cause| self.fatal(cause))?;
        }
        tally.report.note(&*self.path, Trouble::Copied(cause));
        Ok(body)
    }

    /// Whether the workers may make this member. If they fail, its contents are gone, so no link may need it.
    fn is_for_workers(&self, record: &Record, folder: FolderId) -> bool {
        self.workers.are_wanted()
            && record.member.kind == Kind::File
            && (1..=MAX_FILE_LEN).contains(&record.member.size)
            && record.name_count == Some(1)
            && self.staging(folder).is_some_and(|it| it.keeps_modes && !it.needs_sync_of_each)
    }

    /// What an earlier member has made under this `name` in the folder `id`.
    pub(super) fn earlier(
        &mut self,
        id: FolderId,
        name: &[u8],
        report: &mut Report,
    ) -> Result<Option<Entry>, Error> {
        if self.folders[id].entries.contains_key(name) {
            self.wait_for_workers(report)?;
        }
        Ok(self.folders[id].entries.get(name).copied())
    }

    pub(super) fn begin_item(
        &mut self,
        record: &Record,
        original: Option<Ticket>,
        tally: &mut Tally,
    ) -> Result<Ticket, Refusal> {
        let path = self.path.clone();
        let (folder_path, name) = split(&path);
        let folder = self.reach(folder_path, Purpose::Passage, &mut tally.report)?;
        let own_folder = (self.folders[folder].path != folder_path).then(|| folder_path.to_vec());
        let is_replacing = match self.existing(folder, name)? {
            Some(metadata) if metadata.is_dir() => return Err(Trouble::FolderInTheWay.into()),
            Some(_) if !self.options.may_replace => return Err(Trouble::Exists.into()),
            found => found.is_some(),
        };
        self.prepare(folder)?;
        let item = Ticket(self.items.len());
        let staged_name = match self.earlier(folder, name, &mut tally.report)? {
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
        let body = match original {
            Some(original) => {
                self.link(&self.place_of(original), &self.staged(folder, &staged_name), tally)?
            }
            None if staged_name == name && self.is_for_workers(record, folder) => Body::Batched,
            None => self.create(&record.member.kind, &self.staged(folder, &staged_name))?,
        };
        if staged_name == name {
            self.folders[folder].entries.insert(name.into(), Entry::Other(item));
        } else {
            self.set_aside.push(SetAside { item, name: name.into() });
        }
        self.items.push(Item { folder, name: staged_name, own_folder });
        self.replaces |= is_replacing;
        self.current = Some(Current { item, body, is_replacing });
        Ok(item)
    }

    pub(super) fn write_item(&mut self, contents: &[u8]) -> io::Result<()> {
        match self.current.as_mut().map(|current| &mut current.body) {
            Some(Body::File(file)) => file.write_all(contents)?,
            Some(Body::Batched) => self.workers.write(contents),
            _ => {}
        }
        Ok(())
    }

    /// Ends the current item, of which so many bytes are `lost`.
    pub(super) fn end_item(
        &mut self,
        record: &Record,
        lost: u64,
        report: &mut Report,
    ) -> Result<(), Refusal> {
        let Some(Current { item, body, is_replacing }) = self.current.take() else { return Ok(()) };
        let place = self.place_of(item);
        if lost > 0 && (lost == record.member.size || is_replacing) {
            self.forget(item);
            match body {
                Body::Batched => self.workers.discard(),
                made => {
                    drop(made);
                    system::remove_file(&place).map_err(|cause| self.fatal(cause))?;
                }
            }
            return Err(Trouble::Lost.into());
        }
        let staging = self.staging(self.items[item.0].folder).expect("the item is staged");
        let must_sync = staging.needs_sync_of_each && (self.options.syncs || is_replacing);
        let first_owner = staging.owner;
        if !staging.keeps_modes && record.member.mode & OTHERS_READ == 0 {
            report.note(&*self.path, Trouble::NoModes);
        }
        let troubles = match body {
            Body::Linked => Ok(Vec::new()),
            Body::Batched => {
                let file = SmallFile { item, place, record: record.clone(), first_owner };
                let outcomes = self.workers.add(file, &mut self.restorer);
                return Ok(self.settle(outcomes, report)?);
            }
            Body::File(mut writer) => writer.flush().and_then(|()| {
                let file = writer.into_inner();
                let Record { member, extended, .. } = record;
                let troubles =
                    self.restorer.restore(Node::Open(&file), Some(first_owner), member, extended);
                if must_sync {
                    file.sync_all()?;
                }
                system::close(file).map(|()| troubles)
            }),
            Body::Node => system::metadata_at(&place).map(|metadata| {
                let mut member = record.member.clone();
                // The copy of a hard link to a symbolic link is one too, and must not be followed.
                if metadata.is_symlink() {
                    member.kind = Kind::Symlink(Vec::new());
                }
                self.restorer.restore(
                    Node::At(&place),
                    Some(first_owner),
                    &member,
                    &record.extended,
                )
            }),
        };
        for trouble in troubles.map_err(|cause| self.fatal(cause))? {
            report.note(&*self.path, trouble);
        }
        Ok(())
    }

    /// Frees the name of an item that has come to nothing.
    fn forget(&mut self, item: Ticket) {
        let Item { folder, name, .. } = &self.items[item.0];
        self.folders[*folder].entries.remove(name);
        self.set_aside.pop_if(|last| last.item == item);
    }

    pub(super) fn wait_for_workers(&mut self, report: &mut Report) -> Result<(), Error> {
        let outcomes = self.workers.drain(&mut self.restorer);
        self.settle(outcomes, report)
    }

    /// Takes note of the files that the workers have had trouble with.
    fn settle(&mut self, outcomes: Outcomes, report: &mut Report) -> Result<(), Error> {
        for (SmallFile { item, record: Record { member, .. }, .. }, outcome) in outcomes {
            let current_path = std::mem::replace(&mut self.path, member.path);
            let troubles = match outcome {
                Outcome::Written(troubles) => troubles,
                Outcome::Failed(cause) => return Err(self.fatal(cause)),
                Outcome::NotCreated(cause) => match self.not_created(cause) {
                    Refusal::Fatal(error) => return Err(error),
                    Refusal::Trouble(trouble) => {
                        self.forget(item);
                        report.members -= 1;
                        report.bytes = report.bytes.saturating_sub(member.size);
                        vec![trouble]
                    }
                },
            };
            troubles.into_iter().for_each(|trouble| report.note(&*self.path, trouble));
            self.path = current_path;
        }
        Ok(())
    }
}
