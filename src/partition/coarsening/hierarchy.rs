//! Ever coarser forms of a graph on one rank.

use super::clustering::{ClusterLimits, Clusters, Merging};
use crate::partition::graph::CsrGraph;
use crate::partition::problem::Parts;
use crate::partition::state::Partition;
use crate::seed::mix;
use crate::tuning::links as tuning;

pub(in crate::partition) struct Hierarchy<'a> {
    finest: &'a CsrGraph,
    parts: &'a Parts,
    /// Each level comes with the clusters that it makes of the one before.
    coarser: Vec<(CsrGraph, Clusters)>,
}

impl<'a> Hierarchy<'a> {
    /// Coarsens by matching, down to about `vertices`.
    pub(in crate::partition) fn new(
        finest: &'a CsrGraph,
        parts: &'a Parts,
        vertices: usize,
        seed: u64,
    ) -> Self {
        let weight: f64 = (0..finest.len()).map(|vertex| finest.largest_weight(vertex)).sum();
        let beyond: Vec<u32> = (0..parts.list.len() as u32).collect();
        let mut hierarchy = Self { finest, parts, coarser: Vec::new() };
        while hierarchy.coarsest().len() > vertices {
            let graph = hierarchy.coarsest();
            let is_aligned = seed.is_multiple_of(2);
            let limits = ClusterLimits {
                most_vertices: 2,
                most_weight: *tuning::HEAVIEST_CLUSTER * weight / vertices as f64,
                classes: &[],
                merging: Merging::ByLinks,
                first_seed: if is_aligned { 0 } else { mix(seed, graph.len() as u64) as usize },
            };
            let clusters = Clusters::of(graph, limits);
            if clusters.count as f64 > (1.0 - *tuning::LEAST_SHRINKING) * graph.len() as f64 {
                break;
            }
            let mut coarse = clusters.contract(graph, &beyond, &|home| home);
            coarse.fold_blocks(&parts.rules);
            hierarchy.coarser.push((coarse, clusters));
        }
        hierarchy
    }

    pub(in crate::partition) fn coarsest(&self) -> &CsrGraph {
        self.coarser.last().map_or(self.finest, |level| &level.0)
    }

    /// Projects `labels` from the coarsest level to the finest, and lets `refine` work on each level
    /// after the first.
    pub(in crate::partition) fn uncoarsen(
        mut self,
        mut labels: Vec<u32>,
        refine: &mut dyn FnMut(&mut Partition<'_>),
    ) -> Vec<u32> {
        while let Some((_, clusters)) = self.coarser.pop() {
            let mut partition =
                Partition::new(self.coarsest(), self.parts, clusters.fine_values(&labels));
            refine(&mut partition);
            labels = partition.into_labels();
        }
        labels
    }
}
