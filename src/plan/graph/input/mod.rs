//! From a call's tasks to a distributed graph, with its costs and ceilings.

mod block_shares;
pub(super) mod capacity;
pub(super) mod demands;
pub(super) mod last_plan;
pub(super) mod linked;
pub(super) mod prices;
mod resolve;
pub(super) mod survey;
