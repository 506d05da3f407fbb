//! Deciding where tasks go: rounds, steps, stopping, and what a rank holds meanwhile.
//!
//! No object moves here, and nothing asks which strategy is running.

mod auction;
mod best;
mod budget;
mod bundles;
pub(crate) mod by_links;
mod course;
pub(crate) mod details;
mod floor;
mod holdings;
pub(crate) mod inventory;
pub(crate) mod links;
mod list;
mod partners;
mod planner;
mod rounds;
pub(crate) mod routing;
pub(crate) mod settings;
mod step;
mod stopping;
mod target;
pub(crate) mod totals;
mod unlisted;

pub(crate) use holdings::Holdings;
pub(crate) use planner::Planner;
