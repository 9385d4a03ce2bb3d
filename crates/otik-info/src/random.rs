//! Random numbers by SplitMix64. A seed gives the same numbers in every version of the crate.

pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// A number strictly between 0 and 1.
    pub(crate) fn fraction(&mut self) -> f64 {
        ((self.word() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.word()) * u128::from(bound)) >> 64) as u64
    }

    /// The numbers of the trials that succeed, out of `count` with probability `p` each. It draws the gaps
    /// between successes, so rare successes cost little time.
    pub(crate) fn successes(&mut self, p: f64, count: u64) -> impl Iterator<Item = u64> {
        let scale = (-p).ln_1p();
        let mut next = 0u64;
        std::iter::from_fn(move || {
            let found = next.saturating_add((self.fraction().ln() / scale) as u64);
            next = found.saturating_add(1);
            (p > 0.0 && found < count).then_some(found)
        })
    }
}
