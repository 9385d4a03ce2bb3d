//! Code trees.

use super::{document, line, text, width_of};

const MARGIN: f64 = 14.0;
const LEVEL_HEIGHT: f64 = 58.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    /// The name of a leaf. It is empty for a branch.
    pub(crate) name: String,
    pub(crate) weight: String,
    pub(crate) is_marked: bool,
    /// The nodes that the bits 0 and 1 lead to.
    pub(crate) children: [Option<Box<Node>>; 2],
}

/// A symbol of a code tree.
#[derive(Clone, Copy)]
pub(crate) struct Leaf<'a> {
    /// The path to the leaf, in binary digits.
    pub(crate) word: &'a str,
    pub(crate) name: &'a str,
    pub(crate) weight: u64,
}

impl Node {
    /// The tree that leads to `leaves`, with the path `marked` highlighted. `show` words a weight. Leaves
    /// with the same word share a node.
    pub(crate) fn of_leaves(
        leaves: &[Leaf],
        show: &impl Fn(u64) -> String,
        marked: Option<&str>,
    ) -> Self {
        let weight = show(leaves.iter().map(|leaf| leaf.weight).sum());
        if leaves.iter().all(|leaf| leaf.word.is_empty()) {
            let name = leaves.iter().map(|leaf| leaf.name).collect();
            return Self { name, weight, is_marked: marked == Some(""), children: [None, None] };
        }
        let child = |bit: char| {
            let below: Vec<_> = leaves
                .iter()
                .filter_map(|&leaf| Some(Leaf { word: leaf.word.strip_prefix(bit)?, ..leaf }))
                .collect();
            let marked = marked.and_then(|word| word.strip_prefix(bit));
            (!below.is_empty()).then(|| Box::new(Self::of_leaves(&below, show, marked)))
        };
        Self {
            name: String::new(),
            weight,
            is_marked: marked.is_some(),
            children: ['0', '1'].map(child),
        }
    }
}

#[derive(Default)]
struct Drawing {
    edges: String,
    nodes: String,
    /// Where the next leaf starts.
    right: f64,
    bottom: f64,
}

impl Drawing {
    /// Draws `node` at the height `y` with all that is below it, and returns its x.
    fn add(&mut self, node: &Node, y: f64) -> f64 {
        let below = node
            .children
            .each_ref()
            .map(|child| child.as_ref().map(|child| self.add(child, y + LEVEL_HEIGHT)));
        let width = width_of(&node.weight).max(width_of(&node.name)) + 18.0;
        let x = match below {
            [None, None] => {
                self.right += width + 12.0;
                self.right - 12.0 - width / 2.0
            }
            [Some(a), Some(b)] => a.midpoint(b),
            [Some(only), None] | [None, Some(only)] => only,
        };
        for (bit, child) in
            below.into_iter().enumerate().filter_map(|(bit, child)| Some((bit, child?)))
        {
            self.edges += &line(
                (x, y + 12.0),
                (child, y + LEVEL_HEIGHT - 12.0),
                "stroke='#555' stroke-width='1.3'",
            );
            let side = if bit == 0 { -8.0 } else { 8.0 };
            self.edges += &text(
                x.midpoint(child) + side,
                y + LEVEL_HEIGHT / 2.0 - 2.0,
                "middle",
                &bit.to_string(),
            );
        }
        let (height, radius) = if node.name.is_empty() { (24.0, 12) } else { (42.0, 4) };
        let (fill, stroke) = if node.is_marked { ("#ffe9a8", 2.6) } else { ("white", 1.2) };
        self.nodes += &format!(
            "<rect x='{:.1}' y='{}' width='{width:.1}' height='{height}' rx='{radius}' fill='{fill}' stroke='black' stroke-width='{stroke}'/>\n",
            x - width / 2.0,
            y - 12.0
        );
        self.nodes +=
            &format!("<g font-weight='bold'>{}</g>", text(x, y + 5.0, "middle", &node.name));
        self.nodes += &text(x, y + height - 19.5, "middle", &node.weight);
        self.bottom = self.bottom.max(y + height);
        x
    }
}

/// The trees side by side. Each node shows its weight, and a leaf its name too.
pub(crate) fn draw_code_trees(trees: &[Node]) -> String {
    let mut drawing = Drawing { right: MARGIN, ..Drawing::default() };
    for tree in trees {
        drawing.add(tree, MARGIN + 12.0);
    }
    document(
        "Code tree",
        (drawing.right + 2.0, drawing.bottom + 2.0),
        &(drawing.edges + &drawing.nodes),
    )
}
