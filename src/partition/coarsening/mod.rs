//! Coarsening: linked vertices form clusters, and each cluster is contracted into one vertex.

mod clustering;
mod contraction;
mod hierarchy;
#[cfg(test)]
mod tests;

pub(crate) use clustering::{ClusterLimits, Clusters, Merging};
pub(super) use hierarchy::Hierarchy;
