//! The library under a real `mpirun`. Each test launches itself again, once for each rank.

mod application;
mod balancing;
mod heap;
mod lateness;
mod links;
mod particles;
mod parts;
mod ranks;
mod steps;
#[path = "../support/mod.rs"]
mod support;
mod time_loop;
mod traffic;
