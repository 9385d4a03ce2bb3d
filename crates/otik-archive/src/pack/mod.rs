//! From the disk into an archive: [`inputs`] names the paths, a [`walk`] finds what lies in them, and the
//! [`Packer`] stores each thing that is found.

mod inputs;
mod packed;
mod walk;

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use otik_container::{Content, Options, Writer};

use crate::attributes::{Accounts, Extended, Role};
use crate::catalog::Entry;
use crate::member::{MAX_PATH_LEN, Record, confine};
use crate::protected::real_place;
use crate::select::Exclusions;
use crate::system::{self, Identity, Node, bytes_of, path_of};
use crate::tar::{ENDING, MAX_EXTENSION_LEN, padding, write_headers};
use crate::{Error, FileState, Kind, Member, Selection, SparseReader, Trouble};
pub use inputs::Inputs;
use inputs::{Descent, Root};
pub use packed::Packed;
use walk::{Found, Walk};

const BUFFER_LEN: usize = 256 << 10;

/// Writes a tree into an archive. What lies in a folder goes in order of the names, so
/// the bytes depend only on the
/// files and the options.
///
/// It stores owners, modes, times, extended attributes and ACLs, and skips the holes of sparse files.
///
/// ```
/// use otik_archive::container::Options;
/// use otik_archive::{Packer, Selection};
///
/// let selection = Selection::new().with_exclusion("*.bak")?;
/// let mut packer = Packer::new(Vec::new(), &Options::new()).with_selection(selection);
/// packer.add("src".as_ref(), b"project/src")?;
/// let (archive, packed) = packer.finish()?;
/// assert!(packed.report().is_complete());
/// # Ok::<(), otik_archive::Error>(())
/// ```
pub struct Packer<W> {
    writer: Writer<W>,
    selection: Selection,
    descent: Descent,
    heeds_gitignore: bool,
    stores_devices: bool,
    stores_xattrs: bool,
    accounts: Accounts,
    /// The files to leave out, each under any name or only under the one that is given.
    avoided: Vec<(Identity, Option<PathBuf>)>,
    /// The first path of each file that has several, and its state when it was stored.
    originals: HashMap<Identity, (Vec<u8>, FileState)>,
    packed: Packed,
    buffer: Vec<u8>,
    headers: Vec<u8>,
}

/// Writes `bytes`, and unwraps the container's own error from the one that [`Write`] returns.
fn put(writer: &mut Writer<impl Write>, bytes: &[u8]) -> Result<(), Error> {
    Ok(writer
        .write_all(bytes)
        .map_err(|error| error.downcast().unwrap_or_else(otik_container::Error::Write))?)
}

impl<W: Write> Packer<W> {
    /// Starts an archive in `sink`.
    pub fn new(sink: W, options: &Options) -> Self {
        Self {
            writer: Writer::new(sink, &options.clone().with_content(Content::Tree)),
            selection: Selection::new(),
            descent: Descent { recurses: true, crosses_mounts: true },
            heeds_gitignore: false,
            stores_devices: false,
            stores_xattrs: true,
            accounts: Accounts::new(false),
            avoided: Vec::new(),
            originals: HashMap::new(),
            packed: Packed::default(),
            buffer: vec![0; BUFFER_LEN],
            headers: Vec::new(),
        }
    }

    /// The sink.
    pub fn get_ref(&self) -> &W {
        self.writer.get_ref()
    }

    /// The sink. Writing to it would garble the archive.
    pub fn get_mut(&mut self) -> &mut W {
        self.writer.get_mut()
    }

    /// Gives up the sink without ending the archive, which then reads as cut short. To end it, call
    /// [`finish`](Self::finish).
    pub fn into_inner(self) -> W {
        self.writer.into_inner()
    }

    /// Leaves out what `selection` excludes, without looking into it. Its [`with_only`](Selection::with_only) paths are
    /// for unpacking, and mean nothing here: add just the paths that you want.
    #[must_use]
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Whether to leave out what `.gitignore` files name, by Git's rules. It is off by default.
    #[must_use]
    pub fn with_gitignore(self, heeds_gitignore: bool) -> Self {
        Self { heeds_gitignore, ..self }
    }

    /// Whether to store what lies in a folder along with it. It is on by default.
    #[must_use]
    pub fn with_recursion(self, recurses: bool) -> Self {
        Self { descent: Descent { recurses, ..self.descent }, ..self }
    }

    /// Whether to store a folder on which another file system is mounted as empty. It is off by default.
    #[must_use]
    pub fn with_one_file_system(self, stays: bool) -> Self {
        Self { descent: Descent { crosses_mounts: !stays, ..self.descent }, ..self }
    }

    /// Whether to store device nodes. By default they are left out with a notice.
    #[must_use]
    pub fn with_devices(self, stores_devices: bool) -> Self {
        Self { stores_devices, ..self }
    }

    /// Whether to store extended attributes and ACLs. It is on by default. A member whose ACL is left out
    /// gets a mode that gives nobody more than the ACL did.
    #[must_use]
    pub fn with_xattrs(self, stores_xattrs: bool) -> Self {
        Self { stores_xattrs, ..self }
    }

    /// Whether to store only the numbers of users and groups. By default their names are stored too.
    #[must_use]
    pub fn with_numeric_owners(self, is_numeric: bool) -> Self {
        Self { accounts: Accounts::new(is_numeric), ..self }
    }

    /// Leaves out the file with this metadata, under whatever name it is met. Pass that of the archive.
    #[must_use]
    pub fn without(mut self, file: &Metadata) -> Self {
        self.avoided.extend(system::identity(file).map(|identity| (identity, None)));
        self
    }

    /// Leaves out the older archive at `path`, which the new one is to replace. Any other hard link to it
    /// will stay as it is, and so is stored.
    #[must_use]
    pub fn without_older(mut self, path: &Path) -> Self {
        if let Ok(metadata) = system::metadata_at(path) {
            let place = real_place(path).filter(|_| system::name_count(&metadata) > 1);
            self.avoided.extend(system::identity(&metadata).map(|identity| (identity, place)));
        }
        self
    }

    /// Adds what is at `path`, and all that is in it, under the relative path `name`. Links are stored
    /// as links.
    ///
    /// # Errors
    ///
    /// It fails if the archive cannot be written. Trouble with a file becomes a notice.
    pub fn add(&mut self, path: &Path, name: &[u8]) -> Result<(), Error> {
        match confine(name).filter(|name| !name.is_empty()) {
            Some(name) => self.add_roots(&[Root::at(path, path_of(&name))]),
            None => {
                self.packed.report.note(name, Trouble::UnsafePath);
                Ok(())
            }
        }
    }

    /// Adds all `inputs`, under names that do not clash with each other. It does not look at what earlier calls
    /// have added, so give it all the paths at once.
    ///
    /// # Errors
    ///
    /// [`Error::Input`], before anything is added, if a named path is missing. It also fails if the archive
    /// cannot be written.
    pub fn add_all(&mut self, inputs: &Inputs) -> Result<(), Error> {
        let roots = inputs.resolve(self.descent, &mut self.packed.report)?;
        self.add_roots(&roots)
    }

    fn add_roots(&mut self, roots: &[Root]) -> Result<(), Error> {
        let selection = std::mem::take(&mut self.selection);
        let places: Vec<_> = roots.iter().map(|root| root.real.as_path()).collect();
        let exclusions = Exclusions::new(&selection, &places);
        let nested = roots.iter().filter(|root| root.is_nested).map(Root::name_in_tree).collect();
        let result = roots.iter().try_for_each(|root| self.add_root(root, &exclusions, &nested));
        self.selection = selection;
        result
    }

    fn add_root(
        &mut self,
        root: &Root,
        exclusions: &Exclusions,
        nested: &HashSet<Vec<u8>>,
    ) -> Result<(), Error> {
        if exclusions.matches_root(&root.real, &root.name_in_tree()) {
            self.note(&root.path, Trouble::NotExcluded);
        }
        let mut walk = Walk::new(root, exclusions, nested, self.heeds_gitignore);
        while let Some(found) = walk.next() {
            let (kind, metadata, file) = match self.examine(&found) {
                Ok(examined) => examined,
                Err(trouble) => {
                    self.note(&found.path, trouble);
                    continue;
                }
            };
            if root.is_named()
                && found.path == root.path
                && system::special_kind(&metadata).is_some()
            {
                self.note(&found.path, Trouble::NodeOnly);
            }
            let device = system::identity(&metadata).map(|(device, _)| device);
            let is_entered = kind == Kind::Folder
                && self.descent.recurses
                && (self.descent.crosses_mounts || device == root.device());
            if !found.name.is_empty() {
                self.store(&found, kind, &metadata, file)?;
            }
            if is_entered && let Err(cause) = walk.enter(&found) {
                self.note(&found.path.join("*"), Trouble::Unreadable(cause));
            }
        }
        Ok(())
    }

    fn note(&mut self, path: &Path, trouble: Trouble) {
        self.packed.report.note(bytes_of(path), trouble);
    }

    /// What was `found`, and the open file if it is one.
    fn examine(&self, found: &Found) -> Result<(Kind, Metadata, Option<File>), Trouble> {
        let Found { path, name, .. } = found;
        if name.len() > MAX_PATH_LEN {
            return Err(Trouble::Unreadable(io::ErrorKind::InvalidFilename.into()));
        }
        if !found.is_file
            && let metadata = system::metadata_at(path).map_err(Trouble::Unreadable)?
            && !metadata.is_file()
        {
            let kind = match system::special_kind(&metadata) {
                None if metadata.is_dir() => Kind::Folder,
                None if metadata.is_symlink() => {
                    let target = system::with_short_path(path, |path| fs::read_link(path));
                    Kind::Symlink(bytes_of(&target.map_err(Trouble::Unreadable)?).into())
                }
                Some(kind) if kind == Kind::Pipe || self.stores_devices => kind,
                _ => return Err(Trouble::Special),
            };
            return Ok((kind, metadata, None));
        }
        let file = system::open_in_place(path).map_err(Trouble::Unreadable)?;
        let metadata = Node::Open(&file).fresh_metadata().map_err(Trouble::Unreadable)?;
        let is_avoided = |(identity, place): &(Identity, Option<PathBuf>)| {
            Some(*identity) == system::identity(&metadata)
                && (place.is_none() || *place == real_place(path))
        };
        if !metadata.is_file() {
            Err(Trouble::Unreadable(io::Error::other("it is no longer a file")))
        } else if self.avoided.iter().any(is_avoided) {
            Err(Trouble::IsTheArchive)
        } else {
            Ok((Kind::File, metadata, Some(file)))
        }
    }

    /// All that the headers are to say about `node`, and the trouble if its attributes could not be read.
    fn describe(&mut self, mut member: Member, node: Node) -> (Record, Option<Trouble>) {
        let (mut extended, trouble) = match Extended::read(node, &mut self.accounts) {
            Ok(extended) if extended.stored_len() < MAX_EXTENSION_LEN / 2 => (extended, None),
            unusable => {
                let cause = unusable.err().unwrap_or(io::Error::other("they are too large"));
                (Extended { is_lost: true, ..Extended::default() }, Some(cause))
            }
        };
        if !self.stores_xattrs || extended.is_lost {
            member.mode = extended.mode_without_acl(member.mode);
            extended = Extended::default();
        }
        extended.user = self.accounts.name(Role::User, member.owner.0);
        extended.group = self.accounts.name(Role::Group, member.owner.1);
        let trouble = trouble.filter(|_| self.stores_xattrs).map(Trouble::XattrsUnreadable);
        (Record { member, extended, name_count: None }, trouble)
    }

    fn store(
        &mut self,
        found: &Found,
        kind: Kind,
        metadata: &Metadata,
        file: Option<File>,
    ) -> Result<(), Error> {
        let state = FileState::of(metadata);
        let is_folder = kind == Kind::Folder;
        let name_count = if is_folder { 1 } else { system::name_count(metadata) };
        let shared_identity = state.identity.filter(|_| name_count > 1);
        let kind = match shared_identity.and_then(|identity| self.originals.get(&identity)) {
            Some((original, then)) if *then == state && *original != found.name => {
                Kind::HardLink(original.clone())
            }
            _ => kind,
        };
        let member = Member::describing(metadata, found.name.clone(), kind);
        let node = file.as_ref().map_or(Node::At(&found.path), Node::Open);
        let (mut record, mut trouble) = self.describe(member, node);

        let start = self.writer.position();
        record.name_count = (start == 0 || name_count > 1).then_some(name_count);
        write_headers(&record, start, &mut self.headers);
        put(&mut self.writer, &self.headers)?;
        let entry = Entry::new(record, start..self.writer.position());
        let Member { kind, size, .. } = &entry.member;
        if let (Kind::File, Some(file)) = (kind, &file) {
            trouble = self.copy(file, metadata)?.or(trouble);
        }
        match trouble {
            Some(trouble) => self.note(&found.path, trouble),
            None => {
                self.packed.sources.push((found.path.clone(), (!is_folder).then_some(state)));
                if let Some(identity) =
                    shared_identity.filter(|_| !matches!(kind, Kind::HardLink(_)))
                {
                    self.originals.insert(identity, (found.name.clone(), state));
                }
            }
        }
        self.headers.clear();
        entry.write(&mut self.headers);
        self.writer.add_to_catalog(&self.headers)?;
        if *size > 0 {
            self.writer.end_member()?;
        }
        self.packed.report.members += 1;
        self.packed.report.bytes += size;
        Ok(())
    }

    /// Stores exactly as many bytes as the header has promised, whatever the file does.
    fn copy(&mut self, file: &File, before: &Metadata) -> Result<Option<Trouble>, Error> {
        let mut reader = SparseReader::new(file, before);
        let mut rest = before.len();
        let trouble = loop {
            let hole = match reader.skip_hole() {
                Ok(hole) => hole.min(rest),
                Err(error) => break Some(Trouble::PartlyRead(error)),
            };
            self.writer.write_zeros(hole)?;
            rest -= hole;
            let len = match reader.data().read(&mut self.buffer) {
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
                    && FileState::now(file).is_ok_and(|now| now == FileState::of(before));
                break (!is_same).then_some(Trouble::Changed);
            }
        };
        self.writer.write_zeros(rest + padding(before.len()) as u64)?;
        Ok(trouble)
    }

    /// Ends the archive, and returns the sink.
    ///
    /// # Errors
    ///
    /// It fails if the archive cannot be written.
    pub fn finish(mut self) -> Result<(W, Packed), Error> {
        put(&mut self.writer, &ENDING)?;
        Ok((self.writer.finish()?, self.packed))
    }
}

impl<W> std::fmt::Debug for Packer<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Packer").field("report", &self.packed.report).finish_non_exhaustive()
    }
}
