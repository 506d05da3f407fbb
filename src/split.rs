//! The paper's two algorithms as plain functions, for any number of bins. All are local.
//!
//! ```
//! use dlb_mpi::split::sorted_greedy;
//!
//! // The first bin already holds a pinned load of 4.
//! let bins = sorted_greedy(&[1.0, 5.0, 2.0], &[4.0, 0.0], 0);
//! assert_eq!(bins, [1, 1, 0]);
//! ```

pub use crate::strategy::{greedy, sorted_greedy};
