//! Correcting a group of columns that cross the same cells and packets.
//!
//! A symbol that is declared lost costs one parity symbol, and a wrong one that the decoder must find costs two. So
//! it pays to declare lost what is mostly wrong, and nothing else. The CRCs cannot tell one flipped bit from a burst,
//! so several guesses are tried in turn, each on the columns that the earlier ones could not correct.

use std::collections::BTreeMap;
use std::ops::Range;

use otik_ecc::long_code::{Corrections, Corrector};

use super::geometry::Geometry;
use super::protection::CONFIRMING_SYMBOLS;
use super::record::State;
use crate::CodecError;

/// A guess of last resort is first tried on this many columns, since a failure takes long.
const SAMPLE_COLUMNS: usize = 16;

/// What is known of the damage to a whole stripe.
pub(super) struct Evidence<'a> {
    geometry: &'a Geometry,
    cells: &'a [State],
    packets: &'a [State],
    /// For a damaged cell with damaged cells on both sides, how many are in that run. It is 0 for any other.
    run_lens: Vec<u32>,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(geometry: &'a Geometry, cells: &'a [State], packets: &'a [State]) -> Self {
        let mut run_lens = Vec::with_capacity(cells.len());
        for run in cells.chunk_by(|a, b| *a.min(b) >= State::Damaged) {
            let inside = 1..run.len() - 1;
            run_lens
                .extend((0..run.len()).map(|it| inside.contains(&it) as u32 * run.len() as u32));
        }
        Self { geometry, cells, packets, run_lens }
    }

    /// The group of the columns that start these many bytes into each shard. They must lie within one cell.
    pub(super) fn group(&self, bytes: Range<u64>) -> Group<'_> {
        let geometry = self.geometry;
        let first_parity = geometry.used_points().end;
        let offset_in = |shard: usize| shard as u64 * geometry.shard_len + bytes.start;
        let mut suspects = Vec::new();
        for shard in (0..geometry.data_shards).take_while(|&it| offset_in(it) < geometry.data_len) {
            let cell = (offset_in(shard) / geometry.cell_len) as usize;
            if self.cells[cell] != State::Intact {
                let run_len = self.run_lens[cell];
                let number = geometry.point_of(shard);
                suspects.push(Suspect { number, state: self.cells[cell], run_len });
            }
        }
        let is_sound = suspects.is_empty();
        for shard in 0..geometry.parity_shards {
            let state = self.packets[(offset_in(shard) / geometry.packet_parity_len) as usize];
            if state != State::Intact {
                suspects.push(Suspect { number: first_parity + shard, state, run_len: 0 });
            }
        }
        suspects.sort_unstable_by_key(|suspect| suspect.number);
        Group { geometry, bytes, suspects, is_sound }
    }
}

/// A shard that is not known to be intact in some columns.
#[derive(Clone, Copy)]
struct Suspect {
    /// Its number in the code.
    number: usize,
    state: State,
    run_len: u32,
}

/// Which shards to declare lost, and how many parity symbols must be left to confirm a column.
#[derive(PartialEq, Eq)]
struct Guess {
    lost: Vec<usize>,
    confirming: usize,
}

/// What must be added to the data of one group to make it right.
#[derive(Default)]
pub(super) struct Differences {
    /// Data shards that were declared lost, each with its differences in all of the group's columns.
    pub(super) rows: BTreeMap<usize, Vec<u8>>,
    /// Single wrong symbols.
    pub(super) symbols: Vec<Symbol>,
}

#[derive(Clone, Copy)]
pub(super) struct Symbol {
    pub(super) shard: u16,
    /// Its column in the group.
    pub(super) column: u16,
    pub(super) difference: u16,
}

pub(super) struct Group<'a> {
    geometry: &'a Geometry,
    pub(super) bytes: Range<u64>,
    suspects: Vec<Suspect>,
    /// Whether all of its data is intact.
    pub(super) is_sound: bool,
}

/// The state of the work on one group.
struct Progress {
    differences: Differences,
    /// The columns that are not corrected yet.
    failed: Vec<usize>,
    /// For each shard of the code, in how many columns the decoder has found it wrong.
    errors_by_shard: Vec<u16>,
}

impl Group<'_> {
    /// The shards that are in this state or a worse one.
    fn shards_in(&self, least: State) -> Vec<usize> {
        self.suspects.iter().filter(|it| it.state >= least).map(|it| it.number).collect()
    }

    /// Whether more is missing than any guess could make up for.
    pub(super) fn is_hopeless(&self) -> bool {
        self.shards_in(State::Absent).len() > self.geometry.parity_shards
    }

    /// The cause to give if some of its columns cannot be corrected.
    pub(super) fn failure(&self) -> CodecError {
        let parity = self.geometry.parity_shards;
        match self.shards_in(State::Damaged).len() {
            lost if lost > parity => CodecError::TooManyErasures { lost, parity },
            _ => CodecError::Uncorrectable,
        }
    }

    /// Corrects what it can, given the received parity less the computed one. Returns whether that was all.
    pub(super) fn correct(
        &self,
        corrector: &mut Corrector,
        residuals: &[&[u8]],
    ) -> (Differences, bool) {
        let columns = (self.bytes.end - self.bytes.start) as usize / 2;
        let mut progress = Progress {
            differences: Differences::default(),
            failed: (0..columns).collect(),
            errors_by_shard: vec![0; self.geometry.used_points().end + residuals.len()],
        };
        let mut tried = Vec::new();
        let mut attempt = |progress: &mut Progress, guess: Guess, is_last_resort: bool| {
            let fits = guess.lost.len() + guess.confirming <= residuals.len();
            if !fits || progress.failed.is_empty() || tried.contains(&guess) {
                return;
            }
            let count = progress.failed.len();
            if is_last_resort {
                let step = count.div_ceil(SAMPLE_COLUMNS);
                let sample: Vec<_> = progress.failed.iter().copied().step_by(step).collect();
                self.try_guess(corrector, residuals, &guess, &sample, progress);
            }
            if !is_last_resort || (1..count).contains(&progress.failed.len()) {
                self.try_guess(corrector, residuals, &guess, &progress.failed.clone(), progress);
            }
            tried.push(guess);
        };
        let unconfirmed = |lost| Guess { lost, confirming: 0 };
        let confirmed = |lost| Guess { lost, confirming: CONFIRMING_SYMBOLS };

        // All that lacks its CRC. If all the rest has its own, there is nothing to confirm.
        let is_certain = self.suspects.iter().all(|it| it.state != State::Unknown);
        let damaged = self.shards_in(State::Damaged);
        attempt(
            &mut progress,
            if is_certain { unconfirmed(damaged) } else { confirmed(damaged) },
            false,
        );
        // Only what is plainly gone, with flipped bits left to the decoder.
        attempt(&mut progress, confirmed(self.shards_in(State::Destroyed)), false);
        if !progress.failed.is_empty() {
            let learned = self.wrong_in_most(&progress, columns - progress.failed.len());
            attempt(&mut progress, confirmed(learned), true);
            attempt(&mut progress, confirmed(self.in_longest_runs()), true);
            attempt(&mut progress, confirmed(self.with_end_of_data()), true);
            attempt(&mut progress, unconfirmed(self.shards_in(State::Destroyed)), true);
            attempt(&mut progress, unconfirmed(self.shards_in(State::Absent)), true);
        }
        (progress.differences, progress.failed.is_empty())
    }

    /// The destroyed shards, and those that were wrong in most of the `corrected` columns. That shows a burst among
    /// flipped bits.
    fn wrong_in_most(&self, progress: &Progress, corrected: usize) -> Vec<usize> {
        let is_burst =
            |it: &Suspect| 2 * usize::from(progress.errors_by_shard[it.number]) > corrected;
        let lost = self.suspects.iter().filter(|it| it.state >= State::Destroyed || is_burst(it));
        lost.map(|suspect| suspect.number).collect()
    }

    /// The destroyed shards, and as many from inside the longest runs of damaged cells as leave a little parity over.
    fn in_longest_runs(&self) -> Vec<usize> {
        let mut lost = self.shards_in(State::Destroyed);
        let in_runs =
            self.suspects.iter().filter(|it| it.state == State::Damaged && it.run_len > 0);
        let mut in_runs: Vec<_> = in_runs.collect();
        in_runs.sort_by_key(|suspect| std::cmp::Reverse(suspect.run_len));
        let most = self.geometry.parity_shards * 15 / 16;
        let room = most.saturating_sub(lost.len() + CONFIRMING_SYMBOLS);
        lost.extend(in_runs.iter().take(room).map(|suspect| suspect.number));
        lost.sort_unstable();
        lost
    }

    /// The damaged shards, and as many of the last unknown ones as the parity allows. A burst that runs from the data far
    /// into the record can take with it the CRCs that would show where it began.
    fn with_end_of_data(&self) -> Vec<usize> {
        let mut lost = self.shards_in(State::Damaged);
        let unknown = self.suspects.iter().filter(|it| it.state == State::Unknown);
        let mut unknown: Vec<_> = unknown.map(|suspect| suspect.number).collect();
        unknown.sort_by_key(|&number| std::cmp::Reverse(self.data_shard(number)));
        let room = self.geometry.parity_shards.saturating_sub(lost.len() + CONFIRMING_SYMBOLS);
        lost.extend(unknown.into_iter().take(room));
        lost.sort_unstable();
        lost
    }

    /// Decodes these `columns` under one guess, and notes the result of those that it fits.
    fn try_guess(
        &self,
        corrector: &mut Corrector,
        residuals: &[&[u8]],
        guess: &Guess,
        columns: &[usize],
        progress: &mut Progress,
    ) {
        let width = residuals[0].len();
        let is_whole = 2 * columns.len() == width;
        let corrections = if is_whole {
            corrector.correct(residuals, &guess.lost)
        } else {
            let mut gathered = Vec::with_capacity(residuals.len() * 2 * columns.len());
            for row in residuals {
                gathered.extend(columns.iter().flat_map(|column| &row[2 * column..][..2]));
            }
            corrector.correct(&gathered.chunks(2 * columns.len()).collect::<Vec<_>>(), &guess.lost)
        };
        let is_accepted = self.accepted(&corrections, guess, columns.len());
        let accepted = || columns.iter().enumerate().filter(|(index, _)| is_accepted[*index]);

        let differences = &mut progress.differences;
        for error in corrections.errors.iter().filter(|it| is_accepted[it.column as usize]) {
            progress.errors_by_shard[usize::from(error.shard)] += 1;
            if let Some(shard) = self.data_shard(error.shard.into()) {
                let column = columns[error.column as usize] as u16;
                let difference = error.difference;
                differences.symbols.push(Symbol { shard: shard as u16, column, difference });
            }
        }
        let is_any_accepted = is_accepted.contains(&true);
        let is_all_accepted = !is_accepted.contains(&false);
        for (&number, found) in guess.lost.iter().zip(corrections.lost.chunks(2 * columns.len())) {
            let Some(shard) = self.data_shard(number).filter(|_| is_any_accepted) else { continue };
            if is_whole && is_all_accepted {
                differences.rows.insert(shard, found.to_vec());
                continue;
            }
            let row = differences.rows.entry(shard).or_insert_with(|| vec![0; width]);
            for (index, column) in accepted() {
                row[2 * column..][..2].copy_from_slice(&found[2 * index..][..2]);
            }
        }
        let done: Vec<_> = accepted().map(|(_, &column)| column).collect();
        progress.failed.retain(|column| done.binary_search(column).is_err());
    }

    /// Which of `count` columns were decoded in a way that agrees with all else that is known.
    fn accepted(&self, corrections: &Corrections, guess: &Guess, count: usize) -> Vec<bool> {
        let mut is_accepted = vec![true; count];
        corrections.failed.iter().for_each(|&column| is_accepted[column] = false);
        if corrections.errors.is_empty() {
            return is_accepted;
        }
        let mut is_suspect =
            vec![false; self.geometry.used_points().end + self.geometry.parity_shards];
        self.suspects.iter().for_each(|suspect| is_suspect[suspect.number] = true);
        let most_errors = (self.geometry.parity_shards - guess.lost.len() - guess.confirming) / 2;
        let mut errors = vec![0; count];
        for error in &corrections.errors {
            let column = error.column as usize;
            errors[column] += 1;
            is_accepted[column] &=
                errors[column] <= most_errors && is_suspect[usize::from(error.shard)];
        }
        is_accepted
    }

    /// The data shard with this number in the code, unless that is of parity.
    fn data_shard(&self, number: usize) -> Option<usize> {
        self.geometry.shard_at(number).filter(|_| number < self.geometry.used_points().end)
    }
}
