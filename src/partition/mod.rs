//! The serial multilevel graph partitioner. Everything here is a pure function of its arguments.
//!
//! A [`Problem`] is a graph that one rank has whole: the coarsest level of a distributed V-cycle, or
//! a region of a finer one. [`solve`] combines the three phases, [`coarsening`], [`initial`]
//! partitioning and [`refinement`], and [`plain`] runs them all on a plain graph.

pub(crate) mod coarsening;
pub(crate) mod components;
pub(crate) mod graph;
pub(crate) mod initial;
mod penalty;
pub(crate) mod plain;
pub(crate) mod presets;
pub(crate) mod problem;
mod refinement;
pub(crate) mod solve;
mod state;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub(crate) use graph::{CsrGraph, Link, Vertex};
pub(crate) use problem::Problem;
