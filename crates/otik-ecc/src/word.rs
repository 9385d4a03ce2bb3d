//! Check bytes for one short record, such as a header: a single Reed-Solomon code word that corrects
//! one wrong byte anywhere in it.
//!
//! ```
//! let mut record = *b"header....";
//! otik_ecc::word::protect(&mut record, 4)?;
//! record[2] = b'?';
//! assert_eq!(otik_ecc::word::correct(&mut record, 4)?.units, 1);
//! assert_eq!(&record[..6], b"header");
//! # Ok::<(), otik_ecc::Error>(())
//! ```

use alloc::vec::Vec;

use otik_core::cpu::Simd;
use otik_core::{Error, Repairs};

use crate::erasure;
use crate::gf256::{ORDER, div, log, mul, power};

/// The most bytes in a word, check bytes included.
pub const MAX_LEN: usize = ORDER;

fn check_shape(word: &[u8], checks: usize) -> Result<(), Error> {
    Error::check_parameter("word length", word.len() as u64, 3..=MAX_LEN as u64)?;
    Error::check_parameter("check bytes", checks as u64, 2..=word.len() as u64 - 1)
}

/// Fills in the last `checks` bytes of `word`, two or more.
pub fn protect(word: &mut [u8], checks: usize) -> Result<(), Error> {
    check_shape(word, checks)?;
    let (data, parity) = word.split_at_mut(word.len() - checks);
    let mut shards: Vec<_> = data.chunks(1).map(Some).collect();
    shards.resize(data.len() + checks, None);
    erasure::solve(Simd::PORTABLE, &shards, &mut parity.chunks_mut(1).collect::<Vec<_>>());
    Ok(())
}

/// Corrects one wrong byte of `word`. From two to `checks - 1` wrong bytes are always
/// [`Error::Uncorrectable`], and leave `word` as it is.
pub fn correct(word: &mut [u8], checks: usize) -> Result<Repairs, Error> {
    check_shape(word, checks)?;
    let syndrome = |root| word.iter().fold(0, |sum, &byte| mul(sum, power(root)) ^ byte);
    let syndromes: Vec<u8> = (0..checks).map(syndrome).collect();
    if syndromes.iter().all(|&syndrome| syndrome == 0) {
        return Ok(Repairs::NONE);
    }
    // An error e at locator X gives the syndromes e, eX, eX^2 and so on.
    if syndromes.contains(&0) {
        return Err(Error::Uncorrectable);
    }
    let locator = div(syndromes[1], syndromes[0]);
    let is_single = syndromes.windows(2).all(|pair| mul(pair[0], locator) == pair[1]);
    let wrong = word.iter_mut().nth_back(log(locator)).filter(|_| is_single);
    *wrong.ok_or(Error::Uncorrectable)? ^= syndromes[0];
    Ok(Repairs::new(1, 1))
}
