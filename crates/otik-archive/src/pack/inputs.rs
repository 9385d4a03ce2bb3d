//! The paths that go into one tree, and the names that they get there.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use crate::protected::real_place;
use crate::system::{self, Identity, bytes_of};
use crate::{Error, Report, Trouble};

/// The paths that go into one tree.
///
/// | paths | stored as |
/// |---|---|
/// | `a/b/photos` alone | `photos` |
/// | `etc/web`, `log/web` | the same, since they lie within the current folder |
/// | `/srv/photos`, `../music` | `photos`, `music` |
/// | `/etc/web`, `/var/log/web` | `etc/web`, `log/web`: as many parts as tell them apart |
/// | `/etc/web`, listed | `etc/web`, as in tar |
///
/// A path that is given twice, or that lies in another, is stored once.
///
/// ```
/// use otik_archive::container::Options;
/// use otik_archive::{Inputs, Packer};
///
/// let mut packer = Packer::new(Vec::new(), &Options::new());
/// packer.add_all(&Inputs::new().with_named("Cargo.toml").with_named("README.md"))?;
/// assert_eq!(packer.finish()?.1.report().members, 2);
/// # Ok::<(), otik_archive::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    paths: Vec<(PathBuf, Origin)>,
    prefers_last_parts: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Named,
    Listed,
}

/// One path to pack, with all that lies in it.
#[derive(Debug)]
pub(super) struct Root {
    /// The path to read it by.
    pub(super) path: PathBuf,
    /// Its absolute path, through no link.
    pub(super) real: PathBuf,
    /// Its path in the tree. If that is empty, only what lies in it is stored.
    pub(super) name: PathBuf,
    /// The same as `real`, except that of a link that is followed it is the link's own.
    place: PathBuf,
    origin: Origin,
    /// Whether `name` is the first to change in a clash. One that is the path as it was typed is not.
    gives_way: bool,
    is_lengthened: bool,
    /// Whether it lies in another root, whose walk must then pass it by.
    pub(super) is_nested: bool,
    device: Option<u64>,
}

/// How far the packer goes into the folders that it is given.
#[derive(Clone, Copy, Debug)]
pub(super) struct Descent {
    pub(super) recurses: bool,
    pub(super) crosses_mounts: bool,
}

impl Inputs {
    /// No paths yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a path that a user has named. If it is a link, what it leads to is stored under its name. A
    /// link that leads nowhere is stored as a link.
    #[must_use]
    pub fn with_named(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push((path.into(), Origin::Named));
        self
    }

    /// Adds a path from a list, such as `find` prints. It keeps its whole path and, if it is a link, stays
    /// one. If it is missing, that is a notice and the rest is still packed.
    #[must_use]
    pub fn with_listed(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push((path.into(), Origin::Listed));
        self
    }

    /// Names every named path by its last part where that is unique, as if it were alone.
    #[must_use]
    pub fn with_last_parts(self) -> Self {
        Self { prefers_last_parts: true, ..self }
    }

    /// The paths, as they were given.
    pub fn paths(&self) -> impl ExactSizeIterator<Item = &Path> {
        self.paths.iter().map(|(path, _)| path.as_path())
    }

    /// A symbolic link that one of the paths leads through, if there is any. Deleting such a path would
    /// delete something that lies elsewhere.
    pub fn link_on_the_way(&self) -> Option<PathBuf> {
        let mut checked = HashSet::new();
        self.paths.iter().find_map(|(given, origin)| {
            let path: PathBuf = given.components().collect();
            let steps = path.ancestors().skip(usize::from(!is_followed(given, *origin)));
            let mut unchecked = steps.take_while(|step| checked.insert(step.to_path_buf()));
            unchecked.find(|step| step.is_symlink()).map(Into::into)
        })
    }

    /// Gives each path a name that no other has.
    pub(super) fn resolve(
        &self,
        descent: Descent,
        report: &mut Report,
    ) -> Result<Vec<Root>, Error> {
        let by_last_part = self.prefers_last_parts || self.paths.len() == 1;
        let mut roots = Vec::new();
        for (path, origin) in &self.paths {
            match (Root::new(path, *origin, by_last_part), origin) {
                (Ok(root), _) => roots.push(root),
                (Err(cause), Origin::Named) => {
                    return Err(Error::Input { path: path.clone(), cause });
                }
                (Err(cause), Origin::Listed) => {
                    report.note(bytes_of(path), Trouble::Unreadable(cause))
                }
            }
        }
        drop_repeats(&mut roots, descent);
        while lengthen_clashing_names(&mut roots) {}
        for root in roots.iter().filter(|root| root.is_lengthened) {
            report.note(bytes_of(&root.path), Trouble::StoredAs(root.name_in_tree()));
        }
        Ok(roots)
    }
}

/// Whether a link at the end of `path` would be followed.
fn is_followed(path: &Path, origin: Origin) -> bool {
    let leads_nowhere = |error: io::Error| error.kind() != io::ErrorKind::PermissionDenied;
    (origin == Origin::Named || bytes_of(path).ends_with(b"/"))
        && !fs::metadata(path).is_err_and(leads_nowhere)
}

/// The plain names that `path` ends in, after its root and its last `..`.
fn plain_end(path: &Path) -> Vec<Component<'_>> {
    let parts = path.components().rev().filter(|part| *part != Component::CurDir);
    let mut end: Vec<_> = parts.take_while(|part| matches!(part, Component::Normal(_))).collect();
    end.reverse();
    end
}

impl Root {
    /// What is at `path` under the relative path `name`. A link stays a link.
    pub(super) fn at(path: &Path, name: &Path) -> Self {
        let real = real_place(path).unwrap_or(path.into());
        let identity: Option<Identity> =
            system::metadata_at(path).ok().and_then(|it| system::identity(&it));
        Self {
            path: path.into(),
            place: real.clone(),
            real,
            name: name.into(),
            origin: Origin::Named,
            gives_way: false,
            is_lengthened: false,
            is_nested: false,
            device: identity.map(|(device, _)| device),
        }
    }

    fn new(given: &Path, origin: Origin, by_last_part: bool) -> io::Result<Self> {
        let mut path: PathBuf = given.components().collect();
        let is_link = system::metadata_at(&path)?.is_symlink();
        let place = real_place(&path);
        if given.file_name().is_none() || (is_link && is_followed(given, origin)) {
            path = fs::canonicalize(&path).map_err(|error| match path.exists() {
                true => io::Error::other("it is a stream, which cannot be part of a tree"),
                false => error,
            })?;
        }
        let end = plain_end(given);
        let is_inside =
            end.len() == given.components().filter(|it| *it != Component::CurDir).count();
        let is_whole = origin == Origin::Listed || (is_inside && !by_last_part && !end.is_empty());
        let name = match is_whole {
            true => end.into_iter().collect(),
            false => {
                PathBuf::from(given.file_name().or(path.file_name()).unwrap_or("root".as_ref()))
            }
        };
        let root = Self::at(&path, &name);
        let place = place.unwrap_or(root.real.clone());
        let is_as_typed =
            is_whole && is_inside && name.file_name().is_some() && place.ends_with(&name);
        Ok(Self { place, origin, gives_way: !is_as_typed, ..root })
    }

    pub(super) fn name_in_tree(&self) -> Vec<u8> {
        self.name.iter().map(|part| part.as_encoded_bytes()).collect::<Vec<_>>().join(&b'/')
    }

    pub(super) fn is_named(&self) -> bool {
        self.origin == Origin::Named
    }

    pub(super) fn device(&self) -> Option<u64> {
        self.device
    }

    /// Takes one more part of its real path into its name. Returns whether the name has changed.
    fn lengthen(&mut self) -> bool {
        let parts = plain_end(&self.place);
        // A name that leads through a link starts afresh, from the folder that it really lies in.
        let present = if self.place.ends_with(&self.name) { self.name.iter().count() } else { 1 };
        let kept = parts.len().min(present + 1);
        let name: PathBuf = parts[parts.len() - kept..].iter().collect();
        let has_changed = name != self.name;
        self.name = name;
        self.is_lengthened |= has_changed;
        self.gives_way = true;
        has_changed
    }
}

/// Drops a path that is given twice, and a listed one whose folder is given too and will lead to it. The
/// output of `find` then packs as its folders do, and patterns apply within them.
fn drop_repeats(roots: &mut Vec<Root>, descent: Descent) {
    let devices: HashMap<_, _> =
        roots.iter().map(|root| (root.real.clone(), root.device)).collect();
    let mut places = HashSet::new();
    roots.retain(|root| {
        let folder_device = root.place.parent().and_then(|folder| devices.get(folder));
        let is_reached = descent.recurses
            && root.origin == Origin::Listed
            && root.real == root.place
            && folder_device.is_some_and(|device| descent.crosses_mounts || *device == root.device);
        !is_reached && places.insert(root.place.clone())
    });
}

/// Lengthens the names that lie one within the other while their files do not. Returns whether any has
/// changed. In the end every name is a whole real path, and those cannot clash.
fn lengthen_clashing_names(roots: &mut [Root]) -> bool {
    let mut order: Vec<_> = (0..roots.len()).collect();
    order.sort_by_key(|&index| &roots[index].name);
    let mut around = Vec::<usize>::new();
    let mut clashes = Vec::new();
    for inner in order {
        around.retain(|&outer| roots[inner].name.starts_with(&roots[outer].name));
        roots[inner].is_nested = !around.is_empty();
        // Comparing with the nearest is enough, since that one was compared with those around it.
        if let Some(&outer) = around.last() {
            let rest = roots[inner].name.iter().skip(roots[outer].name.iter().count());
            if roots[outer].real.join(PathBuf::from_iter(rest)) != roots[inner].place
                || roots[outer].name == roots[inner].name
            {
                clashes.push([outer, inner]);
            }
            if roots[outer].name == roots[inner].name {
                around.pop();
            }
        }
        around.push(inner);
    }
    let mut lengthened = HashSet::new();
    for pair in clashes {
        for is_last_resort in [false, true] {
            for index in pair {
                let root = &mut roots[index];
                if (root.gives_way || is_last_resort)
                    && !lengthened.contains(&index)
                    && root.lengthen()
                {
                    lengthened.insert(index);
                }
            }
            if pair.iter().any(|index| lengthened.contains(index)) {
                break;
            }
        }
    }
    !lengthened.is_empty()
}
