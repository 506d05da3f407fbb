use super::annealing::anneal;
use super::contiguity::{absorb, minor_components, vacate_closed_parts};
use super::exchange::exchange;
use super::fm::{Fm, Objective};
use super::rebalance;
use crate::partition::components::components;
use crate::partition::penalty::PenaltyFactors;
use crate::partition::plain::equal_parts;
use crate::partition::problem::Problem;
use crate::partition::state::Partition;
use crate::partition::testing::{
    cut_and_moves, excess, grid, part_weights, random_problem, total_cost,
};
use crate::seed::mix;

/// The tile of each vertex of a grid, with so many tiles `across` and down.
fn tiles(side: usize, across: usize) -> Vec<u32> {
    let tile = |at: usize| at / side * across / side * across + at % side * across / side;
    (0..side * side).map(|at| tile(at) as u32).collect()
}

fn cost_with_penalty(partition: &Partition<'_>, factors: &PenaltyFactors) -> f64 {
    let Partition { graph, parts, labels, .. } = partition;
    let margins = partition.margins.clone();
    let counted = Partition { margins, ..Partition::new(graph, parts, labels.clone()) };
    let penalties = parts.open().map(|part| counted.penalty(part, factors).cost);
    total_cost(graph, parts, labels) + penalties.sum::<f64>()
}

fn keeps_pins(partition: &Partition<'_>) -> bool {
    let mut vertices = partition.graph.vertices.iter().zip(&partition.labels);
    vertices.all(|(own, &label)| !own.pinned || own.home == label)
}

#[test]
fn strict_fm_never_worsens() {
    let mut improved = 0;
    for seed in 0..300 {
        let Problem { graph, parts, labels } = random_problem(seed);
        let figures =
            |labels: &[u32]| (excess(&graph, &parts, labels), total_cost(&graph, &parts, labels));
        let (before, mut partition) = (figures(&labels), Partition::new(&graph, &parts, labels));
        let objective = Objective::strict(&partition, 0.0);
        Fm::new(&partition).improve_all(&mut partition, &objective, 2);
        let after = figures(&partition.labels);
        assert!(after.0 <= before.0 + 1e-9 && keeps_pins(&partition), "seed {seed}");
        assert!(after.0 < before.0 - 1e-9 || after.1 <= before.1, "seed {seed}");
        improved += usize::from(after < before);
    }
    assert!(improved > 250);
}

#[test]
fn fm_under_a_penalty_never_worsens() {
    for seed in 0..300 {
        let Problem { graph, parts, labels } = random_problem(seed);
        let mut partition = Partition::new(&graph, &parts, labels);
        let gain_scale = partition.gain_scale();
        let factors = partition.penalty_factors(gain_scale, seed % 2 == 0);
        let before = cost_with_penalty(&partition, &factors);
        let objective = Objective { factors, is_strict: false, gain_scale, patience: 1.0 };
        Fm::new(&partition).improve_all(&mut partition, &objective, 2);
        assert!(cost_with_penalty(&partition, &factors) <= before + 1e-9, "seed {seed}");
    }
}

#[test]
fn annealing_returns_the_recounted_gain() {
    for seed in 0..300 {
        let Problem { graph, parts, labels } = random_problem(seed);
        let mut partition = Partition::new(&graph, &parts, labels);
        let factors = partition.penalty_factors(partition.gain_scale(), seed % 2 == 0);
        let before = cost_with_penalty(&partition, &factors);
        let gain = anneal(&mut partition, &factors, 2.0, 5, seed);
        let counted = before - cost_with_penalty(&partition, &factors);
        assert!((gain - counted).abs() < 1e-6, "seed {seed}: {gain} against {counted}");
        assert!(keeps_pins(&partition));
    }
}

#[test]
fn no_search_spends_more_than_the_allowance() {
    for seed in 0..300 {
        let Problem { mut graph, mut parts, .. } = random_problem(seed);
        graph.blocks.clear();
        parts.list.iter_mut().for_each(|part| part.node = 0);
        parts.allowance = Some(5.0);
        let homes = graph.vertices.iter().map(|own| own.home).collect();
        let mut partition = Partition::new(&graph, &parts, homes);
        let factors = partition.penalty_factors(partition.gain_scale(), true);
        anneal(&mut partition, &factors, 2.0, 5, seed);
        rebalance(&mut partition, 0.0, Some(2));
        assert!(cut_and_moves(&graph, &parts, &partition.labels)[1] <= 5.0, "seed {seed}");
    }
}

#[test]
fn balancing_finds_a_planted_balance() {
    for seed in 0..100 {
        // Random weights are scaled so that each tile weighs 1, and the start is warped.
        let (mut graph, planted) = (grid(32), tiles(32, 4));
        graph.weights = (0..1024).map(|at| 1.0 + (mix(seed, at) % 100) as f64 / 50.0).collect();
        let mut loads = [0.0; 16];
        planted
            .iter()
            .zip(&graph.weights)
            .for_each(|(&tile, weight)| loads[tile as usize] += weight);
        graph
            .weights
            .iter_mut()
            .zip(&planted)
            .for_each(|(weight, &tile)| *weight /= loads[tile as usize]);
        let parts = equal_parts(&graph, 16, 0.02);
        let warped = (0..1024).map(|at| planted[(at * at / 1024 / 32) * 32 + at % 32]).collect();
        let mut partition = Partition::new(&graph, &parts, warped);
        assert!(excess(&graph, &parts, &partition.labels) > 1.0);
        rebalance(&mut partition, 0.0, Some(0));
        assert_eq!(excess(&graph, &parts, &partition.labels), 0.0, "seed {seed}");
    }
}

#[test]
fn balancing_passes_one_vertex_along_full_parts() {
    // Eight strips of two rows have no room to spare, and each has taken a vertex of the next.
    let graph = grid(16);
    let parts = equal_parts(&graph, 8, 0.0);
    let strips = (0..256_u32).map(|at| at.saturating_sub(1) / 32).collect();
    let mut partition = Partition::new(&graph, &parts, strips);
    rebalance(&mut partition, 0.0, Some(0));
    assert_eq!(excess(&graph, &parts, &partition.labels), 0.0);
    assert_eq!(cut_and_moves(&graph, &parts, &partition.labels)[0], 7.0 * 16.0);
}

#[test]
fn balancing_fills_a_part_from_beyond_its_neighbours() {
    // Of eight strips the first lacks a row, and only the last has one to spare.
    let graph = grid(16);
    let mut parts = equal_parts(&graph, 8, 1.0);
    parts.ranges = parts.ceilings.iter().map(|ceiling| ceiling - 31.5).collect();
    let strips = (0..256_u32).map(|at| ((at + 16) / 32).min(7)).collect();
    let mut partition = Partition::new(&graph, &parts, strips);
    rebalance(&mut partition, 0.0, Some(0));
    assert_eq!(part_weights(&graph, &parts, &partition.labels), [32.0; 8]);
    assert!(cut_and_moves(&graph, &parts, &partition.labels)[0] <= 1.2 * 7.0 * 16.0);
}

#[test]
fn balancing_finds_a_planted_swap() {
    for seed in 0..100 {
        // The halves weigh the same, until two vertices on their boundary change places.
        let mut graph = grid(8);
        graph.weights = (0..64).map(|at| 1.0 + (mix(seed, at) % 9973) as f64 / 9973.0).collect();
        let loads = [0, 32].map(|first| graph.weights[first..][..32].iter().sum::<f64>());
        graph.weights.iter_mut().enumerate().for_each(|(at, weight)| *weight /= loads[at / 32]);
        let (parts, mut labels) = (equal_parts(&graph, 2, 1e-9), vec![0; 64]);
        labels[32..].fill(1);
        labels.swap(24 + seed as usize % 8, 32 + seed as usize / 8 % 8);
        let mut partition = Partition::new(&graph, &parts, labels);
        let (members, objective) =
            (partition.members().concat(), Objective::strict(&partition, 0.0));
        for pair in [[0, 1], [1, 0]] {
            exchange(&mut partition, pair, &members, &objective, &mut Vec::new());
        }
        assert_eq!(excess(&graph, &parts, &partition.labels), 0.0, "seed {seed}");
    }
}

#[test]
fn absorbing_leaves_one_component_for_each_part() {
    let (graph, mut labels) = (grid(16), tiles(16, 2));
    (labels[17], labels[18], labels[238]) = (3, 3, 1);
    let parts = equal_parts(&graph, 4, 0.0);
    let mut partition = Partition::new(&graph, &parts, labels);
    let (loose, count) = minor_components(&partition);
    assert_eq!((&loose[..], count), (&[17, 18, 238][..], 2));
    assert!(absorb(&mut partition, loose).is_empty());
    assert_eq!(components(&graph, &partition.labels).1, 4);
}

#[test]
fn only_pins_stay_in_a_closed_part() {
    for seed in 0..100 {
        let Problem { graph, mut parts, labels } = random_problem(seed);
        parts.list[0].is_open = false;
        let mut partition = Partition::new(&graph, &parts, labels);
        vacate_closed_parts(&mut partition);
        assert!(partition.members()[0].is_empty() && keeps_pins(&partition));
    }
}
