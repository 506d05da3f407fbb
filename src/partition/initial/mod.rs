//! Initial partitioning: parts from scratch, each given to the rank that holds most of it.

mod bisection;
mod estimate;
mod remapping;
#[cfg(test)]
mod tests;

use super::graph::CsrGraph;
use super::problem::Parts;
pub(crate) use estimate::cost_from_scratch;

/// Returns an open part for each mobile vertex, and its home for each pinned one. Each bisection is
/// the best of so many `tries`.
pub(super) fn partition(graph: &CsrGraph, parts: &Parts, tries: usize, seed: u64) -> Vec<u32> {
    let mut labels = bisection::partition(graph, parts, tries, seed);
    remapping::remap(graph, parts, &mut labels);
    for (label, own) in labels.iter_mut().zip(&graph.vertices).filter(|(_, own)| own.pinned) {
        *label = own.home;
    }
    labels
}
