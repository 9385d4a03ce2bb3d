//! From an archive to the disk, to a tar stream or to a list.
//!
//! A [`Source`] goes through the members, from the [`stream`] or by the [`indexed`] catalog. The
//! [`Visit`] decides which are selected, and hands those to a [`Target`].

mod destination;
mod indexed;
mod options;
mod salvage;
pub(crate) mod spool;
mod stream;
mod targets;
mod visit;

use std::fmt;
use std::io::{Read, Seek, Write};
use std::path::Path;

use otik_container::{Index, Reader};

use crate::{Error, Member, Report, Selection};
use destination::Destination;
pub use options::ExtractOptions;
use targets::{Listing, TarOutput, Target};
use visit::{Rules, Visit};

trait Source {
    /// Sets what joined files without a name are named after.
    fn set_stem(&mut self, _stem: &[u8]) {}

    fn run(&mut self, visit: &mut Visit) -> Result<(), Error>;
}

/// The tree in an archive, to be listed, extracted or copied once.
///
/// That uses up the reader or the index. To keep the source, make those on `&mut source`.
///
/// ```
/// use otik_archive::container::{Options, ReadOptions, Reader};
/// use otik_archive::{Packer, Tree};
///
/// let mut packer = Packer::new(Vec::new(), &Options::new());
/// packer.add("README.md".as_ref(), b"README.md")?;
/// let (archive, _) = packer.finish()?;
///
/// let mut paths = Vec::new();
/// let reader = Reader::new(&archive[..], &ReadOptions::new())?;
/// Tree::from_reader(reader).list(|member| paths.push(member.path.clone()))?;
/// assert_eq!(paths, [b"README.md"]);
/// # Ok::<(), otik_archive::Error>(())
/// ```
pub struct Tree<'a> {
    source: Box<dyn Source + 'a>,
    selection: Selection,
    rules: Rules,
}

impl<'a> Tree<'a> {
    /// Goes through the archive that `reader` stands at the start of, and all that are joined after it,
    /// healing them on the way.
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
        let rules = Rules { limit: u64::MAX, salvages: false, stripped: 0 };
        Self { source, selection: Selection::new(), rules }.with_stem(b"joined")
    }

    /// Sets the name for a single file that is joined to the tree and has none of its own. With the stem
    /// `both`, the second of the joined archives becomes the member `both.2`. The default is `joined`.
    #[must_use]
    pub fn with_stem(mut self, stem: &[u8]) -> Self {
        self.source.set_stem(stem);
        self
    }

    /// Drops the first `count` parts of every path, once the selection has been applied to the whole ones.
    #[must_use]
    pub fn with_stripped_parts(self, count: usize) -> Self {
        Self { rules: Rules { stripped: count, ..self.rules }, ..self }
    }

    /// Takes only these members.
    #[must_use]
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Fails as soon as a member would take the contents and the paths past `limit` bytes.
    #[must_use]
    pub fn with_limit(self, limit: u64) -> Self {
        Self { rules: Rules { limit, ..self.rules }, ..self }
    }

    /// Whether to keep what a salvaging reader has left of the selected members, with zeros for what is
    /// lost. The report then names each member that is damaged or lost.
    #[must_use]
    pub fn with_salvage(self, salvages: bool) -> Self {
        Self { rules: Rules { salvages, ..self.rules }, ..self }
    }

    /// Calls `each` with every member.
    ///
    /// # Errors
    ///
    /// It fails if the archive cannot be read, is damaged past repair, or holds no tree.
    pub fn list(self, each: impl FnMut(&Member)) -> Result<Report, Error> {
        self.visit(&mut Listing(each))
    }

    /// Writes the members to `sink` as a tar stream.
    ///
    /// # Errors
    ///
    /// It fails if the archive cannot be read, is damaged past repair, or holds no tree, and if the sink fails.
    pub fn write_tar(self, sink: impl Write) -> Result<Report, Error> {
        self.visit(&mut TarOutput::new(sink, true))
    }

    /// Like [`write_tar`](Self::write_tar), without the zeros that end a tar stream.
    pub(crate) fn write_open_tar(self, sink: impl Write) -> Result<Report, Error> {
        self.visit(&mut TarOutput::new(sink, false))
    }

    /// Writes the members into `folder`, which is made if need be.
    ///
    /// Nothing is written outside it, and no link is followed, whether the archive made it or it was
    /// there before. Members gather in temporary folders named `.otik-*`, and get their places only when
    /// the archive has been read to its end, so an error leaves nothing behind. A member keeps its
    /// set-user and set-group bits only if it has its old owner.
    ///
    /// # Errors
    ///
    /// It fails if the archive cannot be read, is damaged past repair, or holds no tree, and if the disk is full.
    /// Trouble with a single member is a notice in the report.
    pub fn extract(self, folder: &Path, options: &ExtractOptions) -> Result<Report, Error> {
        self.visit(&mut Destination::new(folder, options)?)
    }

    fn visit(mut self, target: &mut dyn Target) -> Result<Report, Error> {
        let mut visit = Visit::new(target, &self.selection, self.rules);
        self.source.run(&mut visit)?;
        visit.finish()
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("selection", &self.selection).finish_non_exhaustive()
    }
}
