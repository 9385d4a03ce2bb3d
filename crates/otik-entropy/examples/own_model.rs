//! A range coder under a model of your own, beside ready ones: readings that mostly stay near the
//! last, with a flag for the rare jump.

use std::ops::Range;

use otik_entropy::Error;
use otik_entropy::model::{BinaryModel, Model};
use otik_entropy::range::{RangeDecoder, RangeEncoder};

/// A reading within three of the last, each step away being half as likely.
struct Drift {
    last: usize,
}

const STARTS: [u32; 8] = [0, 1, 3, 7, 15, 19, 21, 22];
const REACH: usize = 3;

impl Model for Drift {
    fn total(&self) -> u32 {
        22
    }

    fn interval(&self, reading: usize) -> Option<Range<u32>> {
        let step = (reading + REACH).checked_sub(self.last)?;
        Some(*STARTS.get(step)?..*STARTS.get(step + 1)?)
    }

    fn find(&self, point: u32) -> (usize, Range<u32>) {
        let step = STARTS.partition_point(|&start| start <= point) - 1;
        ((self.last + step).saturating_sub(REACH), STARTS[step]..STARTS[step + 1])
    }

    fn update(&mut self, reading: usize) {
        self.last = reading;
    }
}

pub(crate) fn main() -> Result<(), Error> {
    let readings: Vec<usize> = (0..1000).map(|at| 500 + at / 250 * 100 + at * at % 7 / 2).collect();

    let mut drift = Drift { last: 0 };
    let mut jumps = BinaryModel::new();
    let mut code = Vec::new();
    let mut encoder = RangeEncoder::new(&mut code);
    for &reading in &readings {
        let is_jump = drift.interval(reading).is_none();
        encoder.encode_bit(&mut jumps, is_jump);
        if is_jump {
            encoder.encode_raw(reading as u64, 16);
            drift.update(reading);
        } else {
            encoder.encode(&mut drift, reading)?;
        }
    }
    encoder.finish();

    let mut drift = Drift { last: 0 };
    let mut jumps = BinaryModel::new();
    let mut decoder = RangeDecoder::new(&code);
    for &reading in &readings {
        if decoder.decode_bit(&mut jumps)? {
            drift.update(decoder.decode_raw(16)? as usize);
        } else {
            decoder.decode(&mut drift)?;
        }
        assert_eq!(drift.last, reading);
    }
    decoder.finish()?;
    println!("{} readings of 16 bits take {} bytes", readings.len(), code.len());
    Ok(())
}
