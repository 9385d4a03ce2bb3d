//! The coders that take one symbol at a time, and their models.

use std::ops::Range;

use otik_entropy::Error;
use otik_entropy::arith::{ArithDecoder, ArithEncoder};
use otik_entropy::model::{AdaptiveModel, BinaryModel, ExactModel, MAX_TOTAL, Model, StaticModel};
use otik_entropy::range::{RangeDecoder, RangeEncoder};
use otik_testkit::data::Rng;
use otik_testkit::seeded;
use proptest::prelude::*;

/// Defines a check of one coder: the code is near the model's information, may be followed by
/// anything, and fails if it is cut anywhere. The check returns the code.
macro_rules! check {
    ($name:ident, $encoder:ident, $decoder:ident) => {
        fn $name(model: &(impl Model + Clone), symbols: &[usize]) -> Vec<u8> {
            let (mut code, mut learner, mut bits) = (vec![0xff; 2], model.clone(), 0.0);
            let mut encoder = $encoder::new(&mut code);
            for &symbol in symbols {
                bits += (f64::from(learner.total())
                    / learner.interval(symbol).unwrap().len() as f64)
                    .log2();
                encoder.encode(&mut learner, symbol).unwrap();
            }
            encoder.finish();
            assert_eq!(code.drain(..2).collect::<Vec<_>>(), [0xff; 2]);
            assert!(code.len() as f64 <= (bits + 0.01 * symbols.len() as f64 + 10.0) / 8.0);

            let decode = |input: &[u8]| {
                let (mut decoder, mut learner) = ($decoder::new(input), model.clone());
                let read: Result<Vec<_>, _> =
                    symbols.iter().map(|_| decoder.decode(&mut learner)).collect();
                Ok::<_, Error>((read?, decoder.finish()?.to_vec()))
            };
            for rest in [&[][..], &[0; 9], &[0xff; 9]] {
                assert_eq!(decode(&[&code, rest].concat()), Ok((symbols.to_vec(), rest.to_vec())));
            }
            (code.len().saturating_sub(12)..code.len())
                .for_each(|cut| assert!(decode(&code[..cut]).is_err()));
            code
        }
    };
}

check!(check_range, RangeEncoder, RangeDecoder);
check!(check_arith, ArithEncoder, ArithDecoder);

fn check_both(model: &(impl Model + Clone), symbols: &[usize]) {
    check_range(model, symbols);
    assert_eq!(check_arith(model, symbols), textbook(model.clone(), symbols));
}

/// Witten, Neal and Cleary's encoder, a bit at a time.
fn textbook(mut model: impl Model, symbols: &[usize]) -> Vec<u8> {
    const QUARTER: u64 = 1 << 30;
    let (mut low, mut high, mut pending, mut bits) = (0, 4 * QUARTER - 1, 0, Vec::new());
    let mut emit = |bit: u8, pending: &mut usize| {
        bits.push(bit);
        bits.extend(vec![1 - bit; std::mem::take(pending)]);
    };
    for &symbol in symbols {
        let (width, total, part) =
            (high - low + 1, u64::from(model.total()), model.interval(symbol).unwrap());
        high = low + width * u64::from(part.end) / total - 1;
        low += width * u64::from(part.start) / total;
        loop {
            let shift = if high < 2 * QUARTER {
                emit(0, &mut pending);
                0
            } else if low >= 2 * QUARTER {
                emit(1, &mut pending);
                2 * QUARTER
            } else if low >= QUARTER && high < 3 * QUARTER {
                pending += 1;
                QUARTER
            } else {
                break;
            };
            (low, high) = (2 * (low - shift), 2 * (high - shift) + 1);
        }
        model.update(symbol);
    }
    emit((low >= QUARTER).into(), &mut (pending + 1));
    bits.chunks(8)
        .map(|byte| byte.iter().zip((0..8).rev()).map(|(bit, at)| bit << at).sum())
        .collect()
}

#[test]
fn codes_lie_in_the_known_intervals() {
    let fraction =
        |code: Vec<u8>| code.iter().rev().fold(0.0, |rest, &byte| (f64::from(byte) + rest) / 256.0);
    let cases: [(&[u64], &[usize], Range<f64>); 3] = [
        (&[3, 1], &[0, 0, 0, 1], 81.0 / 256.0..27.0 / 64.0),
        (&[5, 3, 2], &[0, 1, 1], 0.325..0.37),
        // "арифметика", whose interval is 16/10¹⁰ wide.
        (&[2, 1, 2, 1, 1, 1, 1, 1], &[0, 5, 2, 7, 4, 1, 6, 2, 3, 0], 0.149_851_36..0.149_851_361_6),
    ];
    for (counts, symbols, interval) in cases {
        let model = ExactModel::new(counts).unwrap();
        assert!(interval.contains(&fraction(check_arith(&model, symbols))));
        assert!(interval.contains(&fraction(check_range(&model, symbols))));
    }
}

#[test]
fn long_runs_of_pending_bits_and_carries() {
    // The middle third straddles one half for ever, until the last symbol settles it.
    for last in [0, 2] {
        let mut symbols = vec![1; 3000];
        symbols.push(last);
        check_both(&ExactModel::new(&[1, 1, 1]).unwrap(), &symbols);
        check_both(&ExactModel::new(&[1, 2, 1]).unwrap(), &symbols);
    }
}

#[test]
fn extreme_counts_keep_every_symbol() {
    check_both(&StaticModel::new(&[u64::MAX, 1, 0, u64::MAX]).unwrap(), &[0, 1, 3, 1, 1, 0]);
    check_both(&ExactModel::new(&[u64::from(MAX_TOTAL), 1]).unwrap(), &[1, 0, 1, 1]);
    check_both(&&StaticModel::new(&[7]).unwrap(), &[0; 100]);
    let symbols: Vec<_> = (0..65_536).step_by(13).collect();
    check_both(&StaticModel::new(&vec![3; 65_536]).unwrap(), &symbols);
    check_both(&AdaptiveModel::new(65_536).unwrap(), &symbols);
}

#[test]
fn the_adaptive_model_counts_and_halves() {
    let mut rng = Rng(1);
    for symbols in [1, 2, 5, 256, 300] {
        let mut model = AdaptiveModel::new(symbols).unwrap().with_pace(7, 1000).unwrap();
        let mut weights = vec![1u32; symbols];
        for _ in 0..500 {
            let symbol = rng.below(symbols);
            let start = weights[..symbol].iter().sum();
            let interval = start..start + weights[symbol];
            assert_eq!(
                (model.total(), model.interval(symbol)),
                (weights.iter().sum(), Some(interval.clone()))
            );
            assert_eq!(
                [model.find(start), model.find(interval.end - 1)],
                [(symbol, interval.clone()), (symbol, interval)]
            );
            model.update(symbol);
            weights[symbol] += 7;
            if weights.iter().sum::<u32>() > 1000 {
                weights.iter_mut().for_each(|weight| *weight = weight.div_ceil(2));
            }
        }
    }
}

#[test]
fn bits_and_raw_fields() {
    let mut rng = Rng(1);
    let mut bits: Vec<_> = (0..3000).map(|_| usize::from(rng.below(10) == 0)).collect();
    bits.extend([vec![1; 2000], vec![0; 2000], vec![1]].concat());
    for shift in [1, 5, 12] {
        let fresh = BinaryModel::new().with_shift(shift).unwrap();
        let (mut code, mut model) = (Vec::new(), fresh);
        let mut encoder = RangeEncoder::new(&mut code);
        bits.iter().for_each(|&bit| encoder.encode_bit(&mut model, bit == 1));
        encoder.finish();
        assert_eq!(code, check_range(&fresh, &bits));
        let (mut decoder, mut model) = (RangeDecoder::new(&code), fresh);
        assert!(bits.iter().all(|&bit| decoder.decode_bit(&mut model) == Ok(bit == 1)));
    }

    let mut code = Vec::new();
    let mut encoder = RangeEncoder::new(&mut code);
    (0..=64).for_each(|width| encoder.encode_raw(!5, width));
    encoder.finish();
    assert!(code.len() <= 64 * 65 / 16 + 2);
    let mut decoder = RangeDecoder::new(&code);
    assert!(
        (0..=64).all(|width| decoder.decode_raw(width) == Ok(!5 & !u64::MAX.unbounded_shl(width)))
    );
}

#[test]
fn faults_are_typed() {
    struct Broken(u32, Range<u32>);
    impl Model for Broken {
        fn total(&self) -> u32 {
            self.0
        }
        fn interval(&self, _: usize) -> Option<Range<u32>> {
            Some(self.1.clone())
        }
        fn find(&self, _: u32) -> (usize, Range<u32>) {
            (0, self.1.clone())
        }
    }
    for mut model in [Broken(0, 0..0), Broken(MAX_TOTAL + 1, 0..1), Broken(4, 0..5)] {
        assert_eq!(
            RangeEncoder::new(&mut Vec::new()).encode(&mut model, 0),
            Err(Error::InvalidModel)
        );
        assert_eq!(
            ArithEncoder::new(&mut Vec::new()).encode(&mut model, 0),
            Err(Error::InvalidModel)
        );
        assert_eq!(RangeDecoder::new(&[0]).decode(&mut model), Err(Error::InvalidModel));
        assert_eq!(ArithDecoder::new(&[0]).decode(&mut model), Err(Error::InvalidModel));
    }
    let mut model = StaticModel::new(&[1, 0]).unwrap();
    for symbol in [1, 2, usize::MAX] {
        assert_eq!(
            RangeEncoder::new(&mut Vec::new()).encode(&mut model, symbol),
            Err(Error::UnknownSymbol { symbol })
        );
    }
    assert_eq!(RangeDecoder::new(&[0xff; 8]).decode(&mut model), Err(Error::UnassignedWord));
    assert!(StaticModel::new(&[0, 0]).is_err() && AdaptiveModel::new(0).is_err());
    assert!(AdaptiveModel::new(256).unwrap().with_pace(32, 500).is_err());
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_message_under_any_ready_model(seed: u64, bits in 0..12usize, len in 0..400usize) {
        let mut rng = Rng(seed);
        let symbols: Vec<_> = (0..len).map(|_| rng.skewed(bits)).collect();
        let mut counts = vec![0; (1 << bits) + 1];
        symbols.iter().chain(&[0]).for_each(|&symbol| counts[symbol] += 1 << (seed % 30));
        check_both(&StaticModel::new(&counts).unwrap(), &symbols);
        check_both(&ExactModel::new(&counts).unwrap(), &symbols);
        check_both(&AdaptiveModel::new(counts.len()).unwrap().with_pace(100, 9000).unwrap(), &symbols);
    }
}
