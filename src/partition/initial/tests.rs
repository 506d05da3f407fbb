use super::remapping::remap;
use super::{cost_from_scratch, partition};
use crate::partition::plain::equal_parts;
use crate::partition::problem::Problem;
use crate::partition::testing::{cut_and_moves, graph_of, grid, part_weights, random_problem};

#[test]
fn bisection_finds_planted_cliques() {
    // Vertex v is in clique v % 6, and a ring of single links joins the cliques.
    let pairs = (0..60).flat_map(|one| (0..one).map(move |other| (one, other, 1.0)));
    let ring = (0..6).map(|clique| (clique, 6 + (clique + 1) % 6, 1.0));
    let graph = graph_of(vec![1.0; 60], 1, pairs.filter(|p| p.0 % 6 == p.1 % 6).chain(ring));
    let parts = equal_parts(&graph, 6, 0.0);
    for seed in 0..20 {
        assert_eq!(cut_and_moves(&graph, &parts, &partition(&graph, &parts, 4, seed))[0], 6.0);
    }
}

#[test]
fn parts_get_weight_in_proportion_to_their_ceilings() {
    let graph = grid(30);
    let mut parts = equal_parts(&graph, 4, 0.0);
    (parts.ceilings, parts.list[1].is_open) = (vec![100.0, 0.0, 300.0, 500.0], false);
    let weights = part_weights(&graph, &parts, &partition(&graph, &parts, 2, 0));
    assert_eq!(weights[1], 0.0);
    assert!(weights.iter().zip(&parts.ceilings).all(|(weight, aim)| (weight - aim).abs() <= 2.0));
}

#[test]
fn bisection_runs_between_the_pins() {
    let mut graph = grid(20);
    // The upper rows have part 0's pins, and the lower ones part 1's.
    for vertex in (0..400).step_by(23).filter(|vertex| !(160..240).contains(vertex)) {
        let own = &mut graph.vertices[vertex];
        (own.pinned, own.home) = (true, u32::from(vertex > 200));
    }
    let parts = equal_parts(&graph, 2, 0.0);
    for seed in 0..20 {
        let cut = cut_and_moves(&graph, &parts, &partition(&graph, &parts, 2, seed))[0];
        assert!(cut <= 30.0, "seed {seed} cuts {cut}, and a straight line 20");
    }
}

#[test]
fn remapping_undoes_a_renumbering() {
    for seed in 0..100 {
        let Problem { graph, mut parts, .. } = random_problem(seed);
        parts.list.iter_mut().for_each(|part| part.node = 0);
        let count = parts.list.len() as u32;
        let mut labels: Vec<u32> =
            graph.vertices.iter().map(|own| (own.home + 1) % count).collect();
        remap(&graph, &parts, &mut labels);
        assert_eq!(cut_and_moves(&graph, &parts, &labels)[1], 0.0);
    }
}

#[test]
fn the_estimate_is_within_a_factor_of_two_of_the_cut_of_tiles() {
    let graph = grid(48);
    let problem = Problem { parts: equal_parts(&graph, 16, 0.0), labels: Vec::new(), graph };
    assert!((144.0..576.0).contains(&cost_from_scratch(&problem, 1)));
}
