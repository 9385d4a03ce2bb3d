//! Dictionaries, and their files.
//!
//! | size | field |
//! |---|---|
//! | 8 | signature |
//! | 2 | version, 1 |
//! | 4, 4 | the two distances that count as recent at the start of a message |
//! | 256, 256, 50 | the length of the word for each literal, token and distance symbol |
//! | | content |
//! | 4 | CRC-32 of all before it, which is also the dictionary's id |

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use crate::compact::code::{Code, Lengths};
use crate::compact::primer::Primer;
use crate::compact::symbols::Alphabet;
use crate::train;

const SIGNATURE: [u8; 8] = *b"\x89OTIKD\r\n";
const VERSION: u16 = 1;

/// The length of a file but for its content.
const OVERHEAD: usize = SIGNATURE.len() + 2 + 8 + Alphabet::ALL_SYMBOLS + 4;

/// Text that messages may copy from, and codes that suit them. It makes small records several times smaller.
///
/// A dictionary is prepared once. Its clones share it, also between threads.
///
/// ```
/// use otik_message::Dictionary;
///
/// let samples: Vec<String> = (0..500).map(|it| format!("user {it} has logged in from a new device")).collect();
/// let dictionary = Dictionary::train(&samples, 1024)?;
/// assert!(dictionary.as_bytes().len() <= 1024);
/// assert_eq!(Dictionary::from_bytes(dictionary.as_bytes())?.id(), dictionary.id());
/// # Ok::<(), otik_message::DictionaryError>(())
/// ```
#[derive(Clone)]
pub struct Dictionary(Arc<Prepared>);

struct Prepared {
    file: Vec<u8>,
    id: u32,
    primer: Primer,
}

/// Why a dictionary could not be trained or read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DictionaryError {
    /// The size that was asked for is not one of the [`Dictionary::SIZES`].
    Size(usize),
    /// There are not enough samples to show what records have in common.
    TooFewSamples {
        /// How many samples have at least 8 bytes.
        count: usize,
        /// How many are needed.
        least: usize,
    },
    /// The bytes do not start as a dictionary does.
    NotADictionary,
    /// The dictionary has a version that this build does not know.
    UnknownVersion(u16),
    /// The dictionary fails its checksum, or breaks its format.
    Damaged,
}

impl Dictionary {
    /// The sizes that can be asked of [`train`](Self::train). No dictionary is larger.
    pub const SIZES: RangeInclusive<usize> = 1 << 10..=8 << 20;

    /// A size that suits most records: 110 KiB.
    pub const DEFAULT_SIZE: usize = 110 << 10;

    /// Makes a dictionary of at most `size` bytes for records that are like the `samples`.
    ///
    /// It works best on samples that add up to a hundred times its size. It looks at the first 128 KiB of each, and at
    /// about 64 MiB in all. The same samples always give the same dictionary.
    ///
    /// # Errors
    ///
    /// [`DictionaryError::Size`] for a size that is out of range, and [`DictionaryError::TooFewSamples`] for under 8
    /// samples of 8 bytes or more.
    pub fn train(samples: &[impl AsRef<[u8]>], size: usize) -> Result<Self, DictionaryError> {
        if !Self::SIZES.contains(&size) {
            return Err(DictionaryError::Size(size));
        }
        let samples = train::usable(samples.iter().map(AsRef::as_ref));
        if samples.len() < train::LEAST_SAMPLES {
            let count = samples.len();
            return Err(DictionaryError::TooFewSamples { count, least: train::LEAST_SAMPLES });
        }
        let primer = train::primer(&samples, size - OVERHEAD);

        let mut file = SIGNATURE.to_vec();
        file.extend(VERSION.to_le_bytes());
        file.extend(primer.recent.into_iter().flat_map(u32::to_le_bytes));
        for (code, alphabet) in primer.codes.iter().zip(Alphabet::ALL) {
            file.extend(&code.lengths[..alphabet.len()]);
        }
        file.extend(&primer.content);
        let id = crc32fast::hash(&file);
        file.extend(id.to_le_bytes());
        Ok(Self(Arc::new(Prepared { file, id, primer })))
    }

    /// Reads and prepares what [`as_bytes`](Self::as_bytes) gave.
    ///
    /// # Errors
    ///
    /// It fails if `file` is no dictionary, is damaged, or is from a newer build.
    pub fn from_bytes(file: &[u8]) -> Result<Self, DictionaryError> {
        let after = file.strip_prefix(&SIGNATURE).ok_or(DictionaryError::NotADictionary)?;
        let (&version, after) = after.split_first_chunk().ok_or(DictionaryError::Damaged)?;
        let (fields, &crc) = after.split_last_chunk().ok_or(DictionaryError::Damaged)?;
        let id = u32::from_le_bytes(crc);
        if crc32fast::hash(&file[..file.len() - crc.len()]) != id {
            return Err(DictionaryError::Damaged);
        }
        match u16::from_le_bytes(version) {
            VERSION if file.len() > *Self::SIZES.end() => Err(DictionaryError::Damaged),
            VERSION => {
                let primer = read_primer(fields).ok_or(DictionaryError::Damaged)?;
                Ok(Self(Arc::new(Prepared { file: file.into(), id, primer })))
            }
            version => Err(DictionaryError::UnknownVersion(version)),
        }
    }

    /// The dictionary as a file.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0.file
    }

    /// A number that tells it from other dictionaries. It is the checksum of its file.
    pub fn id(&self) -> u32 {
        self.0.id
    }

    pub(crate) fn primer(&self) -> &Primer {
        &self.0.primer
    }
}

fn read_primer(mut fields: &[u8]) -> Option<Primer> {
    let mut recent = [0; 2];
    for distance in &mut recent {
        *distance = u32::from_le_bytes(fields.split_off(..size_of::<u32>())?.try_into().ok()?);
    }
    let mut codes = [Code::EMPTY; 3];
    for (code, alphabet) in codes.iter_mut().zip(Alphabet::ALL) {
        let mut lengths: Lengths = [0; _];
        lengths[..alphabet.len()].copy_from_slice(fields.split_off(..alphabet.len())?);
        *code = Code::for_all_symbols(alphabet, &lengths)?;
    }
    let is_near = |distance: &u32| (1..=fields.len().max(1)).contains(&(*distance as usize));
    recent.iter().all(is_near).then(|| Primer::new(fields.into(), codes, recent))
}

impl PartialEq for Dictionary {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.file == other.0.file
    }
}

impl Eq for Dictionary {}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dictionary({:08x})", self.id())
    }
}

impl fmt::Display for DictionaryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Size(size) => {
                write!(f, "a dictionary takes from 1 KiB to 8 MiB, not {size} bytes")
            }
            Self::TooFewSamples { count, least } => {
                write!(
                    f,
                    "training takes at least {least} samples of 8 bytes or more, and got {count}"
                )
            }
            Self::NotADictionary => f.write_str("not an otik dictionary"),
            Self::UnknownVersion(version) => write!(f, "unknown dictionary version {version}"),
            Self::Damaged => f.write_str("the dictionary is damaged"),
        }
    }
}

impl core::error::Error for DictionaryError {}
