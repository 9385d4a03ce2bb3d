//! One way to compress, and how well it does on some data.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use otik_container::cpu::Simd;
use otik_container::registry::{self, Family, Stage};
use otik_container::{Options, ReadOptions, Reader, Spec};

use super::lengths::Lengths;
use crate::Error;
use crate::error::{check_size, unsuitable};

/// The most data that is compared. It is held in memory with its codes.
pub const MAX_COMPARED_LEN: usize = 256 << 20;

/// A way to compress: bare codecs of any stages joined by `+`, or `level=N` for an archive without
/// error correction.
///
/// ```
/// use otik_info::measure::Method;
///
/// let method: Method = "rle-naive".parse()?;
/// let measurement = method.measure(&[7; 100])?;
/// assert_eq!(measurement.size.bytes, 2);
/// assert_eq!(measurement.size.bits_per_symbol(), 0.16);
/// assert_eq!(measurement.lengths.unwrap().longest, 100);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Method {
    text: String,
    plan: Plan,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Plan {
    Chain(Vec<Spec>),
    Level(u8),
}

/// The size of a code, or of a bound, beside the size of the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodeSize {
    /// The length of the code.
    pub bytes: u64,
    /// The length of the data, in bytes.
    pub data_len: u64,
}

impl CodeSize {
    /// A code of so many `bytes` for `data_len` bytes of data.
    pub fn new(bytes: u64, data_len: u64) -> Self {
        Self { bytes, data_len }
    }

    /// The bits of code for each byte of data. It is not finite for empty data.
    pub fn bits_per_symbol(&self) -> f64 {
        8.0 * self.share()
    }

    /// By how many percent the code is shorter than the data. It is not finite for empty data.
    pub fn saving_percent(&self) -> f64 {
        100.0 * (1.0 - self.share())
    }

    fn share(&self) -> f64 {
        self.bytes as f64 / self.data_len as f64
    }
}

/// How one method did on some data. [`Method::measure`] makes it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The method that was measured.
    pub method: Method,
    /// The size of its code.
    pub size: CodeSize,
    /// How long encoding took, on one thread.
    pub encode_time: Duration,
    /// How long decoding took, on one thread.
    pub decode_time: Duration,
    /// The lengths of the first codec's words, matches, phrases or runs, if it has any.
    pub lengths: Option<Lengths>,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let plan = match text.trim().strip_prefix("level=").and_then(|level| level.parse().ok()) {
            Some(level) => Options::new().with_level(level).map(|_| Plan::Level(level))?,
            None => Plan::Chain(text.split('+').map(str::parse).collect::<Result<_, _>>()?),
        };
        Ok(Self { text: text.trim().into(), plan })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

/// Does `work`, and adds the time that it took to `total`.
fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

impl Method {
    /// Every compressor of the registry with its defaults, a few variants and chains, and four levels.
    pub fn all() -> Vec<Self> {
        let compressors = registry::codecs()
            .iter()
            .filter(|codec| codec.stage() != Stage::Ecc && codec.family() != Family::Bwt);
        let others = [
            "rans:order=1",
            "range:order=1",
            "range:order=2",
            "bwt+mtf+huffman-classic",
            "bwt+cm",
            "level=1",
            "level=3",
            "level=7",
            "level=9",
        ];
        compressors
            .map(|codec| codec.name())
            .chain(others)
            .filter_map(|text| text.parse().ok())
            .collect()
    }

    /// Encodes `data`, decodes it again, and checks that it came back.
    ///
    /// # Errors
    ///
    /// [`Error::TooLarge`] for more than [`MAX_COMPARED_LEN`] bytes, or if a codec in a chain passes on more
    /// than twice that. [`Error::Codec`] or [`Error::Archive`] if a codec refuses the data.
    pub fn measure(&self, data: &[u8]) -> Result<Measurement, Error> {
        check_size("a comparison", data.len(), MAX_COMPARED_LEN, "bytes")?;
        let mut encode_time = Duration::ZERO;
        let mut decode_time = Duration::ZERO;
        let mut decoded = Vec::new();
        let mut lengths = None;
        let code_len = match &self.plan {
            &Plan::Level(level) => {
                let options = Options::new()
                    .with_level(level)?
                    .with_stage(Stage::Ecc, "none")?
                    .with_threads(1);
                let code = timed(&mut encode_time, || otik_container::compress(data, &options))?;
                timed(&mut decode_time, || {
                    Reader::new(&code[..], &ReadOptions::new().with_threads(1))?
                        .append_to(&mut decoded)
                })?;
                self.check_round_trip(data, &decoded)?;
                code.len()
            }
            Plan::Chain(specs) => {
                let mut input = Cow::Borrowed(data);
                for spec in specs {
                    let mut coder = spec.build(Simd::detect())?;
                    check_size(
                        "a stage of a comparison",
                        input.len(),
                        2 * MAX_COMPARED_LEN,
                        "bytes",
                    )?;
                    let mut code = Vec::new();
                    decoded.clear();
                    timed(&mut encode_time, || coder.encode(&input, &mut code))?;
                    timed(&mut decode_time, || coder.decode(&code, input.len(), &mut decoded))?;
                    self.check_round_trip(&input, &decoded)?;
                    input = Cow::Owned(code);
                }
                lengths = Lengths::of(&specs[0], data)?;
                input.len()
            }
        };
        let size = CodeSize::new(code_len as u64, data.len() as u64);
        Ok(Measurement { method: self.clone(), size, encode_time, decode_time, lengths })
    }

    fn check_round_trip(&self, input: &[u8], decoded: &[u8]) -> Result<(), Error> {
        if decoded == input { Ok(()) } else { unsuitable(format!("{self} failed its round trip")) }
    }
}
