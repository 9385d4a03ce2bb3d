//! Reading single members of a tree, in any order.

use std::collections::HashMap;
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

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
    file: MemberReader<R>,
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
        Ok(Self { file: MemberReader(DataReader::new(index)), entries, numbers })
    }

    /// All the members, in the order of the archive.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &Member> {
        self.entries.iter().map(|entry| &entry.member)
    }

    /// The member at `path`. Of two with one path it is the later, as in tar. A hard link has the
    /// size 0; its contents have the [`len`](MemberReader::len) of the opened file.
    pub fn get(&self, path: &[u8]) -> Option<&Member> {
        self.numbers.get(&shortest(path)).map(|&(own, _)| &self.entries[own].member)
    }

    /// The contents of the file at `path`, from their start. A hard link gives those of its original.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchFile`] if there is no such member, or if it is a folder, a symbolic link or the like.
    pub fn open(&mut self, path: &[u8]) -> Result<&mut MemberReader<R>, Error> {
        let contents = self.contents(path)?;
        self.file.0.set_window(contents);
        Ok(&mut self.file)
    }

    /// Like [`open`](Self::open), for a reader of its own on another `source` of the same archive. So one catalog
    /// can serve several threads.
    ///
    /// # Errors
    ///
    /// It fails as `open` does.
    pub fn open_with<S: Read + Seek>(
        &self,
        source: S,
        path: &[u8],
    ) -> Result<MemberReader<S>, Error> {
        let mut data = DataReader::new(self.file.0.get_ref().with_source(source));
        data.set_window(self.contents(path)?);
        Ok(MemberReader(data))
    }

    /// Where the contents of the file at `path` lie in the data.
    fn contents(&self, path: &[u8]) -> Result<Range<u64>, Error> {
        let entry = self.numbers.get(&shortest(path)).map(|&(_, contents)| &self.entries[contents]);
        let file = entry.filter(|entry| entry.member.kind == Kind::File);
        file.map(Entry::contents).ok_or_else(|| Error::NoSuchFile { path: path.into() })
    }

    /// Like [`open`](Self::open), for a reader that owns the archive.
    ///
    /// # Errors
    ///
    /// It fails as `open` does.
    pub fn into_file(mut self, path: &[u8]) -> Result<MemberReader<R>, Error> {
        self.open(path)?;
        Ok(self.file)
    }

    /// Gives up the index.
    pub fn into_inner(self) -> Index<R> {
        self.file.into_inner()
    }
}

impl<R> fmt::Debug for Catalog<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Catalog").field("members", &self.entries.len()).finish_non_exhaustive()
    }
}

/// The contents of one member, as a file that reads and seeks. A [`Catalog`] opens it.
///
/// An archive's own error arrives inside the [`io::Error`], where `downcast` finds it.
#[derive(Debug)]
pub struct MemberReader<R>(DataReader<R>);

impl<R: Read + Seek> MemberReader<R> {
    /// The length of the contents.
    pub fn len(&self) -> u64 {
        self.0.len()
    }

    /// Whether there are no contents.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The index that it reads by.
    pub fn get_ref(&self) -> &Index<R> {
        self.0.get_ref()
    }

    /// The index that it reads by. Using that does not move this reader.
    pub fn get_mut(&mut self) -> &mut Index<R> {
        self.0.get_mut()
    }

    /// Gives up the index.
    pub fn into_inner(self) -> Index<R> {
        self.0.into_inner()
    }
}

impl<R: Read + Seek> Read for MemberReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl<R: Read + Seek> BufRead for MemberReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.0.consume(amount);
    }
}

impl<R: Read + Seek> Seek for MemberReader<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.0.seek(target)
    }
}
