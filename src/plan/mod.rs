//! Deciding where tasks go. No object moves here.
//!
//! Start at [`stages`]: each stage offers a placement, [`accept`] takes it or not, and [`stop`]
//! names the outcome.

mod accept;
mod aim;
mod candidates;
mod given_up;
pub(crate) mod graph;
mod labelling;
mod load;
mod planner;
pub(crate) mod routing;
pub(crate) mod settings;
mod snapshot;
mod spreading;
mod stages;
mod stop;
mod surcharge;
pub(crate) mod tasks;
#[cfg(test)]
mod tests;
pub(crate) mod totals;

pub(crate) use planner::Planner;
pub(crate) use tasks::holdings::Holdings;
