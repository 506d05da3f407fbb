//! Operations that all ranks make together, built from sends and receives alone.

pub(crate) mod directory;
pub(crate) mod exchange;
pub(crate) mod reduce;
pub(crate) mod scan;
