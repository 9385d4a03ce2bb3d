//! Optimal code lengths: Huffman's method, and package-merge where that is too deep.

use alloc::vec;
use alloc::vec::Vec;

/// The lengths of the shortest code within `max_len` for these rising weights, which must number
/// at most 2^`max_len`.
pub(super) fn shortest(weights: &[u128], max_len: u32) -> Vec<u8> {
    if weights.len() < 2 {
        return vec![1; weights.len()];
    }
    let lengths = huffman(weights);
    if u32::from(lengths[0]) <= max_len { lengths } else { package_merge(weights, max_len) }
}

/// Merges the two lightest trees until one is left. Merged trees come out in rising order, so two
/// queues stand in for a heap. On a tie it takes the leaf, which keeps the tree shallow.
fn huffman(weights: &[u128]) -> Vec<u8> {
    let leaves = weights.len();
    let mut weights = weights.to_vec();
    let mut parents = vec![0; 2 * leaves - 1];
    let mut leaf = 0;
    let mut tree = leaves;
    for parent in leaves..parents.len() {
        let mut sum = 0;
        for _ in 0..2 {
            let is_leaf = leaf < leaves && (tree == parent || weights[leaf] <= weights[tree]);
            let lightest = if is_leaf { &mut leaf } else { &mut tree };
            sum += weights[*lightest];
            parents[*lightest] = parent;
            *lightest += 1;
        }
        weights.push(sum);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

/// Each level's list is the leaves merged with the pairs of the list below. The lightest 2n − 2
/// items of the top list make the code: a leaf's length is the number of them that hold it.
fn package_merge(weights: &[u128], max_len: u32) -> Vec<u8> {
    let mut items: Vec<u128> = Vec::new();
    let mut levels: Vec<Vec<bool>> = Vec::new();
    for _ in 0..max_len {
        let packages = items.chunks_exact(2).map(|pair| (pair[0] + pair[1], true));
        let mut merged: Vec<_> = weights.iter().map(|&it| (it, false)).chain(packages).collect();
        // The stable sort finds the two sorted runs and merges them in linear time.
        merged.sort();
        let is_package;
        (items, is_package) = merged.into_iter().unzip();
        levels.push(is_package);
    }
    let mut lengths = vec![0; weights.len()];
    let mut taken = 2 * weights.len() - 2;
    for is_package in levels.iter().rev() {
        let packages = is_package[..taken].iter().filter(|&&it| it).count();
        lengths[..taken - packages].iter_mut().for_each(|len| *len += 1);
        taken = 2 * packages;
    }
    lengths
}
