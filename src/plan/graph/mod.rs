//! Planning by links: the least horizon × cut + bytes moved, within the ceilings.
//!
//! [`input`] makes a distributed graph of a call's tasks. A V-[`cycle`] then runs [`coarsening`] on
//! it, has one rank make an [`initial`] partition of the coarsest level, and runs [`refinement`] on
//! each finer one. Every search is [serial](crate::partition), on a region that is gathered for it.

mod checksum;
mod coarsening;
mod cycle;
mod distributed;
mod groups;
mod initial;
mod input;
mod measure;
mod pieces;
mod refinement;
mod subgraph;

pub(super) use cycle::{Cycle, Outcome, Start};
pub(super) use input::demands::Demands;
pub(crate) use input::last_plan::{LastPlan, Unchanged};
pub(crate) use input::linked::Linked;
pub use input::prices::{DERIVED_LINK, UNSIZED_LINK};
pub(crate) use input::survey::Survey;
pub(crate) use measure::{Cut, Placement, Whereabouts};
