//! `-t` and `--repair`.

use std::fs::File;
use std::io;

use otik_container::{Error, InPlaceError, OnLoss, Repairs, Summary};
use same_file::Handle;
use serde_json::json;

use super::json::{self, Status};
use super::{Session, Style};
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source, Target, copies};
use crate::common::words::describe;

impl Session<'_> {
    fn survey(&self, input: &Input) -> Result<Vec<Summary>, Error> {
        let mut options = input.reading(self.job).with_on_loss(OnLoss::Survey);
        if let Some(limit) = self.job.max_output {
            options = options.with_limit(limit);
        }
        otik_container::test(
            self.console.progress(input, false).into_tracking(input.past_bad_sectors()),
            &options,
        )
    }

    pub(super) fn test(&self, source: &Source) -> Result<Outcome, Failure> {
        let input = Input::open(source, Holds::Archive, self.job.force)?.with_copies(self.job)?;
        let name = &input.name;
        let console = self.console;
        let summaries = self.survey(&input).map_err(|error| Failure::new(name, error))?;
        console.check_encryption(self.job, name, &summaries[0]);
        console.warn_of_reading(
            name,
            Repairs::NONE,
            summaries.last().is_some_and(|it| it.has_odd_padding),
        );
        let mut repairs = input.damage(Repairs::NONE);
        summaries.iter().for_each(|summary| repairs += summary.repairs);
        let data_len: Option<u64> = summaries.iter().map(|summary| summary.data_len).sum();

        if self.style == Style::Json {
            let checked = if data_len.is_some() { "data" } else { "parity" };
            let fields = json!({ "checked": checked, "data_bytes": data_len, "repairs": json::repairs(repairs) });
            json::print(
                source,
                if repairs.is_none() { Status::Ok } else { Status::Repairable },
                fields,
            )?;
        }
        if !repairs.is_none() {
            let help = if self.job.copies.is_empty() { "" } else { " with the same copies" };
            console.warn(format_args!(
                "{name}: damaged but repairable: otik --repair{help} mends {}",
                describe(repairs)
            ));
            return Ok(Outcome::Repairable);
        }
        match data_len {
            Some(len) => console.report(false, format_args!("{name}: ok, {len} bytes of data")),
            None => console.report(
                false,
                format_args!(
                    "{name}: parity and CRCs are ok; to check the data too, add --encrypt"
                ),
            ),
        }
        Ok(Outcome::Done)
    }

    /// The `error` of a repair, or else the result of a second pass, which finds out what is lost.
    fn in_full(&self, input: &Input, error: Error) -> Error {
        let survey = (error.is_damage() && input.is_named_file()).then(|| self.survey(input).err());
        survey.flatten().unwrap_or(error)
    }

    /// Whether the file has no damage, and no other copy has an archive that was joined to it and is lost.
    fn is_whole(&self, source: &Source) -> Result<bool, Failure> {
        let input = Input::open(source, Holds::Archive, self.job.force)?;
        let bytes = self.console.progress(&input, false).into_tracking(input.past_bad_sectors());
        let is_sound = otik_container::is_sound(bytes, &input.reading(self.job));
        Ok(is_sound && input.with_copies(self.job)?.damage(Repairs::NONE).is_none())
    }

    /// Writes the whole archive anew, to the job's target or in the place of the input.
    fn rewrite(&self, input: Input, replaces_input: bool) -> Result<Repairs, Failure> {
        let input = input.with_copies(self.job)?;
        let mut output = Output::replacing(self.job, &input)?;
        let progress = self.console.progress(&input, output.path().is_none());
        let bytes = progress.into_tracking(input.past_bad_sectors());
        let written = output.read_back();
        let healed =
            otik_container::repair_into(bytes, &mut output, &input.reading(self.job), written)
                .map_err(|error| output.blame(&input.name, self.in_full(&input, error)))?;
        let repairs = input.damage(healed);
        if !(replaces_input && repairs.is_none()) {
            if replaces_input && input.has_changed() {
                return Err(Failure::new(&input.name, Cause::Changed));
            }
            let committed = output.commit(input.attributes(self.job)?.as_ref(), false)?;
            self.console.tell(&committed.notices);
        }
        Ok(repairs)
    }

    /// Writes only what is wrong, into the input itself.
    fn mend(&self, input: Input) -> Result<Repairs, Failure> {
        let job = self.job;
        let Some(path) = input.path().filter(|_| input.is_named_file()) else {
            return Err(Failure::new(
                &input.name,
                io::Error::other("--in-place takes a plain file"),
            ));
        };
        let open_to_write = || {
            let target = File::options().write(true).open(path)?;
            let is_same = Handle::from_file(target.try_clone()?)? == *input.handle();
            match is_same && !input.has_changed() {
                true => Ok(target),
                false => Err(io::Error::other("it has changed since it was opened")),
            }
        };
        let track = |pass| self.console.progress(&input, false).into_tracking(pass);
        let others = copies::open(&job.copies)?;
        let name = input.name.clone();
        match otik_container::repair_in_place(
            input.file(),
            &others,
            &job.reading,
            track,
            open_to_write,
        ) {
            Ok(repairs) => Ok(repairs),
            Err(InPlaceError::Moved) => Err(Failure::new(name, Cause::Moved)),
            Err(InPlaceError::Merge(error)) => Err(copies::blame(&name, &job.copies, error)),
            Err(InPlaceError::Failed(Error::Write(error))) => Err(Failure::new(name, error)),
            Err(InPlaceError::Failed(error)) => {
                Err(Failure::new(name, self.in_full(&input.with_copies(job)?, error)))
            }
        }
    }

    pub(super) fn repair(&self, source: &Source) -> Result<Outcome, Failure> {
        let input = Input::open(source, Holds::Archive, self.job.force)?;
        let name = input.name.clone();
        let replaces_input =
            matches!(self.job.target, Target::BesideSource) && input.is_named_file();
        let repairs = match self.job.repairs_in_place {
            _ if replaces_input && self.is_whole(source)? => Repairs::NONE,
            true => self.mend(input)?,
            false => self.rewrite(input, replaces_input)?,
        };
        if self.style == Style::Json {
            let status = if repairs.is_none() { Status::Ok } else { Status::Repaired };
            json::print(source, status, json!({ "repairs": json::repairs(repairs) }))?;
        }
        match repairs.is_none() {
            true => self.console.report(false, format_args!("{name}: ok, nothing to repair")),
            false => self.console.say(format_args!("{name}: repaired {}", describe(repairs))),
        }
        Ok(Outcome::Done)
    }
}
