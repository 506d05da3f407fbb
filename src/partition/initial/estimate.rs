//! Estimates what a partition from scratch would cost, in far less time than making one takes.

use crate::partition::coarsening::Hierarchy;
use crate::partition::problem::Problem;
use crate::tuning::links as tuning;

/// Clusters are grown with no regard to the parts, and the links between them are scaled to as many
/// clusters as there are parts.
pub(crate) fn cost_from_scratch(problem: &Problem, seed: u64) -> f64 {
    let (Problem { graph, parts, .. }, count) = (problem, problem.parts.open().count());
    let hierarchy = Hierarchy::new(graph, parts, *tuning::ESTIMATE_CLUSTERS * count, seed);
    let clusters = hierarchy.coarsest();
    let between: f64 = clusters.links.iter().map(|link| f64::from(link.1) / 2.0).sum();
    // The surface of a solid grows with the cube root of its number of pieces, and that of a sheet faster.
    let cut = between * (count as f64 / clusters.len() as f64).cbrt();
    let moves: f64 = graph.vertices.iter().map(|own| f64::from(own.move_cost)).sum();
    *tuning::CLUSTER_CUT_KEPT * cut + moves
}
