//! Keeps linked tasks together, for the least horizon × cut + bytes moved within the tolerance.
//!
//! Each rank merges its linked tasks into ever larger clusters. From the largest back
//! down to the tasks, pairs of ranks then improve the band along their border,
//! under a penalty on load.

pub(crate) mod band;
pub(crate) mod border;
pub(crate) mod coarsen;
pub(crate) mod graph;
pub(crate) mod improve;
pub(crate) mod part;
pub(crate) mod penalty;
