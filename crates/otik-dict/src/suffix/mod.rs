//! Suffix sorting by induction (SA-IS), in linear time.
//!
//! A suffix is *S* if it is smaller than the one after it, and else *L*; the last is L. An S suffix
//! after an L one is *leftmost* (LMS). Once the LMS suffixes are in order, one pass from the front
//! puts each L suffix in its place and one from the back each S suffix, each induced by the suffix
//! after it. The same two passes sort the substrings between LMS positions; named by their ranks,
//! those make a string of half the length at most, whose suffixes give the order wanted.
//!
//! An entry is a position, complemented if the current pass is to induce nothing from it.

mod substrings;

use alloc::vec;
use alloc::vec::Vec;

use otik_core::cpu::prefetch_far;

/// How many entries ahead the text is prefetched.
const AHEAD: usize = 96;

/// Alphabets above this size have buckets that do not stay in the cache.
const LARGE: usize = 1 << 14;

pub(crate) trait Symbol: Copy + Ord {
    fn index(self) -> usize;

    /// Does the job of [`name_by_induction`] more quickly, or returns `None` if it cannot for this
    /// text.
    fn name_quickly(_text: &[Self], _lms: &[u32], _names: &mut [i32]) -> Option<usize> {
        None
    }
}

impl Symbol for u8 {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }

    fn name_quickly(text: &[u8], lms: &[u32], names: &mut [i32]) -> Option<usize> {
        substrings::name(text, lms, names)
    }
}

impl Symbol for i32 {
    #[inline(always)]
    fn index(self) -> usize {
        self as u32 as usize
    }
}

/// The suffixes that start with one symbol share a bucket.
struct Buckets {
    /// Where each bucket starts, and then the length of the text.
    bounds: Vec<u32>,
    cursors: Vec<u32>,
}

impl Buckets {
    fn new(text: &[impl Symbol], alphabet: usize) -> Self {
        let mut bounds = vec![0; alphabet + 1];
        text.iter().for_each(|symbol| bounds[symbol.index() + 1] += 1);
        (0..alphabet).for_each(|symbol| bounds[symbol + 1] += bounds[symbol]);
        Self { bounds, cursors: vec![0; alphabet] }
    }

    fn fronts(&mut self) -> &mut [u32] {
        let alphabet = self.cursors.len();
        self.cursors.copy_from_slice(&self.bounds[..alphabet]);
        &mut self.cursors
    }

    fn backs(&mut self) -> &mut [u32] {
        self.cursors.copy_from_slice(&self.bounds[1..]);
        &mut self.cursors
    }
}

/// The LMS positions, in order.
fn find_lms(text: &[impl Symbol]) -> Vec<u32> {
    let mut positions = vec![0; text.len() / 2 + 1];
    let mut first = positions.len() - 1;
    let mut is_s = false;
    for (before, pair) in text.windows(2).enumerate().rev() {
        let is_before_s = pair[0].index() < pair[1].index() + usize::from(is_s);
        positions[first] = before as u32 + 1;
        first -= usize::from(is_s & !is_before_s);
        is_s = is_before_s;
    }
    positions.split_off(first + 1)
}

/// Prefetches the symbol that inducing from the entry `far` will read, and the cursor that inducing
/// from the entry `near` will read.
#[inline(always)]
fn look_ahead<T: Symbol>(text: &[T], cursors: &[u32], far: Option<&i32>, near: Option<&i32>) {
    let before = |entry: Option<&i32>| entry.map_or(0, |&entry| entry.max(1) as usize - 1);
    prefetch_far(text, before(far));
    if size_of::<T>() > 1 && cursors.len() > LARGE {
        prefetch_far(cursors, text[before(near)].index());
    }
}

/// Puts the L suffixes in order. Entries that the pass for S suffixes needs are left positive; the
/// others are complemented if this `IS_FINAL`, and else wiped.
fn induce_l<T: Symbol, const IS_FINAL: bool>(text: &[T], order: &mut [i32], fronts: &mut [u32]) {
    let place = |order: &mut [i32], fronts: &mut [u32], position: usize| {
        let symbol = text[position];
        let before = text[position.saturating_sub(1)];
        let front = &mut fronts[symbol.index()];
        order[*front as usize] = position as i32 ^ -i32::from(before < symbol);
        *front += 1;
    };
    place(order, fronts, text.len() - 1);
    for at in 0..order.len() {
        look_ahead(text, fronts, order.get(at + AHEAD), order.get(at + AHEAD / 2));
        let entry = order[at];
        order[at] = if IS_FINAL { !entry } else { (!entry).max(0) };
        if entry > 0 {
            place(order, fronts, entry as usize - 1);
        }
    }
}

/// Puts the S suffixes in order. If this `IS_FINAL`, all entries end as plain positions; else the
/// LMS positions are the only complemented ones.
fn induce_s<T: Symbol, const IS_FINAL: bool>(text: &[T], order: &mut [i32], backs: &mut [u32]) {
    for at in (0..order.len()).rev() {
        look_ahead(
            text,
            backs,
            order.get(at.wrapping_sub(AHEAD)),
            order.get(at.wrapping_sub(AHEAD / 2)),
        );
        let entry = order[at];
        if IS_FINAL {
            order[at] = entry ^ entry >> 31;
        }
        if entry > 0 {
            let position = entry as usize - 1;
            let symbol = text[position];
            let before = text[position.saturating_sub(1)];
            let back = &mut backs[symbol.index()];
            *back -= 1;
            order[*back as usize] = position as i32 ^ -i32::from(before > symbol);
        }
    }
}

/// Names the LMS substrings, counting up from 1, with one name for equal ones. `sorted` holds their
/// positions in sorted order. The name of the substring at position p goes to `names[p / 2]`.
/// Returns the number of names.
fn name_substrings<T: Symbol>(text: &[T], lms: &[u32], sorted: &[i32], names: &mut [i32]) -> usize {
    for pair in lms.windows(2) {
        names[pair[0] as usize / 2] = (pair[1] - pair[0] + 1) as i32;
    }
    // The last substring reaches the end of the text, and so equals no other.
    names[lms[lms.len() - 1] as usize / 2] = 0;
    let mut name = 0;
    let mut last = &text[..0];
    for (at, position) in sorted.iter().map(|&position| position as usize).enumerate() {
        let soon = sorted.get(at + AHEAD).map_or(0, |&it| it as usize);
        prefetch_far(text, soon);
        prefetch_far(names, soon / 2);
        let substring = &text[position..][..names[position / 2] as usize];
        let is_same =
            substring.len() == last.len() && substring.iter().zip(last).all(|(a, b)| a == b);
        name += i32::from(!is_same || substring.is_empty());
        names[position / 2] = name;
        last = substring;
    }
    name as usize
}

/// Clears `order`, and puts each of `positions` at the back of its bucket.
fn seed<T: Symbol>(text: &[T], positions: &[u32], order: &mut [i32], backs: &mut [u32]) {
    order.fill(0);
    for &position in positions {
        let back = &mut backs[text[position as usize].index()];
        *back -= 1;
        order[*back as usize] = position as i32;
    }
}

/// Puts the name of each LMS substring, from 0, after the first `lms.len()` entries of `order`. Returns the
/// number of names.
fn name_by_induction<T: Symbol>(
    text: &[T],
    lms: &[u32],
    order: &mut [i32],
    buckets: &mut Buckets,
) -> usize {
    seed(text, lms, order, buckets.backs());
    induce_l::<T, false>(text, order, buckets.fronts());
    induce_s::<T, false>(text, order, buckets.backs());
    let mut kept = 0;
    for at in 0..order.len() {
        let entry = order[at];
        order[kept] = !entry;
        kept += usize::from(entry < 0);
    }
    let (sorted, rest) = order.split_at_mut(lms.len());
    let names = name_substrings(text, lms, sorted, rest);
    for (index, &position) in lms.iter().enumerate() {
        rest[index] = rest[position as usize / 2] - 1;
    }
    names
}

/// Fills `order` with the starts of the suffixes of `text`, least first. Its symbols are below
/// `alphabet`, and it is not empty.
pub(crate) fn sort<T: Symbol>(text: &[T], alphabet: usize, order: &mut [i32]) {
    let mut buckets = Buckets::new(text, alphabet);
    let lms = find_lms(text);
    let count = lms.len();
    if count <= 1 {
        seed(text, &lms, order, buckets.backs());
    } else {
        let names = T::name_quickly(text, &lms, &mut order[count..])
            .unwrap_or_else(|| name_by_induction(text, &lms, order, &mut buckets));
        let (sorted, rest) = order.split_at_mut(count);
        if names < count {
            sort(&rest[..count], names, sorted);
            for at in 0..count {
                prefetch_far(&lms, sorted.get(at + AHEAD).map_or(0, |&it| it as usize));
                sorted[at] = lms[sorted[at] as usize] as i32;
            }
        } else {
            lms.iter()
                .zip(&*rest)
                .for_each(|(&position, &name)| sorted[name as usize] = position as i32);
        }
        rest.fill(0);
        let backs = buckets.backs();
        for at in (0..count).rev() {
            prefetch_far(text, order[at.saturating_sub(AHEAD)] as usize);
            let position = core::mem::take(&mut order[at]);
            let back = &mut backs[text[position as usize].index()];
            *back -= 1;
            order[*back as usize] = position;
        }
    }
    induce_l::<T, true>(text, order, buckets.fronts());
    induce_s::<T, true>(text, order, buckets.backs());
}

#[cfg(test)]
mod tests {
    use otik_testkit::data;

    use super::*;

    #[test]
    fn both_ways_of_naming_agree() {
        let mut compared = 0;
        for seed in 0..40 {
            // Few bytes, the greatest among them, in runs of all lengths.
            let mut rng = data::Rng(seed);
            let words = Vec::from_iter(
                (0..8).map(|_| vec![[0, 1, 254, 255][rng.below(4)]; 1 + rng.skewed(4)]),
            );
            let text: Vec<u8> =
                (0..30_000).flat_map(|_| words[rng.skewed(3) % 8].clone()).collect();
            let lms = find_lms(&text);
            let mut quick = vec![0; text.len()];
            let mut order = vec![0; text.len()];
            if let Some(names) = substrings::name(&text, &lms, &mut quick) {
                assert_eq!(
                    names,
                    name_by_induction(&text, &lms, &mut order, &mut Buckets::new(&text, 256))
                );
                assert_eq!(quick[..lms.len()], order[lms.len()..][..lms.len()]);
                compared += 1;
            }
        }
        assert!(compared > 20, "{compared}");
    }
}
