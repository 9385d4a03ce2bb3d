//! Adaptive Huffman coding.

use otik_entropy::adaptive::{Rule, Tree};
use otik_entropy::prefix::PrefixCode;
use otik_entropy::{Error, HuffmanAdaptive};
use otik_testkit::contract::{decode, encode};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

fn bits(rule: Rule, text: &[u8]) -> String {
    let mut tree = Tree::new(rule);
    let mut word = |&byte: &u8| {
        let word = tree
            .word(byte)
            .map_or(format!("{}{}", tree.escape(), byte as char), |it| it.to_string());
        tree.update(byte);
        word
    };
    text.iter().map(&mut word).collect::<Vec<_>>().join(" ")
}

#[test]
fn known_answers() {
    assert_eq!(bits(Rule::Fgk, b"aardvark"), "a 1 0r 00d 000v 0 10 1100k");
    assert_eq!(bits(Rule::Vitter, b"abbb"), "a 0b 11 1");
    assert_eq!(encode(&mut HuffmanAdaptive::new(), b"aab"), [b'a', 0b1001_1000, 0b1000_0000]);
    let twice = decode(&mut HuffmanAdaptive::new(), &[b'a', b'a' >> 1, b'a' << 7], 2);
    assert_eq!(twice, Err(Error::InvalidField { name: "new byte", value: b'a'.into() }));
}

proptest! {
    #![proptest_config(seeded(60))]

    /// With the escape as a leaf of weight 0, the best cost is Huffman's plus the least count.
    #[test]
    fn the_tree_is_always_huffmans_and_vitters_is_the_shallowest(text in data::any_data(9)) {
        let (mut trees, mut counts) = ([Rule::Fgk, Rule::Vitter].map(Tree::new), [0; 256]);
        for &byte in &text {
            counts[usize::from(byte)] += 1;
            let used = || (0..=u8::MAX).filter(|&byte| counts[usize::from(byte)] > 0);
            let least = used().map(|byte| counts[usize::from(byte)]).min().unwrap();
            let best = PrefixCode::optimal(&counts).unwrap().cost(&counts).unwrap() as u64;
            let depths = trees.each_mut().map(|tree| {
                tree.update(byte);
                let len = |byte| u64::from(tree.word(byte).unwrap().len());
                let cost: u64 = used().map(|byte| tree.weight(byte) * len(byte)).sum();
                assert_eq!(cost, best + if used().count() > 1 { least } else { 0 });
                (tree.escape().len(), used().map(len).sum::<u64>())
            });
            prop_assert!(depths[1].0 <= depths[0].0 && depths[1].1 <= depths[0].1);
        }
    }
}
