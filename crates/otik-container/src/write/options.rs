//! How an archive is written.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::chain::level::{self, Choices, Level};
use crate::format::extensions::Extensions;
use crate::format::limits::{BLOCK_SIZE, WINDOW};
use crate::long_shield::{ReadAt, Written};
use crate::registry::{Parameter, Stage, Unit};
use crate::{Content, Dictionary, KeyCost, Password, SpecError, Stages};

static LEVEL: Parameter = Parameter {
    key: "level",
    unit: Unit::Number,
    default: 3,
    range: *Options::LEVELS.start() as u64..=*Options::LEVELS.end() as u64,
};

/// How to write an archive. Without a password, the bytes depend on the data and on these options
/// alone, and not on the number of threads.
///
/// ```
/// use otik_container::Options;
/// use otik_container::registry::Stage;
///
/// let options = Options::new().with_level(1)?.with_stage(Stage::Ecc, "10%")?;
/// assert_eq!(options.stages().to_string(), "lz:level=1 -> huffman-wavelet -> long-shield:parity=10,span=auto");
/// # Ok::<(), otik_container::SpecError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Options {
    pub(crate) stages: Stages,
    pub(crate) is_forced: bool,
    pub(crate) choices: Choices,
    pub(crate) block_size: usize,
    /// Whether the caller set the block size, which a level then leaves alone.
    has_own_block_size: bool,
    pub(crate) threads: usize,
    pub(crate) is_solid: bool,
    pub(crate) dictionary: Option<Dictionary>,
    pub(crate) window: Option<u64>,
    pub(crate) content: Content,
    pub(crate) password: Option<(Password, KeyCost)>,
    pub(crate) written: Option<Written>,
}

impl Options {
    /// The levels, from fastest to smallest.
    pub const LEVELS: RangeInclusive<u8> = level::LEVELS;

    /// The largest [window](Self::with_window) that a reader takes unless it is told otherwise: 128 MiB.
    pub const DEFAULT_WINDOW: u64 = WINDOW.default;

    /// Level 3 with 5% of parity, on all cores.
    pub fn new() -> Self {
        let block_size = BLOCK_SIZE.default as usize;
        Self {
            stages: Stages::default(),
            is_forced: false,
            choices: Choices::None,
            block_size,
            has_own_block_size: false,
            threads: 0,
            is_solid: true,
            dictionary: None,
            window: None,
            content: Content::Bytes,
            password: None,
            written: None,
        }
        .with_level(LEVEL.default as u8)
        .and_then(|options| options.with_stage(Stage::Ecc, crate::registry::LONG_SHIELD))
        .expect("the defaults are valid")
    }

    /// Sets the context and entropy stages, and the block size unless that was set, to those of one
    /// of the [`LEVELS`](Self::LEVELS). From level 4 up, single blocks may also get a filter or other
    /// codecs where those do better, until either stage is set again.
    ///
    /// # Errors
    ///
    /// [`SpecError::OutOfRange`] if there is no such level.
    pub fn with_level(self, level: u8) -> Result<Self, SpecError> {
        LEVEL.check(level.into())?;
        let Level { context, entropy, block_size, choices } = Level::get(level);
        let block_size = if self.has_own_block_size { self.block_size } else { block_size };
        let options =
            self.with_stage(Stage::Context, context)?.with_stage(Stage::Entropy, entropy)?;
        Ok(Self { block_size, choices, ..options })
    }

    /// Sets one stage to a [`Spec`](crate::Spec) or to `none`. The context stage also takes a chain
    /// of specs joined by `+`, and the ECC stage a percentage such as `5%`.
    ///
    /// # Errors
    ///
    /// It fails if `spec` names no codec of that stage, or gives one a parameter that it does not take.
    pub fn with_stage(mut self, stage: Stage, spec: &str) -> Result<Self, SpecError> {
        self.stages.set(stage, spec)?;
        if let Stage::Context | Stage::Entropy = stage {
            self.choices = Choices::None;
        }
        Ok(self)
    }

    /// Whether to keep the codecs even for blocks that they expand. By default they are skipped.
    #[must_use]
    pub fn with_forced_codecs(mut self, is_forced: bool) -> Self {
        self.is_forced = is_forced;
        self
    }

    /// Cuts the data into independent blocks of this size, from 1 KiB to 64 MiB. The levels take
    /// from 4 to 16 MiB.
    ///
    /// # Errors
    ///
    /// [`SpecError::OutOfRange`] for any other size.
    pub fn with_block_size(mut self, bytes: usize) -> Result<Self, SpecError> {
        self.block_size = BLOCK_SIZE.check(bytes as u64)? as usize;
        self.has_own_block_size = true;
        Ok(self)
    }

    /// Works on this many threads, the caller's among them. 0, the default, means one for each core.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Says what the data is. The default is [`Content::Bytes`].
    #[must_use]
    pub fn with_content(self, content: Content) -> Self {
        Self { content, ..self }
    }

    /// Whether members share blocks, as they do by default. If not, each is coded by itself, with its
    /// own tables and its own choice of filter; see [`Writer::end_member`](crate::Writer::end_member).
    #[must_use]
    pub fn with_solid(self, is_solid: bool) -> Self {
        Self { is_solid, ..self }
    }

    /// Codes blocks of up to 512 KiB with this `dictionary`, where that is smaller. It suits small archives, and trees
    /// that are not [solid](Self::with_solid). Decoding then takes the same dictionary, which is not in the archive.
    ///
    /// ```
    /// use otik_container::{Dictionary, Error, Options, ReadOptions, Unpacker, compress, decompress};
    ///
    /// let samples: Vec<String> = (0..100).map(|it| format!("invoice {it} is due at the end of the month")).collect();
    /// let dictionary = Dictionary::train(&samples, 1024)?;
    /// let archive = compress(samples[7].as_bytes(), &Options::new().with_dictionary(&dictionary))?;
    /// assert!(matches!(decompress(&archive, 100), Err(Error::DictionaryNeeded { .. })));
    ///
    /// let mut data = Vec::new();
    /// Unpacker::new(&ReadOptions::new().with_dictionary(&dictionary)).unpack(&archive, &mut data)?;
    /// assert_eq!(data, samples[7].as_bytes());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_dictionary(self, dictionary: &Dictionary) -> Self {
        Self { dictionary: Some(dictionary.clone()), ..self }
    }

    /// Also finds repeats that lie up to so many `bytes` apart, in other blocks. Writing and reading each take that much
    /// more memory, and damage that is past repair also costs whatever repeats the lost data. A reader must
    /// [allow](crate::ReadOptions::with_window_limit) a window over [`DEFAULT_WINDOW`](Self::DEFAULT_WINDOW).
    ///
    /// ```
    /// use otik_container::{Options, compress};
    ///
    /// let page: Vec<u8> = (0..3000_u32).flat_map(|it| it.wrapping_mul(0x9e37_79b1).to_le_bytes()).collect();
    /// let options = Options::new().with_block_size(12_000)?.with_window(1 << 20)?;
    /// assert!(compress(&page.repeat(10), &options)?.len() < 2 * page.len());
    /// # Ok::<(), otik_container::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`SpecError::OutOfRange`] unless `bytes` is from 1 KiB to 2 GiB.
    pub fn with_window(self, bytes: u64) -> Result<Self, SpecError> {
        Ok(Self { window: Some(WINDOW.check(bytes)?), ..self })
    }

    pub(crate) fn extensions(&self) -> Extensions {
        Extensions { dictionary: self.dictionary.as_ref().map(Dictionary::id), window: self.window }
    }

    /// Encrypts the data and all that describes it. The header's codecs and the sizes of the records
    /// stay in the clear.
    #[must_use]
    pub fn with_password(self, password: Password, cost: KeyCost) -> Self {
        Self { password: Some((password, cost)), ..self }
    }

    /// Gives the writer a way to read back what its sink has been given and has flushed. A span that is too long for
    /// one pass then needs no temporary copy.
    #[doc(hidden)]
    #[must_use]
    pub fn with_written(self, written: Arc<dyn ReadAt>) -> Self {
        Self { written: Some(Written::new(written, 0)), ..self }
    }

    /// The codecs chosen.
    pub fn stages(&self) -> &Stages {
        &self.stages
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
