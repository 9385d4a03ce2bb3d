//! The body of a chunk of the `huffman-wavelet` codec: `docs/entropy.md`, "huffman-wavelet".

use crate::huffman::{MAX_WORD_LEN, Table};
use crate::input::{Bits, First, Input};
use crate::paths::{Path, Paths};

const BLOCK_LEN: usize = 40_960;
const MAX_WIDTH: usize = 7;

enum Node {
    Leaf { width: usize, bytes: Vec<u8> },
    Fork(Box<[Node; 2]>),
}

/// The leaves from right to left, each with its depth.
fn leaves(table: &Table) -> Vec<(usize, Node)> {
    let mut leaves = Vec::new();
    for len in 1..=MAX_WORD_LEN {
        let mut rest: Vec<_> =
            (0..=u8::MAX).filter(|&it| table.ranks[usize::from(it)] == len).collect();
        while !rest.is_empty() {
            let width = MAX_WIDTH.min(rest.len().ilog2() as usize);
            leaves.push((
                len - width,
                Node::Leaf { width, bytes: rest.drain(..1 << width).collect() },
            ));
        }
    }
    leaves.sort_by_key(|(depth, _)| *depth);
    leaves.reverse();
    leaves
}

/// The subtree at `depth` that the next of the `leaves` fill.
fn subtree(leaves: &mut Vec<(usize, Node)>, depth: usize) -> Node {
    match leaves.pop_if(|(own, _)| *own == depth) {
        Some((_, leaf)) => leaf,
        None => Node::Fork(Box::new([subtree(leaves, depth + 1), subtree(leaves, depth + 1)])),
    }
}

fn read_node(code: &mut Input, node: &Node, count: usize, paths: &mut Paths) -> Vec<u8> {
    let width = if let Node::Leaf { width, .. } = node { *width } else { 1 };
    let mut bits = Bits::new(code, First::Lowest);
    let fields: Vec<_> = (0..count).map(|_| bits.field(width)).collect();
    bits.finish();
    match node {
        Node::Leaf { bytes, .. } => {
            paths.note_if(width == 0, Path::SingleByte);
            paths.note_if(width == MAX_WIDTH, Path::WidestLeaf);
            fields.into_iter().map(|place| bytes[place]).collect()
        }
        Node::Fork(children) => {
            paths.note(Path::Fork);
            let mut lists = [0, 1].map(|side| {
                let count = fields.iter().filter(|&&bit| bit == side).count();
                read_node(code, &children[side], count, paths).into_iter()
            });
            fields.iter().map(|&bit| lists[bit].next().unwrap()).collect()
        }
    }
}

pub(crate) fn read_body(
    code: &mut Input,
    count: usize,
    table: &Table,
    paths: &mut Paths,
) -> Vec<u8> {
    let root = subtree(&mut leaves(table), 0);
    paths.note_if(count > BLOCK_LEN, Path::LaterTree);
    let starts = (0..count).step_by(BLOCK_LEN);
    starts.flat_map(|start| read_node(code, &root, BLOCK_LEN.min(count - start), paths)).collect()
}
