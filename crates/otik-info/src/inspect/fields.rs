//! The fields of an `.otik` file, as the container's own parsers find them.

pub(super) use otik_container::{SIGNATURE, describe as of};
