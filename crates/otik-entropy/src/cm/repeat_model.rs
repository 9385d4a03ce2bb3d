//! The model of how often a run's byte repeats.
//!
//! The class of that number is coded first, by asking for each class in turn whether the number lies
//! beyond it. The number's place within the class follows.

use otik_core::Error;

use super::history::{CLASS_STARTS, CLASSES, History};
use super::logistic::{Coder, ask};

/// How far each bias moves for a unit of error.
const RATES: [i32; 5] = [24, 14, 28, 14, 20];

/// A bias for each class.
type Biases = [i32; CLASSES];

pub(super) struct RepeatModel {
    by_counts: [[Biases; CLASSES]; CLASSES],
    by_mean: [[Biases; CLASSES]; CLASSES],
    by_byte: [Biases; 256],
    by_last: [[Biases; 4]; CLASSES],
    overall: Biases,
    /// The bias for the top bit of the place within each class.
    halves: Biases,
}

impl RepeatModel {
    pub(super) const NEW: Self = Self {
        by_counts: [[[0; _]; _]; _],
        by_mean: [[[0; _]; _]; _],
        by_byte: [[0; _]; _],
        by_last: [[[0; _]; _]; _],
        overall: [0; _],
        halves: [0; _],
    };

    /// Codes the repeats of the run that has just started, and returns them and their class. A
    /// decoder may pass any `actual`.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        coder: &mut impl Coder,
        history: &History,
        actual: usize,
    ) -> Result<(usize, usize), Error> {
        let byte = history.recent[0];
        let [near, far] = history.count_classes_of(byte);
        let a = &mut self.by_counts[near][far];
        let b = &mut self.by_mean[history.mean_class_of(byte)][history.last_class()];
        let c = &mut self.by_byte[usize::from(byte)];
        let d = &mut self.by_last[history.last_class_of(byte)][history.rank()];
        let mut class = 0;
        while class < CLASSES - 1 {
            let biases = [
                &mut a[class],
                &mut b[class],
                &mut c[class],
                &mut d[class],
                &mut self.overall[class],
            ];
            if !ask(coder, biases, RATES, 0, actual >= CLASS_STARTS[class + 1])?.0 {
                break;
            }
            class += 1;
        }

        let start = CLASS_STARTS[class];
        let place = actual.wrapping_sub(CLASS_STARTS[class]);
        let place = match CLASS_STARTS.get(class + 1).map(|end| (end - start).ilog2()) {
            Some(0) => 0,
            Some(width) => {
                let is_upper =
                    ask(coder, [&mut self.halves[class]], [12], 0, place >> (width - 1) == 1)?.0;
                usize::from(is_upper) << (width - 1) | coder.field(place, width - 1)?
            }
            None => {
                let width = coder.field((usize::BITS - place.leading_zeros()) as usize, 6)?;
                coder.field(place, width as u32)?
            }
        };
        Ok((start.saturating_add(place), class))
    }
}
