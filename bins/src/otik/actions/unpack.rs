//! Taking a tree out of an archive member by member, to the disk or to a tar stream.

use std::io;
use std::path::Path;

use otik_archive::{Error, ExtractOptions, Joiner, Report, Tree};
use otik_container::Summary;

use super::removal::{Evidence, may_remove, shortfall};
use crate::common::cleanup;
use crate::common::console::Console;
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Target};
use crate::common::job::Job;
use crate::common::words::{plural, show};

#[derive(Clone, Copy)]
pub(super) struct Unpacking<'a> {
    pub(super) job: &'a Job,
    pub(super) input: &'a Input,
    pub(super) console: &'a Console,
}

impl<'a> Unpacking<'a> {
    /// The folder that members go into. Without one they go to a tar stream.
    pub(super) fn folder(&self) -> Option<&'a Path> {
        let Self { job, input, .. } = *self;
        let is_to_disk = matches!(job.target, Target::BesideSource)
            && (input.path().is_some() || job.folder.is_some());
        is_to_disk.then(|| job.folder.as_deref().unwrap_or(Path::new(".")))
    }

    fn prepare<'t>(&self, tree: Tree<'t>) -> Tree<'t> {
        let limit = self.job.max_output.unwrap_or(u64::MAX);
        self.job.select(tree, &self.input.stem()).with_salvage(self.job.salvages).with_limit(limit)
    }

    fn extract(&self, tree: Tree, folder: &Path) -> Result<Report, Failure> {
        let job = self.job;
        let options = ExtractOptions::new()
            .with_replacing(job.force)
            .with_sync(job.removes_input)
            .with_threads(job.trees.threads)
            .with_owners(job.owners())
            .with_privileges(true)
            .with_xattrs(!job.skips_xattrs)
            .with_earlier_versions(true)
            .with_protected(&job.protected)
            .with_staging_observer(|path| _ = cleanup::remove_on_signal(path));
        tree.extract(folder, &options).map_err(|error| Failure::new(&self.input.name, error))
    }

    fn write_tar(&self, tree: Tree, stdout: &mut Joiner) -> Result<Report, Failure> {
        let Self { job, input, console } = *self;
        let mut output = Output::beside(job, input, Holds::Data)?;
        let written = match job.target {
            Target::Stdout => stdout.append_members(tree, &mut output),
            _ => tree.write_tar(&mut output),
        };
        let report = written.map_err(|error| match error {
            Error::Archive(error) => output.blame(&input.name, error),
            error => Failure::new(&input.name, error),
        })?;
        match report.is_complete() && report.members > 0 {
            true => _ = output.commit(None, false)?,
            false => output.commit_incomplete(None, console)?,
        }
        Ok(report)
    }

    /// Unpacks `tree`. If files came before it in the input, `earlier` is what those fall short by.
    pub(super) fn run(
        &self,
        tree: Tree,
        stdout: &mut Joiner,
        earlier: Option<&str>,
    ) -> Result<Outcome, Failure> {
        let Self { job, input, console } = *self;
        let folder = self.folder();
        let mut report = match folder {
            Some(folder) => self.extract(self.prepare(tree), folder)?,
            None => self.write_tar(self.prepare(tree), stdout)?,
        };
        let outcome = console.tell(&report.notices);
        let doubt = match report.damage.take() {
            Some(error) if job.salvages => {
                let may_lack_members = report.may_lack_members;
                return Err(Failure::new(
                    &input.name,
                    Cause::SalvagedTree { error, may_lack_members },
                ));
            }
            Some(error) => {
                console.warn(format_args!("{}: {error}; what was asked for is whole", input.name));
                Some("it is damaged")
            }
            None => console.warn_of_reading(
                &input.name,
                input.damage(report.repairs),
                report.has_odd_padding,
            ),
        };
        if report.members == 0 && outcome == Outcome::Done && job.is_by_member() {
            return Err(Failure::new(&input.name, Cause::NothingSelected));
        }
        let place = folder.map_or("tar".into(), show);
        let members = plural(report.members, "member");
        let summary = format_args!("{} -> {place}: {members}, {} bytes", input.name, report.bytes);
        console.report(folder.is_none(), summary);
        let evidence = Evidence {
            name: &input.name,
            inputs: &input.as_inputs(),
            is_on_disk: folder.is_some(),
            shortfall: shortfall(&report.notices).or(doubt).or(earlier),
        };
        if may_remove(job, &evidence, console) {
            input.remove()?;
        }
        Ok(outcome)
    }

    /// Takes the selected members from their blocks alone. `None` if that takes a pass through the stream.
    pub(super) fn by_index(&self, stdout: &mut Joiner) -> Result<Option<Outcome>, Failure> {
        let Self { job, input, console } = *self;
        let open = || input.index(&job.reading).map_err(|error| Failure::new(&input.name, error));
        let Some(mut index) = open()? else { return Ok(None) };
        // A stream cannot be taken back, so it is tried first.
        if self.folder().is_none() {
            let is_readable = self.prepare(Tree::from_index(index)).write_tar(io::sink()).is_ok();
            let Some(again) = open()?.filter(|_| is_readable) else { return Ok(None) };
            index = again;
        }
        let summary: Summary = index.summary().clone();
        match self.run(Tree::from_index(index), stdout, None) {
            Err(failure) if failure.may_heal() && self.folder().is_some() => Ok(None),
            result => {
                result.inspect(|_| console.check_encryption(job, &input.name, &summary)).map(Some)
            }
        }
    }
}
