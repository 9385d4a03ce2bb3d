//! How likely a text is as Russian: by the frequencies of its letters, and by where its capitals stand.

use encoding_rs::{IBM866, ISO_8859_5, KOI8_R, WINDOWS_1251, X_MAC_CYRILLIC};

use crate::Charset;

/// The usual share of each letter from а to я, in ten-thousandths.
const FREQUENCIES: [u16; 32] = [
    800, 160, 450, 170, 300, 845, 95, 165, 735, 120, 350, 440, 320, 670, 1100, 280, 470, 550, 625,
    260, 26, 95, 48, 145, 73, 36, 4, 190, 175, 32, 64, 200,
];

/// The highest mean cost of a letter, in nats, at which a text counts as Russian. Russian itself costs about
/// 3.2, case included. Greek or Hebrew that is read as Cyrillic costs more than this limit.
const MOST_MEAN_COST: f64 = 3.75;

/// An encoding within so many nats of the best is not ruled out.
const DOUBT: f64 = 1.0;

fn is_cyrillic(letter: char) -> bool {
    matches!(letter, '\u{400}'..='\u{4ff}')
}

fn lower(letter: char) -> char {
    letter.to_lowercase().next().unwrap_or(letter)
}

/// The share of a letter among those of Russian, in either case.
fn frequency(letter: char) -> Option<f64> {
    let index = (lower(letter) as usize).checked_sub('а' as usize);
    let share = if lower(letter) == 'ё' { Some(&20) } else { FREQUENCIES.get(index?) };
    share.map(|&it| f64::from(it) / 1e4)
}

/// The cost in nats of all letters outside ASCII, and their number.
fn cost(text: &str) -> (f64, usize) {
    let mut sum = 0.0;
    let mut count = 0;
    let mut before = [' '; 2];
    let mut is_after_stop = true;
    for letter in text.chars() {
        // This is the chance that the letter is a capital, given the two characters before it.
        let capital = match before {
            [_, last] if last.is_lowercase() => 0.0005,
            [first, last] if last.is_uppercase() => {
                if first.is_uppercase() {
                    0.95
                } else {
                    0.05
                }
            }
            [first, _] if first.is_uppercase() => 0.6,
            _ if is_after_stop => 0.7,
            _ => 0.08,
        };
        let case = if letter.is_uppercase() { capital } else { 1.0 - capital };
        let mixing = if before[1].is_ascii_alphabetic() { 0.01 } else { 1.0 };
        let p = match frequency(letter) {
            _ if letter.is_ascii() => 1.0,
            Some(share) => share * case * mixing,
            None if "іїєў".contains(lower(letter)) => 0.004 * case * mixing,
            None if "«»„“”‘’–—…№\u{a0}".contains(letter) => 0.005,
            None => 0.00002,
        };
        sum -= p.ln();
        count += usize::from(!letter.is_ascii());
        is_after_stop = ".!?…\n".contains(letter) || (is_after_stop && !letter.is_alphanumeric());
        before = [before[1], letter];
    }
    (sum, count)
}

/// Whether so many letters at this cost can be Russian. A short text may stray further from the mean.
fn is_plausible((cost, count): (f64, usize)) -> bool {
    cost <= MOST_MEAN_COST * count as f64 + 2.5 * (count as f64).sqrt()
}

/// The Cyrillic encodings that make sense of `bytes`, the likeliest first.
pub(super) fn single_byte_charsets(bytes: &[u8]) -> Vec<Charset> {
    let charsets =
        [WINDOWS_1251, KOI8_R, IBM866, ISO_8859_5, X_MAC_CYRILLIC].map(Charset::standard);
    let mut costs = charsets.map(|charset| (charset, cost(&charset.decode(bytes))));
    costs.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
    let fitting =
        costs.iter().filter(|(_, cost)| cost.0 <= costs[0].1.0 + DOUBT && is_plausible(costs[0].1));
    fitting.map(|&(charset, _)| charset).collect()
}

/// Whether at least a quarter of the letters are Cyrillic, and those fit Russian and not a related language.
pub(super) fn is_russian(text: &str) -> bool {
    let count = |wanted: &dyn Fn(char) -> bool| text.chars().filter(|&it| wanted(it)).count();
    let cyrillic = count(&is_cyrillic);
    let foreign = count(&|it| is_cyrillic(it) && frequency(it).is_none());
    // Bulgarian has no letter that Russian lacks, but it never uses ы or э, and uses ъ far more often.
    let is_bulgarian = count(&|it| "ыэЫЭ".contains(it)) == 0
        && count(&|it| it == 'ъ') * 150 > cyrillic
        && cyrillic > 100;
    cyrillic > 0
        && 4 * cyrillic >= count(&char::is_alphabetic)
        && 100 * foreign <= cyrillic
        && !is_bulgarian
        && is_plausible(cost(text))
}
