//! The parsers of levels 4 to 9, which weigh many candidates for each match.

pub(super) mod lazy;
pub(super) mod optimal;
mod prices;
mod rows;

pub(super) use rows::Row;
