//! The error of every codec.

use core::fmt;

/// Why a codec could not be built, or could not encode or decode.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside the range that the codec takes.
    Parameter {
        /// The parameter's name.
        name: &'static str,
        /// What was asked for.
        value: u64,
        /// The least value allowed.
        min: u64,
        /// The greatest value allowed.
        max: u64,
    },
    /// The code ends before all of the data has been decoded.
    Truncated,
    /// The code goes on after all of the data has been decoded.
    TrailingBytes {
        /// How many bytes are left over.
        count: usize,
    },
    /// The code stands for another number of bytes than the caller stated.
    WrongLength {
        /// The length stated.
        expected: usize,
        /// The length that the code had reached when it was refused.
        found: usize,
    },
    /// A field of the code holds a value that the format does not allow there.
    InvalidField {
        /// The field's name in the format.
        name: &'static str,
        /// What it holds.
        value: u64,
    },
    /// A table gives out more code words than exist.
    OversubscribedTable,
    /// A table leaves bit patterns without a symbol.
    IncompleteTable,
    /// The code holds bits that stand for no symbol.
    UnassignedWord,
    /// All of the data was decoded, but the coder is not where an encoder would have left it.
    WrongEnding,
    /// A symbol has no code word, or no probability.
    UnknownSymbol {
        /// The symbol.
        symbol: usize,
    },
    /// A model gave a total or an interval that breaks the rules for models.
    InvalidModel,
    /// A match points before the start of the data.
    DistanceTooFar {
        /// How far back it points.
        distance: usize,
        /// How many bytes precede it.
        position: usize,
    },
    /// An index names an entry that the dictionary does not have yet.
    UndefinedIndex {
        /// The index.
        index: u64,
        /// How many entries there are.
        entries: usize,
    },
    /// A byte is too large for the width that symbols have.
    SymbolTooWide {
        /// Where it is.
        position: usize,
        /// The byte.
        value: u8,
        /// The width.
        bits: u32,
    },
    /// The code does not show where its data ends, so the decoder must be told.
    LengthNeeded,
    /// More shards are damaged or missing than the parity can rebuild.
    TooManyErasures {
        /// How many are damaged or missing.
        lost: usize,
        /// How many could have been rebuilt.
        parity: usize,
    },
    /// The damage is more than the code can correct.
    Uncorrectable,
    /// Some blocks of a block code have more damage than it can correct.
    Erased {
        /// How many.
        count: usize,
        /// The number of the first, from 0.
        first: usize,
    },
    /// A row of a generator matrix is zero, or a sum of rows before it.
    DependentRow {
        /// Its number, from 1.
        row: usize,
    },
    /// The data is larger than the caller allows.
    LimitExceeded {
        /// The limit, in bytes.
        limit: usize,
    },
    /// The code was made with a dictionary, and the decoder has none.
    DictionaryNeeded,
    /// The allocator refused.
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },
}

impl Error {
    /// For authors of codecs: [`Error::Parameter`] unless `value` lies in `range`.
    ///
    /// # Errors
    ///
    /// It fails if `value` lies outside `range`.
    pub fn check_parameter<T: Copy + PartialOrd + TryInto<u64>>(
        name: &'static str,
        value: T,
        range: core::ops::RangeInclusive<T>,
    ) -> Result<(), Self> {
        if range.contains(&value) {
            Ok(())
        } else {
            let [value, min, max] =
                [value, *range.start(), *range.end()].map(|it| it.try_into().unwrap_or(u64::MAX));
            Err(Self::Parameter { name, value, min, max })
        }
    }

    /// For authors of codecs: [`Error::TrailingBytes`] unless `rest` is empty.
    ///
    /// # Errors
    ///
    /// It fails if any bytes are left.
    pub fn check_end(rest: &[u8]) -> Result<(), Self> {
        if rest.is_empty() { Ok(()) } else { Err(Self::TrailingBytes { count: rest.len() }) }
    }
}

// Written out, not derived, so that the codec crates pull in no procedural macros.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter { name, value, min, max } if min == max => {
                write!(f, "{name} must be {min}, not {value}")
            }
            Self::Parameter { name, value, min, max } => {
                write!(f, "{name} must be from {min} to {max}, not {value}")
            }
            Self::Truncated => f.write_str("the code ends too early"),
            Self::TrailingBytes { count } => write!(f, "{count} bytes follow the end of the code"),
            Self::WrongLength { expected, found } => {
                write!(f, "the code yields {found} bytes where {expected} were expected")
            }
            Self::InvalidField { name, value } => write!(f, "{value} is not a valid {name}"),
            Self::OversubscribedTable => f.write_str("the code table is over-subscribed"),
            Self::IncompleteTable => f.write_str("the code table is incomplete"),
            Self::UnassignedWord => f.write_str("the code holds bits that stand for no symbol"),
            Self::WrongEnding => f.write_str("the code does not end as it should"),
            Self::UnknownSymbol { symbol } => write!(f, "symbol {symbol} has no code"),
            Self::InvalidModel => f.write_str("the model's intervals do not fit its total"),
            Self::DistanceTooFar { distance, position } => {
                write!(f, "a match at byte {position} points {distance} bytes back")
            }
            Self::UndefinedIndex { index, entries } => {
                write!(f, "index {index} is used when the dictionary has only {entries} entries")
            }
            Self::SymbolTooWide { position, value, bits } => {
                write!(f, "byte {position} is {value}, which does not fit {bits} bits")
            }
            Self::LengthNeeded => f.write_str("the code does not hold the length of its data"),
            Self::TooManyErasures { lost, parity } => {
                write!(f, "{lost} shards are damaged or missing, and parity rebuilds only {parity}")
            }
            Self::DictionaryNeeded => {
                f.write_str("the message needs the dictionary that it was made with")
            }
            Self::Uncorrectable => f.write_str("the damage is more than the code can correct"),
            Self::Erased { count: 1, first } => write!(f, "block {first} cannot be corrected"),
            Self::Erased { count, first } => {
                write!(f, "{count} blocks cannot be corrected, starting with block {first}")
            }
            Self::DependentRow { row } => {
                write!(f, "row {row} of the matrix is zero or a sum of rows before it")
            }
            Self::LimitExceeded { limit } => {
                write!(f, "the data is larger than the limit of {limit} bytes")
            }
            Self::OutOfMemory { bytes } => write!(f, "out of memory for {bytes} bytes"),
        }
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        use std::io::ErrorKind;
        let kind = match error {
            Error::Parameter { .. } | Error::UnknownSymbol { .. } => ErrorKind::InvalidInput,
            Error::Truncated => ErrorKind::UnexpectedEof,
            Error::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            _ => ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
