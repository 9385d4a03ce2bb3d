//! The adaptive Huffman tree, stored as a list.
//!
//! A tree is a Huffman tree exactly if its nodes can be listed by falling weight with siblings side by
//! side. The root has place 0 in that list, and the children of branch `j` have the places 2j + 1 (bit 1)
//! and 2j + 2 (bit 0). So a node that moves to another place takes its subtree along. To count a byte,
//! each node above it moves forward in the list until its weight can rise without breaking the order.

use core::fmt;

use otik_bits::{BitOrder, BitReader};
use otik_core::Error;

use crate::prefix::Word;

/// Nodes have numbers. Branches count up from 0 as they are made, the leaf of a byte is `BYTES` plus
/// that byte, and the escape comes last.
const BYTES: usize = 256;
const ESCAPE: usize = 512;
const NODES: usize = 513;

const ROOT: usize = 0;

/// How the tree is rearranged after each byte, so that it stays a Huffman tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// The rule of Faller, Gallager and Knuth. Before its weight rises, a node swaps places with the first
    /// node of the same weight.
    #[default]
    Fgk,
    /// Vitter's algorithm Λ: branches also stay ahead of leaves of their weight, which makes the
    /// tree as shallow as a Huffman tree can be.
    Vitter,
}

/// A Huffman tree for the bytes counted so far and an escape of weight 0.
///
/// ```
/// use otik_entropy::adaptive::{Rule, Tree};
/// use otik_entropy::bits::{BitReader, Msb};
///
/// let mut tree = Tree::new(Rule::Fgk);
/// b"aab".iter().for_each(|&byte| tree.update(byte));
/// assert_eq!(tree.weight(b'a'), 2);
///
/// // The words 01 and 00 stand for `b` and for the escape.
/// let mut reader = BitReader::<Msb>::new(&[0b0100_0000]);
/// assert_eq!(tree.read(&mut reader)?, Some(b'b'));
/// assert_eq!(tree.read(&mut reader)?, None);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone)]
pub struct Tree {
    rule: Rule,
    /// The node at each place.
    nodes: [u16; NODES],
    /// The place of each node, or 0 for a byte that has not been seen.
    places: [u16; NODES],
    /// What the list is sorted by, for each place: twice the weight, plus 1 for a branch under
    /// Vitter's rule. A weight counts bytes that were coded, so it cannot reach 2⁶³.
    keys: [u64; NODES],
}

/// The number of the branch whose child is at `place`.
fn branch_above(place: usize) -> usize {
    (place - 1) / 2
}

impl Tree {
    /// Creates a tree that has counted nothing, and so holds only the escape.
    pub fn new(rule: Rule) -> Self {
        Self { rule, nodes: [ESCAPE as u16; NODES], places: [0; NODES], keys: [0; NODES] }
    }

    /// The word of `byte`, if it has been counted.
    pub fn word(&self, byte: u8) -> Option<Word> {
        let place = self.place(BYTES + usize::from(byte));
        (place != ROOT).then(|| self.word_at(place))
    }

    /// The word that comes before a new byte.
    pub fn escape(&self) -> Word {
        self.word_at(self.place(ESCAPE))
    }

    /// How often `byte` has been counted.
    pub fn weight(&self, byte: u8) -> u64 {
        match self.place(BYTES + usize::from(byte)) {
            ROOT => 0,
            place => self.keys[place] / 2,
        }
    }

    /// Counts `byte` once more.
    pub fn update(&mut self, byte: u8) {
        let leaf = BYTES + usize::from(byte);
        if self.place(leaf) == ROOT {
            // The escape becomes a branch, over the new leaf and the escape.
            let place = self.place(ESCAPE);
            self.put(place / 2, place);
            self.put(leaf, place + 1);
            self.put(ESCAPE, place + 2);
            self.keys[place] = (self.rule == Rule::Vitter).into();
        }
        match self.rule {
            Rule::Fgk => self.swap_upwards(leaf),
            Rule::Vitter => self.slide_upwards(leaf),
        }
    }

    /// Reads one word, and returns its byte or `None` for the escape. It does not update the tree.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the input ends within the word.
    #[inline]
    pub fn read<O: BitOrder>(&self, reader: &mut BitReader<O>) -> Result<Option<u8>, Error> {
        let mut node = usize::from(self.nodes[ROOT]);
        while node < BYTES {
            node = self.nodes[2 * node + 2 - reader.read(1)? as usize].into();
        }
        Ok(u8::try_from(node - BYTES).ok())
    }

    /// Reads one word from a `bitstream-io` reader, as [`read`](Self::read) does from Otik's own. To write
    /// one, use [`Word::write_to`]. This needs the feature `bitstream-io`.
    ///
    /// # Errors
    ///
    /// It fails if the reader does.
    #[cfg(feature = "bitstream-io")]
    pub fn read_from(
        &self,
        reader: &mut (impl bitstream_io::BitRead + ?Sized),
    ) -> std::io::Result<Option<u8>> {
        let mut node = usize::from(self.nodes[ROOT]);
        while node < BYTES {
            node = self.nodes[2 * node + 2 - usize::from(reader.read_bit()?)].into();
        }
        Ok(u8::try_from(node - BYTES).ok())
    }

    /// Counts `leaf` by the FGK rule.
    fn swap_upwards(&mut self, leaf: usize) {
        let mut place = self.place(leaf);
        while place != ROOT {
            // Only the escape's sibling weighs as much as its parent.
            let leader = self.first_below(self.keys[place] + 1, place);
            if leader != place && leader != self.parent(place) {
                self.swap(place, leader);
                place = leader;
            }
            self.keys[place] += 2;
            place = self.parent(place);
        }
        self.keys[ROOT] += 2;
    }

    /// Counts `leaf` by Vitter's rule.
    fn slide_upwards(&mut self, leaf: usize) {
        let mut place = self.place(leaf);
        let leader = self.first_below(self.keys[place] + 1, place);
        self.swap(place, leader);
        // The escape's sibling would slide past its own parent, so it goes last.
        let goes_last = leader + 1 == self.place(ESCAPE);
        place = if goes_last { self.parent(leader) } else { leader };
        while place != ROOT {
            let is_leaf = usize::from(self.nodes[place]) >= BYTES;
            let old_parent = self.parent(place);
            let new_place = self.slide_and_increment(place);
            place = if is_leaf { self.parent(new_place) } else { old_parent };
        }
        self.keys[ROOT] += 2;
        if goes_last {
            self.slide_and_increment(self.place(leaf));
        }
    }

    /// Adds 1 to the weight of the first node of a block. A leaf passes the branches of its old
    /// weight, and a branch the leaves of its new one. Returns its new place.
    fn slide_and_increment(&mut self, place: usize) -> usize {
        let node = self.nodes[place].into();
        let key = self.keys[place] + 2;
        let target = self.first_below(key, place);
        for passed in (target..place).rev() {
            self.put(self.nodes[passed].into(), passed + 1);
        }
        self.put(node, target);
        self.keys[place] = self.keys[target];
        self.keys[target] = key;
        target
    }

    /// The first place, up to `last`, whose key is below `key`.
    #[inline]
    fn first_below(&self, key: u64, last: usize) -> usize {
        match &self.keys[..last] {
            before @ [.., next] if *next < key => before.partition_point(|&it| it >= key),
            _ => last,
        }
    }

    fn word_at(&self, mut place: usize) -> Word {
        let mut bits = 0;
        let mut len = 0;
        while place != ROOT {
            bits |= (place as u128 & 1) << len;
            place = self.parent(place);
            len += 1;
        }
        Word::new(bits, len)
    }

    fn place(&self, node: usize) -> usize {
        self.places[node].into()
    }

    fn parent(&self, place: usize) -> usize {
        self.place(branch_above(place))
    }

    fn put(&mut self, node: usize, place: usize) {
        self.nodes[place] = node as u16;
        self.places[node] = place as u16;
    }

    fn swap(&mut self, a: usize, b: usize) {
        let at_a = self.nodes[a];
        let at_b = self.nodes[b];
        self.put(at_a.into(), b);
        self.put(at_b.into(), a);
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree")
            .field("rule", &self.rule)
            .field("counted", &(self.keys[ROOT] / 2))
            .finish_non_exhaustive()
    }
}
