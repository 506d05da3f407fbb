//! Dynamic load balancing of indivisible, real-valued tasks over MPI.

mod balancer;
mod checkpoint;
mod codec;
mod cost;
mod error;
#[cfg(feature = "ffi")]
mod ffi;
mod nodes;
mod options;
mod plan;
mod protocol;
mod report;
mod schedule;
mod seed;
mod simulator;
pub mod split;
mod sum;
mod task;
#[cfg(test)]
mod testing;
mod transport;

pub use balancer::Balancer;
pub use checkpoint::checkpoint_ranks;
pub use cost::Cost;
pub use error::{Error, ErrorKind, Result};
pub use mpi;
pub use options::{Algorithm, Migration, Options, Topology};
pub use plan::{Plan, Transfer};
pub use report::{Link, Loads, Report, Round, Seconds, StopReason};
pub use simulator::Simulator;
pub use task::{Task, TaskInfo};
