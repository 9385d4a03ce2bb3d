//! Reading single members of a tree, in any order.

use std::collections::HashMap;
use std::fmt;
use std::io::{Read, Seek};

use otik_container::{Content, DataReader, Index};

use crate::catalog::{Entry, for_each_entry};
use crate::member::shortest;
use crate::{Error, Kind, Member};

/// The members of a tree, each of which can be opened as a file that seeks. It decodes only the blocks that are
/// read.
///
/// It heals nothing. If a read fails with damage, [`Tree::from_reader`](crate::Tree::from_reader) may still succeed.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
/// use otik_archive::container::{Index, Options, ReadOptions};
/// use otik_archive::{Catalog, Packer};
///
/// let mut packer = Packer::new(Vec::new(), &Options::new());
/// packer.add("README.md".as_ref(), b"docs/README.md")?;
/// let (archive, _) = packer.finish()?;
///
/// let index = Index::open(Cursor::new(archive), &ReadOptions::new())?.expect("it is sound");
/// let mut catalog = Catalog::new(index)?;
/// let file = catalog.open(b"docs/README.md")?;
/// let mut word = [0; 4];
/// file.seek(SeekFrom::Start(2))?;
/// file.read_exact(&mut word)?;
/// assert_eq!(&word, b"otik");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Catalog<R> {
    data: DataReader<R>,
    entries: Vec<Entry>,
    /// For each path, the number of its entry, and that of the entry with its contents.
    numbers: HashMap<Vec<u8>, (usize, usize)>,
}

impl<R: Read + Seek> Catalog<R> {
    /// Reads the list of members from the archive that `index` has opened.
    ///
    /// # Errors
    ///
    /// [`Error::NotATree`] if the archive holds a single file. It also fails if the list is damaged.
    pub fn new(mut index: Index<R>) -> Result<Self, Error> {
        if index.summary().content != Content::Tree {
            return Err(Error::NotATree);
        }
        let mut entries = Vec::new();
        let mut numbers: HashMap<_, (usize, usize)> = HashMap::new();
        for_each_entry(&mut index, |_, entry| {
            let own = entries.len();
            let original = match &entry.member.kind {
                Kind::HardLink(path) => numbers.get(&shortest(path)).map(|&(_, contents)| contents),
                _ => None,
            };
            numbers.insert(shortest(&entry.member.path), (own, original.unwrap_or(own)));
            entries.push(entry);
            Ok(())
        })?;
        Ok(Self { data: DataReader::new(index), entries, numbers })
    }

    /// All the members, in the order of the archive.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &Member> {
        self.entries.iter().map(|entry| &entry.member)
    }

    /// The member at `path`. Of two with one path it is the later, as in tar.
    pub fn get(&self, path: &[u8]) -> Option<&Member> {
        self.numbers.get(&shortest(path)).map(|&(own, _)| &self.entries[own].member)
    }

    /// The contents of the file at `path`, from their start. A hard link gives those of its original.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchFile`] if there is no such member, or if it is a folder, a symbolic link or the like.
    pub fn open(&mut self, path: &[u8]) -> Result<&mut DataReader<R>, Error> {
        let entry = self.numbers.get(&shortest(path)).map(|&(_, contents)| &self.entries[contents]);
        let file = entry.filter(|entry| entry.member.kind == Kind::File);
        self.data
            .set_window(file.ok_or_else(|| Error::NoSuchFile { path: path.into() })?.contents());
        Ok(&mut self.data)
    }

    /// Like [`open`](Self::open), for a reader that owns the archive.
    ///
    /// # Errors
    ///
    /// It fails as `open` does.
    pub fn into_file(mut self, path: &[u8]) -> Result<DataReader<R>, Error> {
        self.open(path)?;
        Ok(self.data)
    }

    /// Gives up the index.
    pub fn into_inner(self) -> Index<R> {
        self.data.into_inner()
    }
}

impl<R> fmt::Debug for Catalog<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Catalog").field("members", &self.entries.len()).finish_non_exhaustive()
    }
}
