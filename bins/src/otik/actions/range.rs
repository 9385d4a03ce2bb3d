//! `--range`: decoding a part of an archive's data.

use std::fs::File;
use std::io::Write;
use std::ops::Range;

use otik_container::{Error, Index, OnLoss, Reader};

use super::decompress::Decoding;
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Output};

impl Decoding<'_> {
    /// Takes what it can by the index, and the rest from the stream.
    pub(super) fn range(&self, mut rest: Range<u64>) -> Result<Outcome, Failure> {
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
        if let Some(error) = damage {
            output.commit_incomplete(None, self.console)?;
            return Err(self.failure(Cause::Salvaged(error)));
        }
        output.commit(None, false).map(|_| Outcome::Done)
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
        let options = self.input.reading(self.job).with_on_loss(OnLoss::Salvage);
        let mut reader = Reader::new(self.input.past_bad_sectors(), &options)
            .map_err(|error| self.failure(error))?;
        self.check(reader.summary())?;
        // An empty loss is of unknown length, so no offset after it is sure.
        let hits = |lost: &Range<u64>| {
            lost.start < range.end && (range.start < lost.end || lost.is_empty())
        };
        let is_hit = |losses: &[Range<u64>]| losses.iter().any(hits);
        let mut position = 0;
        let mut piece = Vec::new();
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
                Err(Error::Lost { cause, mut ranges }) => {
                    ranges.retain(hits);
                    let error = Error::Lost { cause, ranges };
                    return if self.job.salvages {
                        Ok((u64::MAX, Some(error)))
                    } else {
                        Err(self.failure(error))
                    };
                }
                Err(error) => return Err(self.failure(error)),
            }
            if self.job.salvages || !is_hit(reader.losses()) {
                output.write_all(&piece).map_err(|error| Failure::new(&output.name, error))?;
            }
        }
        let damage = self.input.damage(reader.repairs());
        self.console.warn_of_reading(&self.input.name, damage, reader.has_odd_padding());
        Ok((position, None))
    }
}
