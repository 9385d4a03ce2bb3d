//! The classroom LZ77 codes, against a search of every distance.

use otik_dict::{Error, Lz77};
use otik_testkit::bits::{pack, rarest, width_for};
use otik_testkit::contract::{check, decode};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

type Fields = Vec<(usize, u32)>;

/// The distance and length of the longest match at `at`; of equals, the first in `distances`.
fn search(
    input: &[u8],
    at: usize,
    distances: impl Iterator<Item = usize>,
    longest: impl Fn(usize) -> usize,
) -> (usize, usize) {
    distances.filter(|&distance| distance <= at).fold((0, 0), |best, distance| {
        let pairs = input[at..].iter().zip(&input[at - distance..]).take(longest(distance));
        Some((distance, pairs.take_while(|(a, b)| a == b).count()))
            .filter(|it| it.1 > best.1)
            .unwrap_or(best)
    })
}

fn numbered_model(input: &[u8], layout: u8) -> Vec<u8> {
    let limits = [
        (1023, 1, 63),
        (1023, 1, 63),
        (256, 3, 130),
        (1023, 3, 66),
        (1023, 3, 66),
        (1023, 4, 67),
        (1024, 4, 66),
    ];
    let (window, shortest, longest) = limits[usize::from(layout) - 1];
    let prefix = (usize::from(rarest(input, 8)), 8);
    let (mut items, mut at): (Vec<(bool, Fields)>, _) = (Vec::new(), 0);
    while at < input.len() {
        let (s, l) = search(input, at, 1..=window, |_| longest);
        let (byte, next) =
            ((input[at].into(), 8), (input.get(at + l).map_or(0, |&it| it.into()), 8));
        items.push((
            l >= shortest,
            match (layout, l >= shortest) {
                (1, _) => vec![(s, 10), (l, 6), next],
                (2, _) => vec![(l, 6), (s, 10), next],
                (3, true) => vec![(1, 1), (l - 3, 7), (s - 1, 8)],
                (4, true) => vec![(s, 10), (l - 3, 6)],
                (5, true) => vec![(l - 3, 6), (s, 10)],
                (6, true) => vec![prefix, (s, 10), (l - 4, 6)],
                (7, true) => vec![prefix, (l - 3, 6), (s - 1, 10)],
                (6, _) if byte == prefix => vec![prefix, (0, 16)],
                (7, _) if byte == prefix => vec![prefix, (0, 8)],
                _ => vec![byte],
            },
        ));
        at += if layout <= 2 {
            l + 1
        } else if l >= shortest {
            l
        } else {
            1
        };
    }
    let mut fields = Fields::from_iter((layout >= 6 && at > 0).then_some(prefix));
    let groups: Vec<_> = match layout {
        3 => items.chunk_by(|a, b| !a.0 && !b.0).flat_map(|run| run.chunks(128)).collect(),
        _ => items.chunks(8).collect(),
    };
    for group in groups {
        match layout {
            3 if !group[0].0 => fields.push((group.len() - 1, 8)),
            4 | 5 => fields
                .extend((0..8).map(|index| (group.get(index).is_some_and(|it| it.0).into(), 1))),
            _ => {}
        }
        fields.extend(group.iter().flat_map(|item| &item.1));
    }
    pack(&fields)
}

fn escaped_model(input: &[u8], k: u32, copied: usize, least_left: usize) -> Vec<u8> {
    let (most, mut at) = ((1 << k) - 1, copied.min(input.len()));
    let prefix = rarest(&input[at..], k);
    let mut code = [&[prefix][..input.len().min(1)], &input[..at]].concat();
    while at < input.len() {
        match search(input, at, (1..=most).rev(), |_| most) {
            (s, l @ 4..) if input.len() - at >= least_left => {
                code.extend([prefix, l as u8, s as u8]);
                at += l - 1;
            }
            _ if input[at] == prefix => code.extend([prefix, 0]),
            _ => code.push(input[at]),
        }
        at += 1;
    }
    code
}

fn window_model(input: &[u8], dict: usize, buffer: usize, has_triples: bool) -> Vec<u8> {
    let (mut fields, mut at) = (Fields::new(), 0);
    while at < input.len() {
        let room = input.len() - at - usize::from(has_triples);
        let (s, l) = search(input, at, (1..=dict).rev(), |distance| distance.min(buffer).min(room));
        let position = (if l > 0 { dict - s } else { 0 }, width_for(dict));
        fields.extend(match (has_triples, l) {
            (true, _) => vec![position, (l, width_for(buffer + 1)), (input[at + l].into(), 8)],
            (false, 0) => vec![(0, 1), (input[at].into(), 8)],
            (false, _) => vec![(1, 1), position, (l - 1, width_for(buffer))],
        });
        at += l + usize::from(has_triples || l == 0);
    }
    pack(&fields)
}

#[test]
fn faults_are_typed() {
    let fault = |layout, code: &[u8], len| {
        decode(&mut Lz77::numbered(layout).unwrap(), code, len).unwrap_err()
    };
    assert_eq!(
        fault(4, &[0x40, 7, 0, 0x80], 4),
        Error::DistanceTooFar { distance: 2, position: 1 }
    );
    assert_eq!(
        fault(4, &[0x40, 7, 0, 0x00], 4),
        Error::InvalidField { name: "distance", value: 0 }
    );
    assert_eq!(fault(4, &[0x40, 7, 0, 0x41], 4), Error::WrongLength { expected: 4, found: 5 });
    assert_eq!(fault(3, &[0, 7, 0x80], 4), Error::Truncated);
    assert_eq!(fault(1, &[0, 0, 7, 0, 0x41, 9], 2), Error::WrongLength { expected: 2, found: 3 });
    let outside = Err(Error::InvalidField { name: "position in the dictionary", value: 7 });
    assert_eq!(decode(&mut Lz77::lzss(5, 16).unwrap(), &[0xf0], 1), outside);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn seven_layouts(plain in prop_oneof![data::any_runs(), data::any_data(12)]) {
        for layout in 1..=7 {
            check(&Lz77::numbered(layout)?, &plain, &numbered_model(&plain, layout));
        }
    }

    #[test]
    fn a1_to_a3(plain in prop_oneof![data::any_runs(), data::any_data(12)], k in 4..=8u32) {
        let (plain, most): (Vec<_>, _) = (plain.iter().map(|&byte| byte & u8::MAX >> (8 - k)).collect(), (1 << k) - 1);
        check(&Lz77::a1(k)?, &plain, &escaped_model(&plain, k, most, most));
        check(&Lz77::a2(k)?, &plain, &escaped_model(&plain, k, 1, most));
        check(&Lz77::a3(k)?, &plain, &escaped_model(&plain, k, most, 0));
    }

    #[test]
    fn windows(plain in prop_oneof![data::any_runs(), data::any_data(12)], seed: u64) {
        let mut rng = data::Rng(seed);
        for _ in 0..4 {
            let (dict, buffer) = (1 + rng.skewed(11), 1 + rng.skewed(8));
            check(&Lz77::window(dict, buffer)?, &plain, &window_model(&plain, dict, buffer, true));
            check(&Lz77::lzss(dict, buffer)?, &plain, &window_model(&plain, dict, buffer, false));
        }
    }
}
