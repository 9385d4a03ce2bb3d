//! Finding the few patterns of a long list that could match a path.

use std::collections::HashMap;

use super::pattern::Parts;

/// The numbers of patterns, by the plain names that each ends in. One that ends in a wildcard has none.
#[derive(Default)]
pub(super) struct PatternIndex(HashMap<Vec<u8>, Vec<usize>>);

impl PatternIndex {
    pub(super) fn add(&mut self, number: usize, parts: &Parts) {
        self.0.entry(parts.plain_end().join(&b'/')).or_default().push(number);
    }

    /// The numbers of the patterns whose plain end is that of `path`.
    pub(super) fn candidates(&self, path: &[&[u8]]) -> Vec<usize> {
        let ends = (0..=path.len()).map(|start| path[start..].join(&b'/'));
        ends.filter_map(|end| self.0.get(&end)).flatten().copied().collect()
    }
}
