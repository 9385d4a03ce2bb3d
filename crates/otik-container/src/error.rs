//! What can go wrong.

use std::io;
use std::ops::Range;
use std::path::PathBuf;

use crate::registry::Stage;

/// Why an archive could not be written or read.
///
/// An error of the source or the sink is the [`source`](std::error::Error::source), and the message does not
/// repeat it. Every other message is complete in itself.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The source failed.
    #[error("cannot read")]
    Read(#[source] io::Error),
    /// The sink failed.
    #[error("cannot write")]
    Write(#[source] io::Error),
    /// More had to be kept than fits in memory, and the temporary file for it failed.
    #[error("cannot use a temporary file in {}", folder.display())]
    TemporaryFile {
        /// Where the file was to be.
        folder: PathBuf,
        /// The system's complaint.
        #[source]
        cause: io::Error,
    },
    /// The options name a codec or a parameter wrongly.
    #[error(transparent)]
    Spec(#[from] SpecError),
    /// A codec could not work on this data, or within this memory.
    #[error("{name}: {cause}")]
    Codec {
        /// The codec's name.
        name: &'static str,
        /// Its complaint.
        cause: otik_core::Error,
    },
    /// The input has neither a header nor the shards of an archive.
    #[error("not an otik archive")]
    NotAnArchive,
    /// The archive is in a format version that this build does not know.
    #[error("unknown format version {0}")]
    UnknownVersion(u16),
    /// The archive uses a codec that this build does not know.
    #[error("unknown {stage} codec {id}")]
    UnknownCodec {
        /// The stage that uses it.
        stage: Stage,
        /// Its number.
        id: u8,
    },
    /// The archive uses something else that this build does not know.
    #[error("unknown {what} {value}")]
    UnknownFeature {
        /// The field's name in the format.
        what: &'static str,
        /// What it holds.
        value: u64,
    },
    /// The input ends before the archive does, by more than can be repaired.
    #[error("the archive is cut short")]
    Truncated,
    /// The archive is damaged by more than can be repaired.
    #[error("the archive is damaged beyond repair: {0}")]
    Damaged(Damage),
    /// Damage is past repair, and reading went on to find out how much it cost.
    #[error("{}", with_sources(cause))]
    Lost {
        /// What was met first.
        cause: Box<Error>,
        /// The ranges of the data that are lost, in order; none if only the index or the like was
        /// hit. The last ends at `u64::MAX` if the length of the data is lost too. An empty one marks
        /// [stray bytes](Damage::Stray).
        ranges: Vec<Range<u64>>,
    },
    /// The archive is encrypted, and no password was given.
    #[error("the archive is encrypted, and needs its password")]
    PasswordNeeded,
    /// The header is intact, and the password is not the one that it was made with.
    #[error("wrong password")]
    WrongPassword,
    /// Asking for the password failed.
    #[error("cannot get the password")]
    Password(#[source] io::Error),
    /// The archive was made with a dictionary, and none was given.
    #[error("the archive needs the dictionary {id:08x}")]
    DictionaryNeeded {
        /// The id of that dictionary.
        id: u32,
    },
    /// The archive was made with another dictionary than was given.
    #[error("the archive needs the dictionary {id:08x}, not {given:08x}")]
    WrongDictionary {
        /// The id of the one that it was made with.
        id: u32,
        /// The id of the one that was given.
        given: u32,
    },
    /// The archive's long window takes more memory than the caller [allows](crate::ReadOptions::with_window_limit).
    #[error("the archive has a window of {window} bytes, which is over the limit of {limit}")]
    WindowTooLarge {
        /// The size of the window.
        window: u64,
        /// The limit.
        limit: u64,
    },
    /// An encrypted archive is joined to one that is not encrypted, and that anyone could have added.
    #[error("an encrypted archive is joined to one that is not")]
    PartlyEncrypted,
    /// An encrypted archive would have more than 2³² records.
    #[error("the data has too many blocks to encrypt")]
    TooManyRecords,
    /// A whole archive is followed by something that is not one. It may be another archive that
    /// was destroyed, so it is never passed over in silence.
    #[error("the archive ends at byte {offset}, and what follows is not an otik archive")]
    TrailingBytes {
        /// Where the last whole archive ends.
        offset: u64,
    },
    /// The data is larger than the caller allows.
    #[error("the data is larger than the limit of {limit} bytes")]
    LimitExceeded {
        /// The limit, in bytes.
        limit: u64,
    },
    /// A [`Reader`](crate::Reader) or [`Writer`](crate::Writer) was used again after it had failed.
    #[error("the stream cannot go on after an earlier error")]
    AlreadyFailed,
}

/// The message of `error`, followed by those of its sources.
fn with_sources(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

impl Error {
    /// Whether the archive's bytes are at fault: it is cut short or damaged.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Truncated | Self::Damaged(_) | Self::Lost { .. })
    }
}

/// How damage showed. Records are numbered from 0 in each archive.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// The header has more wrong bytes than its check bytes correct, and no copy was found.
    #[error("its header is unreadable")]
    Header,
    /// Bytes before an archive belong to none, and may be all that is left of another.
    #[error("{count} bytes before its header belong to no archive")]
    Stray {
        /// How many.
        count: u64,
    },
    /// The error-correcting code gave up.
    #[error("{0}")]
    Ecc(otik_core::Error),
    /// A record's bytes fail their CRC.
    #[error("record {record} fails its checksum")]
    Checksum {
        /// The record's number.
        record: u64,
    },
    /// An intact record stands where another belongs.
    #[error("record {record} is missing or out of order")]
    Order {
        /// The number of the record that belongs there.
        record: u64,
    },
    /// A record passes its CRC but breaks the format.
    #[error("record {record} is malformed: {cause}")]
    Malformed {
        /// The record's number.
        record: u64,
        /// What is wrong with it.
        cause: otik_core::Error,
    },
    /// A block decodes, but not to the bytes that were stored.
    #[error("record {record} decodes to other data than was stored")]
    Content {
        /// The record's number.
        record: u64,
    },
    /// An encrypted record passes its CRC, but was not sealed for this place with this key.
    #[error("record {record} was altered or moved after it was encrypted")]
    Forged {
        /// The record's number.
        record: u64,
    },
    /// The index or the end record describes other blocks than were read.
    #[error("its index or end record does not match its blocks")]
    Ledger,
    /// The archive was copied as if it were text, by FTP in ASCII mode or by Git, say.
    #[error("a text-mode transfer has changed its line endings")]
    LineEndings,
    /// The archive was read as characters and written in some encoding.
    #[error("it was re-encoded as text, as PowerShell's > and some text-mode transfers do")]
    Reencoded,
}

/// Why a spec, a size or a level was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names of the fields say what they are")]
pub enum SpecError {
    /// No codec has this name.
    #[error("there is no codec {name:?}; choose from {known}")]
    UnknownCodec { name: String, known: String },
    /// The codec serves another stage.
    #[error("{name} belongs to the {actual} stage, not to {wanted}")]
    WrongStage { name: &'static str, actual: Stage, wanted: Stage },
    /// A stage was given more codecs than it takes.
    #[error("the {stage} stage takes at most {most}, not {count} codecs")]
    TooManyCodecs { stage: Stage, most: usize, count: usize },
    /// The codec has no such parameter.
    #[error("{codec} has no parameter {key:?}; it takes {known}")]
    UnknownKey { codec: &'static str, key: String, known: String },
    /// A parameter is set twice.
    #[error("{key} is given twice")]
    RepeatedKey { key: &'static str },
    /// A setting lacks its `=`.
    #[error("{text:?} is not of the form key=value")]
    NotKeyValue { text: String },
    /// A parameter needs a whole number.
    #[error("{key} takes a whole number, not {text:?}")]
    NotANumber { key: &'static str, text: String },
    /// A parameter needs one of a few names.
    #[error("{key} takes one of {known}; not {text:?}")]
    NotAChoice { key: &'static str, text: String, known: String },
    /// A size is malformed or too large.
    #[error("{text:?} is not a size, such as 4096, 64K, 32M or 1G")]
    NotASize { text: String },
    /// A row of a generator matrix is malformed.
    #[error("row {number} of the matrix must be {width} digits, each 0 or 1, not {text:?}")]
    NotARow { number: usize, text: String, width: u64 },
    /// The parameters are each in range, but do not go together.
    #[error("{codec}: {cause}")]
    Conflict { codec: &'static str, cause: otik_core::Error },
    /// A value lies outside its range.
    #[error("{key} must be in {range}, not {value}")]
    OutOfRange { key: &'static str, range: String, value: String },
}

/// For the `Read` and `Write` implementations. An I/O error comes out as it went in; any other can
/// be had back with [`io::Error::downcast`].
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Read(error) | Error::Write(error) => error,
            Error::Truncated => Self::new(io::ErrorKind::UnexpectedEof, error),
            Error::TemporaryFile { .. } => Self::other(error),
            Error::Spec(_) => Self::new(io::ErrorKind::InvalidInput, error),
            _ => Self::new(io::ErrorKind::InvalidData, error),
        }
    }
}
