//! Knowing a file again, whatever it is called and whether it has changed.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use unicode_normalization::UnicodeNormalization;

use crate::system::{self, Identity, Node};

/// All that changes when a file is written to or replaced. Compare one from before reading the file with
/// one from after.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileState {
    len: u64,
    modified: Option<SystemTime>,
    pub(crate) identity: Option<Identity>,
    changed: Option<(i64, i64)>,
}

impl FileState {
    /// The present state of `file`. It comes from the file system itself, and from no cache.
    ///
    /// # Errors
    ///
    /// It fails if the system cannot tell.
    pub fn now(file: &File) -> io::Result<Self> {
        Ok(Self::of(&Node::Open(file).fresh_metadata()?))
    }

    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self {
            len: metadata.len(),
            modified: metadata.modified().ok(),
            identity: system::identity(metadata),
            changed: system::change_time(metadata),
        }
    }

    /// The same without the time of the last change, which removing another name of the file moves.
    pub(crate) fn of_contents(self) -> Self {
        Self { changed: None, ..self }
    }
}

/// Files and folders that must not be replaced or deleted, such as the inputs and outputs of one run.
///
/// They are known by what they are and not by how they are spelt: a link, `..`, or another case on a file
/// system that ignores case all lead to the same thing. Clones share one set.
///
/// ```
/// use otik_archive::Protected;
///
/// let desk = tempfile::tempdir()?;
/// std::fs::create_dir(desk.path().join("photos"))?;
/// std::fs::write(desk.path().join("photos/cat.jpg"), "a cat")?;
/// let inputs = Protected::new();
/// inputs.add(&desk.path().join("photos"));
/// assert!(inputs.covers(&desk.path().join("photos/../photos/cat.jpg")));
/// assert!(!inputs.covers(&desk.path().join("photos/new.otik")));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Protected(Arc<Mutex<Known>>);

#[derive(Debug, Default)]
struct Known {
    identities: HashMap<Identity, Arc<Path>>,
    /// Some FUSE file systems give each spelling of a name its own identity. So paths are kept as well, by
    /// their folded form.
    places: HashMap<String, HashSet<Arc<Path>>>,
    /// A FUSE view of a folder is a device of its own, but shows the same number, size and time for each file.
    views: HashMap<View, Arc<Path>>,
    /// The places of what an extraction has made.
    extracted: HashSet<PathBuf>,
}

type View = (u64, u64, SystemTime);

fn view_of(metadata: &Metadata) -> Option<View> {
    let (_, number) = system::identity(metadata).filter(|_| metadata.is_file())?;
    Some((number, metadata.len(), metadata.modified().ok()?))
}

impl Protected {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.known().places.is_empty()
    }

    /// Adds what is at `path`, with all that is in it. Of a link, it adds the link and its target. If nothing
    /// is there yet, nothing is added; so add an output once it exists.
    pub fn add(&self, path: &Path) {
        for place in [real_place(path), fs::canonicalize(path).ok()].into_iter().flatten() {
            self.add_place(&place);
        }
    }

    /// Adds what is at `place`, which no link leads through.
    fn add_place(&self, place: &Path) {
        let Ok(metadata) = system::metadata_at(place) else { return };
        let mut known = self.known();
        let place = Arc::<Path>::from(place);
        known.identities.extend(system::identity(&metadata).map(|it| (it, place.clone())));
        known.views.extend(view_of(&metadata).map(|it| (it, place.clone())));
        known.places.entry(fold(system::bytes_of(&place))).or_default().insert(place);
    }

    /// Like [`add_place`](Self::add_place), for something that has just been extracted.
    pub(crate) fn add_extracted(&self, place: &Path) {
        self.add_place(place);
        self.known().extracted.insert(place.into());
    }

    /// Whether what is at `path` was put there by an extraction that was given this set. A member takes the place
    /// of something protected only if the two hold the same.
    pub fn was_extracted(&self, path: &Path) -> bool {
        real_place(path).is_some_and(|place| self.known().extracted.contains(&place))
    }

    /// Whether something exists at `path` that is in the set, or lies in a folder that is. A link at the
    /// end of `path` is not followed.
    pub fn covers(&self, path: &Path) -> bool {
        self.covering(path).is_some()
    }

    /// The absolute path of what was added and [covers](Self::covers) `path`.
    pub fn covering(&self, path: &Path) -> Option<PathBuf> {
        let place = real_place(path).filter(|place| system::metadata_at(place).is_ok())?;
        self.covering_place(&place)
    }

    /// Like [`covering`](Self::covering), for a `place` that no link leads through.
    pub(crate) fn covering_place(&self, place: &Path) -> Option<PathBuf> {
        place.ancestors().find_map(|place| self.find(place))
    }

    /// What was added that is the very thing at `place`.
    pub(crate) fn find(&self, place: &Path) -> Option<PathBuf> {
        if self.is_empty() {
            return None;
        }
        let known = self.known();
        let metadata = system::metadata_at(place).ok()?;
        let by_spelling = || {
            let alike = known.places.get(&fold(system::bytes_of(place)))?;
            alike.iter().find(|other| is_same_place(place, other))
        };
        let by_identity =
            system::identity(&metadata).and_then(|identity| known.identities.get(&identity));
        let by_view = || known.views.get(&view_of(&metadata)?);
        by_identity.or_else(by_view).or_else(by_spelling).map(|found| found.to_path_buf())
    }
}

/// The absolute path of `path`, with every link resolved but one at its end.
pub(crate) fn real_place(path: &Path) -> Option<PathBuf> {
    let Some(name) = path.file_name() else { return fs::canonicalize(path).ok() };
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    Some(fs::canonicalize(folder).ok()?.join(name))
}

/// A form that is the same for all names that a file system may take for one.
pub(crate) fn fold(name: &[u8]) -> String {
    match String::from_utf8_lossy(name) {
        name if name.is_ascii() => name.to_ascii_lowercase(),
        name => name.to_uppercase().to_lowercase().nfd().collect(),
    }
}

/// Whether two paths that fold alike, and that both exist, lead to one thing. They do not if at some step
/// a folder lists both spellings.
fn is_same_place(one: &Path, other: &Path) -> bool {
    let steps = one.ancestors().zip(other.ancestors());
    let lists_both = |(one, other): (&Path, &Path)| {
        let names = [one.file_name(), other.file_name()];
        let count = |entries: fs::ReadDir| {
            entries.flatten().filter(|it| names.contains(&Some(&it.file_name()))).count()
        };
        names[0] != names[1] && one.parent().and_then(|it| it.read_dir().ok()).map(count) == Some(2)
    };
    system::metadata_at(other).is_ok() && !steps.into_iter().any(lists_both)
}
