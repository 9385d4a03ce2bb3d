//! The codes that both sides know. They are part of the format, and never change.

use super::code::Code;
use super::symbols::Alphabet;

/// How many codes each alphabet has.
pub(super) const COUNT: usize = 8;

/// A line for each code, with a hexadecimal digit for the length of each symbol's word. Those for literals come first,
/// then those for tokens, then those for distances.
const TEXT: &[u8] = include_bytes!("../built_in_codes.txt");

pub(super) static CODES: [[Code; COUNT]; 3] = {
    let mut codes = [[Code::EMPTY; _]; _];
    let mut at = 0;
    let mut line = 0;
    while line < 3 * COUNT {
        let alphabet = Alphabet::ALL[line / COUNT];
        let mut lengths = [0; 256];
        let mut symbol = 0;
        while symbol < alphabet.len() {
            if let Some(len) = (TEXT[at] as char).to_digit(16) {
                lengths[symbol] = len as u8;
                symbol += 1;
            }
            at += 1;
        }
        codes[line / COUNT][line % COUNT] =
            Code::for_all_symbols(alphabet, &lengths).expect("the codes are complete");
        line += 1;
    }
    codes
};

/// For each alphabet and symbol, the length of its word in each code.
pub(super) static LENGTHS_BY_SYMBOL: [[[u32; COUNT]; 256]; 3] = {
    let mut lengths = [[[0; _]; _]; _];
    let mut index = 0;
    while index < 3 * 256 * COUNT {
        let alphabet = index / COUNT / 256;
        let symbol = index / COUNT % 256;
        lengths[alphabet][symbol][index % COUNT] =
            CODES[alphabet][index % COUNT].lengths[symbol] as u32;
        index += 1;
    }
    lengths
};
