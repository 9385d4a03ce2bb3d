//! Probabilities that are given, and not measured from a message.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

use super::table::{self, Symbols};
use crate::Error;
use crate::error::{check_size, unsuitable};
use crate::measure::entropy;
use crate::typed::{self, Number};

/// Symbols with their weights, in the order that they were given.
///
/// ```
/// use otik_info::source::Weights;
///
/// let weights = Weights::from_list("a=1/2 b=25% c=0,25")?;
/// assert_eq!(weights.names(), ["a", "b", "c"]);
/// assert_eq!(weights.counts(), [2, 1, 1]);
/// assert_eq!(weights.entropy(), 1.5);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Weights {
    pub(crate) names: Vec<String>,
    /// Whole numbers in proportion to the probabilities.
    pub(crate) counts: Vec<u64>,
    /// Whether they were given as whole numbers, and so describe a message.
    pub(crate) are_counts: bool,
}

/// Names for `count` symbols: the letters from `first` on, or `x1`, `x2` and so on where there is no letter.
fn numbered(first: u8, count: usize) -> Vec<String> {
    let name = |index: usize| match u8::try_from(usize::from(first) + index) {
        Ok(code) if first > 0 => char::from(code).into(),
        _ => format!("x{}", index + 1),
    };
    (0..count).map(name).collect()
}

impl Weights {
    /// A list such as `a:5 b:3 c:2`, `a=0.5, b=0.5` or `2/3 1/3`. Whole numbers are counts; any others
    /// must add up to 1. Symbols without names are `a`, `b` and so on.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if a weight is missing or is no number, a symbol comes twice, or the sum is wrong.
    /// [`Error::TooLarge`] for more than 256 symbols.
    pub fn from_list(text: &str) -> Result<Self, Error> {
        let is_named = text.contains([':', '=']);
        // In a list of whole numbers, a comma is a separator and never a decimal comma.
        let is_whole = text.split(',').all(|it| it.trim().parse::<u64>().is_ok());
        let text = if is_whole { text.replace(',', " ") } else { text.into() };
        let cells: Vec<_> =
            typed::lines(text.as_bytes())?.into_iter().flat_map(|line| line.cells).collect();
        let (names, values): (Vec<_>, Vec<_>) = match cells.as_chunks() {
            _ if !is_named => (numbered(table::default_first(cells.len()), cells.len()), cells),
            (pairs, []) => pairs.iter().cloned().map(|[name, value]| (name, value)).unzip(),
            _ => return unsuitable("each symbol needs a weight, as in a:5 b:3"),
        };
        check_size("a list of weights", names.len(), table::MAX_SYMBOLS, "symbols")?;
        let names: Vec<_> = names
            .into_iter()
            .map(|name| if table::is_space(&name) { " ".into() } else { name })
            .collect();
        if let Some((_, name)) =
            names.iter().enumerate().find(|&(index, name)| names[..index].contains(name))
        {
            return unsuitable(format!("the symbol {name:?} comes twice"));
        }
        let number = |text: &String| {
            Number::parse(text)
                .filter(|it| !it.value.is_negative())
                .ok_or_else(|| Error::Unsuitable(format!("{text:?} is not a weight")))
        };
        let numbers: Vec<_> = values.iter().map(number).collect::<Result<_, _>>()?;
        if !numbers.iter().all(|number| number.value.is_integer()) {
            table::check_sum(&numbers).or_else(unsuitable)?;
        }
        Self::new(names, &numbers)
    }

    /// A [typed](crate::typed) table of a memoryless source.
    ///
    /// # Errors
    ///
    /// [`Error::Typed`] with the line that is wrong, [`Error::Unsuitable`] for a matrix or an empty table, and
    /// [`Error::TooLarge`] for more than [`typed::MAX_LEN`] bytes.
    pub fn from_table(bytes: &[u8]) -> Result<Self, Error> {
        let table = table::parse(bytes, None)?;
        let [numbers] = &table.rows[..] else {
            return unsuitable("a matrix gives no single set of probabilities");
        };
        let names = match table.symbols {
            Symbols::Unnamed => numbered(table::default_first(numbers.len()), numbers.len()),
            Symbols::From(first) => numbered(first, numbers.len()),
            Symbols::Codes(codes) => {
                codes.into_iter().map(|code| char::from(code).into()).collect()
            }
            Symbols::Names(names) => names,
        };
        Self::new(names, numbers)
    }

    fn new(names: Vec<String>, numbers: &[Number]) -> Result<Self, Error> {
        let scale =
            numbers.iter().fold(BigInt::one(), |scale, number| scale.lcm(number.value.denom()));
        let scaled = |number: &Number| {
            (&number.value * BigRational::from(scale.clone())).to_integer().to_u64()
        };
        let counts: Option<Vec<_>> = numbers.iter().map(scaled).collect();
        let total =
            |counts: &[u64]| counts.iter().try_fold(0u64, |sum, &count| sum.checked_add(count));
        match counts.filter(|counts| total(counts).is_some_and(|total| total > 0)) {
            Some(counts) => Ok(Self { names, counts, are_counts: scale.is_one() }),
            None => unsuitable(
                "the weights must not all be 0, and have a common denominator of at most 19 digits",
            ),
        }
    }

    /// The names of the symbols.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The counts of the bytes that occur in `bytes`, and those bytes themselves, in order of value.
    pub(crate) fn measured(bytes: &[u8], name: impl Fn(u8) -> String) -> (Self, Vec<u8>) {
        let counts = otik_entropy::bits::histogram(bytes);
        let used: Vec<_> = (0..=u8::MAX).filter(|&byte| counts[usize::from(byte)] > 0).collect();
        let counts = used.iter().map(|&byte| counts[usize::from(byte)]).collect();
        (Self { names: used.iter().copied().map(name).collect(), counts, are_counts: true }, used)
    }

    pub(crate) fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The weights as whole numbers in proportion to the probabilities. Given counts stay as they are.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The entropy of the probabilities, in bits.
    pub fn entropy(&self) -> f64 {
        entropy(&self.probabilities())
    }

    /// The probability of each symbol. They are scaled to add up to 1.
    pub fn probabilities(&self) -> Vec<f64> {
        let total = self.total() as f64;
        self.counts.iter().map(|&count| count as f64 / total).collect()
    }
}
