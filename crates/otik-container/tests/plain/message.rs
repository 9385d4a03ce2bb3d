//! Messages and dictionaries: `docs/messages.md`, "Layout".

use crate::checks::crc;
use crate::input::{Bits, First, Input};
use crate::paths::{Path, Paths};
use crate::{huffman, lz, wavelet};

const BUILT_IN: &str = include_str!("../../../otik-message/src/built_in_codes.txt");
const SYMBOLS: [usize; 3] = [256, 256, 50];
const CLASS_WIDTHS: [usize; 16] = [0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 10, 20];

pub(crate) struct Dictionary {
    pub(crate) id: u32,
    recent: [usize; 2],
    lengths: [Vec<usize>; 3],
    content: Vec<u8>,
}

impl Dictionary {
    pub(crate) fn read(file: &[u8]) -> Self {
        let mut input = Input(file);
        let id = Input(input.take_last(4)).u32();
        assert_eq!(id, crc(&[input.0]));
        assert_eq!((input.take(8), input.u16()), (&b"\x89OTIKD\r\n"[..], 1));
        let recent = [input.u32() as usize, input.u32() as usize];
        let lengths =
            SYMBOLS.map(|count| input.take(count).iter().map(|&len| len.into()).collect());
        Self { id, recent, lengths, content: input.0.to_vec() }
    }
}

pub(crate) fn decode(
    mut input: Input,
    dictionary: Option<&Dictionary>,
    paths: &mut Paths,
) -> Vec<u8> {
    let head = input.varint();
    let len = head / 4;
    let data = match head % 4 {
        0 => input.0.to_vec(),
        1 => compact(input.0, len, None, paths),
        2 => compact(input.0, len, Some(dictionary.expect("a dictionary")), paths),
        _ => {
            paths.note(Path::MessageInSections);
            let sizes: Vec<_> =
                (0..input.varint()).map(|_| (input.varint(), input.varint())).collect();
            let mut code = Vec::new();
            for (len, size) in sizes {
                code.extend(huffman::decode(input.take(size), len, wavelet::read_body, paths));
            }
            lz::decode(&code, len, paths)
        }
    };
    assert_eq!(data.len(), len, "length of a message");
    data
}

fn width_for(number: usize) -> usize {
    (usize::BITS - number.leading_zeros()) as usize
}

fn read_code(
    bits: &mut Bits,
    alphabet: usize,
    dictionary: Option<&Dictionary>,
    paths: &mut Paths,
) -> Vec<usize> {
    let base: Vec<usize> = match dictionary {
        Some(dictionary) if bits.bit() == 1 => {
            paths.note(Path::DictionaryCode);
            dictionary.lengths[alphabet].clone()
        }
        _ => {
            paths.note(Path::BuiltInCode);
            let line = BUILT_IN.split_whitespace().nth(8 * alphabet + bits.field(3)).unwrap();
            line.chars().map(|digit| digit.to_digit(16).unwrap() as usize).collect()
        }
    };
    if bits.bit() == 0 {
        return base;
    }
    paths.note(Path::OwnCode);
    let mut lengths = Vec::new();
    while lengths.iter().filter(|&&len| len > 0).map(|len| 2048_usize >> len).sum::<usize>() < 2048
    {
        let base = base[lengths.len()];
        let mut step = String::new();
        loop {
            step.push(if bits.bit() == 1 { '1' } else { '0' });
            match &step[..] {
                "00" => lengths.push(base),
                "01" => lengths.push(base - 1),
                "100" => lengths.push(base - 2),
                "1110" => lengths.push(base - 3),
                "101" => lengths.push(base + 1),
                "11110" => lengths.push(base + 2),
                "11111" => lengths.push(bits.field(4)),
                "110" => {
                    let zeros = (0..).take_while(|_| bits.bit() == 0).count();
                    lengths.resize(lengths.len() + (1 << zeros | bits.field(zeros)), 0);
                }
                _ => continue,
            }
            break;
        }
    }
    lengths
}

fn read_symbol(bits: &mut Bits, lengths: &[usize]) -> usize {
    // How far the bits so far are past the first word of their length.
    let mut rank = 0;
    for len in 1..=11 {
        rank = 2 * rank + bits.bit();
        let symbols: Vec<_> = (0..lengths.len()).filter(|&symbol| lengths[symbol] == len).collect();
        match symbols.get(rank) {
            Some(&symbol) => return symbol,
            None => rank -= symbols.len(),
        }
    }
    panic!("no word")
}

fn read_number(bits: &mut Bits, class: usize) -> usize {
    CLASS_WIDTHS[..class].iter().map(|width| 1 << width).sum::<usize>()
        + bits.field(CLASS_WIDTHS[class])
}

fn compact(body: &[u8], len: usize, dictionary: Option<&Dictionary>, paths: &mut Paths) -> Vec<u8> {
    let reversed: Vec<u8> = body.iter().rev().copied().collect();
    let mut inputs = [Input(body), Input(&reversed)];
    let [mut front, mut back] = inputs.each_mut().map(|input| Bits::new(input, First::Highest));
    let count = front.field(width_for(len));
    let [literal_code, token_code, distance_code] =
        [0, 1, 2].map(|alphabet| read_code(&mut front, alphabet, dictionary, paths));

    let lanes = [1, 2, 4][usize::from(count >= 64) + usize::from(count >= 256)];
    paths.note_if(lanes == 4, Path::FourLanes);
    let sizes: Vec<_> = (1..lanes).map(|_| front.field(width_for(11 * (count / lanes)))).collect();
    let mut literals = Vec::new();
    for size in sizes {
        let start = front.position;
        literals.extend((0..count / lanes).map(|_| read_symbol(&mut front, &literal_code) as u8));
        assert_eq!(front.position - start, size, "size of a lane");
    }
    literals.extend((literals.len()..count).map(|_| read_symbol(&mut front, &literal_code) as u8));

    let mut literals = Input(&literals);
    let mut data = dictionary.map_or(Vec::new(), |it| it.content.clone());
    let start = data.len();
    let mut recent = dictionary.map_or([1, 4], |it| it.recent);
    while data.len() - start + literals.0.len() < len {
        let token = read_symbol(&mut front, &token_code);
        data.extend(literals.take(read_number(&mut front, token / 16)));
        let length = 3 + read_number(&mut front, token % 16);
        recent = match read_symbol(&mut back, &distance_code) {
            0 => recent,
            1 => [recent[1], recent[0]],
            symbol => {
                let width = symbol / 2 - 1;
                [((2 + symbol % 2) << width) + back.field(width) - 1, recent[0]]
            }
        };
        paths.note_if(recent[0] > data.len() - start, Path::MatchInDictionary);
        (0..length).for_each(|_| data.push(data[data.len() - recent[0]]));
    }
    data.extend(literals.0);
    assert_eq!(front.position.div_ceil(8) + back.position.div_ceil(8), body.len());
    front.finish();
    back.finish();
    data.split_off(start)
}
