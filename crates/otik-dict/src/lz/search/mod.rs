//! The parsers of levels 4 to 9, which weigh many candidates for each match.
//!
//! | level | parser | finds matches with |
//! |---|---|---|
//! | 4, 5 | [`lazy`] | a [`ladder`] of hash tables with keys of rising length |
//! | 6 | [`optimal`] | two hash tables of [`rows`], through [`hashed`] |
//! | 7 to 9 | [`optimal`] | the [`intervals`] of a suffix array |

mod hashed;
mod intervals;
mod ladder;
mod lazy;
mod optimal;
mod prices;
mod rows;

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use super::pack::Packer;
use crate::wide;
use hashed::Hashed;

/// The memory of the parsers.
#[derive(Clone, Debug, Default)]
pub(super) struct Searcher {
    ladder: Vec<u32>,
    rows: [Vec<rows::Row>; 2],
    tree: intervals::Tree,
}

macro_rules! run {
    ($simd:expr, $parse:expr) => {
        $simd.run(
            #[inline(always)]
            || $parse,
        )
    };
}

impl Searcher {
    /// Hands all of `window` to `packer`.
    pub(super) fn parse(&mut self, level: u8, simd: Simd, window: &[u8], packer: &mut Packer) {
        let depth = match level {
            #[cfg(target_arch = "x86_64")]
            ..=6 if let Some(wide) = wide::Avx2::new(simd) => {
                return self.by_hash(wide, level, simd, window, packer);
            }
            ..=6 => return self.by_hash(wide::Portable, level, simd, window, packer),
            7 => 160,
            8 => 208,
            _ => 255,
        };
        run!(simd, optimal::parse(window, self.tree.build(window, depth), depth.into(), packer))
    }

    fn by_hash<W: wide::Wide>(
        &mut self,
        wide: W,
        level: u8,
        simd: Simd,
        window: &[u8],
        packer: &mut Packer,
    ) {
        let rows = &mut self.rows;
        match level {
            4 => run!(simd, lazy::parse::<W, false>(wide, window, &mut self.ladder, packer)),
            5 => run!(simd, lazy::parse::<W, true>(wide, window, &mut self.ladder, packer)),
            _ => run!(
                simd,
                optimal::parse(window, Hashed::new(wide, window, rows), hashed::ENOUGH, packer)
            ),
        }
    }
}
