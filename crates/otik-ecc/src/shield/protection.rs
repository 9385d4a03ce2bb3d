//! How much damage a stream survives, worked out from the geometry of its stripes.

use super::geometry::Geometry;
use super::label::LABEL_LEN;

/// The damage that a stream survives, in each of its stripes.
///
/// ```
/// use otik_ecc::shield::Map;
/// use otik_ecc::{Decoder, Encoder, Shield};
///
/// let mut code = Vec::new();
/// Shield::new().encode(&[7; 100_000], &mut code)?;
/// let map = Map::new(code.first_chunk().unwrap(), code.last_chunk().unwrap()).unwrap();
///
/// let burst = map.protection().burst as usize;
/// code[1234..][..burst].fill(0);
/// assert!(Shield::new().decode(&code, 100_000, &mut Vec::new()).is_ok());
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Protection {
    /// The longest run of damaged bytes, wherever it falls.
    pub burst: u64,
    /// The most bytes cut off the end.
    pub cut: u64,
    /// The most wrong bytes, wherever they fall. Far more are healed unless they are placed with care.
    pub bytes: u64,
    /// If one bit in this many is flipped at random, a stripe is healed at least 999 times in 1000.
    pub bits_per_flip: u64,
}

impl Protection {
    /// The protection of a stream whose earlier stripes have the protection `before`, and whose
    /// last stripe has this `geometry`.
    pub(super) fn extended(before: Option<Self>, geometry: Geometry) -> Self {
        let own = Self {
            burst: geometry.longest_burst() as u64,
            cut: geometry.longest_cut() as u64,
            bytes: geometry.parity_shards.min(geometry.labels() - 1) as u64,
            bits_per_flip: bits_per_flip(geometry),
        };
        before.map_or(own, |before| Self {
            burst: own.burst.min(before.burst),
            bytes: own.bytes.min(before.bytes),
            bits_per_flip: own.bits_per_flip.max(before.bits_per_flip),
            ..own
        })
    }
}

/// A bound on the chance that at least `least` of `count` events happen, which each have chance `p`.
fn chance_of(least: usize, count: usize, p: f64) -> f64 {
    (0..least).map(|taken| p * (count - taken) as f64 / (taken + 1) as f64).product()
}

/// The least round number of bits for each flip at which a stripe fails less than once in 1000. It
/// fails if a column has more errors than the code corrects, or if no label is left.
fn bits_per_flip(geometry: Geometry) -> u64 {
    let risk = |bits: u64| {
        let per_byte = 8.0 / bits as f64;
        let per_column = chance_of(geometry.parity_shards / 2 + 1, geometry.shards(), per_byte);
        let labels = geometry.labels();
        per_column * geometry.shard_len() as f64
            + chance_of(labels, labels, per_byte * LABEL_LEN as f64)
    };
    let round_numbers =
        (2..12).flat_map(|power| [10, 15, 20, 30, 50, 70].map(|it| it * 10u64.pow(power)));
    round_numbers.into_iter().find(|&bits| risk(bits) < 1e-3).unwrap_or(u64::MAX)
}
