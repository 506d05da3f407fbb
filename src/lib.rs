//! Dynamic load balancing of indivisible, real-valued tasks over MPI.

mod codec;
mod error;
mod options;
mod report;
mod task;

pub use error::{Error, ErrorKind, Result};
pub use mpi;
pub use options::{Algorithm, Migration, Options, Topology};
pub use report::{Loads, Report, Round, Seconds, StopReason};
pub use task::Task;
