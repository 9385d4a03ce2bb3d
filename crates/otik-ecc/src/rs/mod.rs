//! Reed-Solomon codes over GF(256).
//!
//! A word is its data and then its check bytes. Read as a polynomial, first byte highest, it is a
//! multiple of the *generator*, whose roots are consecutive powers of one primitive element. So the
//! check bytes are a remainder, and a word's values at those roots, its *syndromes*, depend on its
//! errors alone.

mod corrector;
mod divider;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use crate::blocks::BlockCode;
use crate::gf256::{COMMON, Field, ORDER, Row};
use crate::output::Output;
pub(crate) use corrector::{Corrector, Fix};
use divider::{BATCH, Divider};

/// The `rs` codec: words of `n` bytes, `k` of them data. A word with e wrong bytes and s more that
/// are marked as erased is corrected if 2e + s ≤ n − k.
///
/// As an [`Encoder`] it cuts its input into words, the last one shortened. Single words go through
/// [`protect`](Self::protect) and [`correct`](Self::correct):
///
/// ```
/// use otik_ecc::ReedSolomon;
///
/// let code = ReedSolomon::qr(10, 6)?;
/// let mut word = *b"header....";
/// code.protect(&mut word)?;
/// word[..3].copy_from_slice(b"??l");
/// assert_eq!(code.correct(&mut word, &[0, 1])?, 3);
/// assert_eq!(&word[..6], b"header");
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone)]
pub struct ReedSolomon {
    data_len: usize,
    field: Box<Field>,
    /// The coefficients of the generator, highest first, without the leading 1.
    generator: Vec<u8>,
    /// What each check byte adds to each syndrome.
    check_weights: Vec<Row>,
    corrector: Corrector,
    /// The tables for whole streams. They are large, so they are built on first use.
    divider: Divider,
    /// Scratch memory for the errors of one word.
    fixes: Vec<Fix>,
    simd: Simd,
}

/// Sets `remainder` to the check bytes for `data`, by long division.
fn divide(field: &Field, generator: &[u8], data: impl Iterator<Item = u8>, remainder: &mut [u8]) {
    remainder.fill(0);
    for byte in data {
        let quotient = byte ^ core::mem::take(&mut remainder[0]);
        remainder.rotate_left(1);
        for (byte, &term) in remainder.iter_mut().zip(generator) {
            *byte ^= field.mul(quotient, term);
        }
    }
}

impl ReedSolomon {
    /// The lengths that a word can have.
    pub const WORD_LENS: RangeInclusive<usize> = 2..=ORDER;

    /// RS(255, 223), with the field and roots of [`qr`](Self::qr).
    pub fn new() -> Self {
        Self::build(255, 223, &COMMON, 0, 1)
    }

    /// The code of QR symbols, in any shape: polynomial 0x11d, first root 0. It is also the default
    /// of Python's `reedsolo`.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `n` is outside [`WORD_LENS`](Self::WORD_LENS), or `k` is not from 1
    /// to n − 1.
    pub fn qr(n: usize, k: usize) -> Result<Self, Error> {
        Self::with_roots(n, k, Field::COMMON_POLYNOMIAL, 0, 1)
    }

    /// The outer code of DVB: RS(204, 188).
    pub fn dvb() -> Self {
        Self::build(204, 188, &COMMON, 0, 1)
    }

    /// The RS(255, 223) of CCSDS in the conventional basis, as libfec's `encode_rs_8` has it. A link
    /// that uses the dual basis must map each byte on its way in and out.
    pub fn ccsds() -> Self {
        Self::with_roots(255, 223, 0x187, 112, 11).expect("the standard's parameters are valid")
    }

    /// Any code, with the parameters of libfec's `init_rs_char`. The field is modulo `poly`, and the
    /// generator's roots are x^(prim · (first_root + j)) for j below n − k.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `n` is outside [`WORD_LENS`](Self::WORD_LENS), or `k` is not from 1
    /// to n − 1. [`Error::InvalidField`] if `poly` is not a primitive polynomial of degree 8, or
    /// `prim` is not coprime to 255.
    pub fn with_roots(
        n: usize,
        k: usize,
        poly: u16,
        first_root: u8,
        prim: u8,
    ) -> Result<Self, Error> {
        Error::check_parameter("n", n, Self::WORD_LENS)?;
        Error::check_parameter("k", k, 1..=n - 1)?;
        if [3, 5, 17].iter().any(|&factor| prim.is_multiple_of(factor)) {
            return Err(Error::InvalidField {
                name: "prim, which must be coprime to 255",
                value: prim.into(),
            });
        }
        let build = |field| Self::build(n, k, field, first_root.into(), prim.into());
        if poly == Field::COMMON_POLYNOMIAL {
            return Ok(build(&COMMON));
        }
        let name = "poly, which must be primitive and of degree 8";
        Field::new(poly).as_ref().map(build).ok_or(Error::InvalidField { name, value: poly.into() })
    }

    fn build(n: usize, k: usize, field: &Field, first_root: usize, step: usize) -> Self {
        let checks = n - k;
        let root = |j: usize| step * (first_root + j);
        let mut generator = alloc::vec![0; checks];
        for j in 0..checks {
            for at in (0..=j).rev() {
                let higher = at.checked_sub(1).map_or(1, |before| generator[before]);
                generator[at] ^= field.mul(higher, field.power(root(j)));
            }
        }
        let weights = |degree: usize| core::array::from_fn(|j| field.power(root(j) * degree));
        Self {
            data_len: k,
            field: Box::new(field.clone()),
            generator,
            check_weights: (0..checks).rev().map(weights).collect(),
            corrector: Corrector::new(field, checks, first_root, step),
            divider: Divider::default(),
            fixes: Vec::new(),
            simd: Simd::detect(),
        }
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The length of a whole word.
    pub fn n(&self) -> usize {
        self.data_len + self.generator.len()
    }

    /// The number of data bytes in a whole word.
    pub fn k(&self) -> usize {
        self.data_len
    }

    /// How much of `word`, which may be shortened, is data.
    fn data_in(&self, word: &[u8]) -> Result<usize, Error> {
        let checks = self.generator.len();
        Error::check_parameter("word length", word.len(), checks + 1..=self.n())?;
        Ok(word.len() - checks)
    }

    /// Fills in the last n − k bytes of `word`, which may be shorter than n.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] unless `word` has from n − k + 1 to n bytes.
    pub fn protect(&self, word: &mut [u8]) -> Result<(), Error> {
        let (data, checks) = word.split_at_mut(self.data_in(word)?);
        divide(&self.field, &self.generator, data.iter().copied(), checks);
        Ok(())
    }

    /// The n − k syndromes of `word`, all zero for a code word.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] unless `word` has from n − k + 1 to n bytes.
    pub fn syndromes(&self, word: &[u8]) -> Result<Vec<u8>, Error> {
        let (data, found) = word.split_at(self.data_in(word)?);
        let mut expected: Row = [0; _];
        divide(&self.field, &self.generator, data.iter().copied(), &mut expected[..found.len()]);
        Ok(self.syndromes_of(&expected, found)[..found.len()].to_vec())
    }

    /// The syndromes of a word whose check bytes are `found` and should be `expected`. Subtracting
    /// the code word with the same data leaves the syndromes as they are, and leaves only the check
    /// bytes to sum over.
    #[inline(always)]
    fn syndromes_of(&self, expected: &Row, found: &[u8]) -> Row {
        let differences = expected.iter().zip(found).map(|(a, b)| a ^ b);
        self.field.weighted_sum(self.simd, differences.zip(&self.check_weights))
    }

    /// Corrects `word`, whose bytes at the indexes `erased` are known to be unreliable, and returns
    /// how many bytes it changed.
    ///
    /// # Errors
    ///
    /// [`Error::Uncorrectable`] if there is more damage than the code can correct, though such
    /// damage may also lead to another code word. [`Error::TooManyErasures`] if more than n − k
    /// bytes are erased. [`Error::Parameter`] if `word` does not have from n − k + 1 to n bytes, or
    /// an index lies outside it. After an error `word` is as it was.
    pub fn correct(&self, word: &mut [u8], erased: &[usize]) -> Result<usize, Error> {
        let syndromes = self.syndromes(word)?;
        let last = word.len() - 1;
        for &index in erased {
            Error::check_parameter("the index of an erased byte", index, 0..=last)?;
        }
        let degrees: Vec<_> =
            (0..=last).filter(|degree| erased.contains(&(last - degree))).collect();
        if degrees.len() > syndromes.len() {
            return Err(Error::TooManyErasures { lost: degrees.len(), parity: syndromes.len() });
        }
        let mut fixes = Vec::new();
        let mut fixed = word.to_vec();
        let is_solved = self.corrector.solve(
            (&self.field, self.simd),
            &syndromes,
            (word.len(), &degrees),
            &mut fixes,
        );
        fixes.iter().for_each(|fix| fixed[last - fix.degree] ^= fix.value);
        if !is_solved || self.syndromes(&fixed)?.iter().any(|&syndrome| syndrome != 0) {
            return Err(Error::Uncorrectable);
        }
        word.copy_from_slice(&fixed);
        Ok(fixes.iter().filter(|fix| fix.value != 0).count())
    }

    fn prepare(&mut self) {
        if self.divider.is_empty() {
            self.divider = Divider::new(&self.field, &self.generator);
        }
    }

    /// Calls `each` with every word of `bytes` and the check bytes that its data should have. A word
    /// is up to k bytes of data and then `trailer` more.
    fn for_each_word(&self, bytes: &[u8], trailer: usize, mut each: impl FnMut(&[u8], &Row)) {
        let word_len = self.data_len + trailer;
        let (whole, last) = bytes.split_at(bytes.len() / word_len * word_len);
        let mut checks = [[0; _]; BATCH];
        for batch in whole.chunks(BATCH * word_len).chain(last.chunks(word_len)) {
            let len = word_len.min(batch.len());
            let data =
                |index: usize| &batch[(index * len).min(batch.len() - len)..][..len - trailer];
            self.divider.divide(self.simd, core::array::from_fn(data), &mut checks);
            batch.chunks(len).zip(&checks).for_each(|(word, checks)| each(word, checks));
        }
    }

    /// The corrected form of `word`, whose data should have the check bytes `expected`.
    #[inline(always)]
    fn corrected(&self, word: &[u8], expected: &Row, fixes: &mut Vec<Fix>) -> Option<Row> {
        let data_len = word.len() - self.generator.len();
        let checks = self.generator.len();
        let syndromes = &self.syndromes_of(expected, &word[data_len..])[..checks];
        self.corrector
            .solve((&self.field, self.simd), syndromes, (word.len(), &[]), fixes)
            .then_some(())?;
        let mut fixed: Row = [0; _];
        fixed[..word.len()].copy_from_slice(word);
        fixes.iter().for_each(|fix| fixed[word.len() - 1 - fix.degree] ^= fix.value);

        let mut again = [[0; _]; BATCH];
        self.divider.divide(self.simd, [&fixed[..data_len]; BATCH], &mut again);
        (again[0][..checks] == fixed[data_len..word.len()]).then_some(fixed)
    }
}

impl Default for ReedSolomon {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ReedSolomon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReedSolomon")
            .field("n", &self.n())
            .field("k", &self.k())
            .finish_non_exhaustive()
    }
}

impl Encoder for ReedSolomon {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        self.prepare();
        append_or_restore(output, self.code_len(input.len()).unwrap_or(usize::MAX), |output| {
            self.for_each_word(input, 0, |data, checks| {
                output.extend_from_slice(data);
                output.extend_from_slice(&checks[..self.generator.len()]);
            });
            Ok(())
        })
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        self.code_len(len)
    }
}

impl Decoder for ReedSolomon {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }

    fn decode_partly(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        self.read_partly(input, len, output, erased)
    }
}

impl BlockCode for ReedSolomon {
    fn code_len(&self, len: usize) -> Option<usize> {
        len.div_ceil(self.k()).checked_mul(self.generator.len())?.checked_add(len)
    }

    fn decode_blocks(
        &mut self,
        input: &[u8],
        _len: usize,
        output: &mut impl Output,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        self.prepare();
        let checks = self.generator.len();
        let mut fixes = core::mem::take(&mut self.fixes);
        let mut repairs = Repairs::NONE;
        let mut number = 0;
        self.for_each_word(input, checks, |word, expected| {
            let (data, found) = word.split_at(word.len() - checks);
            if *found == expected[..checks] {
                output.put(data);
            } else if let Some(fixed) = self.corrected(word, expected, &mut fixes) {
                output.put(&fixed[..data.len()]);
                repairs += Repairs::new(1, word.len() as u64);
            } else {
                output.put(data);
                erased.push(number);
            }
            number += 1;
        });
        self.fixes = fixes;
        Ok(repairs)
    }
}
