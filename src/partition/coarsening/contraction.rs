//! Contracts each cluster into one vertex, adding up weights and parallel links.

use super::clustering::Clusters;
use crate::collective::id_map::NONE;
use crate::partition::graph::{CsrGraph, Vertex};

impl Clusters {
    /// Returns the graph of the clusters. The ends beyond `fine` become the ends `beyond` the
    /// clusters, and each home counts as `home_of` it. Where clusters mix shared blocks, the caller
    /// must [fold](CsrGraph::fold_blocks) those.
    pub(crate) fn contract(
        &self,
        fine: &CsrGraph,
        beyond: &[u32],
        home_of: &dyn Fn(u32) -> u32,
    ) -> CsrGraph {
        let (count, constraints) = (self.count, fine.constraints);
        let ends: Vec<u32> =
            self.of.iter().copied().chain(beyond.iter().map(|end| count as u32 + end)).collect();
        let mut coarse = CsrGraph::with_capacity(constraints, count, fine.links.len() / 2);
        coarse.vertices.resize(count, Vertex::default());
        coarse.weights.resize(count * constraints, 0.0);
        coarse.blocks.resize(if fine.blocks.is_empty() { 0 } else { count }, None);
        self.of
            .iter()
            .zip(&fine.blocks)
            .for_each(|(&cluster, &block)| coarse.blocks[cluster as usize] = block);
        coarse.block_shares.resize(coarse.blocks.len(), 0.0);
        self.of
            .iter()
            .zip(&fine.block_shares)
            .for_each(|(&cluster, share)| coarse.block_shares[cluster as usize] += share);
        // Each cluster's members form a chain from its last.
        let (mut last, mut before) = (vec![NONE; count], Vec::with_capacity(fine.len()));
        let mut home = (NONE, NONE);
        for (vertex, &cluster) in self.of.iter().enumerate() {
            let (cluster, own) = (cluster as usize, fine.vertices[vertex]);
            if own.home != home.0 {
                home = (own.home, home_of(own.home));
            }
            coarse.vertices[cluster] =
                Vertex { home: home.1, ..own }.merged_with(coarse.vertices[cluster]);
            let sums = coarse.weights[cluster * constraints..].iter_mut();
            sums.zip(fine.weights_of(vertex)).for_each(|(sum, weight)| *sum += weight);
            before.push(std::mem::replace(&mut last[cluster], vertex as u32));
        }
        // Each end has its cost so far, and the cluster that last met it.
        let mut met = vec![(0.0, NONE); count + beyond.len()];
        let mut found = Vec::new();
        for (cluster, mut member) in (0..).zip(last) {
            met[cluster as usize].1 = cluster;
            let mut length = 0;
            while member != NONE {
                let links = fine.links_of(member as usize);
                found.resize(found.len().max(length + links.len()), 0);
                // Whether an end is new cannot be predicted, so only the count depends on it.
                for &(end, cost) in links {
                    let end = ends[end as usize];
                    let (sum, last) = &mut met[end as usize];
                    found[length] = end;
                    length += usize::from(std::mem::replace(last, cluster) != cluster);
                    *sum += cost;
                }
                member = before[member as usize];
            }
            met[cluster as usize].0 = 0.0;
            let link = |&end: &u32| (end, std::mem::take(&mut met[end as usize].0));
            coarse.links.extend(found[..length].iter().map(link));
            coarse.starts.push(coarse.links.len() as u32);
        }
        coarse.links.shrink_to_fit();
        debug_assert!(keeps_totals(fine, &coarse, &ends), "contraction lost tasks, weight or cut");
        coarse
    }
}

/// Whether `coarse` has all the tasks and weights of `fine`, and all links between its clusters.
fn keeps_totals(fine: &CsrGraph, coarse: &CsrGraph, ends: &[u32]) -> bool {
    let tasks =
        |graph: &CsrGraph| graph.vertices.iter().map(|own| u64::from(own.tasks)).sum::<u64>();
    let weight = |graph: &CsrGraph| graph.weights.iter().sum::<f64>();
    let between = (0..fine.len()).flat_map(|vertex| {
        fine.links_of(vertex).iter().filter(move |link| ends[link.0 as usize] != ends[vertex])
    });
    let cuts: [f64; 2] = [
        between.map(|link| f64::from(link.1)).sum(),
        coarse.links.iter().map(|link| f64::from(link.1)).sum(),
    ];
    // Links are added in single precision.
    let is_near = |[one, other]: [f64; 2]| (one - other).abs() <= 1e-3 * one || !one.is_finite();
    tasks(fine) == tasks(coarse) && is_near([fine, coarse].map(weight)) && is_near(cuts)
}
