//! How often a run's byte repeats: the class of that number, asked for one class after another, and
//! then its place in the class.

use otik_core::Error;

use super::logistic::{Side, ask};
use super::past::{CLASS_STARTS, CLASSES, Past};

/// How far each lean moves for a unit of error.
const RATES: [i32; 5] = [24, 14, 28, 14, 20];

/// A lean for each class.
type Leans = [i32; CLASSES];

pub(super) struct Repeats {
    by_counts: [[Leans; CLASSES]; CLASSES],
    by_mean: [[Leans; CLASSES]; CLASSES],
    by_byte: [Leans; 256],
    by_last: [[Leans; 4]; CLASSES],
    overall: Leans,
    /// For the top bit of the place in each class.
    halves: Leans,
}

impl Repeats {
    pub(super) const NEW: Self = Self {
        by_counts: [[[0; _]; _]; _],
        by_mean: [[[0; _]; _]; _],
        by_byte: [[0; _]; _],
        by_last: [[[0; _]; _]; _],
        overall: [0; _],
        halves: [0; _],
    };

    /// Codes the repeats of the run that has just started, and returns them and their class. A
    /// decoder may pass any `truth`.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        side: &mut impl Side,
        past: &Past,
        truth: usize,
    ) -> Result<(usize, usize), Error> {
        let byte = past.recent[0];
        let [near, far] = past.count_classes_of(byte);
        let a = &mut self.by_counts[near][far];
        let b = &mut self.by_mean[past.mean_class_of(byte)][past.last_class()];
        let c = &mut self.by_byte[usize::from(byte)];
        let d = &mut self.by_last[past.last_class_of(byte)][past.rank()];
        let mut class = 0;
        while class < CLASSES - 1 {
            let leans = [
                &mut a[class],
                &mut b[class],
                &mut c[class],
                &mut d[class],
                &mut self.overall[class],
            ];
            if !ask(side, leans, RATES, 0, truth >= CLASS_STARTS[class + 1])?.0 {
                break;
            }
            class += 1;
        }

        let (start, place) = (CLASS_STARTS[class], truth.wrapping_sub(CLASS_STARTS[class]));
        let place = match CLASS_STARTS.get(class + 1).map(|end| (end - start).ilog2()) {
            Some(0) => 0,
            Some(width) => {
                let is_upper =
                    ask(side, [&mut self.halves[class]], [12], 0, place >> (width - 1) == 1)?.0;
                usize::from(is_upper) << (width - 1) | side.field(place, width - 1)?
            }
            None => {
                let width = side.field((usize::BITS - place.leading_zeros()) as usize, 6)?;
                side.field(place, width as u32)?
            }
        };
        Ok((start.saturating_add(place), class))
    }
}
