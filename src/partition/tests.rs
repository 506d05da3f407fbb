//! The state that moves keep up to date, and the whole serial cycle.

use super::components::components;
use super::penalty::PenaltyFactors;
use super::plain::{equal_parts, partition_plain_graph};
use super::problem::Problem;
use super::state::Partition;
use super::testing::{cut_and_moves, excess, grid, part_weights, random_problem, total_cost};
use crate::options::Effort;
use crate::seed::mix;

/// Calls `check` before each of many random moves, with the vertex and its next part.
fn before_each_move(check: impl Fn(&Partition<'_>, usize, u32)) {
    for seed in 0..100 {
        let Problem { graph, parts, labels } = random_problem(seed);
        let mut partition = Partition::new(&graph, &parts, labels);
        for step in 0..40 {
            let vertex = mix(seed, 2 * step) as usize % graph.len();
            let to = (mix(seed, 2 * step + 1) % parts.list.len() as u64) as u32;
            if to != partition.labels[vertex] {
                check(&partition, vertex, to);
                partition.relabel(vertex, to);
            }
        }
    }
}

#[test]
fn part_weights_and_costs_equal_recounted_ones() {
    before_each_move(|partition, _, _| {
        let Partition { graph, parts, labels, .. } = partition;
        for (place, weight) in part_weights(graph, parts, labels).into_iter().enumerate() {
            assert!((partition.surplus[place] + parts.ceilings[place] - weight).abs() < 1e-9);
        }
        for (part, &tasks) in (0..).zip(&partition.tasks) {
            assert_eq!(
                labels[..graph.len()].iter().filter(|&&at| at == part).count() as u64,
                tasks
            );
        }
        assert_eq!(partition.costs().iter().sum::<f64>(), total_cost(graph, parts, labels));
    });
}

#[test]
fn a_gain_is_the_fall_in_the_recounted_cost() {
    before_each_move(|partition, vertex, to| {
        let cost = |labels: &[u32]| cut_and_moves(partition.graph, partition.parts, labels);
        let mut after = partition.labels.clone();
        after[vertex] = to;
        let fall = cost(&partition.labels).iter().sum::<f64>() - cost(&after).iter().sum::<f64>();
        assert_eq!(partition.gain(vertex, to), fall);
    });
}

#[test]
fn a_predicted_excess_is_the_recounted_one() {
    before_each_move(|partition, vertex, to| {
        let (factors, from) = (PenaltyFactors::default(), partition.labels[vertex]);
        let rise = |part, sign| {
            partition.penalty_with(part, vertex, sign, &factors).excess
                - partition.penalty(part, &factors).excess
        };
        let mut after = partition.labels.clone();
        after[vertex] = to;
        let predicted = partition.excess(0.0) + rise(from, -1) + rise(to, 1);
        assert!((predicted - excess(partition.graph, partition.parts, &after)).abs() < 1e-9);
    });
}

#[test]
fn the_check_of_the_state_notices_a_label_that_changed_alone() {
    let graph = grid(4);
    let parts = equal_parts(&graph, 2, 0.0);
    let mut partition = Partition::new(&graph, &parts, vec![0; 16]);
    assert!(partition.is_consistent());
    partition.labels[3] = 1;
    assert!(!partition.is_consistent());
}

#[test]
fn components_are_those_that_flooding_finds() {
    for seed in 0..100 {
        let Problem { graph, labels, .. } = random_problem(seed);
        let mut lowest: Vec<usize> = (0..graph.len()).collect();
        for vertex in (0..graph.len()).flat_map(|_| 0..graph.len()) {
            let ends = graph.links_of(vertex).iter().map(|link| link.0 as usize);
            let alike = ends.filter(|&end| labels[end] == labels[vertex]);
            lowest[vertex] = alike.map(|end| lowest[end]).fold(lowest[vertex], usize::min);
        }
        let roots: Vec<usize> = (0..graph.len()).filter(|&at| lowest[at] == at).collect();
        let numbers = lowest.iter().map(|root| roots.binary_search(root).unwrap() as u32);
        assert_eq!(components(&graph, &labels), (numbers.collect(), roots.len()));
    }
}

#[test]
fn a_plain_grid_is_cut_about_as_little_as_by_tiles() {
    let graph = grid(96);
    let ends: Vec<u32> = graph.links.iter().map(|link| link.0).collect();
    let parts = equal_parts(&graph, 16, 0.03);
    for effort in [Effort::Quick, Effort::Normal, Effort::Thorough] {
        let labels = partition_plain_graph(&graph.starts, &ends, 16, 0.03, effort, 1);
        assert_eq!(excess(&graph, &parts, &labels), 0.0);
        let cut = cut_and_moves(&graph, &parts, &labels)[0];
        assert!(cut <= 1.2 * 6.0 * 96.0, "{effort:?} cuts {cut}");
    }
}
