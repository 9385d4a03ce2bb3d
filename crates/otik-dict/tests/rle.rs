//! The run-length codes and move-to-front, against plain models of their definitions.

use otik_dict::rle::{Form, Order};
use otik_dict::{Error, Mtf, PackBits, RleBits, RleFlag, RleNaive, RlePrefix};
use otik_testkit::bits::{pack, rarest, unpack};
use otik_testkit::contract::{check, decode};
use otik_testkit::vectors::hex;
use otik_testkit::{data, seeded};
use proptest::prelude::*;

fn run_len(bytes: &[u8], most: usize) -> usize {
    bytes.iter().take(most).take_while(|&&byte| byte == bytes[0]).count()
}

/// Calls `step` on what is left of `input`; it returns a piece of code and how much that covers.
fn model(input: &[u8], step: impl Fn(&[u8]) -> (Vec<u8>, usize)) -> Vec<u8> {
    let (mut code, mut at) = (Vec::new(), 0);
    while at < input.len() {
        let (piece, len) = step(&input[at..]);
        code.extend(piece);
        at += len;
    }
    code
}

fn flag_model(input: &[u8], min: usize) -> Vec<u8> {
    model(input, |rest| match run_len(rest, 127 + min) {
        len if len >= min => (vec![0x80 | (len - min) as u8, rest[0]], len),
        _ => {
            let len =
                (0..rest.len().min(128)).take_while(|&at| run_len(&rest[at..], min) < min).count();
            ([&[(len - 1) as u8], &rest[..len]].concat(), len)
        }
    })
}

fn prefix_model(input: &[u8], form: Form, offsets: [usize; 2]) -> Vec<u8> {
    let prefix = rarest(input, 8);
    let body = model(input, |rest| {
        let offset = offsets[usize::from(rest[0] == prefix)];
        match (rest[0] == prefix, run_len(rest, 255 + offset)) {
            (false, ..4) => (vec![rest[0]], 1),
            (true, 1) if form == Form::Short => (vec![prefix, 0], 1),
            (_, len) => (vec![prefix, (len - offset) as u8, rest[0]], len),
        }
    });
    [&[prefix][..input.len().min(1)], &body].concat()
}

#[test]
fn packbits_has_apples_example() {
    let plain = hex("aaaaaa80002aaaaaaaaa80002a22aaaaaaaaaaaaaaaaaaaa");
    check(&PackBits::new(), &plain, &hex("feaa0280002afdaa0380002a22f7aa"));
    assert_eq!(decode(&mut PackBits::new(), &hex("80ff078000098080"), 3).unwrap().0, [7, 7, 9]);
    check(&PackBits::new(), &[5; 130], &hex("8105010505"));
}

#[test]
fn faults_are_typed() {
    let too_long = Err(Error::WrongLength { expected: 2, found: 3 });
    assert_eq!(decode(&mut RleNaive::new(), &[2, 7], 2), too_long);
    assert_eq!(decode(&mut RleFlag::new(), &[0x80, 7], 2), too_long);
    assert_eq!(decode(&mut RlePrefix::new(), &[0, 1, 2, 3], 2), too_long);
    assert_eq!(
        decode(&mut RleBits::new(), &[0xff], 2),
        Err(Error::WrongLength { expected: 2, found: 4 })
    );
    assert_eq!(decode(&mut RleFlag::new(), &[1, 7], 2), Err(Error::Truncated));
    let empty_run = Err(Error::InvalidField { name: "run length", value: 0 });
    assert_eq!(decode(&mut RleNaive::new().with_offset(0).unwrap(), &[0, 7], 1), empty_run);
    let mut narrow = RleNaive::new().with_symbol_bits(3).unwrap();
    let too_wide = Error::SymbolTooWide { position: 1, value: 8, bits: 3 };
    assert_eq!(otik_dict::compress(&mut narrow, &[7, 8]), Err(too_wide));
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn naive(plain in data::any_runs(), offset in 0..2usize, is_reversed: bool, bits in 3..10u32, limit in 1..600usize) {
        let (is_wide, k) = (bits == 9, bits.min(8));
        let plain: Vec<_> = plain.iter().map(|&byte| byte >> (8 - k)).collect();
        let most = limit.min((1 << if is_wide { 16 } else { k }) - 1 + offset);
        let expected = model(&plain, |rest| {
            let len = run_len(rest, most);
            let mut fields = [&(len - offset).to_le_bytes()[..1 + usize::from(is_wide)], &rest[..1]].concat();
            fields.rotate_right(is_reversed.into());
            (fields, len)
        });
        let order = if is_reversed { Order::SymbolFirst } else { Order::LengthFirst };
        let codec = RleNaive::new().with_order(order).with_offset(offset)?.with_symbol_bits(k)?;
        check(&codec.with_wide_counts(is_wide)?.with_max_run(limit)?, &plain, &expected);
    }

    #[test]
    fn flag_and_prefix(plain in data::any_runs()) {
        for min in [2, 3] {
            check(&RleFlag::new().with_min_run(min)?, &plain, &flag_model(&plain, min));
        }
        for (form, offsets) in [(Form::Short, [3, 1]), (Form::Full, [4, 1]), (Form::Plain, [0, 0])] {
            check(&RlePrefix::new().with_form(form), &plain, &prefix_model(&plain, form, offsets));
        }
    }

    #[test]
    fn bits(plain in data::any_runs(), k in 2..=16u32) {
        let most = (1 << k) - 1;
        let (mut fields, mut zeros) = (Vec::new(), 0);
        for bit in unpack(&plain) {
            zeros += usize::from(bit == 0);
            if bit == 1 || zeros == most {
                fields.push((std::mem::take(&mut zeros), k));
            }
        }
        fields.extend((zeros > 0).then_some((zeros, k)));
        check(&RleBits::new().with_field_bits(k)?, &plain, &pack(&fields));
    }

    #[test]
    fn move_to_front(plain in data::any_data(11)) {
        let mut list: Vec<u8> = (0..=255).collect();
        let place = |byte: &u8| {
            let place = list.iter().position(|it| it == byte).unwrap();
            list[..=place].rotate_right(1);
            place as u8
        };
        check(&Mtf::new(), &plain, &plain.iter().map(place).collect::<Vec<_>>());
    }
}

#[test]
fn runs_of_the_prefix_itself() {
    let plain: Vec<u8> =
        (0..=255).flat_map(|byte| vec![byte; if byte == 9 { 515 } else { 520 }]).collect();
    for (form, offsets) in [(Form::Short, [3, 1]), (Form::Full, [4, 1]), (Form::Plain, [0, 0])] {
        check(&RlePrefix::new().with_form(form), &plain, &prefix_model(&plain, form, offsets));
    }
}
