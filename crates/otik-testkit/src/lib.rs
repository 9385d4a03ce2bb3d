//! What the workspace's tests share: seeded sample data, and the promises of the two traits as
//! assertions.

pub mod allocations;
pub mod bits;
pub mod contract;
pub mod data;
pub mod vectors;

use proptest::test_runner::{Config, RngSeed};

/// A proptest configuration that runs the same `cases` cases every time.
pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(0x07_1c);
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
}
