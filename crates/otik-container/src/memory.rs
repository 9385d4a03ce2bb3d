//! Whole archives in memory. They are read and written where they lie, without the copies that a stream needs.

use std::fmt;

use crate::chain::block::BlockCoder;
use crate::write::Memory;
use crate::{Error, Options, ReadOptions, Reader, Repairs, Writer};

/// Makes an archive of `data`. To make many, use a [`Packer`].
///
/// # Errors
///
/// It fails only if a codec refuses the data, as a forced one may, or if memory runs out.
pub fn compress(data: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    let mut archive = Vec::new();
    Writer::new(&mut archive, options).write_whole(data, &mut Memory::default())?;
    Ok(archive)
}

/// Decodes an archive, or several joined, healing what it can. Data longer than `limit` bytes is
/// refused. To learn whether anything was healed, use an [`Unpacker`] or a [`Reader`].
///
/// # Errors
///
/// [`Error::LimitExceeded`] if the data is too long. Otherwise it fails as a [`Reader`] does.
pub fn decompress(archive: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    Unpacker::new(&ReadOptions::new().with_limit(limit as u64)).unpack(archive, &mut data)?;
    Ok(data)
}

/// Makes one archive after another in memory, and keeps its tables and buffers between them.
///
/// ```
/// use otik_container::{Options, Packer, decompress};
///
/// let mut packer = Packer::new(&Options::new());
/// let mut archive = Vec::new();
/// for page in ["one page", "another page"] {
///     archive.clear();
///     packer.pack(page.as_bytes(), &mut archive)?;
///     assert_eq!(decompress(&archive, 100)?, page.as_bytes());
/// }
/// # Ok::<(), otik_container::Error>(())
/// ```
pub struct Packer {
    options: Options,
    memory: Memory,
}

impl Packer {
    /// Makes a packer whose archives have these `options`.
    pub fn new(options: &Options) -> Self {
        Self { options: options.clone(), memory: Memory::default() }
    }

    /// Appends the archive of `data` to `output`.
    ///
    /// # Errors
    ///
    /// It fails as [`compress`] does, and then leaves `output` as it was.
    pub fn pack(&mut self, data: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let start = output.len();
        let result = Writer::new(&mut *output, &self.options).write_whole(data, &mut self.memory);
        result.inspect_err(|_| output.truncate(start))
    }
}

impl fmt::Debug for Packer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Packer").field("options", &self.options).finish_non_exhaustive()
    }
}

/// Decodes one archive after another in memory, and keeps its buffers between them.
///
/// ```
/// use otik_container::{Options, ReadOptions, Unpacker, compress};
///
/// let mut archive = compress(b"worth keeping", &Options::new())?;
/// archive[100] ^= 1;
/// let mut data = Vec::new();
/// let repairs = Unpacker::new(&ReadOptions::new().with_limit(100)).unpack(&archive, &mut data)?;
/// assert_eq!((&data[..], repairs.units), (&b"worth keeping"[..], 1));
/// # Ok::<(), otik_container::Error>(())
/// ```
pub struct Unpacker {
    options: ReadOptions,
    coder: BlockCoder,
}

impl Unpacker {
    /// Makes an unpacker that reads with these `options`. Their limit applies to each call by itself.
    pub fn new(options: &ReadOptions) -> Self {
        Self { options: options.clone(), coder: BlockCoder::default() }
    }

    /// Appends the data of an `archive`, or of several joined, to `output`. It returns what it has healed.
    ///
    /// # Errors
    ///
    /// It fails as a [`Reader`] does. What it has appended by then is good.
    pub fn unpack(&mut self, archive: &[u8], output: &mut Vec<u8>) -> Result<Repairs, Error> {
        Reader::of_slice(archive, &self.options)?.append_with(&mut self.coder, output)
    }
}

impl fmt::Debug for Unpacker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unpacker").field("options", &self.options).finish_non_exhaustive()
    }
}
