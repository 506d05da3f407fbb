use std::collections::BTreeMap;

use super::{ClusterLimits, Clusters, Hierarchy, Merging};
use crate::partition::plain::equal_parts;
use crate::partition::problem::Problem;
use crate::partition::testing::{cut_and_moves, graph_of, grid, part_weights, random_problem};
use crate::seed::mix;

fn limits(seed: u64, classes: &[u32]) -> ClusterLimits<'_> {
    let most_vertices = 2 + seed as usize % 5;
    ClusterLimits {
        most_vertices,
        most_weight: 12.0,
        classes,
        merging: Merging::WithinBlocks,
        first_seed: seed as usize,
    }
}

#[test]
fn contraction_keeps_part_weights_and_cut() {
    for seed in 0..200 {
        let Problem { graph, parts, .. } = random_problem(seed);
        let clusters = Clusters::of(&graph, limits(seed, &[]));
        let coarse = clusters.contract(&graph, &[], &|home| home);
        let label = |cluster| (mix(seed, cluster) % parts.list.len() as u64) as u32;
        let labels: Vec<u32> = (0..clusters.count as u64).map(label).collect();
        let fine = clusters.fine_values(&labels);
        assert_eq!(part_weights(&coarse, &parts, &labels), part_weights(&graph, &parts, &fine));
        assert_eq!(
            cut_and_moves(&coarse, &parts, &labels)[0],
            cut_and_moves(&graph, &parts, &fine)[0]
        );
    }
}

#[test]
fn contraction_has_one_link_for_each_pair_of_linked_clusters() {
    for seed in 0..200 {
        let graph = random_problem(seed).graph;
        let clusters = Clusters::of(&graph, limits(seed, &[]));
        let mut expected = BTreeMap::new();
        for (vertex, &own) in clusters.of.iter().enumerate() {
            for &(end, cost) in graph.links_of(vertex) {
                *expected.entry((own, clusters.of[end as usize])).or_insert(0.0) += cost;
            }
        }
        expected.retain(|pair, _| pair.0 != pair.1);
        let coarse = clusters.contract(&graph, &[], &|home| home);
        let links = |own: u32| coarse.links_of(own as usize).iter().map(move |l| ((own, l.0), l.1));
        let mut found: Vec<_> = (0..coarse.len() as u32).flat_map(links).collect();
        found.sort_by_key(|link| link.0);
        assert_eq!(found, Vec::from_iter(expected));
    }
}

#[test]
fn clusters_keep_to_their_limits_classes_and_pins() {
    for seed in 0..200 {
        let Problem { graph, labels, .. } = random_problem(seed);
        let limits = limits(seed, &labels);
        let clusters = Clusters::of(&graph, limits);
        for cluster in 0..clusters.count as u32 {
            let members: Vec<_> =
                (0..graph.len()).filter(|&at| clusters.of[at] == cluster).collect();
            assert!((1..=limits.most_vertices).contains(&members.len()));
            assert!(members.iter().map(|&at| graph.largest_weight(at)).sum::<f64>() <= 12.0);
            let kind = |&at: &usize| (labels[at], graph.vertices[at].pinned);
            assert!(members.iter().all(|member| kind(member) == kind(&members[0])));
        }
    }
}

#[test]
fn folded_blocks_weigh_their_bytes_once() {
    for seed in 0..200 {
        let Problem { graph, parts, .. } = random_problem(seed);
        let limits = ClusterLimits { merging: Merging::ByLinks, ..limits(seed, &[]) };
        let mut coarse = Clusters::of(&graph, limits).contract(&graph, &[], &|home| home);
        coarse.fold_blocks(&parts.rules);
        let [fine, folded] = [&graph, &coarse].map(|own| part_weights(own, &parts, &[0; 80]));
        assert!(fine.iter().zip(folded).all(|(one, other)| (one - other).abs() < 1e-4));
    }
}

#[test]
fn matching_follows_the_heavy_links() {
    let chain = (1..40).map(|at| (at - 1, at, if at % 2 == 0 { 100.0 } else { 1.0 }));
    let clusters = Clusters::of(&graph_of(vec![1.0; 40], 1, chain), limits(0, &[]));
    assert!((2..40).step_by(2).all(|at| clusters.of[at - 1] == clusters.of[at]));
}

#[test]
fn grids_stars_and_unlinked_vertices_all_coarsen() {
    let star = graph_of(vec![1.0; 900], 1, (1..900).map(|leaf| (0, leaf, 1.0)));
    for graph in [grid(30), star, graph_of(vec![1.0; 900], 1, [])] {
        let parts = equal_parts(&graph, 2, 0.0);
        assert!((20..=40).contains(&Hierarchy::new(&graph, &parts, 40, 1).coarsest().len()));
    }
}
