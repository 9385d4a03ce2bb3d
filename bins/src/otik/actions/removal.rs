//! `--rm`: whether the inputs may go.

use otik_archive::{Inputs, Notice};

use crate::common::console::Console;
use crate::common::job::Job;
use crate::common::words::show;

/// What became of one input, as far as `--rm` cares.
pub(super) struct Evidence<'a> {
    /// What to call the input.
    pub(super) name: &'a str,
    pub(super) inputs: &'a Inputs,
    /// Whether the output went to files, where it will last.
    pub(super) is_on_disk: bool,
    /// Why the input holds something that the output does not, if it does.
    pub(super) shortfall: Option<&'a str>,
}

/// The shortfall that `notices` amount to.
pub(super) fn shortfall(notices: &[Notice]) -> Option<&'static str> {
    let is_short = notices.iter().any(|notice| notice.trouble.leaves_something_behind());
    is_short.then_some("not all of it was carried over")
}

/// Whether to delete the inputs. If `--rm` asks for that in vain, it says why.
pub(super) fn may_remove(job: &Job, evidence: &Evidence, console: &Console) -> bool {
    let Evidence { name, inputs, is_on_disk, shortfall } = *evidence;
    if !job.removes_input || inputs.paths().len() == 0 {
        return false;
    }
    let is_spared = |path| job.spared.covers(path);
    let reason = if !is_on_disk {
        "the output is no file".into()
    } else if let Some(shortfall) = shortfall {
        shortfall.into()
    } else if let Some(link) = inputs.link_on_the_way() {
        format!("--rm removes nothing through a link, and {} is one", show(&link))
    } else if inputs.paths().any(|path| job.protected.was_extracted(path)) {
        "it is also a member of an archive in this run".into()
    } else if inputs.paths().all(is_spared) {
        "this run needs it".into()
    } else {
        return true;
    };
    console.warn(format_args!("{name}: kept, since {reason}"));
    false
}
