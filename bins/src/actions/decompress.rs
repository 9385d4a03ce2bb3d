//! Decoding one archive, or a part of it.

use std::fs::File;
use std::io::{Read, Write};
use std::ops::Range;

use otik_archive::Tree;
use otik_container::{Content, Error, Index, OnLoss, Reader, Repairs, Summary};

use super::trees::{self, Unpacking};
use super::{Job, describe};
use crate::console::Console;
use crate::failure::{Cause, Failure, Outcome};
use crate::pending::Attributes;
use crate::streams::{Holds, Input, Output, Source, Target};

pub(crate) fn decompress(
    job: &Job,
    source: &Source,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Holds::Archive, job.force)?;
    let decoding = Decoding { job, input: &input, console };
    if let Some(range) = job.range.clone() {
        return decoding.range(range);
    }
    if !job.selection.is_everything()
        && let Some(outcome) = trees::unpack_by_index(job, &input, console)?
    {
        return Ok(outcome);
    }
    // What is selected may be whole even where the rest is not.
    let goes_on = job.salvages || !job.selection.is_everything();
    let options =
        job.reading.clone().with_on_loss(if goes_on { OnLoss::Salvage } else { OnLoss::Survey });
    let bytes = console.track(&input, input.past_bad_sectors(), !job.target.names_a_file(source));
    let reader = Reader::new(bytes, &options).map_err(|error| Failure::new(&input.name, error))?;
    decoding.check(reader.summary())?;
    match Unpacking::choose(job, &input, reader.summary()) {
        Some(unpacking) => unpacking.run(Tree::from_reader(reader), console),
        None => decoding.whole(reader),
    }
}

struct Decoding<'a> {
    job: &'a Job,
    input: &'a Input,
    console: &'a Console,
}

impl Decoding<'_> {
    fn failure(&self, cause: impl Into<Cause>) -> Failure {
        Failure::new(&self.input.name, cause)
    }

    fn check(&self, summary: &Summary) -> Result<(), Failure> {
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

    /// The output, and the mode and time that it is to get.
    fn output(&self, summary: &Summary) -> Result<(Output, Option<Attributes>), Failure> {
        let Self { job, input, .. } = *self;
        let file = match &summary.content {
            Content::File(file) if job.keeps_name => file,
            _ => return Ok((Output::beside(job, input, Holds::Data)?, input.attributes())),
        };
        let attributes =
            Attributes { mode: file.mode, modified: file.modified.to_system_time(), owner: None };
        Ok((Output::named(job, input, &file.name)?, Some(attributes)))
    }

    fn whole(&self, mut reader: Reader<impl Read>) -> Result<Outcome, Failure> {
        let Self { job, input, console } = *self;
        let is_tree = reader.summary().content == Content::Tree;
        let (mut output, attributes) = self.output(reader.summary())?;
        if is_tree
            && matches!(&job.target, Target::Path(path) if path.extension().is_none_or(|it| it != "tar"))
        {
            console.warn(format_args!(
                "{}: is a tar file; to extract the tree, use -C in place of -o",
                output.name
            ));
        }
        let damage = loop {
            match reader.next_block() {
                Ok(Some(data)) => {
                    output.write_all(data).map_err(|error| Failure::new(&output.name, error))?
                }
                Ok(None) => break None,
                Err(error @ (Error::Lost { .. } | Error::TrailingBytes { .. })) if job.salvages => {
                    break Some(error);
                }
                Err(error) => return Err(self.failure(error)),
            }
        };
        let repairs = reader.repairs();
        drop(reader);
        let report = format!("{} -> {}: {} bytes", input.name, output.name, output.written);
        let path = output.commit(attributes, job.removes_input)?;
        if let Some(error) = damage {
            return Err(self.failure(Cause::Salvaged(error)));
        }
        self.healed(repairs);
        console.report(path.is_none(), report);
        if console.removable(job, &input.name, path).is_some() {
            input.remove()?;
        }
        Ok(Outcome::Done)
    }

    fn healed(&self, repairs: Repairs) {
        warn_of_healing(self.console, &self.input.name, repairs);
    }

    /// Takes what it can by the index, and the rest from the stream.
    fn range(&self, mut rest: Range<u64>) -> Result<Outcome, Failure> {
        let Self { job, input, .. } = *self;
        let mut output = Output::beside(job, input, Holds::Data)?;
        let start = rest.start;
        let mut data_len = None;
        if let Some(index) = input.index(&job.reading).map_err(|error| self.failure(error))? {
            self.check(index.summary())?;
            data_len = self.range_by_index(index, &mut rest, &mut output)?;
        }
        let (data_len, damage) = match data_len {
            Some(len) => (len, None),
            None => self.range_from_stream(rest, &mut output)?,
        };
        if start > data_len {
            return Err(self.failure(Cause::PastTheEnd { start, data_len }));
        }
        output.commit(None, false)?;
        damage.map_or(Ok(Outcome::Done), |error| Err(self.failure(Cause::Salvaged(error))))
    }

    /// Returns the length of all data, or `None` if damage has left some of `rest` undone.
    fn range_by_index(
        &self,
        mut index: Index<&File>,
        rest: &mut Range<u64>,
        output: &mut Output,
    ) -> Result<Option<u64>, Failure> {
        while !rest.is_empty() {
            let piece = match index.read_at(rest.start) {
                Ok([]) => break,
                Ok(piece) => &piece[..(piece.len() as u64).min(rest.end - rest.start) as usize],
                Err(error) if error.is_damage() || matches!(error, Error::Read(_)) => {
                    return Ok(None);
                }
                Err(error) => return Err(self.failure(error)),
            };
            output.write_all(piece).map_err(|error| Failure::new(&output.name, error))?;
            rest.start += piece.len() as u64;
        }
        Ok(index.summary().data_len)
    }

    /// Returns how much data there is at least, and any loss within the range that was salvaged.
    fn range_from_stream(
        &self,
        range: Range<u64>,
        output: &mut Output,
    ) -> Result<(u64, Option<Error>), Failure> {
        let options = self.job.reading.clone().with_on_loss(OnLoss::Salvage);
        let mut reader = Reader::new(self.input.past_bad_sectors(), &options)
            .map_err(|error| self.failure(error))?;
        self.check(reader.summary())?;
        let is_hit = |losses: &[Range<u64>]| {
            // An empty loss is of unknown length, so no offset after it is sure.
            losses
                .iter()
                .any(|lost| lost.start < range.end && (range.start < lost.end || lost.is_empty()))
        };
        let (mut position, mut piece) = (0, Vec::new());
        while position < range.end || is_hit(reader.losses()) {
            match reader.next_block() {
                Ok(Some(data)) => {
                    let place =
                        |at: u64| at.saturating_sub(position).min(data.len() as u64) as usize;
                    data[place(range.start)..place(range.end)].clone_into(&mut piece);
                    position += data.len() as u64;
                }
                Ok(None) => break,
                Err(Error::Lost { ranges, .. }) if !is_hit(&ranges) => break,
                Err(error @ Error::Lost { .. }) if self.job.salvages => {
                    return Ok((u64::MAX, Some(error)));
                }
                Err(error) => return Err(self.failure(error)),
            }
            if self.job.salvages || !is_hit(reader.losses()) {
                output.write_all(&piece).map_err(|error| Failure::new(&output.name, error))?;
            }
        }
        self.healed(reader.repairs());
        Ok((position, None))
    }
}

pub(super) fn warn_of_healing(console: &Console, name: &str, repairs: Repairs) {
    if !repairs.is_none() {
        let healed = describe(repairs);
        console.warn(format_args!(
            "{name}: healed {healed}; the data is exact, and otik --repair mends the archive"
        ));
    }
}
