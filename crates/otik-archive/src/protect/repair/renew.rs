//! Giving a damaged parity file its old bytes back, from the files that it protects.

use std::fs;
use std::io::{self, Seek, Write};

use otik_container::long_shield::{ReadAt, Resources};

use super::rewrite::Patient;
use crate::FileState;
use crate::protect::error::Error;
use crate::protect::files::new_file::{NewFile, folder_of};
use crate::protect::format::read::ParityFile;

/// The copies of the manifest come first, so that one of them is whole wherever this is cut off.
fn write(
    parity: &ParityFile,
    files: &dyn ReadAt,
    resources: &Resources,
    sink: &mut (impl Write + Seek),
) -> io::Result<()> {
    let ParityFile { layout, manifest, manifest_bytes, .. } = parity;
    let written = layout.write_copies(manifest_bytes, resources, sink);
    match written.and_then(|()| layout.write_data_record(files, resources, sink)) {
        Ok(hash) if hash == manifest.record_hash => Ok(()),
        Ok(_) => Err(io::Error::other("the files do not give the parity that was recorded")),
        Err(Error::Code(otik_container::Error::Write(error))) => Err(error),
        Err(error) => Err(io::Error::other(error)),
    }
}

/// Writes `parity` again from the joined `files`, which are all right.
pub(super) fn renew(parity: &ParityFile, files: &dyn ReadAt, is_in_place: bool) -> io::Result<()> {
    if parity.is_joined_to_another()? {
        return Err(io::Error::other("another parity file is joined to its end; cut them apart"));
    }
    let path = fs::canonicalize(&parity.path)?;
    let check_unchanged = || match FileState::of(&path.metadata()?) == parity.state {
        true => Ok(()),
        false => Err(io::Error::other("it has changed since it was opened")),
    };
    if is_in_place {
        check_unchanged()?;
        let patient = Patient::open(&path)?;
        write(parity, files, &parity.resources, &mut patient.overwriter())?;
        return patient.finish(parity.layout.len());
    }
    let new = NewFile::beside(&path)?;
    let resources =
        Resources { temp_dir: Some(folder_of(&path).into()), ..parity.resources.clone() };
    write(parity, files, &resources, &mut new.file())?;
    new.take_after(&path)?;
    let temporary = new.stage()?;
    check_unchanged()?;
    Ok(temporary.persist(&path)?)
}
