//! Planning by load: rounds in which pairs of ranks trade tasks.

mod auction;
mod budget;
mod controller;
mod meeting;
mod partners;
mod rounds;
#[cfg(test)]
mod tests;

pub(super) use rounds::balance;
