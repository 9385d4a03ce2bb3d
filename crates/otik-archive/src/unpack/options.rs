//! How a tree is written to the disk.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::attributes::Restorer;
use crate::{Owners, Protected};

type Observer = dyn Fn(&Path) + Send + Sync;

/// How to write a tree to the disk.
///
/// The defaults are safe for an archive from a stranger. To restore a backup of your own in full:
///
/// ```
/// use otik_archive::{ExtractOptions, Owners};
///
/// let options = ExtractOptions::new().with_owners(Owners::ByName).with_privileges(true);
/// ```
#[derive(Clone, Default)]
pub struct ExtractOptions {
    pub(super) may_replace: bool,
    pub(super) syncs: bool,
    pub(super) threads: usize,
    pub(super) owners: Owners,
    pub(super) is_privileged: bool,
    pub(super) skips_xattrs: bool,
    pub(super) keeps_versions: bool,
    pub(super) protected: Option<Protected>,
    pub(super) on_staging: Option<Arc<Observer>>,
}

impl ExtractOptions {
    /// Nothing that exists is changed. Modes, times, ACLs and ordinary extended attributes are restored.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether members replace the files and links that have their names, and set the attributes of such
    /// folders. No folder is ever removed, and a damaged member replaces nothing.
    #[must_use]
    pub fn with_replacing(self, may_replace: bool) -> Self {
        Self { may_replace, ..self }
    }

    /// Whether to wait until everything is on the disk.
    #[must_use]
    pub fn with_sync(self, syncs: bool) -> Self {
        Self { syncs, ..self }
    }

    /// Makes small files on this many threads. 0, the default, means one for each core.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Whom the members are to belong to. A member that cannot get its group loses the rights that only
    /// that group had.
    #[must_use]
    pub fn with_owners(self, owners: Owners) -> Self {
        Self { owners, ..self }
    }

    /// Whether to make device nodes, and to set file capabilities and the other `security.*` and
    /// `trusted.*` attributes. The system lets only root do so.
    #[must_use]
    pub fn with_privileges(self, is_privileged: bool) -> Self {
        Self { is_privileged, ..self }
    }

    /// Whether to restore extended attributes and ACLs. Without its ACL, a member gets a mode that gives
    /// nobody more than the ACL did.
    #[must_use]
    pub fn with_xattrs(self, restores_xattrs: bool) -> Self {
        Self { skips_xattrs: !restores_xattrs, ..self }
    }

    /// Whether to keep the earlier of two different members with one path, as `NAME.~1~`. Joined archives
    /// often have such. Either way the later one gets the name, as in tar.
    #[must_use]
    pub fn with_earlier_versions(self, keeps_versions: bool) -> Self {
        Self { keeps_versions, ..self }
    }

    /// Replaces nothing that is `protected` by anything different, and adds to that set all that is extracted.
    #[must_use]
    pub fn with_protected(self, protected: &Protected) -> Self {
        Self { protected: Some(protected.clone()), ..self }
    }

    /// Tells `observer` of each temporary folder, so that a program can remove them on a signal.
    #[must_use]
    pub fn with_staging_observer(self, observer: impl Fn(&Path) + Send + Sync + 'static) -> Self {
        Self { on_staging: Some(Arc::new(observer)), ..self }
    }

    pub(super) fn restorer(&self) -> Restorer {
        Restorer::new(self.owners, !self.skips_xattrs, self.is_privileged)
    }
}

impl fmt::Debug for ExtractOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExtractOptions")
            .field("may_replace", &self.may_replace)
            .field("owners", &self.owners)
            .finish_non_exhaustive()
    }
}
