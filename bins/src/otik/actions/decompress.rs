//! Decoding one input, which may be several archives joined.

use std::io::Read;

use otik_archive::{Attributes, Joiner, Tree, escape};
use otik_container::{Content, Error, OnLoss, Reader, Summary};

use super::removal::{Evidence, may_remove, shortfall};
use super::unpack::Unpacking;
use crate::common::console::{Console, print};
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source, Target};
use crate::common::job::Job;

/// Decodes the inputs of one run. The trees among those that go to stdout make one tar stream.
#[derive(Default)]
pub(crate) struct Decompressor {
    stdout: Joiner,
}

impl Decompressor {
    pub(crate) fn run(
        &mut self,
        job: &Job,
        source: &Source,
        console: &Console,
    ) -> Result<Outcome, Failure> {
        let input = Input::open(source, Holds::Archive, job.force)?.with_copies(job)?;
        let decoding = Decoding { job, input: &input, console };
        if let Some(range) = job.range.clone() {
            return decoding.range(range);
        }
        let unpacking = Unpacking { job, input: &input, console };
        if !job.selection.is_everything()
            && let Some(outcome) = unpacking.by_index(&mut self.stdout)?
        {
            return Ok(outcome);
        }
        // What is selected may be whole even where the rest is not.
        let goes_on = job.salvages || !job.selection.is_everything();
        let options =
            input.reading(job).with_on_loss(if goes_on { OnLoss::Salvage } else { OnLoss::Survey });
        let progress = console.progress(&input, !job.target.names_a_file(source));
        let reader = Reader::new(progress.into_tracking(input.past_bad_sectors()), &options);
        let mut reader = reader.map_err(|error| decoding.failure(error))?.one_archive_at_a_time();
        decoding.check(reader.summary())?;
        if job.is_by_member() {
            decoding.pass_to_first_tree(&mut reader)?;
            return unpacking.run(Tree::from_reader(reader), &mut self.stdout, None);
        }
        decoding.all(reader, unpacking, &mut self.stdout)
    }

    /// Ends the tar stream on stdout, if there is one.
    pub(crate) fn finish(self, console: &Console) -> Result<Outcome, Failure> {
        warn_if_buried(&self.stdout, "stdout", console);
        print(|out| {
            self.stdout.finish(out).map_err(|error| match error {
                otik_archive::Error::Archive(error) => error.into(),
                error => std::io::Error::other(error),
            })
        })
    }
}

fn warn_if_buried(joiner: &Joiner, name: &str, console: &Console) {
    if joiner.has_buried_tree() {
        console.warn(format_args!(
            "{name}: a tree follows the data of a single file, where tar will not find it; use -C to extract both"
        ));
    }
}

fn is_at_tree(reader: &Reader<impl Read>) -> bool {
    reader.current_summary().content == Content::Tree
}

pub(super) struct Decoding<'a> {
    pub(super) job: &'a Job,
    pub(super) input: &'a Input,
    pub(super) console: &'a Console,
}

/// How writing one output has ended.
struct Written {
    /// Whether the reader stands at another archive, which is for another output.
    has_more: bool,
    is_on_disk: bool,
    shortfall: Option<&'static str>,
}

impl Decoding<'_> {
    pub(super) fn failure(&self, cause: impl Into<Cause>) -> Failure {
        Failure::new(&self.input.name, cause)
    }

    pub(super) fn check(&self, summary: &Summary) -> Result<(), Failure> {
        let families: Vec<_> = summary.stages.iter().map(|spec| spec.codec().family()).collect();
        let is_plain = summary.content != Content::Tree && !summary.is_encrypted;
        let only = families
            .first()
            .copied()
            .filter(|first| is_plain && families.iter().all(|it| it == first));
        if self.job.family.is_some() && self.job.family != only {
            return Err(self.failure(Cause::OtherFamily(summary.stages.clone(), only)));
        }
        self.console.check_encryption(self.job, &self.input.name, summary);
        Ok(())
    }

    fn pass_to_first_tree(&self, reader: &mut Reader<impl Read>) -> Result<(), Failure> {
        while !is_at_tree(reader) {
            if !reader.next_archive().map_err(|error| self.failure(error))? {
                return Err(self.failure(otik_archive::Error::NotATree));
            }
        }
        if reader.archives_passed() > 0 {
            self.console.warn(format_args!(
                "{}: the data before its first tree is left out; decode all of it to get that",
                self.input.name
            ));
        }
        Ok(())
    }

    /// Decodes everything. Files go to outputs of their own until a tree comes, which takes all the rest.
    fn all(
        &self,
        mut reader: Reader<impl Read>,
        unpacking: Unpacking,
        stdout: &mut Joiner,
    ) -> Result<Outcome, Failure> {
        let Self { job, input, console } = *self;
        let is_to_disk = unpacking.folder().is_some();
        let mut is_on_disk = true;
        let mut lacking = None;
        loop {
            if is_to_disk && is_at_tree(&reader) {
                let lacking =
                    lacking.or((!is_on_disk).then_some("a part of the output is no file"));
                return unpacking.run(Tree::from_reader(reader), stdout, lacking);
            }
            let written = self.write_one(&mut reader, is_to_disk, stdout)?;
            is_on_disk &= written.is_on_disk;
            lacking = lacking.or(written.shortfall);
            if !written.has_more {
                break;
            }
        }
        let doubt = console.warn_of_reading(
            &input.name,
            input.damage(reader.repairs()),
            reader.has_odd_padding(),
        );
        let name = &input.name;
        let inputs = &input.as_inputs();
        let shortfall = lacking.or(doubt);
        if may_remove(job, &Evidence { name, inputs, is_on_disk, shortfall }, console) {
            input.remove()?;
        }
        Ok(Outcome::Done)
    }

    /// The output for the archive that `reader` is at, and the attributes that it is to get.
    fn output(&self, reader: &Reader<impl Read>) -> Result<(Output, Option<Attributes>), Failure> {
        let Self { job, input, console } = *self;
        let attributes = input.attributes(job)?;
        let (output, attributes) = match &reader.current_summary().content {
            Content::File(file) if job.keeps_name() => {
                let output = Output::named(job, input, &file.name, reader.archives_passed())?;
                return Ok((output, Some(Attributes::stored(file, attributes))));
            }
            _ => (Output::beside(job, input, Holds::Data)?, attributes),
        };
        let own_name = output.path().and_then(|it| it.file_name()).map(|it| it.as_encoded_bytes());
        match (&reader.current_summary().content, &job.target) {
            (Content::File(file), Target::BesideSource)
                if own_name.is_some_and(|it| it != file.name) =>
            {
                let stored = escape(&file.name);
                console.warn(format_args!(
                    "{}: was packed as {stored}; -N restores that name",
                    output.name
                ));
            }
            (Content::Tree, Target::Path(path))
                if path.extension().is_none_or(|it| it != "tar") =>
            {
                console.warn(format_args!(
                    "{}: is a tar file; to extract the tree, use -C in place of -o",
                    output.name
                ));
            }
            _ => {}
        }
        Ok((output, attributes))
    }

    /// Copies archives to `output` until one needs another output, and returns whether one does.
    fn join(
        &self,
        reader: &mut Reader<impl Read>,
        is_to_disk: bool,
        joiner: &mut Joiner,
        output: &mut Output,
    ) -> Result<bool, otik_archive::Error> {
        loop {
            joiner.append(reader, &self.input.stem(), &mut *output)?;
            if !reader.next_archive()? {
                return Ok(false);
            }
            let is_apart = match reader.current_summary().content {
                Content::Tree => true,
                Content::File(_) => self.job.keeps_name(),
                _ => false,
            };
            // A loss is told of only at the end of the input. Unless that is salvaged, nothing is kept.
            if is_to_disk && is_apart && (self.job.salvages || reader.losses().is_empty()) {
                return Ok(true);
            }
        }
    }

    fn write_one(
        &self,
        reader: &mut Reader<impl Read>,
        is_to_disk: bool,
        stdout: &mut Joiner,
    ) -> Result<Written, Failure> {
        let Self { job, input, console } = *self;
        let (mut output, attributes) = self.output(reader)?;
        let mut own = Joiner::new();
        let losses_before = reader.losses().len();
        let joiner = if matches!(job.target, Target::Stdout) { stdout } else { &mut own };
        let joined = self.join(reader, is_to_disk, joiner, &mut output);
        warn_if_buried(&own, &output.name, console);
        let (has_more, damage) = match (joined, own.finish(&mut output)) {
            (Ok(has_more), Ok(())) => (has_more, None),
            (
                Err(otik_archive::Error::Archive(
                    error @ (Error::Lost { .. } | Error::TrailingBytes { .. }),
                )),
                Ok(()),
            ) if job.salvages => (false, Some(error)),
            (Err(otik_archive::Error::Archive(error)), _)
            | (Ok(_), Err(otik_archive::Error::Archive(error))) => {
                return Err(output.blame(&input.name, error));
            }
            (Err(error), _) | (_, Err(error)) => return Err(self.failure(error)),
        };
        let is_on_disk = output.path().is_some();
        if damage.is_some() || reader.losses().len() > losses_before {
            output.commit_incomplete(attributes.as_ref(), console)?;
            return match damage {
                Some(error) => Err(self.failure(Cause::Salvaged(error))),
                None => Ok(Written { has_more, is_on_disk, shortfall: Some("it is damaged") }),
            };
        }
        let report = format!("{} -> {}: {} bytes", input.name, output.name, output.written);
        let committed = output.commit(attributes.as_ref(), job.removes_input)?;
        console.tell(&committed.notices);
        console.report(!is_on_disk, report);
        Ok(Written { has_more, is_on_disk, shortfall: shortfall(&committed.notices) })
    }
}
