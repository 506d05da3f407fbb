//! The paper's two algorithms as plain functions, for any number of bins. All are local.
//!
//! ```
//! use dlb_mpi::split::sorted_greedy;
//!
//! // The first bin already holds a pinned load of 4.
//! let bins = sorted_greedy(&[1.0, 5.0, 2.0], &[4.0, 0.0], 0);
//! assert_eq!(bins, [1, 1, 0]);
//! ```

mod greedy;
pub(crate) mod pair;
pub(crate) mod redeal;
pub(crate) mod refine;
pub(crate) mod relief;
pub(crate) mod sort;
mod sorted;

pub use greedy::greedy;
pub use sorted::sorted_greedy;
