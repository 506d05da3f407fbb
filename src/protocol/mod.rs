//! What each rank does in a collective call, written once for every transport.

mod budget;
mod bundles;
pub(crate) mod calls;
mod closing;
pub(crate) mod directory;
pub(crate) mod economy;
pub(crate) mod exchange;
mod holdings;
pub(crate) mod inventory;
pub(crate) mod links;
mod migrate;
mod neighbours;
pub(crate) mod plan;
pub(crate) mod reduce;
mod reserve;
mod rounds;
mod routes;
pub(crate) mod settings;
mod steering;
mod step;
pub(crate) mod store;
mod tally;
#[cfg(test)]
mod tests;
