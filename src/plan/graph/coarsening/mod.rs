//! Distributed coarsening. Each rank contracts its own vertices, after relocating them if need be.

mod hierarchy;
mod relocation;

pub(super) use hierarchy::{Coarsening, DistributedHierarchy};
