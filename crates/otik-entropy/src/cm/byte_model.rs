//! The model of a run's byte. It codes the answers on the path from the root of the [`Tree`] to that byte.

use alloc::vec::Vec;

use otik_core::Error;

use super::history::{CLASSES, History};
use super::logistic::{CERTAIN, Coder, SCALE, ask, stretch};
use super::tree::{Branch, LEAF, Tree};

/// The probability one half.
const EVEN: u16 = (CERTAIN / 2) as u16;

/// How far each bias moves for a unit of error.
const RATES: [i32; 4] = [8, 6, 20, 5];

/// Each running probability moves 2^−n of the way to each answer.
const SHIFTS: [u32; 3] = [7, 4, 5];
const MIX_RATE: i32 = 5;
const FIRST_WEIGHT: i32 = 26_000;

/// The light model has only two running probabilities, with these weights, and two biases.
const LIGHT_WEIGHTS: [i32; 2] = [7500, 7500];

/// What has been learnt about one question in the context of one byte.
#[derive(Clone, Copy, Debug)]
pub(super) struct PairState {
    /// The running probability and the last answers, for when the byte is the most recent one.
    probability: u16,
    answers: u8,
    /// How the byte itself answers the question.
    branch: Branch,
    /// The bias for when the byte is the second most recent one.
    bias: i32,
}

/// What has been learnt about one question in any context.
#[derive(Clone, Copy)]
struct Question {
    weights: [i32; 3],
    probability: u16,
    answers: u8,
    links: [u16; 2],
}

pub(super) struct ByteModel {
    /// The biases of the full model. The innermost index holds the branches that the three recent bytes take.
    by_counts: [[[[i32; 64]; 2]; 4]; CLASSES],
    by_classes: [[[i32; 16]; CLASSES]; CLASSES],
    by_both_answers: [[i32; 16]; 64],
    by_answers: [[u16; 256]; 4],
    questions: [Question; 256],
    root: u16,
}

/// Moves `probability` 2^−`shift` of the way towards `answer`.
#[inline(always)]
fn moved(probability: u16, answer: bool, shift: u32) -> u16 {
    let goal = i32::from(answer) * i32::from(u16::MAX);
    probability.wrapping_add(((goal - i32::from(probability)) >> shift) as u16)
}

impl ByteModel {
    /// Creates the model, and resets `pair_states` to one fresh row for each byte.
    pub(super) fn new(tree: &Tree, pair_states: &mut Vec<[PairState; 256]>) -> Self {
        pair_states.clear();
        pair_states.resize(
            256,
            [PairState { probability: EVEN, answers: 0, branch: Branch::OffPath, bias: 0 }; 256],
        );
        for (byte, row) in (0..=u8::MAX).zip(pair_states) {
            tree.path(byte).for_each(|(question, branch)| row[question].branch = branch);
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

    /// Codes the byte of the next run, and returns it. A decoder may pass any `actual`.
    #[inline(always)]
    pub(super) fn code<const IS_FULL: bool>(
        &mut self,
        coder: &mut impl Coder,
        pair_states: &mut [[PairState; 256]; 256],
        history: &History,
        is_first: bool,
        actual: u8,
    ) -> Result<u8, Error> {
        let [first, second, third] = history.recent.map(usize::from);
        let is_third_common = history.count_classes_of(history.recent[2])[0] > 1;
        let by_counts = &mut self.by_counts[history.count_classes_of(history.recent[1])[0]]
            [history.rank()][usize::from(is_third_common)];
        let by_classes =
            &mut self.by_classes[history.last_class()][history.last_class_of(history.recent[1])];
        let mut link = self.root;
        while link < LEAF {
            let index = usize::from(link);
            let question = &mut self.questions[usize::from(link)];
            let PairState { probability, answers, branch, .. } = pair_states[first][index];
            // Two runs in a row have different bytes. If one answer leads straight to the last run's
            // byte, the other answer is certain and is not coded.
            if branch.is_last() && !is_first {
                link = question.links[usize::from(branch == Branch::LastNo)];
                continue;
            }
            let own = branch.side();
            let mut bias = pair_states[second][index].bias;
            let actual = u16::from(actual) >= link;
            let by_both = &mut self.by_both_answers[usize::from(answers % 64)]
                [usize::from(question.answers % 16)];
            let after_input = stretch(probability);
            let overall_input = stretch(question.probability);
            let answer = if IS_FULL {
                let others = pair_states[second][index].branch.side()
                    + 4 * pair_states[third][index].branch.side();
                let by_answers = &mut self.by_answers[own][usize::from(question.answers)];
                let inputs = [stretch(*by_answers), after_input, overall_input];
                let product =
                    |index: usize| inputs[index].wrapping_mul(question.weights[index] >> 2);
                let mixed = product(0).wrapping_add(product(1)).wrapping_add(product(2));
                let biases =
                    [&mut by_counts[4 * others + own], by_both, &mut bias, &mut by_classes[others]];
                let (answer, error) = ask(coder, biases, RATES, mixed, actual)?;
                for (weight, input) in question.weights.iter_mut().zip(&inputs) {
                    *weight = weight
                        .wrapping_add((input * (error * MIX_RATE) + (1 << (SCALE - 1))) >> SCALE);
                }
                *by_answers = moved(*by_answers, answer, SHIFTS[0]);
                answer
            } else {
                let mixed = after_input * LIGHT_WEIGHTS[0] + overall_input * LIGHT_WEIGHTS[1];
                ask(coder, [by_both, &mut bias], [RATES[1], RATES[2]], mixed, actual)?.0
            };

            question.probability = moved(question.probability, answer, SHIFTS[2]);
            question.answers = question.answers << 1 | u8::from(answer);
            pair_states[second][index].bias = bias;
            let after = &mut pair_states[first][index];
            after.probability = moved(probability, answer, SHIFTS[1]);
            after.answers = answers << 1 | u8::from(answer);
            link = core::hint::select_unpredictable(answer, question.links[1], question.links[0]);
        }
        Ok(link as u8)
    }
}
