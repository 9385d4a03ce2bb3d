//! Code lengths from counts.

use crate::split::Counts;

/// The longest code word, in bits.
pub(super) const MAX_LEN: usize = 11;

/// The Kraft sum of a complete code, in units of the longest word's share.
pub(super) const CODE_SPACE: usize = 1 << MAX_LEN;

/// How many words have each length.
pub(super) type PerLength = [usize; MAX_LEN + 1];

/// The length of each byte's code word in a complete prefix code; 0 for a byte that has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Lengths(pub(super) [u8; 256]);

impl Lengths {
    /// Builds a nearly optimal code with no word above [`MAX_LEN`]. At least two distinct bytes must occur.
    ///
    /// `adjust` may change how many words have each length. It gets a key for each byte that occurs, the rarest first: its
    /// count, and its value in the low 8 bits.
    pub(super) fn for_counts(counts: &Counts, adjust: impl FnOnce(&mut PerLength, &[u32])) -> Self {
        let mut keys = [0u32; 257];
        let mut used = 0;
        for (byte, &count) in counts.iter().enumerate() {
            keys[used] = count << 8 | byte as u32;
            used += usize::from(count > 0);
        }
        let rarest_first = &mut keys[..used];
        rarest_first.sort_unstable();

        // Even the rarest byte takes the code space of a longest word. Raising its count to match gives
        // a tree that nearly fits the limit, and a code almost as short as that of package-merge.
        let floor = counts.iter().sum::<u32>() >> MAX_LEN;
        let mut per_length = leaves_per_depth(rarest_first.iter().map(|key| floor.max(key >> 8)));
        restore_kraft_sum(&mut per_length);
        adjust(&mut per_length, rarest_first);

        let mut lengths = [0; 256];
        let longest_first =
            (1..=MAX_LEN).rev().flat_map(|len| core::iter::repeat_n(len, per_length[len]));
        for (&key, len) in rarest_first.iter().zip(longest_first) {
            lengths[usize::from(key as u8)] = len as u8;
        }
        Self(lengths)
    }

    /// A quarter of the byte values that may have words.
    ///
    /// Loops over those take four at a time, this far apart. Neighbours mostly have the same length, so each would wait
    /// for the counter that the one before has changed.
    #[inline]
    pub(super) fn quarter(&self) -> usize {
        if self.0[128..] == [0; 128] { 32 } else { 64 }
    }

    /// How many bytes have each length, in each [quarter](Self::quarter).
    pub(super) fn per_quarter(&self) -> [[u8; 16]; 4] {
        let mut counts = [[0; _]; _];
        let quarter = self.quarter();
        for index in 0..quarter {
            for (number, counts) in counts.iter_mut().enumerate() {
                counts[usize::from(self.0[number * quarter + index] % 16)] += 1;
            }
        }
        counts
    }

    /// The bytes that these counts take under this code, or `usize::MAX` if it lacks a word.
    pub(super) fn body_len(&self, counts: &Counts) -> usize {
        let mut bits = 0;
        let mut uncoded = 0;
        for (&count, &len) in counts.iter().zip(&self.0) {
            bits += count * u32::from(len);
            uncoded |= if len == 0 { count } else { 0 };
        }
        if uncoded == 0 { bits.div_ceil(8) as usize } else { usize::MAX }
    }
}

/// Builds Huffman's tree over rising weights and counts its leaves by depth; those deeper than
/// [`MAX_LEN`] count as that deep.
///
/// Merged nodes come out in rising order too, so two queues stand in for a heap.
fn leaves_per_depth(weights: impl ExactSizeIterator<Item = u32>) -> PerLength {
    let merges = weights.len() - 1;
    let mut leaves = [u32::MAX; 257];
    leaves.iter_mut().zip(weights).for_each(|(leaf, weight)| *leaf = weight);
    let mut nodes = [u32::MAX; 256];
    // How many nodes had become children before each merge.
    let mut nodes_taken = [0u8; 256];
    let mut leaf = 0;
    let mut node = 0;
    for merge in 0..merges {
        nodes_taken[merge] = node as u8;
        let mut sum = 0;
        for _ in 0..2 {
            let is_leaf = leaves[leaf] <= nodes[node];
            sum += leaves[leaf].min(nodes[node]);
            leaf += usize::from(is_leaf);
            node += usize::from(!is_leaf);
        }
        nodes[merge] = sum;
    }

    // The nodes of one depth are a range of merges, and their children the range just before it.
    let mut per_depth = [0; MAX_LEN + 1];
    let mut level = merges - 1..merges;
    let mut depth = 1;
    while !level.is_empty() {
        let children = usize::from(nodes_taken[level.start])..level.start;
        per_depth[depth.min(MAX_LEN)] += 2 * level.len() - children.len();
        level = children;
        depth += 1;
    }
    per_depth
}

/// Brings the Kraft sum back to 1 after words were cut to [`MAX_LEN`]. Each round lengthens the longest
/// word that is below the limit by one bit, and makes one of the words at the limit its sibling. That
/// frees one unit of code space.
fn restore_kraft_sum(per_length: &mut PerLength) {
    let used: usize = (1..=MAX_LEN).map(|len| per_length[len] * (CODE_SPACE >> len)).sum();
    for _ in CODE_SPACE..used {
        let len = (1..MAX_LEN).rfind(|&len| per_length[len] > 0);
        let len = len.expect("256 words of the longest length fit the code space");
        per_length[MAX_LEN] -= 1;
        per_length[len] -= 1;
        per_length[len + 1] += 2;
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use otik_testkit::data::Rng;

    use super::*;

    fn counts_of(values: &[u32]) -> Counts {
        core::array::from_fn(|byte| values.get(byte).copied().unwrap_or(0))
    }

    fn bits(counts: &Counts) -> u64 {
        let lengths = Lengths::for_counts(counts, |_, _| {});
        let space = |&len: &u8| if len > 0 { CODE_SPACE >> len } else { 0 };
        assert_eq!(lengths.0.iter().map(space).sum::<usize>(), CODE_SPACE);
        assert!(counts.iter().zip(lengths.0).all(|(&count, len)| (count > 0) == (len > 0)));
        counts.iter().zip(lengths.0).map(|(&count, len)| u64::from(count) * u64::from(len)).sum()
    }

    /// The cost of the best code within the length limit.
    fn package_merge_bits(counts: &Counts) -> u64 {
        let leaves: Vec<u64> = counts.iter().filter(|&&n| n > 0).map(|&n| n.into()).collect();
        let mut items = Vec::new();
        for _ in 0..MAX_LEN {
            items = items.chunks_exact(2).map(|pair: &[u64]| pair[0] + pair[1]).collect();
            items.extend(&leaves);
            items.sort_unstable();
        }
        items[..2 * leaves.len() - 2].iter().sum()
    }

    #[test]
    fn classroom_counts_get_their_known_cost() {
        assert_eq!(bits(&counts_of(&[40, 13, 12, 11, 11, 8, 3, 2])), 260);
        assert_eq!(bits(&counts_of(&[10, 20, 30, 5, 25, 10])), 240);
        assert_eq!(bits(&counts_of(&[1, 200_000])), 200_001);
        assert_eq!(bits(&[7; 256]), 256 * 7 * 8);
    }

    #[test]
    fn limited_codes_are_complete_and_near_the_best() {
        let fibonacci = core::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b)));
        let fibonacci: Vec<u32> = fibonacci.map(|(a, _)| a).take(25).collect();
        let mut samples = alloc::vec![counts_of(&fibonacci)];
        let mut rng = Rng(1);
        for _ in 0..2000 {
            let symbols = 2 + rng.below(255);
            let magnitude = rng.below(15);
            let values: Vec<u32> = (0..symbols).map(|_| 1 + rng.skewed(magnitude) as u32).collect();
            samples.push(counts_of(&values));
        }
        for counts in samples {
            let ours = bits(&counts);
            let best = package_merge_bits(&counts);
            assert!(best <= ours && ours <= best + best / 200, "{ours} bits against {best}");
        }
    }
}
