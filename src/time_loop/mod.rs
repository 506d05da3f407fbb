//! One call in the time loop: it forecasts each task's time, and plans when that pays.
//!
//! [`forecast`] and [`trigger`] are pure. A step makes one reduction, and [`rebalance`] does the rest.

mod costs;
mod forecast;
mod halo;
mod history;
mod rebalance;
mod splits;
mod state;
mod step;
#[cfg(test)]
mod tests;
mod trigger;

pub(crate) use state::TimeLoop;
pub(crate) use step::Step;
