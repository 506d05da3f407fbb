//! How a pair divides its tasks: pure functions, behind [`Strategy`].

mod deal;
mod greedy;
mod interface;
pub(crate) mod links;
pub(crate) mod pair;
mod refine;
mod sorted;
pub(crate) mod swap;

use crate::options::{Algorithm, Options};
pub use greedy::bins::greedy;
pub(crate) use interface::{Needs, Order, Progress, Scale, Strategy};
pub use sorted::bins::sorted_greedy;

/// The one place that maps an algorithm to its strategy.
pub(crate) fn choose(options: &Options, scale: Scale) -> Box<dyn Strategy> {
    match options.algorithm {
        Algorithm::Greedy => Box::new(greedy::Greedy::new(Order::Arrival, options.literal, scale)),
        Algorithm::Sorted => Box::new(sorted::new(options.literal, scale)),
        Algorithm::Refine => Box::new(refine::Refine::new(scale)),
    }
}
