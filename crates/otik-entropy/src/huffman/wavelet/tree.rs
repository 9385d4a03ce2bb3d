//! The shape of the tree.
//!
//! The bytes whose words have one length are cut into *leaves*, each of a power of two of them, the
//! largest first. A leaf of `2^width` bytes lies `width` levels above their words' ends. The leaves
//! then fill the tree from left to right, the shallowest first.

use crate::huffman::canonical::CanonicalCode;
use crate::huffman::lengths::{CODE_SPACE, Lengths, MAX_LEN};

/// The most bits of a field in a leaf.
pub(super) const MAX_WIDTH: u8 = 7;

/// Each length has at most one leaf of each width, unless all 256 bytes share it.
const MAX_LEAVES: usize = MAX_LEN * (MAX_WIDTH as usize + 1);

pub(super) const MAX_NODES: usize = 2 * MAX_LEAVES;

/// Bytes that are told apart by a field of `width` bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Leaf {
    depth: u8,
    pub(super) width: u8,
    /// Where its bytes start in [`Tree::bytes`].
    pub(super) first: u8,
}

pub(super) struct Tree {
    leaves: [Leaf; MAX_LEAVES],
    leaf_count: usize,
    /// The bytes of all leaves, from left to right. A byte's place here is its *rank*. The zeros after
    /// them let any leaf be read as if it had the greatest width.
    pub(super) bytes: [u8; 256 + (1 << MAX_WIDTH)],
    pub(super) byte_count: usize,
}

/// A bound on the nodes, leaves included, of the tree for these `lengths`.
pub(super) fn node_count(lengths: &Lengths) -> usize {
    let per_quarter = lengths.per_quarter();
    let count = |len: usize| per_quarter.iter().map(|counts| u32::from(counts[len])).sum::<u32>();
    2 * (1..=MAX_LEN).map(|len| count(len).count_ones() as usize).sum::<usize>() + 1
}

impl Tree {
    pub(super) fn new(canon: &CanonicalCode) -> Self {
        let mut tree =
            Self { leaves: [Leaf::default(); _], leaf_count: 0, bytes: [0; _], byte_count: 0 };
        // Within one length, shallower leaves are wider. So each depth takes from the front of what is left.
        let mut left: [&[u8]; MAX_LEN] =
            core::array::from_fn(|it| &canon.ranked[canon.ranks(it + 1)]);
        for depth in 0..=MAX_LEN {
            for len in depth.max(1)..=MAX_LEN.min(depth + usize::from(MAX_WIDTH)) {
                let width = len - depth;
                while let Some(bytes) = left[len - 1].split_off(..1 << width) {
                    let first = tree.byte_count as u8;
                    tree.leaves[tree.leaf_count] =
                        Leaf { depth: depth as u8, width: width as u8, first };
                    tree.leaf_count += 1;
                    tree.bytes[tree.byte_count..][..bytes.len()].copy_from_slice(bytes);
                    tree.byte_count += bytes.len();
                }
            }
        }
        tree
    }

    pub(super) fn root(&self) -> Node<'_> {
        Node { leaves: &self.leaves[..self.leaf_count], depth: 0 }
    }

    /// The depth of the deepest leaf.
    pub(super) fn height(&self) -> usize {
        self.leaves[self.leaf_count - 1].depth.into()
    }
}

/// A subtree.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    leaves: &'a [Leaf],
    depth: u8,
}

pub(super) enum Shape<'a> {
    Leaf(Leaf),
    /// The children for the bits 0 and 1.
    Fork(Node<'a>, Node<'a>),
}

impl<'a> Node<'a> {
    pub(super) fn shape(self) -> Shape<'a> {
        if let [leaf] = *self.leaves {
            return Shape::Leaf(leaf);
        }
        let depth = self.depth + 1;
        let mut space = CODE_SPACE >> depth;
        let mut count = 0;
        while space > 0 {
            space -= CODE_SPACE >> self.leaves[count].depth;
            count += 1;
        }
        let (left, right) = self.leaves.split_at(count);
        Shape::Fork(Self { leaves: left, depth }, Self { leaves: right, depth })
    }

    /// The least rank of its bytes.
    pub(super) fn first_rank(self) -> u8 {
        self.leaves[0].first
    }

    /// Whether it stands for one byte alone, and so has no bits. Such a leaf is the first of its depth, which makes it
    /// a left child.
    pub(super) fn is_single(self) -> bool {
        matches!(self.leaves, [Leaf { width: 0, .. }])
    }
}
