//! `-t` and `--repair`.

use otik_container::{Error, OnLoss, Repairs, Summary};
use serde_json::json;

use super::json::{self, Status};
use super::{Session, Style};
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source, Target};
use crate::common::words::describe;

impl Session<'_> {
    fn survey(&self, input: &Input) -> Result<Vec<Summary>, Error> {
        let mut options = self.job.reading.clone().with_on_loss(OnLoss::Survey);
        if let Some(limit) = self.job.max_output {
            options = options.with_limit(limit);
        }
        otik_container::test(
            self.console.progress(input, false).into_tracking(input.past_bad_sectors()),
            &options,
        )
    }

    pub(super) fn test(&self, source: &Source) -> Result<Outcome, Failure> {
        let input = Input::open(source, Holds::Archive, self.job.force)?;
        let name = &input.name;
        let console = self.console;
        let summaries = self.survey(&input).map_err(|error| Failure::new(name, error))?;
        console.check_encryption(self.job, name, &summaries[0]);
        console.warn_of_reading(
            name,
            Repairs::NONE,
            summaries.last().is_some_and(|it| it.has_odd_padding),
        );
        let mut repairs = Repairs::NONE;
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
            console.warn(format_args!(
                "{name}: damaged but repairable: otik --repair mends {}",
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

    pub(super) fn repair(&self, source: &Source) -> Result<Outcome, Failure> {
        let input = Input::open(source, Holds::Archive, self.job.force)?;
        let mut output = Output::replacing(self.job, &input)?;
        let bytes = self
            .console
            .progress(&input, output.path().is_none())
            .into_tracking(input.past_bad_sectors());
        let repairs = otik_container::repair(bytes, &mut output).map_err(|error| {
            // A second pass finds out what is lost.
            let survey =
                (error.is_damage() && input.is_named_file()).then(|| self.survey(&input).err());
            output.blame(&input.name, survey.flatten().unwrap_or(error))
        })?;
        let is_in_place =
            matches!(self.job.target, Target::BesideSource) && output.path().is_some();
        if !(is_in_place && repairs.is_none()) {
            if is_in_place && input.has_changed() {
                return Err(Failure::new(&input.name, Cause::Changed));
            }
            let committed = output.commit(input.attributes(self.job)?.as_ref(), false)?;
            self.console.tell(&committed.notices);
        }
        if self.style == Style::Json {
            let status = if repairs.is_none() { Status::Ok } else { Status::Repaired };
            json::print(source, status, json!({ "repairs": json::repairs(repairs) }))?;
        }
        match repairs.is_none() {
            true => {
                self.console.report(false, format_args!("{}: ok, nothing to repair", input.name))
            }
            false => {
                self.console.say(format_args!("{}: repaired {}", input.name, describe(repairs)))
            }
        }
        Ok(Outcome::Done)
    }
}
