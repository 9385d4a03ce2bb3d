//! Prefix codes: known answers, and the theorems about them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use otik_entropy::bits::{BitOrder, BitReader, BitWriter, Lsb, Msb, histogram};
use otik_entropy::prefix::PrefixCode;
use otik_entropy::{Error, MAX_SYMBOLS};
use otik_testkit::data::{Rng, fibonacci};
use otik_testkit::seeded;
use proptest::prelude::*;

const CLASSROOM: [u64; 8] = [40, 13, 12, 11, 11, 8, 3, 2];

fn words(code: &PrefixCode) -> Vec<String> {
    (0..code.lengths().len()).filter_map(|it| code.word(it)).map(|it| it.to_string()).collect()
}

fn letter_counts(text: &str) -> [u64; 256] {
    histogram(&text.chars().map(|letter| letter as u8).collect::<Vec<_>>())
}

/// The cost of Huffman's code is the sum of all merged weights.
fn naive_cost(counts: &[u64]) -> u128 {
    let mut heap: BinaryHeap<_> =
        counts.iter().filter(|&&it| it > 0).map(|&it| Reverse(u128::from(it))).collect();
    let mut cost = 0;
    while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
        cost += a + b;
        heap.push(Reverse(a + b));
    }
    cost
}

/// The least cost for falling `counts` within `depth` more bits, with `nodes` free at this level.
fn searched_cost(counts: &[u64], nodes: usize, depth: u32) -> Option<u128> {
    if counts.is_empty() {
        return Some(0);
    }
    let deeper = |leaves: usize| {
        let rest = &counts[leaves..];
        let below = if rest.is_empty() {
            0
        } else {
            searched_cost(rest, 2 * (nodes - leaves), depth.checked_sub(1)?)?
        };
        Some(below + rest.iter().map(|&it| u128::from(it)).sum::<u128>())
    };
    (0..=nodes.min(counts.len())).filter_map(deeper).min()
}

/// Writes every word and reads it back.
fn check_words<O: BitOrder>(code: &PrefixCode) {
    let symbols = || (0..code.lengths().len()).filter(|&symbol| code.word(symbol).is_some());
    let mut bytes = Vec::new();
    let mut writer = BitWriter::<O>::new(&mut bytes);
    symbols().for_each(|symbol| code.write(symbol, &mut writer).unwrap());
    writer.finish();
    let mut reader = BitReader::<O>::new(&bytes);
    assert!(symbols().all(|symbol| code.read(&mut reader) == Ok(symbol)));
    assert!(reader.rest().is_empty());
}

#[test]
fn known_answers() {
    let huffman = PrefixCode::optimal(&CLASSROOM).unwrap();
    assert_eq!(
        (huffman.lengths(), huffman.cost(&CLASSROOM)),
        (&[1, 3, 3, 4, 4, 4, 5, 5][..], Some(260))
    );
    let fano = PrefixCode::fano(&CLASSROOM).unwrap();
    assert_eq!((fano.lengths(), fano.cost(&CLASSROOM)), (&[2, 2, 3, 3, 3, 4, 5, 5][..], Some(265)));
    assert_eq!(words(&fano), ["00", "01", "100", "101", "110", "1110", "11110", "11111"]);
    // 0, 0.4, 0.53, 0.65, 0.76, 0.87, 0.95 and 0.98 in binary.
    let shannon = words(&PrefixCode::shannon(&CLASSROOM).unwrap());
    assert_eq!(shannon, ["00", "011", "1000", "1010", "1100", "1101", "111100", "111110"]);

    let cost = |build: fn(&[u64]) -> _, counts: &[u64]| {
        Result::<PrefixCode, Error>::unwrap(build(counts)).cost(counts)
    };
    assert_eq!(cost(PrefixCode::optimal, &[10, 20, 30, 5, 25, 10]), Some(240));
    assert_eq!(cost(PrefixCode::optimal, &letter_counts("АБРАКАДАБРА")), Some(23));
    assert_eq!(cost(PrefixCode::fano, &letter_counts("АБРАКАДАБРА")), Some(23));
    assert_eq!(cost(PrefixCode::optimal, &letter_counts("мама мила раму")), Some(36));
    // Triples of 2/3 and 1/3 take 76/81 bits a symbol.
    assert_eq!(cost(PrefixCode::optimal, &[8, 4, 4, 4, 2, 2, 2, 1]), Some(76));
}

#[test]
fn canonical_words_are_those_of_deflate() {
    let code = PrefixCode::from_lengths(&[3, 3, 3, 3, 3, 2, 4, 4]).unwrap();
    assert_eq!(words(&code), ["010", "011", "100", "101", "110", "00", "1110", "1111"]);
    let mut bytes = Vec::new();
    let mut writer = BitWriter::<Lsb>::new(&mut bytes);
    code.write(6, &mut writer).unwrap();
    writer.finish();
    assert_eq!(bytes, [0b0111]);
}

#[test]
fn ties_go_as_they_are_taught() {
    assert_eq!(words(&PrefixCode::fano(&[1, 1, 1]).unwrap()), ["0", "10", "11"]);
    assert_eq!(words(&PrefixCode::shannon(&[1, 2, 1]).unwrap()), ["10", "0", "11"]);
    for build in [PrefixCode::optimal, PrefixCode::fano, PrefixCode::shannon] {
        assert_eq!(build(&[0, 9, 0]).unwrap().lengths(), [0, 1, 0]);
        assert_eq!(build(&[0, 0]).unwrap().lengths(), [0, 0]);
        assert_eq!(build(&[5; 256]).unwrap().lengths(), [8; 256]);
    }
}

#[test]
fn fibonacci_counts_give_words_past_64_bits() {
    let counts = fibonacci(93);
    for build in [PrefixCode::optimal, PrefixCode::fano, PrefixCode::shannon] {
        let code = build(&counts).unwrap();
        assert!(code.lengths()[0] > 64);
        check_words::<Msb>(&code);
        check_words::<Lsb>(&code);
    }
    let code = PrefixCode::optimal(&counts).unwrap();
    assert_eq!((code.lengths()[0], code.cost(&counts)), (92, Some(naive_cost(&counts))));
    assert_eq!(PrefixCode::limited(&counts, 33).unwrap().lengths()[0], 33);
}

#[test]
fn the_largest_alphabet_with_counts_that_overflow() {
    let mut rng = Rng(1);
    let counts: Vec<_> = (0..MAX_SYMBOLS).map(|_| rng.word() >> rng.below(64) | 1).collect();
    for build in [PrefixCode::optimal, PrefixCode::fano, PrefixCode::shannon] {
        check_words::<Msb>(&build(&counts).unwrap());
    }
    assert_eq!(PrefixCode::optimal(&counts).unwrap().cost(&counts), Some(naive_cost(&counts)));
    assert_eq!(PrefixCode::limited(&counts, 16).unwrap().lengths(), [16; MAX_SYMBOLS]);
}

#[test]
fn faults_are_typed() {
    let parameter = |name, value, min, max| Err(Error::Parameter { name, value, min, max });
    assert_eq!(PrefixCode::from_lengths(&[1, 2, 2, 3]), Err(Error::OversubscribedTable));
    assert_eq!(
        PrefixCode::from_lengths(&[200]),
        Err(Error::InvalidField { name: "code length", value: 200 })
    );
    assert_eq!(PrefixCode::limited(&[1; 5], 2), parameter("longest code word", 2, 3, 127));
    assert_eq!(
        PrefixCode::optimal(&vec![1; 65_537]),
        parameter("number of symbols", 65_537, 1, 65_536)
    );

    let code = PrefixCode::from_lengths(&[1, 0, 12]).unwrap();
    assert!(!code.is_complete());
    assert_eq!(code.cost(&[1, 1]), None);
    assert_eq!(
        code.write(1, &mut BitWriter::<Msb>::new(&mut Vec::new())),
        Err(Error::UnknownSymbol { symbol: 1 })
    );
    let read = |bytes: &[u8]| code.read(&mut BitReader::<Msb>::new(bytes));
    assert_eq!(
        [read(&[0x80, 0]), read(&[0x80]), read(&[0xc0, 0])],
        [Ok(2), Err(Error::Truncated), Err(Error::UnassignedWord)]
    );
}

fn counts(most: usize) -> impl Strategy<Value = Vec<u64>> {
    let count = (any::<u64>(), 0..64).prop_map(|(bits, shift)| bits >> shift >> 8);
    prop::collection::vec(count, 0..most).prop_map(|rest| [vec![3, 1], rest].concat())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn huffman_is_the_best_and_all_obey_kraft(counts in counts(300)) {
        let best = naive_cost(&counts);
        let builds = [PrefixCode::optimal, PrefixCode::fano, PrefixCode::shannon];
        let [huffman, fano, shannon] = builds.map(|build| build(&counts).unwrap());
        prop_assert_eq!(huffman.cost(&counts), Some(best));
        prop_assert!(huffman.is_complete() && fano.is_complete());
        let total: u128 = counts.iter().map(|&it| u128::from(it)).sum();
        for (&count, &len) in counts.iter().zip(shannon.lengths()).filter(|(count, _)| **count > 0) {
            prop_assert!(u128::from(count) << len >= total && u128::from(count) << (len - 1) < total);
        }
        for code in [huffman, fano, shannon] {
            prop_assert!(code.cost(&counts).unwrap() >= best);
            let shares = code.lengths().iter().filter(|&&len| len > 0).map(|&len| 1 << (100 - len));
            prop_assert!(shares.sum::<u128>() <= 1 << 100);
            check_words::<Msb>(&code);
            check_words::<Lsb>(&code);
        }
    }

    #[test]
    fn limited_codes_are_the_best_within_their_limit(mut counts in counts(12), limit in 4..8u32) {
        counts.retain(|&count| count > 0);
        counts.sort_by_key(|&count| Reverse(count));
        let code = PrefixCode::limited(&counts, limit).unwrap();
        prop_assert!(code.is_complete() && code.lengths().iter().all(|&len| u32::from(len) <= limit));
        prop_assert_eq!(code.cost(&counts), searched_cost(&counts, 1, limit));
    }
}
