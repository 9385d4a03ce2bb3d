//! From an archive to the disk, to a tar stream or to a list.
//!
//! A [`Source`] goes through the members, from the [`stream`] or by the [`indexed`] catalog. The
//! [`Visit`] keeps the books, and hands those that are selected to a [`Target`].

mod destination;
mod indexed;
mod salvage;
mod stream;
mod targets;
mod visit;

use std::fmt;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use otik_container::{Index, Reader};

use crate::{Error, Member, Report, Selection};
use destination::Destination;
use targets::{Listing, TarOutput, Target};
use visit::Visit;

trait Source {
    fn run(&mut self, visit: &mut Visit) -> Result<(), Error>;
}

/// The tree in an archive, to be listed, extracted or copied once.
pub struct Tree<'a> {
    source: Box<dyn Source + 'a>,
    selection: Selection,
    limit: u64,
    salvages: bool,
}

type Observer = dyn Fn(&Path) + Send + Sync;

/// How to write a tree to the disk.
#[derive(Clone, Default)]
pub struct ExtractOptions {
    may_replace: bool,
    syncs: bool,
    on_staging: Option<Arc<Observer>>,
}

impl ExtractOptions {
    /// Nothing that exists is changed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether members replace the files and links that have their names, and set the modes and times
    /// of such folders. No folder is ever removed, and a damaged member replaces nothing.
    #[must_use]
    pub fn with_replacing(self, may_replace: bool) -> Self {
        Self { may_replace, ..self }
    }

    /// Whether to wait until everything is on the disk.
    #[must_use]
    pub fn with_sync(self, syncs: bool) -> Self {
        Self { syncs, ..self }
    }

    /// Tells `observer` of each temporary folder, so that a program can remove them on a signal.
    #[must_use]
    pub fn with_staging_observer(self, observer: impl Fn(&Path) + Send + Sync + 'static) -> Self {
        Self { on_staging: Some(Arc::new(observer)), ..self }
    }
}

impl<'a> Tree<'a> {
    /// Goes through the whole archive, healing it on the way.
    ///
    /// If the reader [salvages](otik_container::OnLoss::Salvage), damage past repair is an error only
    /// if it touches what is selected.
    pub fn from_reader(reader: Reader<impl Read + 'a>) -> Self {
        Self::new(Box::new(stream::Stream::new(reader)))
    }

    /// Reads the catalog, and only the blocks that hold what is selected. If that fails with
    /// [damage](otik_container::Error::is_damage), try [`from_reader`](Self::from_reader).
    pub fn from_index(index: Index<impl Read + Seek + 'a>) -> Self {
        Self::new(Box::new(index))
    }

    fn new(source: Box<dyn Source + 'a>) -> Self {
        Self { source, selection: Selection::new(), limit: u64::MAX, salvages: false }
    }

    /// Takes only these members.
    #[must_use]
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Fails as soon as a member would take the contents and the paths past `limit` bytes.
    #[must_use]
    pub fn with_limit(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    /// Whether to keep what a salvaging reader has left of the selected members, with zeros for what is
    /// lost. The report then names each member that is damaged or lost.
    #[must_use]
    pub fn with_salvage(self, salvages: bool) -> Self {
        Self { salvages, ..self }
    }

    /// Calls `each` with every member.
    pub fn list(self, each: impl FnMut(&Member)) -> Result<Report, Error> {
        self.visit(&mut Listing(each))
    }

    /// Writes the members to `sink` as a tar stream.
    pub fn write_tar(self, sink: impl Write) -> Result<Report, Error> {
        self.visit(&mut TarOutput::new(sink))
    }

    /// Writes the members into `folder`, which is made if need be.
    ///
    /// Nothing is written outside it, and no link is followed, whether the archive made it or it was
    /// there before. Members gather in temporary folders named `.otik-*`, and get their places only when
    /// the archive has been read to its end, so an error leaves nothing behind. Owners are not restored,
    /// and a member keeps its set-user and set-group bits only if it happens to have its old owner.
    pub fn extract(self, folder: &Path, options: &ExtractOptions) -> Result<Report, Error> {
        self.visit(&mut Destination::new(folder, options)?)
    }

    fn visit(mut self, target: &mut dyn Target) -> Result<Report, Error> {
        let mut visit = Visit::new(target, &self.selection, self.limit, self.salvages);
        self.source.run(&mut visit)?;
        visit.finish()
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("selection", &self.selection).finish_non_exhaustive()
    }
}

impl fmt::Debug for ExtractOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExtractOptions")
            .field("may_replace", &self.may_replace)
            .finish_non_exhaustive()
    }
}
