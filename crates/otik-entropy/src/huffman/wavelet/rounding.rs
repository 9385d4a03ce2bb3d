//! Trading a little size for a flatter tree.
//!
//! Each byte costs time for each fork above its leaf. Eight words of one length make one leaf, but
//! seven make three deeper ones. Many codes are nearly as short as Huffman's, so it pays to look among
//! them for one with round numbers of words.

use crate::huffman::lengths::{MAX_LEN, PerLength};

/// Passing one fork less is worth this part of a bit.
const FORKS_PER_BIT: u64 = 32;

/// The search takes longer than it saves on fewer bytes than this.
const LEAST_LEN: u32 = 8 << 10;

/// The unit of [`MEAN_WIDTHS`].
const ONE: u64 = 256;

/// For each number of words of one length, the mean width of their leaves.
static MEAN_WIDTHS: [u16; 257] = {
    let mut means = [0; _];
    let mut count: usize = 1;
    while count < means.len() {
        let mut sum = 0;
        let mut width = 0;
        while count >> width > 0 {
            sum += width * (count & 1 << width);
            width += 1;
        }
        means[count] = (sum * ONE as usize / count) as u16;
        count += 1;
    }
    means
};

/// Changes how many words have each length. `counts` are those of the bytes, the commonest first.
pub(super) fn round(per_length: &mut PerLength, counts: impl Iterator<Item = u32>) {
    let mut sums = [0; 257];
    let mut total = 0;
    for (sum, count) in sums[1..].iter_mut().zip(counts) {
        total += count;
        *sum = total;
    }
    if total < LEAST_LEN {
        return;
    }
    // The cost of the words of three lengths from `len` on, which start at the byte `first`.
    let cost = |len: usize, mut first: usize, words: [usize; 3]| {
        let mut cost = 0;
        for (len, words) in (len as u64..).zip(words) {
            let each = (FORKS_PER_BIT + 1) * ONE * len - u64::from(MEAN_WIDTHS[words]);
            cost += each * u64::from(sums[first + words] - sums[first]);
            first += words;
        }
        cost
    };
    for _ in 0..2 {
        let mut first = 0;
        for len in 1..=MAX_LEN - 2 {
            let words = [per_length[len], per_length[len + 1], per_length[len + 2]];
            // One word gets a bit longer, which makes room for two to get a bit shorter; or the other way round.
            let moved = |times: isize| {
                Some([
                    words[0].checked_add_signed(-times)?,
                    words[1].checked_add_signed(3 * times)?,
                    words[2].checked_add_signed(-2 * times)?,
                ])
            };
            let choices = [0, 1, -1, 2, -2, 3, -3, 4, -4].into_iter().filter_map(moved);
            let best = choices.min_by_key(|&words| cost(len, first, words)).unwrap_or(words);
            per_length[len..len + 3].copy_from_slice(&best);
            first += best[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_numbers_are_taken_only_where_they_cost_little() {
        // 1 word of 2 bits, 5 of 3 and 2 of 4 fill the code space, and so do 8 of 3.
        let uneven = [0, 0, 1, 5, 2, 0, 0, 0, 0, 0, 0, 0];
        let rounded = |counts: [u32; 8]| {
            let mut per_length = uneven;
            round(&mut per_length, counts.into_iter());
            per_length
        };
        assert_eq!(
            rounded([4100, 3000, 3000, 3000, 3000, 3000, 2000, 2000]),
            [0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0]
        );
        assert_eq!(rounded([6000, 3000, 3000, 3000, 3000, 3000, 1000, 1000]), uneven);
    }
}
