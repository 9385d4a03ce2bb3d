//! The codecs that the data goes through: the [`stages`] of an archive, what each [`level`] puts in them, the
//! [`choice`] of others for single blocks, and one [`block`] on its way through them.

pub(crate) mod block;
mod choice;
mod cut;
pub(crate) mod level;
mod noise;
pub(crate) mod stages;
