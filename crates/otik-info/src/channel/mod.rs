//! Noisy channels, and the codes that correct their errors.
//!
//! | job | typed result | report in one call |
//! |---|---|---|
//! | damage bytes, or a [`BitFile`] | [`Noise::damage`] | [`Noise::apply`] |
//! | count the errors that arrived | [`Difference`] | [`diff`], [`diff_bits`] |
//! | work out a linear code's exact error rates | [`Linear::error_rates`](crate::Linear::error_rates) | [`describe`] |
//! | measure a block code's error rates | [`Simulation`] | [`simulate`] |

mod bits;
mod code;
mod difference;
mod noise;
mod simulation;
mod trial;

pub use bits::BitFile;
pub use code::describe;
pub use difference::{Difference, diff, diff_bits};
pub use noise::{Damage, Noise};
pub use otik_ecc::linear::Mode;
pub use simulation::{Experiment, Rate, Simulation, SimulationPoint, simulate};
