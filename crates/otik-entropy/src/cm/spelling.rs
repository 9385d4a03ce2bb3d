//! Which byte a run is of: the answers along the [`Tree`].

use alloc::vec::Vec;

use otik_core::Error;

use super::logistic::{SCALE, Side, ask, stretch};
use super::past::{CLASSES, Past};
use super::tree::{Bearing, LEAF, Tree};

const EVEN: u16 = 1 << 15;

/// How far each lean moves for a unit of error.
const RATES: [i32; 4] = [8, 6, 20, 5];

/// Each running probability moves 2^−n of the way to each answer.
const SHIFTS: [u32; 3] = [7, 4, 5];
const MIX_RATE: i32 = 5;
const FIRST_WEIGHT: i32 = 26_000;

/// The light model has only two running probabilities, with these weights, and two leans.
const LIGHT_WEIGHTS: [i32; 2] = [7500, 7500];

/// What is known of one question and one byte.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pairing {
    /// When the byte was the last run's: the running probability, and the last answers.
    probability: u16,
    answers: u8,
    bearing: Bearing,
    /// When it was the run's before that.
    lean: i32,
}

/// What is known of one question.
#[derive(Clone, Copy)]
struct Question {
    weights: [i32; 3],
    probability: u16,
    answers: u8,
    links: [u16; 2],
}

pub(super) struct Spelling {
    /// The inner index is the bearings of the recent bytes.
    by_counts: [[[[i32; 64]; 2]; 4]; CLASSES],
    by_classes: [[[i32; 16]; CLASSES]; CLASSES],
    by_both_answers: [[i32; 16]; 64],
    by_answers: [[u16; 256]; 4],
    questions: [Question; 256],
    root: u16,
}

#[inline(always)]
fn moved(probability: u16, answer: bool, shift: u32) -> u16 {
    let goal = i32::from(answer) * i32::from(u16::MAX);
    probability.wrapping_add(((goal - i32::from(probability)) >> shift) as u16)
}

impl Spelling {
    /// `pairings` gets a row for each byte.
    pub(super) fn new(tree: &Tree, pairings: &mut Vec<[Pairing; 256]>) -> Self {
        pairings.clear();
        pairings.resize(
            256,
            [Pairing { probability: EVEN, answers: 0, bearing: Bearing::Apart, lean: 0 }; 256],
        );
        for (byte, row) in (0..=u8::MAX).zip(pairings) {
            tree.path(byte).for_each(|(question, bearing)| row[question].bearing = bearing);
        }
        let question =
            |links| Question { weights: [FIRST_WEIGHT; 3], probability: EVEN, answers: 0, links };
        Self {
            by_counts: [[[[0; _]; _]; _]; _],
            by_classes: [[[0; _]; _]; _],
            by_both_answers: [[0; _]; _],
            by_answers: [[EVEN; _]; _],
            questions: tree.links.map(question),
            root: tree.root,
        }
    }

    /// Codes the byte of the next run, and returns it. A decoder may pass any `truth`.
    #[inline(always)]
    pub(super) fn code<const IS_FULL: bool>(
        &mut self,
        side: &mut impl Side,
        pairings: &mut [[Pairing; 256]; 256],
        past: &Past,
        is_first: bool,
        truth: u8,
    ) -> Result<u8, Error> {
        let [first, second, third] = past.recent.map(usize::from);
        let is_third_common = past.count_classes_of(past.recent[2])[0] > 1;
        let by_counts = &mut self.by_counts[past.count_classes_of(past.recent[1])[0]][past.rank()]
            [usize::from(is_third_common)];
        let by_classes =
            &mut self.by_classes[past.last_class()][past.last_class_of(past.recent[1])];
        let mut link = self.root;
        while link < LEAF {
            let (index, question) = (usize::from(link), &mut self.questions[usize::from(link)]);
            let Pairing { probability, answers, bearing, .. } = pairings[first][index];
            // Two runs in a row differ, so a link to the last one's byte is no choice.
            if bearing.is_last() && !is_first {
                link = question.links[usize::from(bearing == Bearing::LastNo)];
                continue;
            }
            let (own, mut lean, truth) =
                (bearing.side(), pairings[second][index].lean, u16::from(truth) >= link);
            let by_both = &mut self.by_both_answers[usize::from(answers % 64)]
                [usize::from(question.answers % 16)];
            let (after_input, overall_input) =
                (stretch(probability), stretch(question.probability));
            let answer = if IS_FULL {
                let others = pairings[second][index].bearing.side()
                    + 4 * pairings[third][index].bearing.side();
                let by_answers = &mut self.by_answers[own][usize::from(question.answers)];
                let inputs = [stretch(*by_answers), after_input, overall_input];
                let product =
                    |index: usize| inputs[index].wrapping_mul(question.weights[index] >> 2);
                let mixed = product(0).wrapping_add(product(1)).wrapping_add(product(2));
                let leans =
                    [&mut by_counts[4 * others + own], by_both, &mut lean, &mut by_classes[others]];
                let (answer, error) = ask(side, leans, RATES, mixed, truth)?;
                for (weight, input) in question.weights.iter_mut().zip(&inputs) {
                    *weight = weight
                        .wrapping_add((input * (error * MIX_RATE) + (1 << (SCALE - 1))) >> SCALE);
                }
                *by_answers = moved(*by_answers, answer, SHIFTS[0]);
                answer
            } else {
                let mixed = after_input * LIGHT_WEIGHTS[0] + overall_input * LIGHT_WEIGHTS[1];
                ask(side, [by_both, &mut lean], [RATES[1], RATES[2]], mixed, truth)?.0
            };

            question.probability = moved(question.probability, answer, SHIFTS[2]);
            question.answers = question.answers << 1 | u8::from(answer);
            pairings[second][index].lean = lean;
            let after = &mut pairings[first][index];
            (after.probability, after.answers) =
                (moved(probability, answer, SHIFTS[1]), answers << 1 | u8::from(answer));
            link = core::hint::select_unpredictable(answer, question.links[1], question.links[0]);
        }
        Ok(link as u8)
    }
}
