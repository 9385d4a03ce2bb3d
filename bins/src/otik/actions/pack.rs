//! Packing files and folders into one tree.

use std::path::Path;

use otik_archive::{Error, Inputs, Packer, Report};

use super::removal::{Evidence, may_remove};
use crate::common::console::Console;
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::Output;
use crate::common::job::Job;
use crate::common::words::{plural, share, show};

/// Makes one archive of all `inputs`.
pub(crate) fn pack(job: &Job, inputs: &Inputs, console: &Console) -> Result<Outcome, Failure> {
    let name = match (inputs.paths().next(), inputs.paths().len()) {
        (Some(path), 1) => show(path),
        (_, count) => plural(count as u64, "path"),
    };
    let mut output = Output::for_tree(job, inputs)?;
    let own_file = output.metadata().ok();
    let older = output.path().map(ToOwned::to_owned);
    let is_in_the_way = output.is_terminal();

    let options = output.writing(job);
    let trees = &job.trees;
    let mut packer = Packer::new(console.track_output(&name, &mut output, is_in_the_way), &options)
        .with_selection(job.selection.clone())
        .with_gitignore(trees.heeds_gitignore)
        .with_one_file_system(trees.stays_on_one_file_system)
        .with_recursion(!trees.skips_contents)
        .with_numeric_owners(trees.has_numeric_owners)
        .with_xattrs(!job.skips_xattrs)
        .with_devices(true);
    packer = own_file.iter().fold(packer, Packer::without);
    if let Some(older) = older {
        packer = packer.without_older(&older);
    }
    let packed =
        packer.add_all(inputs).and_then(move |()| packer.finish()).map(|(_, packed)| packed);
    let packed = packed.map_err(|error| match error {
        Error::Archive(error) => output.blame(&name, error),
        Error::Input { path, cause } => Failure::new(show(&path), cause),
        error => Failure::new(&name, error),
    })?;

    let Report { members, bytes, notices, .. } = packed.report();
    let outcome = console.tell(notices);
    // An empty list is how an incremental backup says that nothing has changed. It replaces nothing, though.
    if *members == 0 && (inputs.paths().len() > 0 || output.path().is_some_and(Path::exists)) {
        return Err(Failure::new(name, Cause::NothingPacked));
    } else if *members == 0 {
        console.warn(format_args!("{}: is an empty tree, since the list is empty", output.name));
    }
    let Output { name: archive, written, .. } = &output;
    let report = format!(
        "{name}: {}, {bytes} bytes -> {archive}: {written} ({})",
        plural(*members, "member"),
        share(*written, *bytes)
    );
    let is_on_disk = output.path().is_some();
    if outcome == Outcome::Done {
        if job.removes_input {
            output.verify(job)?;
        }
        output.commit(None, job.removes_input)?;
        console.report(!is_on_disk, report);
    } else {
        output.commit_incomplete(None, console)?;
    }
    // A socket or the like that was left out is no reason to keep the rest: it is simply not removed.
    let shortfall = (outcome != Outcome::Done).then_some("not all of it was packed");
    if may_remove(job, &Evidence { name: &name, inputs, is_on_disk, shortfall }, console) {
        return Ok(console.tell(&packed.remove_sources_except(&job.spared)));
    }
    Ok(outcome)
}
