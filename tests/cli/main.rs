//! The `dlb-mpi` command, run as its users run it.

mod balancing;
mod checkpoints;
mod evidence;
mod faults;
mod graph_files;
mod input;
mod limits;
mod links;
mod origins;
mod pages;
mod partitions;
mod positions;
mod recorded;
mod scratch;
#[path = "../support/mod.rs"]
mod support;
mod usage;
mod vt;
