//! `--copy`: reading an archive together with other damaged copies of it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use otik_container::copies::MergeError;
use otik_container::long_shield::{FileAt, ReadAt, Resources, Scratch};

use crate::common::failure::{Cause, Failure};
use crate::common::words::show;

/// A copy that comes through a pipe stays in memory up to this length, and then goes to a temporary file.
const MAX_HELD_LEN: usize = 8 << 20;

/// How much is taken from a pipe at a time.
const PIECE_LEN: u64 = 1 << 20;

/// The bytes of `file` from its start. Sectors that fail read as zeros.
pub(super) fn in_any_order(file: &File) -> io::Result<Arc<dyn ReadAt>> {
    Ok(Arc::new(FileAt::new(file.try_clone()?)?.past_bad_sectors()))
}

/// Stores the rest of a stream, so that it can be read in any order.
pub(super) fn spool(mut stream: &File) -> Result<Arc<dyn ReadAt>, Cause> {
    let mut stored = Scratch::new(MAX_HELD_LEN, &Resources::default());
    let mut piece = Vec::new();
    while stream.by_ref().take(PIECE_LEN).read_to_end(&mut piece)? > 0 {
        stored.append(&piece)?;
        piece.clear();
    }
    Ok(Arc::new(stored))
}

/// Opens the copies at `paths`, which may be pipes.
pub(crate) fn open(paths: &[PathBuf]) -> Result<Vec<Arc<dyn ReadAt>>, Failure> {
    let open = |path: &Path| {
        let file = File::open(path)?;
        if file.metadata()?.is_dir() {
            return Err(Cause::IsDirectory);
        }
        in_any_order(&file).or_else(|_| spool(&file))
    };
    paths.iter().map(|path| open(path).map_err(|cause| Failure::new(show(path), cause))).collect()
}

/// Makes a failure of an `error` in merging the input `name` with the copies at `paths`.
pub(crate) fn blame(name: &str, paths: &[PathBuf], error: MergeError) -> Failure {
    match error {
        MergeError::OtherArchive(number) => {
            Failure::new(show(&paths[number - 1]), Cause::NoCopyOf(name.to_owned()))
        }
        MergeError::Failed(error) => Failure::new(name, error),
    }
}
