//! Noisy channels, and the codes that stand up to them.

mod bits;
mod code;
mod simulation;

use crate::error::unsuitable;
use crate::random::Random;
use crate::report::Cell;
use crate::{Error, Report};
pub use bits::BitFile;
pub use code::describe;
pub use simulation::{Experiment, simulate};

/// The value of a bit that is erased.
const ERASED: u8 = 2;

/// What a channel does.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Noise {
    /// The probability that each bit is flipped.
    pub bit_error_rate: f64,
    /// The length of one burst, in bytes or for a bit file in bits. Each of those comes out wrong.
    pub burst: Option<u64>,
    /// Where the burst starts; by default, anywhere that it fits.
    pub burst_start: Option<u64>,
    /// The same seed gives the same damage.
    pub seed: u64,
}

fn check_probability(p: f64) -> Result<(), Error> {
    if (0.0..=1.0).contains(&p) {
        Ok(())
    } else {
        unsuitable(format!("{p} is not a probability from 0 to 1"))
    }
}

impl Noise {
    /// No noise.
    pub fn new() -> Self {
        Self::default()
    }

    /// Damages `bytes`.
    pub fn apply(&self, bytes: &mut [u8]) -> Result<Report, Error> {
        self.damage(bytes, 8, "bytes")
    }

    /// Damages the bits of `file`. Those that are erased stay so.
    pub fn apply_to_bits(&self, file: &mut BitFile) -> Result<Report, Error> {
        let report = self.damage(&mut file.bits, 1, "bits");
        file.bits.iter_mut().for_each(|bit| *bit = ERASED.min(*bit));
        report
    }

    /// Each of `units` holds `width` bits.
    fn damage(&self, units: &mut [u8], width: u64, unit: &str) -> Result<Report, Error> {
        check_probability(self.bit_error_rate)?;
        let (mut random, mut report, len) =
            (Random(self.seed), Report::default(), units.len() as u64);
        report.fact("bits", "length", Cell::from(width * len).with_unit("bits"));
        report.fact("seed", "seed", self.seed);
        if let Some(burst) = self.burst {
            let start =
                self.burst_start.unwrap_or_else(|| random.below(len.saturating_sub(burst) + 1));
            if start.saturating_add(burst) > len {
                return unsuitable(format!(
                    "a burst of {burst} {unit} at {start} does not fit in {len}"
                ));
            }
            units[start as usize..][..burst as usize]
                .iter_mut()
                .for_each(|it| *it ^= 1 + random.below((1 << width) - 1) as u8);
            report.fact("burst", "burst", Cell::from(burst).with_unit(unit));
            report.fact("burst_start", "at", start);
        }
        let flip = |bit: &u64| units[(bit / width) as usize] ^= 1 << (width - 1 - bit % width);
        report.fact(
            "flipped",
            "bits flipped at random",
            random.successes(self.bit_error_rate, width * len).inspect(flip).count(),
        );
        Ok(report)
    }
}

/// How the bytes of `received` differ from those that were `sent`.
pub fn diff(sent: &[u8], received: &[u8]) -> Report {
    let mut report = compare(sent, received, 8, "bytes");
    report.fact(
        "wrong_bytes",
        "wrong bytes",
        sent.iter().zip(received).filter(|(a, b)| a != b).count(),
    );
    report
}

/// How the bits of `received` differ from those that were `sent`. An erased bit is not a wrong one.
pub fn diff_bits(sent: &BitFile, received: &BitFile) -> Report {
    compare(&sent.bits, &received.bits, 1, "bits")
}

fn compare(sent: &[u8], received: &[u8], width: u64, unit: &str) -> Report {
    let is_erased = |(&a, &b): (&u8, &u8)| width == 1 && a.max(b) == ERASED;
    let pairs = || sent.iter().zip(received);
    let wrong = || {
        pairs()
            .map(|pair| if is_erased(pair) { 0 } else { u64::from((pair.0 ^ pair.1).count_ones()) })
    };
    let (bits, errors, erased) = (
        width * pairs().len() as u64,
        wrong().sum::<u64>(),
        pairs().filter(|&pair| is_erased(pair)).count(),
    );
    let runs = wrong().scan(0u64, |run, wrong| {
        Some(if wrong > 0 { *run + 1 } else { 0 }).inspect(|&new| *run = new)
    });

    let mut report = Report::default();
    report.fact(
        "lengths",
        "lengths",
        Cell::from_iter([sent.len(), received.len()]).with_unit(unit),
    );
    if sent.len() != received.len() {
        report.note("The lengths differ, so only the shorter is compared.");
    }
    report.fact("bits", "bits compared", bits);
    report.fact("errors", "wrong bits", errors);
    report.fact("error_rate", "their share", Cell::scientific(errors as f64 / bits as f64, 3));
    report.fact("erasures", "erased bits", erased);
    report.fact("erasure_rate", "their share", Cell::scientific(erased as f64 / bits as f64, 3));
    report.fact("first_error", "first error at", wrong().position(|wrong| wrong > 0));
    report.fact(
        "longest_burst",
        "longest run of errors",
        Cell::from(runs.max().unwrap_or(0)).with_unit(unit),
    );
    report
}
