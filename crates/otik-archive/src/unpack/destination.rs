//! Writing members to the disk.
//!
//! Every folder that a member goes into is either one that was there before, reached without a link, or
//! one that was made here. What is new to an old folder gathers in a private *staging* folder inside it,
//! and moves out of that when all is well. So nothing is ever opened through a link, nothing half
//! written has its true name, and all that a failure has to do is drop the staging folders.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use otik_container::Timestamp;
use tempfile::TempDir;

use super::ExtractOptions;
use super::targets::{Refusal, Target};
use crate::member::confine;
use crate::system::{self, path_of};
use crate::{Error, Kind, Member, Report, SparseWriter, Trouble};

const SET_USER: u32 = 0o4000;
const SET_GROUP: u32 = 0o2000;

enum Folder {
    Old { staging: Option<TempDir> },
    New { place: PathBuf },
}

pub(super) struct Destination<'a> {
    root: &'a Path,
    options: &'a ExtractOptions,
    /// By their paths in the tree.
    folders: HashMap<Vec<u8>, Folder>,
    /// Their modes and times are set last, or they could not be written to.
    folder_members: Vec<Member>,
    /// Whether anything is going to be replaced, and whether the current member would do that.
    replaces: bool,
    is_replacing: bool,
    file: Option<SparseWriter>,
    /// The current member's path in the tree, and where it is for now.
    path: Vec<u8>,
    place: PathBuf,
}

/// A path's folder and its name.
fn split(path: &[u8]) -> (&[u8], &[u8]) {
    path.iter()
        .rposition(|&byte| byte == b'/')
        .map_or((&[], path), |at| (&path[..at], &path[at + 1..]))
}

/// The mode to give a member that now has this `metadata`.
fn safe_mode(member: &Member, metadata: impl FnOnce() -> io::Result<Metadata>) -> io::Result<u32> {
    if member.mode & (SET_USER | SET_GROUP) == 0 {
        return Ok(member.mode);
    }
    let (_, (user, group)) = system::mode_and_owner(&metadata()?);
    let dropped = SET_USER * u32::from(user != member.owner.0)
        + SET_GROUP * u32::from(group != member.owner.1);
    Ok(member.mode & !dropped)
}

fn set_attributes(place: &Path, member: &Member) -> io::Result<()> {
    system::set_time(place, member.modified)?;
    match system::permissions(safe_mode(member, || fs::symlink_metadata(place))?) {
        Some(permissions) if !matches!(member.kind, Kind::Symlink(_)) => {
            fs::set_permissions(place, permissions)
        }
        _ => Ok(()),
    }
}

fn set_file_attributes(file: &File, member: &Member) -> io::Result<()> {
    let permissions = system::permissions(safe_mode(member, || file.metadata())?);
    permissions.into_iter().try_for_each(|it| file.set_permissions(it))?;
    file.set_modified(Timestamp::to_system_time(member.modified).ok_or(ErrorKind::InvalidInput)?)
}

impl<'a> Destination<'a> {
    pub(super) fn new(root: &'a Path, options: &'a ExtractOptions) -> Result<Self, Error> {
        fs::create_dir_all(root).map_err(|cause| Error::Write { path: root.into(), cause })?;
        let folders = HashMap::from([(Vec::new(), Folder::Old { staging: None })]);
        let (folder_members, replaces, is_replacing, file, path, place) = Default::default();
        Ok(Self {
            root,
            options,
            folders,
            folder_members,
            replaces,
            is_replacing,
            file,
            path,
            place,
        })
    }

    fn final_place(&self, path: &[u8]) -> PathBuf {
        self.root.join(path_of(path))
    }

    fn fatal(&self, cause: io::Error) -> Error {
        Error::Write { path: self.final_place(&self.path), cause }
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

    /// What was at `path` before, given that its folder is known.
    fn existing(&self, path: &[u8]) -> Result<Option<Metadata>, Refusal> {
        if let Some(Folder::New { .. }) = self.folders.get(split(path).0) {
            return Ok(None);
        }
        match fs::symlink_metadata(self.final_place(path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            found => found.map(Some).map_err(|cause| self.refusal(cause)),
        }
    }

    /// Where the new member at `path` lies for now, if its folder has a place for such.
    fn staged(&self, path: &[u8]) -> Option<PathBuf> {
        let (folder, name) = split(path);
        Some(match self.folders.get(folder)? {
            Folder::Old { staging } => staging.as_ref()?.path().join(path_of(name)),
            Folder::New { place } => place.join(path_of(name)),
        })
    }

    /// Like [`staged`](Self::staged), making the staging folder if need be.
    fn stage(&mut self, path: &[u8]) -> Result<PathBuf, Refusal> {
        if let Some(place) = self.staged(path) {
            return Ok(place);
        }
        let (folder, name) = split(path);
        let (place, mut builder) = (self.final_place(folder), tempfile::Builder::new());
        system::permissions(0o700).into_iter().for_each(|private| _ = builder.permissions(private));
        let staging = builder.prefix(".otik-").tempdir_in(&place).or_else(|error| {
            // A read-only folder that is being restored gets its mode back in the end.
            let is_restored = self.folder_members.iter().any(|member| member.path == folder);
            let open = system::permissions(0o700)
                .filter(|_| is_restored && error.kind() == ErrorKind::PermissionDenied);
            fs::set_permissions(&place, open.ok_or(error)?)
                .and_then(|()| builder.tempdir_in(&place))
        });
        let staging = staging.map_err(|cause| self.refusal(cause))?;
        self.options.on_staging.iter().for_each(|observer| observer(staging.path()));
        let place = staging.path().join(path_of(name));
        self.folders.insert(folder.into(), Folder::Old { staging: Some(staging) });
        Ok(place)
    }

    /// Makes sure that `path` and all above it are folders. Only `path` itself may replace anything,
    /// and only if it `is_member`.
    fn reach(&mut self, path: &[u8], is_member: bool) -> Result<(), Refusal> {
        if self.folders.contains_key(path) {
            return Ok(());
        }
        for end in (0..=path.len()).filter(|&end| path.get(end).is_none_or(|&byte| byte == b'/')) {
            let (folder, is_member) = (&path[..end], is_member && end == path.len());
            if self.folders.contains_key(folder) {
                continue;
            }
            let found = match self.existing(folder)? {
                Some(metadata) if metadata.is_dir() => Folder::Old { staging: None },
                Some(_) if !is_member => return Err(Trouble::NotInAFolder.into()),
                Some(_) if !self.options.may_replace => return Err(Trouble::Exists.into()),
                _ => {
                    let place = self.stage(folder)?;
                    fs::create_dir(&place).map_err(|cause| match cause.kind() {
                        ErrorKind::AlreadyExists => Trouble::NotInAFolder.into(),
                        _ => self.refusal(cause),
                    })?;
                    Folder::New { place }
                }
            };
            self.folders.insert(folder.into(), found);
        }
        Ok(())
    }

    /// Makes the current member, which is no folder, in its place.
    fn create(&mut self, kind: &Kind) -> Result<(), Refusal> {
        let mut original = PathBuf::new();
        if let Kind::HardLink(path) = kind {
            let place = self.staged(&confine(path).ok_or(Trouble::UnsafePath)?);
            let is_file = |place: &PathBuf| {
                *place != self.place && fs::symlink_metadata(place).is_ok_and(|it| !it.is_dir())
            };
            original =
                place.filter(is_file).ok_or_else(|| Trouble::MissingOriginal(path.clone()))?;
        }
        let place = &self.place;
        let create = || match kind {
            Kind::HardLink(_) => fs::hard_link(&original, place).map(|()| None),
            Kind::Symlink(target) => system::make_symlink(target, place).map(|()| None),
            Kind::Pipe => system::make_pipe(place).map(|()| None),
            _ => File::create_new(place).map(Some),
        };
        // Of two members with one name the later counts, as in tar.
        let created = create().or_else(|error| match error.kind() {
            ErrorKind::AlreadyExists => fs::remove_file(place).and_then(|()| create()),
            _ => Err(error),
        });
        self.file = created.map_err(|cause| self.refusal(cause))?.map(SparseWriter::new);
        Ok(())
    }

    /// Moves what is in `staging` out into the folder at `path`.
    fn publish(&self, path: &[u8], staging: &Path, report: &mut Report) -> io::Result<()> {
        for entry in fs::read_dir(staging)?.collect::<io::Result<Vec<_>>>()? {
            let place = self.final_place(path).join(entry.file_name());
            let result = match fs::symlink_metadata(&place) {
                Ok(_) if !self.options.may_replace => Err(ErrorKind::AlreadyExists.into()),
                Ok(_) if entry.file_type()?.is_dir() => fs::remove_file(&place),
                _ => Ok(()),
            };
            if let Err(cause) = result.and_then(|()| fs::rename(entry.path(), &place)) {
                report.note(place.as_os_str().as_encoded_bytes(), Trouble::Unwritable(cause));
            }
        }
        Ok(())
    }
}

impl Target for Destination<'_> {
    fn scratch_folder(&self) -> Option<&Path> {
        Some(self.root)
    }

    fn begin(&mut self, member: &Member) -> Result<(), Refusal> {
        let path = confine(&member.path).ok_or(Trouble::UnsafePath)?;
        self.path.clone_from(&path);
        match member.kind {
            Kind::Other(_) => return Err(Trouble::Special.into()),
            Kind::Folder => {
                self.reach(&path, true)?;
                let is_new = matches!(self.folders.get(&path), Some(Folder::New { .. }));
                if is_new || (self.options.may_replace && !path.is_empty()) {
                    self.folder_members.push(Member { path, ..member.clone() });
                }
                return Ok(());
            }
            _ if self.folders.contains_key(&path) => return Err(Trouble::FolderInTheWay.into()),
            _ => self.reach(split(&path).0, false)?,
        }
        self.is_replacing = match self.existing(&path)? {
            Some(metadata) if metadata.is_dir() => return Err(Trouble::FolderInTheWay.into()),
            Some(_) if !self.options.may_replace => return Err(Trouble::Exists.into()),
            found => found.is_some(),
        };
        self.replaces |= self.is_replacing;
        self.place = self.stage(&path)?;
        self.create(&member.kind)
    }

    fn write(&mut self, contents: &[u8]) -> Result<(), Error> {
        let result = self.file.iter_mut().try_for_each(|file| file.write_all(contents));
        result.map_err(|cause| self.fatal(cause))
    }

    fn end(&mut self, member: &Member, lost: u64) -> Result<(), Refusal> {
        if lost > 0 && (lost == member.size || self.is_replacing) {
            self.file = None;
            fs::remove_file(&self.place).map_err(|cause| Refusal::Fatal(self.fatal(cause)))?;
            return Err(Trouble::Lost.into());
        }
        let result = match self.file.take() {
            Some(mut file) => {
                file.flush().map_err(|cause| Refusal::Fatal(self.fatal(cause)))?;
                set_file_attributes(file.get_ref(), member)
            }
            None if matches!(member.kind, Kind::Folder | Kind::HardLink(_)) => Ok(()),
            None => set_attributes(&self.place, member),
        };
        // The loss is the greater news.
        result
            .or_else(|cause| if lost > 0 { Ok(()) } else { Err(Trouble::Attributes(cause).into()) })
    }

    fn finish(&mut self, report: &mut Report) -> Result<(), Error> {
        let failed = |cause| Error::Write { path: self.root.into(), cause };
        // Or a power cut could take both an old file and its replacement.
        if self.replaces {
            system::sync(self.root).or_else(|error| {
                if error.kind() == ErrorKind::Unsupported { Ok(()) } else { Err(failed(error)) }
            })?;
        }
        let notices_before = report.notices.len();
        for (path, folder) in std::mem::take(&mut self.folders) {
            if let Folder::Old { staging: Some(staging) } = folder {
                self.publish(&path, staging.path(), report).map_err(failed)?;
            }
        }
        // What is inside a folder sorts after it.
        self.folder_members.sort_by(|a, b| a.path.cmp(&b.path));
        // If a folder did not get its place, its path may lead through a link that has.
        let is_published = report.notices.len() == notices_before;
        for member in self.folder_members.iter().rev().filter(|_| is_published) {
            if let Err(cause) = set_attributes(&self.final_place(&member.path), member) {
                report.note(&*member.path, Trouble::Attributes(cause));
            }
        }
        if self.options.syncs { system::sync(self.root).map_err(failed) } else { Ok(()) }
    }
}
