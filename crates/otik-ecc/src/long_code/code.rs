//! The code over whole shards that the caller owns.

use alloc::vec::Vec;

use otik_core::cpu::Simd;
use otik_core::{Error, Repairs};

use super::corrector::Corrector;
use super::erasures::Erasures;
use super::rows;
use super::shape::Shape;
use super::sums::Sums;
use crate::gf65536::CELL_LEN;

/// A Reed-Solomon code over up to 65,535 shards that the caller owns. Any `data` of the
/// `data + parity` shards give back the rest, and [`correct`](Self::correct) also finds damage that
/// nobody has pointed out. All shards have one length, which must be even.
///
/// The time for each byte grows only with the logarithm of the number of parity shards. A parity
/// shard does not depend on how many others there are, so more can be made later, and data shards
/// that are all zeros can be left off the end.
///
/// ```
/// use otik_ecc::LongCode;
///
/// let code = LongCode::new(1000, 50)?;
/// let mut shards: Vec<_> = (0..1050_u32).map(u32::to_le_bytes).collect();
/// let (data, parity) = shards.split_at_mut(1000);
/// code.encode(data, parity)?;
///
/// let lost: Vec<usize> = (300..350).collect();
/// shards[300..350].fill([0; 4]);
/// code.rebuild(&mut shards, &lost)?;
/// assert_eq!(shards[321], 321_u32.to_le_bytes());
/// assert!(code.verify(&shards)?);
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LongCode {
    data: usize,
    parity: usize,
    simd: Simd,
}

fn check_equal(name: &'static str, value: usize, expected: usize) -> Result<(), Error> {
    Error::check_parameter(name, value, expected..=expected)
}

/// The length that all shards have.
fn common_len(mut lens: impl Iterator<Item = usize>) -> Result<usize, Error> {
    let first = lens.next().unwrap_or(0);
    lens.try_for_each(|len| check_equal("the length of every shard", len, first))?;
    check_equal("the length of a shard modulo 2", first % 2, 0)?;
    Ok(first)
}

impl LongCode {
    /// The most shards, data and parity together.
    pub const MAX_SHARDS: usize = 65_535;

    /// A code with `data` data shards and `parity` parity shards.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if either is 0, or if together they exceed
    /// [`MAX_SHARDS`](Self::MAX_SHARDS).
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Error::check_parameter("data shards", data, 1..=Self::MAX_SHARDS - 1)?;
        Error::check_parameter("parity shards", parity, 1..=Self::MAX_SHARDS - data)?;
        Ok(Self { data, parity, simd: Simd::detect() })
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Computes the `parity` shards.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if the number of either kind of shard is not this code's, or if the
    /// shards differ in length, or their length is odd.
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let data: Vec<_> = data.iter().map(AsRef::as_ref).collect();
        let mut parity: Vec<_> = parity.iter_mut().map(AsMut::as_mut).collect();
        self.encode_slices(&data, &mut parity)
    }

    /// Checks that the parity matches the data. `shards` is the data shards and then the parity
    /// shards. The answer is always `false` if at least one shard is wrong, and no more than there
    /// are parity shards.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if the number of shards is not this code's, or if they differ in
    /// length, or their length is odd.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool, Error> {
        self.verify_slices(&shards.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }

    /// Recomputes the `shards` whose indexes are in `lost` from the others, which it trusts.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyErasures`] if more are lost than there are parity shards.
    /// [`Error::Parameter`] if the number of shards is not this code's, if they differ in length or
    /// their length is odd, or if an index is out of range. After an error nothing has changed.
    pub fn rebuild(&self, shards: &mut [impl AsMut<[u8]>], lost: &[usize]) -> Result<(), Error> {
        self.rebuild_slices(shards.iter_mut().map(AsMut::as_mut).collect(), lost)
    }

    /// Recomputes the `shards` whose indexes are in `lost`, and corrects what is wrong in the others.
    ///
    /// The two bytes at each even offset of all shards are corrected by themselves. That succeeds if
    /// the lost shards, plus twice the shards that are wrong there, are at most the parity shards.
    /// More damage is usually refused. But the less parity the lost shards leave to spare, the more
    /// likely it is taken for other data, so keep a checksum if that matters.
    ///
    /// The answer counts the shards that were lost or wrong, and all their bytes.
    ///
    /// ```
    /// use otik_ecc::LongCode;
    ///
    /// let code = LongCode::new(3, 3)?;
    /// let mut shards = [*b"wort", *b"h ke", *b"epin", [0; 4], [0; 4], [0; 4]];
    /// let (data, parity) = shards.split_at_mut(3);
    /// code.encode(data, parity)?;
    ///
    /// shards[0] = [0; 4];
    /// shards[1][0] = b'?';
    /// shards[2][3] = b'?';
    /// assert_eq!(code.correct(&mut shards, &[0])?.units, 3);
    /// assert_eq!(shards[..3].concat(), b"worth keepin");
    /// # Ok::<(), otik_ecc::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Uncorrectable`] if there is too much damage at some offset, and the errors of
    /// [`rebuild`](Self::rebuild). After an error nothing has changed.
    pub fn correct(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        lost: &[usize],
    ) -> Result<Repairs, Error> {
        self.correct_slices(shards.iter_mut().map(AsMut::as_mut).collect(), lost)
    }

    fn encode_slices(&self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<(), Error> {
        check_equal("the number of data shards", data.len(), self.data)?;
        check_equal("the number of parity shards", parity.len(), self.parity)?;
        let lens = data.iter().map(|it| it.len()).chain(parity.iter().map(|it| it.len()));
        let len = common_len(lens)?;
        let (mut sums, width) = Sums::for_strips(self.simd, self.data, self.parity, len);
        for offset in (0..len).step_by(width) {
            sums.clear();
            sums.add_from(0, data, offset);
            sums.write_from(parity, offset);
        }
        Ok(())
    }

    fn verify_slices(&self, shards: &[&[u8]]) -> Result<bool, Error> {
        let len = self.shard_len(shards.iter().map(|it| it.len()))?;
        let mut is_sound = true;
        self.for_each_strip(shards, len, |_, residuals| {
            is_sound &= residuals.iter().all(|row| row.iter().fold(0, |all, byte| all | byte) == 0);
            is_sound
        });
        Ok(is_sound)
    }

    fn rebuild_slices(&self, shards: Vec<&mut [u8]>, lost: &[usize]) -> Result<(), Error> {
        let len = self.shard_len(shards.iter().map(|it| it.len()))?;
        let lost = self.sorted(lost)?;
        let Some(&last) = lost.last() else { return Ok(()) };
        // The first parity shards are a code by themselves, and a smaller one is faster.
        let parity = lost.len().max((last + 1).saturating_sub(self.data));

        // A lost shard counts as zeros, so what it is off by is what it should hold.
        let mut known: Vec<&[u8]> = Vec::with_capacity(self.data + parity);
        let mut outputs = Vec::with_capacity(lost.len());
        for (index, shard) in shards.into_iter().enumerate().take(self.data + parity) {
            if lost.get(outputs.len()) == Some(&index) {
                outputs.push(shard);
                known.push(&[]);
            } else {
                known.push(shard);
            }
        }
        let mut erasures = Erasures::new(self.simd, &Shape { data: 0..self.data, parity }, &lost);
        Self { parity, ..*self }.for_each_strip(&known, len, |start, residuals| {
            let len = residuals[0].len();
            let strip_cells = erasures.strip_cells(len);
            for offset in (0..len).step_by(strip_cells * CELL_LEN) {
                let width = strip_cells.min((len - offset).div_ceil(CELL_LEN));
                erasures.solve((residuals, offset), width, (&mut outputs, start + offset));
            }
            true
        });
        Ok(())
    }

    fn correct_slices(&self, mut shards: Vec<&mut [u8]>, lost: &[usize]) -> Result<Repairs, Error> {
        let len = self.shard_len(shards.iter().map(|it| it.len()))?;
        let lost = self.sorted(lost)?;
        let mut corrector = Corrector::new(self.simd, 0..self.data, self.parity);
        let mut strips = Vec::new();
        let received: Vec<&[u8]> = shards.iter().map(|shard| &**shard).collect();
        let mut is_correctable = true;
        self.for_each_strip(&received, len, |offset, residuals| {
            let found = corrector.correct(residuals, &lost);
            is_correctable = found.failed.is_empty();
            strips.push((offset, residuals[0].len(), found));
            is_correctable
        });
        if !is_correctable {
            return Err(Error::Uncorrectable);
        }

        let mut is_damaged = alloc::vec![false; shards.len()];
        lost.iter().for_each(|&index| is_damaged[index] = true);
        for (offset, width, found) in strips {
            for (&index, differences) in lost.iter().zip(found.lost.chunks_exact(width)) {
                rows::add_bytes(&mut shards[index][offset..], differences);
            }
            for error in found.errors {
                let index = usize::from(error.shard);
                let symbol = &mut shards[index][offset + 2 * error.column as usize..];
                rows::add_bytes(symbol, &error.difference.to_le_bytes());
                is_damaged[index] = true;
            }
        }
        let damaged = is_damaged.iter().filter(|&&is_damaged| is_damaged).count() as u64;
        Ok(Repairs::new(damaged, damaged * len as u64))
    }

    /// Gives `visit` the offset and the residuals of each strip, for as long as it returns `true`. An
    /// empty shard counts as `len` zeros.
    fn for_each_strip(
        &self,
        shards: &[&[u8]],
        len: usize,
        mut visit: impl FnMut(usize, &[&[u8]]) -> bool,
    ) {
        let (data, parity) = shards.split_at(self.data);
        let (mut sums, width) = Sums::for_strips(self.simd, self.data, self.parity, len);
        let mut buffer = alloc::vec![0; self.parity * width];
        for offset in (0..len).step_by(width) {
            let rows = buffer.chunks_exact_mut(width);
            let mut residuals: Vec<_> =
                rows.map(|row| &mut row[..width.min(len - offset)]).collect();
            sums.clear();
            sums.add_from(0, data, offset);
            sums.write(&mut residuals);
            for (residual, received) in residuals.iter_mut().zip(parity) {
                rows::add_bytes(residual, rows::tail(received, offset));
            }
            if !visit(offset, &residuals.into_iter().map(|row| &*row).collect::<Vec<_>>()) {
                return;
            }
        }
    }

    /// Checks the number and the lengths of all shards, and returns their length.
    fn shard_len(&self, lens: impl ExactSizeIterator<Item = usize>) -> Result<usize, Error> {
        check_equal("the number of shards", lens.len(), self.data + self.parity)?;
        common_len(lens)
    }

    /// Checks the indexes of the lost shards, and returns each of them once, in order.
    fn sorted(&self, lost: &[usize]) -> Result<Vec<usize>, Error> {
        let last = self.data + self.parity - 1;
        for &index in lost {
            Error::check_parameter("the index of a lost shard", index, 0..=last)?;
        }
        let mut lost = lost.to_vec();
        lost.sort_unstable();
        lost.dedup();
        if lost.len() > self.parity {
            return Err(Error::TooManyErasures { lost: lost.len(), parity: self.parity });
        }
        Ok(lost)
    }
}
