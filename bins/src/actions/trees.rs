//! Packing and unpacking folders.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use otik_archive::{Error, ExtractOptions, Notice, Packer, Report, Tree, Trouble};
use otik_container::{Content, Summary};

use super::compress::verify;
use super::decompress::warn_of_healing;
use super::{Job, plural};
use crate::cleanup;
use crate::console::{Console, share};
use crate::failure::{Cause, Failure, Outcome};
use crate::streams::{Holds, Input, Output, Target, show};

/// A path that was named, and its name in the tree.
struct Root {
    path: PathBuf,
    name: PathBuf,
}

impl Root {
    /// One of several keeps its path, if that stays within the current folder. Any other is known by its
    /// last part. A link that is named is followed.
    fn new(given: &Path, is_alone: bool) -> io::Result<Self> {
        let parts = || given.components().filter(|part| *part != Component::CurDir);
        let is_inside = parts().all(|part| matches!(part, Component::Normal(_)));
        let path: PathBuf = given.components().collect();
        let is_plain = given.file_name().is_some() && !fs::symlink_metadata(&path)?.is_symlink();
        let path = if is_plain { path } else { fs::canonicalize(path)? };
        let name = match given.file_name() {
            Some(_) if is_inside && !is_alone => parts().collect(),
            name => name.or(path.file_name()).unwrap_or("root".as_ref()).into(),
        };
        Ok(Self { path, name })
    }

    fn name_in_tree(&self) -> Vec<u8> {
        self.name.iter().map(|part| part.as_encoded_bytes()).collect::<Vec<_>>().join(&b'/')
    }
}

fn roots(paths: &[PathBuf]) -> Result<Vec<Root>, Failure> {
    let root = |path: &PathBuf| {
        Root::new(path, paths.len() == 1).map_err(|error| Failure::new(show(path), error))
    };
    let roots: Vec<_> = paths.iter().map(root).collect::<Result<_, _>>()?;
    let mut names: Vec<_> = roots.iter().map(|root| &root.name).collect();
    names.sort();
    match names.windows(2).find(|pair| pair[1].starts_with(pair[0])) {
        Some(pair) => Err(Failure::new(show(pair[1]), Cause::NamedTwice)),
        None => Ok(roots),
    }
}

/// Makes one archive of all `paths`.
pub(crate) fn pack(job: &Job, paths: &[PathBuf], console: &Console) -> Result<Outcome, Failure> {
    let roots = roots(paths)?;
    let name = if let [path] = paths { show(path) } else { plural(paths.len() as u64, "path") };
    let stem = if paths[0].file_name().is_some() {
        &paths[0].components().collect()
    } else {
        &roots[0].path
    };
    let mut output = Output::for_tree(job, stem, paths)?;
    let own_files =
        [output.metadata().ok(), output.path().and_then(|path| fs::metadata(path).ok())];

    let is_in_the_way = output.is_terminal();
    let mut packer =
        Packer::new(console.track_output(&name, &mut output, is_in_the_way), &job.options)
            .with_selection(job.selection.clone());
    packer = own_files.iter().flatten().fold(packer, Packer::without);
    let added = roots.iter().try_for_each(|root| packer.add(&root.path, &root.name_in_tree()));
    let packed =
        added.and_then(move |()| packer.finish()).map(|(_, packed)| packed).map_err(|error| {
            match error {
                Error::Archive(error) => output.blame(&name, error),
                error => Failure::new(&name, error),
            }
        })?;

    let (Report { members, bytes, .. }, Output { name: archive, written, .. }) =
        (packed.report(), &output);
    let report = format!(
        "{name}: {}, {bytes} bytes -> {archive}: {written} ({})",
        plural(*members, "member"),
        share(*written, *bytes)
    );
    let path = output.commit(None, job.removes_input)?;
    let outcome = tell(&packed.report().notices, console);
    console.report(path.is_none(), report);
    match console.removable(job, &name, path) {
        Some(_) if outcome != Outcome::Done => {
            console.warn(format_args!("{name}: kept, since not all of it was packed"))
        }
        Some(_) if paths.iter().any(|path| PathBuf::from_iter(path.components()).is_symlink()) => {
            console.warn(format_args!("{name}: kept, since --rm removes nothing through a link"))
        }
        Some(archive) => {
            return verify(job, &archive).map(|()| tell(&packed.remove_sources(), console));
        }
        None => {}
    }
    Ok(outcome)
}

/// Names each member that met with trouble.
pub(crate) fn tell(notices: &[Notice], console: &Console) -> Outcome {
    for notice in notices {
        match notice.trouble {
            Trouble::Exists => console.error(format_args!("{notice}; use -f to replace it")),
            _ if notice.is_failure() => console.error(notice),
            _ => console.warn(notice),
        }
    }
    if notices.iter().any(Notice::is_failure) { Outcome::Failed } else { Outcome::Done }
}

/// A tree on its way out of an archive, member by member.
#[derive(Clone, Copy)]
pub(super) struct Unpacking<'a> {
    job: &'a Job,
    input: &'a Input,
    /// Or else the members go to a tar stream.
    folder: Option<&'a Path>,
}

impl<'a> Unpacking<'a> {
    /// `None` if the archive's data is to be written as it is.
    pub(super) fn choose(job: &'a Job, input: &'a Input, summary: &Summary) -> Option<Self> {
        let is_to_disk = matches!(job.target, Target::BesideSource)
            && (input.path().is_some() || job.folder.is_some());
        let folder = is_to_disk.then(|| job.folder.as_deref().unwrap_or(Path::new(".")));
        let is_by_member =
            (is_to_disk && summary.content == Content::Tree) || !job.selection.is_everything();
        is_by_member.then_some(Self { job, input, folder })
    }

    fn prepare<'t>(&self, tree: Tree<'t>) -> Tree<'t> {
        let job = self.job;
        tree.with_selection(job.selection.clone())
            .with_salvage(job.salvages)
            .with_limit(job.max_output.unwrap_or(u64::MAX))
    }

    pub(super) fn run(&self, tree: Tree, console: &Console) -> Result<Outcome, Failure> {
        let (Self { job, input, folder }, tree) = (*self, self.prepare(tree));
        let failure = |error| Failure::new(&input.name, error);
        let mut report = match folder {
            Some(folder) => {
                let options =
                    ExtractOptions::new().with_replacing(job.force).with_sync(job.removes_input);
                tree.extract(
                    folder,
                    &options.with_staging_observer(|path| _ = cleanup::remove_on_signal(path)),
                )
                .map_err(failure)?
            }
            None => {
                let mut output = Output::beside(job, input, Holds::Data)?;
                let report = tree.write_tar(&mut output).map_err(|error| match error {
                    Error::Archive(error) => output.blame(&input.name, error),
                    error => failure(error),
                })?;
                output.commit(None, false).map(|_| report)?
            }
        };
        let outcome = tell(&report.notices, console);
        match report.damage.take() {
            Some(error) if job.salvages => {
                return Err(Failure::new(
                    &input.name,
                    Cause::SalvagedTree { error, may_lack_members: report.may_lack_members },
                ));
            }
            Some(error) => {
                console.warn(format_args!("{}: {error}; what was asked for is whole", input.name))
            }
            None => warn_of_healing(console, &input.name, report.repairs),
        }
        let place = folder.map_or("tar".into(), show);
        console.report(
            folder.is_none(),
            format_args!(
                "{} -> {place}: {}, {} bytes",
                input.name,
                plural(report.members, "member"),
                report.bytes
            ),
        );
        if outcome == Outcome::Done
            && console.removable(job, &input.name, folder.map(Into::into)).is_some()
        {
            input.remove()?;
        }
        Ok(outcome)
    }
}

/// Takes the selected members from their blocks alone. `None` if that takes a pass through the stream.
pub(super) fn unpack_by_index(
    job: &Job,
    input: &Input,
    console: &Console,
) -> Result<Option<Outcome>, Failure> {
    let open = || input.index(&job.reading).map_err(|error| Failure::new(&input.name, error));
    let Some(mut index) = open()? else { return Ok(None) };
    let Some(unpacking) = Unpacking::choose(job, input, index.summary()) else { return Ok(None) };
    // A stream cannot be taken back, so it is tried first.
    if unpacking.folder.is_none() {
        let is_readable = unpacking.prepare(Tree::from_index(index)).write_tar(io::sink()).is_ok();
        let Some(again) = open()?.filter(|_| is_readable) else { return Ok(None) };
        index = again;
    }
    let summary = index.summary().clone();
    match unpacking.run(Tree::from_index(index), console) {
        Err(failure) if failure.may_heal() && unpacking.folder.is_some() => Ok(None),
        result => {
            result.inspect(|_| console.check_encryption(job, &input.name, &summary)).map(Some)
        }
    }
}
