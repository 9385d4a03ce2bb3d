//! Reed-Solomon erasure coding across shards.
//!
//! Byte `j` of every shard forms a code word: read as a polynomial, first shard highest, it has the
//! roots x^0 to x^(m-1), where m is the number of parity shards. So with `X(i) = x^(n-1-i)`, the sum
//! of `shard[i] * P(X(i))` is zero for every polynomial `P` of degree below m. Given up to m unknown
//! shards, take the `P` that vanishes at all of them but one: that one is then a weighted sum of the
//! known shards. No matrix is inverted, and encoding is just the case where the parity is unknown.

use alloc::vec::Vec;

use otik_core::Error;
use otik_core::cpu::Simd;

use crate::gf256::{COMMON, ORDER};

/// An erasure code over shards that the caller owns, as for a storage system: any `data` of the
/// `data + parity` shards give back the rest. The caller must know which shards are lost, by a
/// checksum for instance. All shards have one length, which may be any.
///
/// ```
/// use otik_ecc::ErasureCode;
///
/// let code = ErasureCode::new(3, 2)?;
/// let mut shards = [*b"wort", *b"h ke", *b"epin", [0; 4], [0; 4]];
/// let (data, parity) = shards.split_at_mut(3);
/// code.encode(data, parity)?;
///
/// shards[0] = [0; 4];
/// shards[2] = [0; 4];
/// code.rebuild(&mut shards, &[0, 2])?;
/// assert_eq!(shards[..3].concat(), b"worth keepin");
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ErasureCode {
    data: usize,
    parity: usize,
    simd: Simd,
}

fn check_equal(name: &'static str, value: usize, expected: usize) -> Result<(), Error> {
    Error::check_parameter(name, value as u64, expected as u64..=expected as u64)
}

fn check_lens(mut lens: impl Iterator<Item = usize>) -> Result<(), Error> {
    let first = lens.next().unwrap_or(0);
    lens.try_for_each(|len| check_equal("the length of every shard", len, first))
}

impl ErasureCode {
    /// The most shards, data and parity together.
    pub const MAX_SHARDS: usize = ORDER;

    /// A code with `data` data shards and `parity` parity shards.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if either is 0, or if together they exceed
    /// [`MAX_SHARDS`](Self::MAX_SHARDS).
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Error::check_parameter("data shards", data, 1..=ORDER - 1)?;
        Error::check_parameter("parity shards", parity, 1..=(ORDER - data))?;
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
    /// shards differ in length.
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        check_equal("the number of data shards", data.len(), self.data)?;
        check_equal("the number of parity shards", parity.len(), self.parity)?;
        let mut outputs: Vec<_> = parity.iter_mut().map(AsMut::as_mut).collect();
        check_lens(
            data.iter().map(|it| it.as_ref().len()).chain(outputs.iter().map(|it| it.len())),
        )?;
        let mut shards: Vec<_> = data.iter().map(|shard| Some(shard.as_ref())).collect();
        shards.resize(self.data + self.parity, None);
        solve(self.simd, &shards, &mut outputs);
        Ok(())
    }

    /// Checks that the parity matches the data. `shards` is the data shards and then the parity
    /// shards. The answer is always `false` if at least one shard is wrong, and no more than there
    /// are parity shards.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if the number of shards is not this code's, or if they differ in
    /// length.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool, Error> {
        check_equal("the number of shards", shards.len(), self.data + self.parity)?;
        check_lens(shards.iter().map(|it| it.as_ref().len()))?;
        let (data, parity) = shards.split_at(self.data);
        let mut expected = alloc::vec![alloc::vec![0; data[0].as_ref().len()]; self.parity];
        self.encode(data, &mut expected)?;
        Ok(expected.iter().zip(parity).all(|(expected, found)| expected == found.as_ref()))
    }

    /// Recomputes the `shards` whose indexes are in `lost` from the others.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyErasures`] if more are lost than there are parity shards.
    /// [`Error::Parameter`] if the number of shards is not this code's, if they differ in length,
    /// or if an index is out of range. After an error nothing has changed.
    pub fn rebuild(&self, shards: &mut [impl AsMut<[u8]>], lost: &[usize]) -> Result<(), Error> {
        check_equal("the number of shards", shards.len(), self.data + self.parity)?;
        check_lens(shards.iter_mut().map(|it| it.as_mut().len()))?;
        for &index in lost {
            Error::check_parameter("the index of a lost shard", index, 0..=shards.len() - 1)?;
        }
        let mut known = Vec::new();
        let mut outputs = Vec::new();
        for (index, shard) in shards.iter_mut().map(AsMut::as_mut).enumerate() {
            if lost.contains(&index) {
                outputs.push(shard);
                known.push(None);
            } else {
                known.push(Some(&*shard));
            }
        }
        if outputs.len() > self.parity {
            return Err(Error::TooManyErasures { lost: outputs.len(), parity: self.parity });
        }
        solve(self.simd, &known, &mut outputs);
        Ok(())
    }
}

/// Computes the first `outputs.len()` of the shards that are `None`, from those that are `Some`.
/// The number that are `None` must not exceed the number of parity shards.
pub(crate) fn solve(simd: Simd, shards: &[Option<&[u8]>], outputs: &mut [&mut [u8]]) {
    let power = |exponent| COMMON.power(exponent);
    let log = |element| COMMON.log(element);
    let locators = |known: bool| {
        let indexes = (0..shards.len()).filter(move |&index| shards[index].is_some() == known);
        indexes.map(|index| power(shards.len() - 1 - index))
    };
    let unknown: Vec<u8> = locators(false).collect();
    // The logarithm of the product of (at - X) over the unknown shards' X, other than `at` itself.
    let log_product = |at: u8| -> usize {
        unknown.iter().filter(|&&other| other != at).map(|&other| log(at ^ other)).sum()
    };
    let known: Vec<(u8, usize)> = locators(true).map(|at| (at, log_product(at))).collect();

    let mut matrix = Vec::with_capacity(outputs.len() * known.len());
    for &wanted in &unknown[..outputs.len()] {
        let scale = 2 * ORDER - log_product(wanted) % ORDER;
        matrix.extend(known.iter().map(|&(at, product)| power(product + scale - log(at ^ wanted))));
    }
    let inputs: Vec<&[u8]> = shards.iter().flatten().copied().collect();
    COMMON.combine(simd, &matrix, &inputs, outputs);
}
