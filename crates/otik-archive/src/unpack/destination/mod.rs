//! Writing members to the disk.
//!
//! Every folder that a member goes into is either one that was there before, reached without a link, or
//! one that was made here. What is new to an old folder gathers in a private [`staging`] folder inside it,
//! and is [moved out](publish) of that when all is well. So nothing is ever opened through a link, nothing
//! half written has its true name, and all that a failure has to do is drop the staging folders.

mod folders;
mod items;
mod publish;
mod staging;
mod workers;

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::ExtractOptions;
use super::targets::{Needs, Refusal, Tally, Target, Ticket};
use crate::attributes::Restorer;
use crate::member::{Record, confine};
use crate::system::{self, path_of};
use crate::{Error, Kind, Report, Trouble};
use folders::{Folder, FolderId, Purpose, ROOT, State};
use items::{Current, Item, SetAside};
use workers::Workers;

/// The bits of a mode that let the group or others look into a folder.
const READ_OR_ENTER: u32 = 0o055;

pub(super) struct Destination<'a> {
    /// The real, absolute path of the folder to extract into, and that folder as it was named.
    root: PathBuf,
    named_root: &'a Path,
    options: &'a ExtractOptions,
    restorer: Restorer,
    /// They come before the folders, so that they stop before those are dropped.
    workers: Workers<'a>,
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

impl<'a> Destination<'a> {
    pub(super) fn new(named_root: &'a Path, options: &'a ExtractOptions) -> Result<Self, Error> {
        let root =
            fs::create_dir_all(named_root).and_then(|()| fs::canonicalize(named_root.join(".")));
        Ok(Self {
            root: root.map_err(|cause| Error::Write { path: named_root.into(), cause })?,
            named_root,
            options,
            restorer: options.restorer(),
            workers: Workers::new(options),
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

    /// Turns an error into a refusal of one member. A full or read-only disk is fatal, since every other member
    /// would fail too.
    fn refusal(&self, cause: io::Error) -> Refusal {
        match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::ReadOnlyFilesystem => {
                Refusal::Fatal(self.fatal(cause))
            }
            _ => Trouble::Unwritable(cause).into(),
        }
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
            && system::mode_and_owner(&metadata).0 & !record.member.mode & READ_OR_ENTER != 0
        {
            report.note(&*self.path, Trouble::WiderFolder);
        }
        Ok(())
    }
}

impl Target for Destination<'_> {
    fn needs(&self) -> Needs {
        Needs::Contents
    }

    fn scratch_folder(&self) -> &Path {
        &self.root
    }

    fn enclose(&mut self, record: &Record, report: &mut Report) -> Result<(), Error> {
        let Some(path) = confine(&record.member.path) else { return Ok(()) };
        match self.reach(&path, Purpose::Enclosure, report) {
            Ok(id) if matches!(self.folders[id].state, State::New { .. }) => {
                self.folders[id].record.get_or_insert_with(|| Box::new(record.clone()));
            }
            Err(Refusal::Fatal(error)) => return Err(error),
            // If it cannot be made, the member that lies in it finds that out.
            _ => {}
        }
        Ok(())
    }

    fn begin(
        &mut self,
        record: &Record,
        original: Option<Ticket>,
        tally: &mut Tally,
    ) -> Result<Ticket, Refusal> {
        self.path = confine(&record.member.path).ok_or(Trouble::UnsafePath)?;
        match &record.member.kind {
            Kind::Other(_) => Err(Trouble::Special.into()),
            kind if kind.device().is_some() && !self.options.is_privileged => {
                Err(Trouble::Special.into())
            }
            Kind::Folder => {
                self.begin_folder(record, &mut tally.report).map(|()| Ticket::default())
            }
            _ if self.path.is_empty() => Err(Trouble::FolderInTheWay.into()),
            _ => self.begin_item(record, original, tally),
        }
    }

    fn write(&mut self, contents: &[u8]) -> Result<(), Error> {
        self.write_item(contents).map_err(|cause| self.fatal(cause))
    }

    fn end(&mut self, record: &Record, lost: u64, report: &mut Report) -> Result<(), Refusal> {
        self.end_item(record, lost, report)
    }

    fn finish(&mut self, report: &mut Report) -> Result<(), Error> {
        self.wait_for_workers(report)?;
        self.publish(report).map_err(|cause| Error::Write { path: self.named_root.into(), cause })
    }
}
