//! `LongCode` of any shape, with any shards lost and any symbols wrong.

use std::collections::BTreeSet;

use otik_ecc::LongCode;
use otik_testkit::data::{Rng, noise};

use crate::Choices;

/// How many bytes all shards together may have, so that a run stays short.
const MAX_TOTAL_LEN: usize = 1 << 18;

/// The most shards that differ in any one column of two bytes, not counting the `lost` ones.
fn most_errors(shards: &[Vec<u8>], others: &[Vec<u8>], lost: &BTreeSet<usize>) -> usize {
    let errors_at = |at: usize| {
        let is_wrong = |&index: &usize| shards[index][at..at + 2] != others[index][at..at + 2];
        (0..shards.len()).filter(is_wrong).filter(|index| !lost.contains(index)).count()
    };
    (0..shards[0].len()).step_by(2).map(errors_at).max().unwrap_or(0)
}

/// Damage within the code's reach is undone. Any other is refused with nothing changed, or is taken for another
/// code word that is within reach.
pub fn damage(input: &[u8]) {
    let mut choices = Choices(input);
    let parity = 1 + (choices.below(512) >> choices.below(9));
    let data = 1 + (choices.below(LongCode::MAX_SHARDS - parity) >> choices.below(16));
    let count = data + parity;
    let len = 2 * (1 + choices.below(200)).min(MAX_TOTAL_LEN / 2 / count);
    let code = LongCode::new(data, parity).unwrap();
    let bytes = noise(count * len, choices.byte().into());
    let mut intact: Vec<Vec<u8>> = bytes.chunks(len).map(<[u8]>::to_vec).collect();
    let (data_shards, parity_shards) = intact.split_at_mut(data);
    code.encode(data_shards, parity_shards).unwrap();
    assert!(code.verify(&intact).unwrap());

    let mut rng = Rng(choices.below(1 << 16) as u64);
    let lost: BTreeSet<usize> = (0..choices.below(parity + 2)).map(|_| rng.below(count)).collect();
    let lost_list = Vec::from_iter(lost.iter().copied());
    let mut received = intact.clone();
    lost.iter().for_each(|&index| received[index].fill(choices.byte()));
    let mut rebuilt = received.clone();
    assert_eq!(code.rebuild(&mut rebuilt, &lost_list).is_ok(), lost.len() <= parity);
    assert!(rebuilt == *if lost.len() <= parity { &intact } else { &received });

    for _ in 0..choices.below(5) {
        let start = choices.below(len);
        let places = start..len.min(start + 1 + choices.below(len));
        for _ in 0..choices.below(parity.saturating_sub(lost.len()) / 2 + 3) {
            let shard = &mut received[rng.below(count)];
            shard[places.clone()].iter_mut().for_each(|byte| *byte ^= rng.word() as u8);
        }
    }
    let is_in_reach =
        |word: &[Vec<u8>]| lost.len() + 2 * most_errors(&received, word, &lost) <= parity;
    let mut corrected = received.clone();
    let result = code.correct(&mut corrected, &lost_list);
    if is_in_reach(&intact) {
        assert!(result.is_ok() && corrected == intact);
    } else if result.is_ok() {
        assert!(code.verify(&corrected).unwrap() && is_in_reach(&corrected));
    } else {
        assert!(corrected == received);
    }
}
