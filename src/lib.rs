//! Dynamic load balancing of indivisible, real-valued tasks over MPI.
//!
//! Implement [`Task`] for your objects, make a [`Balancer`] once, and call
//! [`balance`](Balancer::balance) whenever their weights have drifted.
//!
//! ```no_run
//! use dlb_mpi::{Balancer, Options, mpi};
//!
//! let universe = mpi::initialize().unwrap();
//! let mut balancer = Balancer::new(&universe.world(), Options::new())?;
//! let mut weights = vec![1.5, 2.0, 0.25];
//! let report = balancer.balance(&mut weights)?;
//! # Ok::<(), dlb_mpi::Error>(())
//! ```
//!
//! Every call on a [`Balancer`] is **collective**: all ranks must make it, in the same order.
//! Every other call in this crate is local.
//!
//! # Guarantees
//!
//! 1. After any call that returns, with success or an error, every task is on exactly one rank,
//!    with its bytes unchanged.
//! 2. A pinned task never moves.
//! 3. The heaviest load never rises, except under [`Options::literal`], and where a limit forces
//!    tasks off a rank. With links it may rise, but only within the tolerance. Between equal ranks
//!    with one weight, no limit and no links, the lightest never falls.
//! 4. The same tasks, options and node layout give the same assignment, under any MPI and in the
//!    [`Simulator`], unless [`Options::payback_steps`] or [`Options::interrupt`] brings in timing.
//!    Tasks with links or positions that are just as the last plan left them stay there.
//! 5. An error on one rank comes back on every rank, naming that rank. A panic or a
//!    [timeout](Options::timeout) aborts the job, and a rank that is late for a call is named.
//! 6. The application's own messages are untouched.
//! 7. Scaling all weights by a power of two leaves the assignment as it is.
//! 8. [`StopReason::NoFurtherGain`] is a promise that no single move or swap would help. Every
//!    other stop above the tolerance has a name of its own.

mod balancer;
mod call;
mod checkpoint;
mod codec;
mod collective;
mod cost;
mod error;
#[cfg(feature = "ffi")]
mod ffi;
mod geometry;
mod limits;
mod migrate;
mod nodes;
mod numeral;
mod offload;
mod options;
mod partition;
mod plan;
mod report;
mod schedule;
mod seed;
mod simulator;
mod sort;
pub mod split;
mod strategy;
mod sum;
mod task;
#[cfg(test)]
mod testing;
mod time_loop;
mod transport;
mod tuning;

pub use balancer::Balancer;
pub use call::{BlockCopy, Plan, Transfer};
pub use checkpoint::checkpoint_ranks;
pub use cost::Cost;
pub use error::{Error, ErrorKind, Result};
pub use mpi;
pub use options::{Algorithm, Effort, Migration, Options, Topology};
pub use report::{
    Imbalances, Link, Loads, Rebalancing, RebalancingCause, Report, Round, Seconds, Split,
    StopReason,
};
pub use simulator::Simulator;
pub use task::{SharedBlock, Task, TaskInfo};

/// What the command shares with the library. It is no part of the API, and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub mod numeral {
        pub use crate::numeral::{is_grouped, plain, size, without_zero_fraction};
    }

    pub use crate::options::{Pool, Reading, without_sizes};
    pub use crate::partition::plain::partition_plain_graph;
    pub use crate::plan::graph::{DERIVED_LINK, UNSIZED_LINK};
    pub use crate::simulator::plan_on_cluster;
    pub use crate::transport::clock::Interconnect;
    pub use crate::transport::mpi::launcher::{Kind as LauncherKind, Launcher};
    pub use crate::transport::mpi::library::{
        BUILT_AGAINST, clash as mpi_clash, is_open_mpi, running as mpi_running,
    };
    pub use crate::transport::mpi::{DEFAULT_TIMEOUT, Reminder};
}

/// Compiles the Rust in the manual.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
struct Manual;
