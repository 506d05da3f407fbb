//! One serial V-cycle on a plain graph, by which the phases can be tested and timed with no transport.

use super::coarsening::Hierarchy;
use super::graph::{CsrGraph, Vertex};
use super::presets::Preset;
use super::problem::{Part, Parts, Problem, Rules};
use super::refinement::{rebalance, refine};
use super::solve::Try;
use super::state::{Partition, ROUNDING};
use crate::options::Effort;
use crate::seed::mix;
use crate::tuning::links as tuning;

/// Returns one of `parts` for each vertex of a graph whose vertices and links all weigh 1. Vertex `v`
/// is linked to `ends[starts[v]..starts[v + 1]]`, and each link is listed at both its ends.
pub fn partition_plain_graph(
    starts: &[u32],
    ends: &[u32],
    parts: usize,
    tolerance: f64,
    effort: Effort,
    seed: u64,
) -> Vec<u32> {
    let count = starts.len() - 1;
    let graph = CsrGraph {
        vertices: vec![Vertex { tasks: 1, ..Vertex::default() }; count],
        weights: vec![parts as f64 / count as f64; count],
        starts: starts.to_vec(),
        links: ends.iter().map(|&end| (end, 1.0)).collect(),
        ..CsrGraph::with_capacity(1, 0, 0)
    };
    let parts = equal_parts(&graph, parts, tolerance);
    let preset = Preset::of(effort).fresh();
    let vertices = (preset.coarsest_per_part * parts.list.len()).max(preset.least_coarsest);
    let hierarchy = Hierarchy::new(&graph, &parts, vertices, seed);
    let coarsest = hierarchy.coarsest().clone();
    let is_finest = coarsest.len() == count;
    let problem =
        Problem { labels: vec![0; coarsest.len()], graph: coarsest, parts: parts.clone() };
    let tries = (0..preset.tries as u64).map(|number| {
        Try { problem: &problem, preset: &preset, is_finest, seed: mix(seed, number) }
            .partition_from_scratch()
    });
    let best = tries.reduce(|best, next| if next.beats(&best) { next } else { best });
    let labels = hierarchy.uncoarsen(best.expect("there is a try").labels, &mut |partition| {
        let is_finest = partition.graph.len() == count;
        let refiners = if is_finest { &preset.finest } else { &preset.between };
        for round in 0..refiners.rounds {
            refine(partition, &refiners.in_round(round), is_finest, mix(seed, round as u64));
        }
    });
    let mut partition = Partition::new(&graph, &parts, labels);
    rebalance(&mut partition, 0.0, Some(*tuning::STRICT_PASSES));
    partition.into_labels()
}

/// Returns `count` parts on one node, each of which may hold `tolerance` more than its share of every
/// weight.
pub(super) fn equal_parts(graph: &CsrGraph, count: usize, tolerance: f64) -> Parts {
    let mean = |constraint: usize| {
        graph.weights.iter().skip(constraint).step_by(graph.constraints).sum::<f64>() / count as f64
    };
    let times = |factor: f64| {
        (0..graph.constraints).map(|at| factor * mean(at)).collect::<Vec<_>>().repeat(count)
    };
    Parts {
        list: (0..count as u32).map(Part::whole).collect(),
        ceilings: times(1.0 + tolerance + ROUNDING),
        ranges: vec![f64::INFINITY; graph.constraints * count],
        headroom: times(tolerance),
        rules: Rules { load_constraints: graph.constraints, ..Rules::default() },
        ..Parts::default()
    }
}
