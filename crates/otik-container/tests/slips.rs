//! Dropped and inserted bytes where they are hardest to place, and the longest burst that an archive says it survives.

mod common;

use common::{read, with_ecc};
use otik_container::registry::Stage;
use otik_container::{Options, ReadOptions, compress, list, repair};
use otik_testkit::data::{Rng, noise};

/// Options that store the data as it is, so that the archive repeats where the data does.
fn stored(ecc: &str) -> Options {
    let options = with_ecc(ecc).with_stage(Stage::Context, "none").unwrap();
    options.with_stage(Stage::Entropy, "none").unwrap()
}

/// `archive` with so many bytes dropped at `at`, and then so many inserted there.
fn slipped(archive: &[u8], at: usize, dropped: usize, inserted: usize) -> Vec<u8> {
    [&archive[..at], &noise(inserted, at as u64), &archive[at + dropped..]].concat()
}

/// Collects the cases in which an archive is not healed.
struct Trials<'a> {
    data: &'a [u8],
    archive: Vec<u8>,
    failures: Vec<String>,
}

impl<'a> Trials<'a> {
    fn new(data: &'a [u8], options: &Options) -> Self {
        Self { data, archive: compress(data, options).unwrap(), failures: Vec::new() }
    }

    fn stated_burst(&self) -> usize {
        list(&self.archive[..], &ReadOptions::new()).unwrap()[0].protection.unwrap().burst as usize
    }

    /// Applies each `(at, dropped, inserted)` of `slips` in turn.
    fn run(&mut self, slips: &[(usize, usize, usize)]) {
        let slip =
            |bytes: Vec<u8>, &(at, dropped, inserted)| slipped(&bytes, at, dropped, inserted);
        let damaged = slips.iter().fold(self.archive.clone(), slip);
        let (back, result) = read(&damaged[..]);
        assert!(self.data.starts_with(&back), "wrong data after {slips:?}");
        let mut repaired = Vec::new();
        match result.and_then(|_| repair(&damaged[..], &mut repaired)) {
            Ok(repairs) => assert!(
                back == self.data && repaired == self.archive && !repairs.is_none(),
                "{slips:?}"
            ),
            Err(error) => self.failures.push(format!("{slips:?}: {error}")),
        }
    }

    #[track_caller]
    fn assert_healed(self, name: &str) {
        assert!(self.failures.is_empty(), "{name}: {:#?}", self.failures);
    }
}

#[test]
fn slips_are_placed_in_data_that_repeats() {
    for period in [1_500_000, 700_001, 65_536, 10_000, 2048, 1024, 1000, 16, 3, 1] {
        let data = noise(period, 1).repeat(3_000_000 / period);
        for ecc in ["5%", "long-shield:span=1M"] {
            let mut trials = Trials::new(&data, &stored(ecc));
            let mut rng = Rng(period as u64);
            for round in 0..6 {
                let mut slip = |drops| {
                    let len = [1, 1 + rng.below(4096)][round % 2];
                    (100 + rng.below(data.len() - 10_000), len * drops, len * (1 - drops))
                };
                let slips = [slip(round / 2 % 2), slip(round / 3)];
                trials.run(&slips[..1]);
                trials.run(&slips);
            }
            trials.assert_healed(&format!("{ecc} with the period {period}"));
        }
    }
}

#[test]
fn two_slips_in_different_spans_may_cancel() {
    let data = noise(3_300_000, 1);
    let mut trials = Trials::new(&data, &with_ecc("long-shield:span=1M"));
    trials.run(&[(3_000_000, 0, 70), (500_000, 70, 0)]);
    trials.run(&[(3_000_000, 70, 0), (500_000, 0, 70)]);
    trials.assert_healed("1M");
}

#[test]
fn a_slip_in_the_header_is_healed_together_with_any_other() {
    let data = noise(3_300_000, 1);
    for ecc in ["5%", "long-shield:parity=20,span=1M"] {
        let mut trials = Trials::new(&data, &with_ecc(ecc));
        for first in [(0, 0, 10), (0, 4096, 0), (0, 3, 0), (9, 0, 700), (20, 10, 0)] {
            for at in [400_000, trials.archive.len() - 4096] {
                for (dropped, inserted) in [(1, 0), (0, 1), (4000, 0), (0, 4096)] {
                    trials.run(&[(at, dropped, inserted), first]);
                }
            }
        }
        trials.assert_healed(ecc);
    }
}

#[test]
fn a_piece_may_be_missing_at_any_border_between_spans_and_records() {
    let data = noise(5_500_000, 1);
    let mut trials = Trials::new(&data, &with_ecc("long-shield:span=1M"));
    let len = trials.stated_burst();
    let record_len = (trials.archive.len() - data.len()) * (1 << 20) / data.len();
    for span in 1..=5_usize {
        let border = (span << 20) + span.saturating_sub(2) * record_len;
        for at in [
            border - len,
            border - len / 2,
            border - len / 5,
            border,
            border + record_len - len / 2,
        ] {
            trials.run(&[(at, len, 0)]);
            trials.run(&[(at, len, len)]);
        }
    }
    trials.assert_healed("1M");
}

#[test]
fn the_stated_burst_is_survived_at_any_parity() {
    for len in [20_000, 300_000, 2_000_000, 3_000_000] {
        let data = noise(len, 1);
        for percent in [1, 20, 35, 50, 75, 100] {
            let mut trials = Trials::new(&data, &with_ecc(&format!("{percent}%")));
            let burst = trials.stated_burst();
            let last = trials.archive.len() - burst;
            let starts = [0, 100, len / 8, len / 2, len - burst / 2, len - burst / 20, last];
            for at in starts.map(|at| at.min(last)) {
                trials.run(&[(at, burst, burst)]);
                trials.run(&[(at, burst, 0)]);
            }
            trials.assert_healed(&format!("{percent}% of {len} bytes, with a burst of {burst}"));
        }
    }
}
