//! The two codes that came before Huffman's. Both take counts in falling order.

use alloc::vec;
use alloc::vec::Vec;

use super::word::Word;

/// `sums[i]` is the sum of the first `i` counts.
fn running_sums(counts: &[u128]) -> Vec<u128> {
    let mut sums = vec![0];
    for (index, count) in counts.iter().enumerate() {
        sums.push(sums[index] + count);
    }
    sums
}

/// Each word is the binary digits of the sum before its symbol divided by the total. The long division
/// stops once 2^−length is at most the symbol's probability.
pub(super) fn shannon(counts: &[u128]) -> Vec<Word> {
    let sums = running_sums(counts);
    let total = sums[counts.len()];
    let word_of = |(&count, &before): (&u128, &u128)| {
        let mut word = Word::EMPTY;
        let mut remainder = before;
        while count << word.len() < total {
            word = word.then(2 * remainder >= total);
            remainder = 2 * remainder % total;
        }
        word
    };
    counts.iter().zip(&sums).map(word_of).collect()
}

/// Splits the symbols into two parts of nearly equal weight, gives them a 0 and a 1, and repeats that on
/// each part.
pub(super) fn fano(counts: &[u128]) -> Vec<Word> {
    let sums = running_sums(counts);
    let mut words = vec![Word::EMPTY; counts.len()];
    let mut parts = vec![(0, counts.len(), Word::EMPTY)];
    while let Some((start, end, word)) = parts.pop() {
        if end - start == 1 {
            words[start] = word;
            continue;
        }
        let difference = |at: usize| (sums[at] - sums[start]).abs_diff(sums[end] - sums[at]);
        let split = (start + 1..end).min_by_key(|&at| difference(at)).unwrap_or(start);
        parts.extend([(start, split, word.then(false)), (split, end, word.then(true))]);
    }
    words
}
