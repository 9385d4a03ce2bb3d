//! Listing the files that are to be protected, and writing their parity file.

use std::fs::{self, Metadata};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use otik_container::long_shield::Resources;
use twox_hash::XxHash3_64;

use super::error::Error;
use super::files::hash::{Hashing, Progress};
use super::files::joined::{BadSectors, Joined, Part};
use super::files::new_file::folder_of;
use super::files::parallel;
use super::format::layout::Layout;
use super::format::manifest::{Entry, Manifest};
use crate::member::MAX_PATH_LEN;
use crate::select::{Exclusions, Ignores};
use crate::system::{self, Identity, Node, path_of};
use crate::{FileState, Selection};

/// What to leave out of a folder.
#[derive(Clone, Debug, Default)]
pub struct ScanOptions {
    /// Its exclusions apply as they do to packing.
    pub selection: Selection,
    /// Whether to leave out what `.gitignore` files name.
    pub heeds_gitignore: bool,
    /// Whether to take a folder on which another file system is mounted as empty.
    pub stays_on_one_file_system: bool,
    /// The parity file that is being written, or the older one that it replaces.
    pub output: Option<Metadata>,
}

/// Files and folders that one parity file is to protect.
pub struct FileSet {
    manifest: Manifest,
    /// The files that are not empty, and the state of each when it was listed.
    parts: Vec<Part>,
    states: Vec<FileState>,
    left_out: Vec<PathBuf>,
}

/// A path that was named.
struct Root {
    /// The same path, but what it leads to if it is a link.
    path: PathBuf,
    real: PathBuf,
    name: Vec<u8>,
}

impl Root {
    fn new(given: &Path) -> Result<Self, Error> {
        let real = fs::canonicalize(given).map_err(Error::reading(given))?;
        let name = given.file_name().or(real.file_name()).unwrap_or("root".as_ref());
        let name = name.as_encoded_bytes().into();
        let path: PathBuf = given.components().collect();
        Ok(Self { path: if path.is_symlink() { real.clone() } else { path }, real, name })
    }
}

/// Something that is yet to be listed.
struct Waiting {
    path: PathBuf,
    /// Its path from its root.
    inside: Vec<u8>,
    parent: Option<usize>,
    /// The rules of the folder that it lies in.
    ignores: Ignores,
}

fn joined_names(folder: &[u8], name: &[u8]) -> Vec<u8> {
    if folder.is_empty() { name.into() } else { [folder, b"/", name].concat() }
}

impl FileSet {
    /// Lists `paths`, which lie in one folder, with all that is in them. Of links, only those that are named are
    /// followed.
    ///
    /// # Errors
    ///
    /// It fails if anything cannot be listed, or if a path is neither a file nor a folder.
    pub fn scan(paths: &[&Path], options: &ScanOptions) -> Result<Self, Error> {
        let mut roots = paths.iter().map(|path| Root::new(path)).collect::<Result<Vec<_>, _>>()?;
        let home = |path: &Path| match path.file_name() {
            Some(_) => fs::canonicalize(folder_of(path)).ok(),
            None => fs::canonicalize(path.join("..")).ok(),
        };
        if let Some(pair) = paths.windows(2).find(|pair| home(pair[0]) != home(pair[1])) {
            return Err(Error::Apart(pair[0].into(), pair[1].into()));
        }
        roots.sort_by(|one, other| one.name.cmp(&other.name));
        roots.dedup_by(|one, other| one.name == other.name);

        let places: Vec<_> = roots.iter().map(|root| root.real.as_path()).collect();
        let exclusions = Exclusions::new(&options.selection, &places);
        let mut set = Self {
            manifest: Manifest::default(),
            parts: Vec::new(),
            states: Vec::new(),
            left_out: Vec::new(),
        };
        for root in &roots {
            set.add_root(root, &exclusions, options)?;
        }
        match roots.first() {
            _ if !set.manifest.entries.is_empty() => Ok(set),
            Some(root) => Err(Error::IsTheOutput(root.path.clone())),
            None => Err(Error::Malformed("number of files")),
        }
    }

    fn add_root(
        &mut self,
        root: &Root,
        exclusions: &Exclusions,
        options: &ScanOptions,
    ) -> Result<(), Error> {
        let output = options.output.as_ref().and_then(system::identity);
        let device = |identity: Option<Identity>| identity.map(|(device, _)| device);
        let root_device = device(root.real.metadata().ok().as_ref().and_then(system::identity));
        let ignores = match options.heeds_gitignore && root.real.is_dir() {
            true => Ignores::above(&root.real),
            false => Ignores::Off,
        };
        let mut waiting =
            vec![Waiting { path: root.path.clone(), inside: Vec::new(), parent: None, ignores }];
        while let Some(next) = waiting.pop() {
            let metadata =
                Node::At(&next.path).fresh_metadata().map_err(Error::reading(&next.path))?;
            let identity = system::identity(&metadata);
            if identity.is_some() && identity == output {
                continue;
            }
            if !metadata.is_file() && !metadata.is_dir() {
                if next.parent.is_none() {
                    return Err(Error::Special(next.path));
                }
                self.left_out.push(next.path);
                continue;
            }
            if root.name.len() + 1 + next.inside.len() > MAX_PATH_LEN {
                return Err(Error::reading(&next.path)(io::ErrorKind::InvalidFilename.into()));
            }
            let number = self.add_entry(root, &next, &metadata)?;
            let is_elsewhere = options.stays_on_one_file_system && device(identity) != root_device;
            if metadata.is_dir() && !is_elsewhere {
                let children = children_of(&next, number, root, exclusions);
                waiting.extend(children.map_err(Error::reading(&next.path))?);
            }
        }
        Ok(())
    }

    fn add_entry(
        &mut self,
        root: &Root,
        found: &Waiting,
        metadata: &Metadata,
    ) -> Result<usize, Error> {
        let (mode, (user, group)) = system::mode_and_owner(metadata);
        let last_name = found.inside.rsplit(|&byte| byte == b'/').next();
        let number = self.manifest.push(Entry {
            parent: found.parent,
            name: last_name.filter(|name| !name.is_empty()).unwrap_or(&root.name).into(),
            is_folder: metadata.is_dir(),
            mode,
            owner: (user as u32, group as u32),
            modified: metadata.modified().map(Into::into).unwrap_or_default(),
            size: if metadata.is_dir() { 0 } else { metadata.len() },
            ..Entry::default()
        })?;
        let Entry { start, size, .. } = self.manifest.entries[number];
        if size > 0 {
            self.parts.push(Part { path: found.path.clone(), start, len: size });
            self.states.push(FileState::of(metadata));
        }
        Ok(number)
    }

    /// The links, pipes, sockets and devices that lie in the folders. They have no contents, and are not protected.
    pub fn left_out(&self) -> &[PathBuf] {
        &self.left_out
    }

    /// How many files there are.
    pub fn file_count(&self) -> u64 {
        self.manifest.entries.iter().filter(|entry| !entry.is_folder).count() as u64
    }

    /// The sum of their sizes.
    pub fn data_len(&self) -> u64 {
        self.manifest.total_size()
    }

    /// Whether some users may not read all of it. Parity gives away what it covers, so they must not read that either.
    pub fn is_private(&self) -> bool {
        let is_open = |entry: &Entry| {
            let needed = if entry.is_folder { 0o005 } else { 0o004 };
            entry.mode & needed == needed
        };
        !self.manifest.entries.iter().all(is_open)
    }

    /// Writes the parity file to the empty `sink`, and returns its length.
    ///
    /// # Errors
    ///
    /// It fails if `percent` is not 1 to 100, if a file cannot be read or changes meanwhile, or if the sink fails.
    pub fn write_parity(
        self,
        percent: u8,
        resources: &Resources,
        progress: Progress,
        sink: &mut (impl Write + Seek),
    ) -> Result<u64, Error> {
        let Self { mut manifest, parts, states, .. } = self;
        if !(1..=100).contains(&percent) {
            return Err(Error::Malformed("percent"));
        }
        let threads = resources.threads;
        manifest.percent = percent;
        // The hashes are not known yet, but the manifest is as long without them. The id tells this record from
        // those of other parity files, and with its top bit clear it is none of the copies' ids.
        let unhashed = manifest.to_bytes()?;
        manifest.record_id = XxHash3_64::oneshot(&unhashed) as u32 >> 1;
        let layout = Layout::new(&manifest, unhashed.len() as u64)?;

        let files = Joined::new(parts, manifest.data_len(), BadSectors::Fail);
        let hashing = Hashing::new(&files, progress);
        manifest.record_hash = layout.write_data_record(&hashing, resources, sink)?;
        let hashes = hashing.finish(threads)?;
        for (entry, hash) in manifest.entries.iter_mut().filter(|it| it.size > 0).zip(hashes) {
            entry.hash = hash;
        }
        parallel::for_each(states.len() as u64, threads, |number, _| {
            let path = &files.parts()[number as usize].path;
            let now = Node::At(path).fresh_metadata().map(|it| FileState::of(&it));
            let is_same = now.is_ok_and(|now| now == states[number as usize]);
            if is_same { Ok(()) } else { Err(Error::Changed(path.clone())) }
        })?;
        layout.write_copies(&manifest.to_bytes()?, resources, sink)?;
        sink.flush().map_err(Error::writing)?;
        Ok(layout.len())
    }
}

/// What lies in `folder` and is not left out, with the first name last. The folder's entry has this `number`.
fn children_of(
    folder: &Waiting,
    number: usize,
    root: &Root,
    exclusions: &Exclusions,
) -> io::Result<Vec<Waiting>> {
    let real_path = |inside: &[u8]| match inside {
        b"" => root.real.clone(),
        _ => root.real.join(path_of(inside)),
    };
    let ignores = match &folder.ignores {
        Ignores::Off => Ignores::Off,
        rules => rules.enter(&real_path(&folder.inside)),
    };
    let mut children = Vec::new();
    for child in system::with_short_path(&folder.path, |path| fs::read_dir(path))? {
        let child = child?;
        let name = child.file_name();
        let inside = joined_names(&folder.inside, name.as_encoded_bytes());
        let is_ignored = matches!(ignores, Ignores::On(Some(_)))
            && ignores.ignores(&real_path(&inside), child.file_type().is_ok_and(|it| it.is_dir()));
        if !exclusions.matches(&root.real, &inside, &joined_names(&root.name, &inside))
            && !is_ignored
        {
            let path = folder.path.join(name);
            children.push(Waiting { path, inside, parent: Some(number), ignores: ignores.clone() });
        }
    }
    children.sort_unstable_by(|one, other| other.inside.cmp(&one.inside));
    Ok(children)
}
