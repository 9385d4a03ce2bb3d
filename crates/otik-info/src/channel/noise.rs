//! A channel that flips bits at random, and in one burst.

use std::ops::Range;

use super::bits::{BitFile, ERASED, Unit};
use crate::error::{check_probability, unsuitable};
use crate::random::Random;
use crate::report::Cell;
use crate::{Error, Report};

/// What a channel does to the data that it carries.
///
/// ```
/// use otik_info::channel::Noise;
///
/// let mut noise = Noise::new();
/// noise.burst = Some(3);
/// noise.burst_start = Some(2);
/// let mut bytes = [0; 6];
/// assert_eq!(noise.damage(&mut bytes)?.burst, Some(2..5));
/// assert_eq!(bytes.map(|byte| byte != 0), [false, false, true, true, true, false]);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Noise {
    /// The probability that each bit is flipped.
    pub bit_error_rate: f64,
    /// The length of one burst, in bytes, or for a bit file in bits. The burst changes every one of them.
    pub burst: Option<u64>,
    /// Where the burst starts; by default, anywhere that it fits.
    pub burst_start: Option<u64>,
    /// The same seed gives the same damage.
    pub seed: u64,
}

/// What [`Noise`] has done to some data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The length of the data, in bits.
    pub bits: u64,
    /// Where the burst fell, in bytes, or for a bit file in bits.
    pub burst: Option<Range<u64>>,
    /// How many bits were flipped at random, apart from the burst.
    pub flipped: u64,
}

impl Noise {
    /// No noise.
    pub fn new() -> Self {
        Self::default()
    }

    /// Damages `bytes`.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if the rate is not from 0 to 1, or the burst does not fit. The data is then
    /// unchanged.
    pub fn damage(&self, bytes: &mut [u8]) -> Result<Damage, Error> {
        self.damage_units(bytes, Unit::Byte)
    }

    /// Damages the bits of `file`. An erased bit stays erased.
    ///
    /// # Errors
    ///
    /// Those of [`Self::damage`].
    pub fn damage_bits(&self, file: &mut BitFile) -> Result<Damage, Error> {
        let damage = self.damage_units(&mut file.bits, Unit::Bit)?;
        // Flipping an erased bit has turned its 2 into a 3.
        file.bits.iter_mut().for_each(|bit| *bit = ERASED.min(*bit));
        Ok(damage)
    }

    /// Damages `bytes`, and reports what was done.
    ///
    /// # Errors
    ///
    /// Those of [`Self::damage`].
    pub fn apply(&self, bytes: &mut [u8]) -> Result<Report, Error> {
        Ok(self.report(self.damage(bytes)?, Unit::Byte))
    }

    /// Damages the bits of `file`, and reports what was done.
    ///
    /// # Errors
    ///
    /// Those of [`Self::damage`].
    pub fn apply_to_bits(&self, file: &mut BitFile) -> Result<Report, Error> {
        Ok(self.report(self.damage_bits(file)?, Unit::Bit))
    }

    fn damage_units(&self, units: &mut [u8], unit: Unit) -> Result<Damage, Error> {
        check_probability(self.bit_error_rate)?;
        let width = unit.bits();
        let len = units.len() as u64;
        let mut random = Random(self.seed);
        let mut damage = Damage { bits: width * len, burst: None, flipped: 0 };
        if let Some(burst) = self.burst {
            let start =
                self.burst_start.unwrap_or_else(|| random.below(len.saturating_sub(burst) + 1));
            if start.saturating_add(burst) > len {
                let unit = unit.plural();
                return unsuitable(format!(
                    "a burst of {burst} {unit} at {start} does not fit in {len}"
                ));
            }
            for value in &mut units[start as usize..][..burst as usize] {
                // The mask is never zero, so the value always changes.
                *value ^= 1 + random.below((1 << width) - 1) as u8;
            }
            damage.burst = Some(start..start + burst);
        }
        for bit in random.successes(self.bit_error_rate, damage.bits) {
            units[(bit / width) as usize] ^= 1 << (width - 1 - bit % width);
            damage.flipped += 1;
        }
        Ok(damage)
    }

    fn report(&self, damage: Damage, unit: Unit) -> Report {
        let mut report = Report::default();
        report.fact("bits", "length", Cell::from(damage.bits).with_unit("bits"));
        report.fact("seed", "seed", self.seed);
        if let Some(Range { start, end }) = damage.burst {
            report.fact("burst", "burst", Cell::from(end - start).with_unit(unit.plural()));
            report.fact("burst_start", "at", start);
        }
        report.fact("flipped", "bits flipped at random", damage.flipped);
        report
    }
}
