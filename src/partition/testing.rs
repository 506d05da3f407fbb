//! Random problems for the tests of the phases, and plain recomputations to check them by.

use std::collections::{BTreeMap, BTreeSet};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::graph::{CsrGraph, Vertex};
use super::plain::equal_parts;
use super::problem::{Parts, Problem};
use crate::task::SharedBlock;

/// The `links` come once each, and there are `constraints` of the `weights` for each vertex.
pub(super) fn graph_of(
    weights: Vec<f64>,
    constraints: usize,
    links: impl IntoIterator<Item = (usize, usize, f32)>,
) -> CsrGraph {
    let mut lists = vec![Vec::new(); weights.len() / constraints];
    for (one, other, cost) in links {
        lists[one].push((other as u32, cost));
        lists[other].push((one as u32, cost));
    }
    let mut graph = CsrGraph { weights, ..CsrGraph::with_capacity(constraints, 0, 0) };
    for list in lists {
        graph.vertices.push(Vertex { tasks: 1, ..Vertex::default() });
        graph.links.extend(list);
        graph.starts.push(graph.links.len() as u32);
    }
    graph
}

/// A square grid, row by row, in which everything weighs 1.
pub(super) fn grid(side: usize) -> CsrGraph {
    let across = (0..side * side).filter(|at| (at + 1) % side > 0).map(|at| (at, at + 1, 1.0));
    let down = (side..side * side).map(|at| (at - side, at, 1.0));
    graph_of(vec![1.0; side * side], 1, across.chain(down))
}

/// Has repeated links, pins and homes, and now and then several constraints, nodes and blocks. All
/// figures are small whole numbers, so that sums are exact in any order.
pub(super) fn random_problem(seed: u64) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (count, parts) = (random.random_range(2..80), random.random_range(2..7));
    let constraints = random.random_range(1..4);
    let weights = (0..count * constraints).map(|_| f64::from(random.random_range(0..5))).collect();
    let mut link = |_| {
        let [one, other] = [(); 2].map(|()| random.random_range(0..count));
        (one != other).then(|| (one, other, f32::from(random.random_range(1..9_u8))))
    };
    let mut graph = graph_of(weights, constraints, (0..3 * count).filter_map(&mut link));
    for own in &mut graph.vertices {
        own.home = random.random_range(0..parts);
        own.move_cost = f32::from(random.random_range(0..4_u8));
        own.pinned = random.random_bool(0.1);
    }
    let mut parts = equal_parts(&graph, parts as usize, 0.1);
    if random.random_bool(0.3) {
        parts.list.iter_mut().for_each(|part| part.node = part.rank / 2);
    }
    if random.random_bool(0.3) {
        let block = |id: u64| (id > 0).then(|| SharedBlock::new(id, 2 * id));
        graph.blocks = (0..count).map(|_| block(random.random_range(0..5))).collect();
        let tasks = |own| graph.blocks.iter().filter(|&other| other == own).count() as f32;
        let share = |own: &Option<SharedBlock>| own.map_or(0.0, |block| block.bytes as f32);
        graph.block_shares = graph.blocks.iter().map(|own| share(own) / tasks(own)).collect();
        parts.rules.byte_cost = 0.5;
        parts.rules.byte_constraint = Some((constraints - 1, 0.25));
    }
    let label = |own: &Vertex| match own.pinned {
        true => own.home,
        false => random.random_range(0..parts.list.len() as u32),
    };
    Problem { labels: graph.vertices.iter().map(label).collect(), graph, parts }
}

/// The cost of the cut links and the moved vertices, each times its distance.
pub(super) fn cut_and_moves(graph: &CsrGraph, parts: &Parts, labels: &[u32]) -> [f64; 2] {
    let (mut cut, mut moves) = (0.0, 0.0);
    for (vertex, own) in graph.vertices.iter().enumerate() {
        let cost = |cost: f32, other: u32| f64::from(cost) * parts.distance(labels[vertex], other);
        moves += cost(own.move_cost, own.home);
        for &(end, link) in graph.links_of(vertex) {
            cut += cost(link, labels[end as usize]) / 2.0;
        }
    }
    [cut, moves]
}

/// The bytes of the blocks that each part needs.
pub(super) fn block_bytes(graph: &CsrGraph, labels: &[u32]) -> BTreeMap<u32, f64> {
    let needed = (0..graph.len()).filter_map(|at| Some((labels[at], graph.block_of(at)?)));
    let needed: BTreeSet<_> = needed.map(|(part, block)| (part, block.id, block.bytes)).collect();
    let mut bytes = BTreeMap::new();
    needed.into_iter().for_each(|(part, _, size)| *bytes.entry(part).or_default() += size as f64);
    bytes
}

/// The cut, the moves and the copies together.
pub(super) fn total_cost(graph: &CsrGraph, parts: &Parts, labels: &[u32]) -> f64 {
    let copies = block_bytes(graph, labels).values().sum::<f64>() * parts.rules.byte_cost;
    cut_and_moves(graph, parts, labels).iter().sum::<f64>() + copies
}

/// The weight of each part in each constraint.
pub(super) fn part_weights(graph: &CsrGraph, parts: &Parts, labels: &[u32]) -> Vec<f64> {
    let mut sums = vec![0.0; parts.ceilings.len()];
    for (place, weight) in graph.weights.iter().enumerate() {
        let part = labels[place / graph.constraints] as usize;
        sums[part * graph.constraints + place % graph.constraints] += weight;
    }
    if let Some((constraint, unit)) = parts.rules.byte_constraint {
        for (part, bytes) in block_bytes(graph, labels) {
            sums[part as usize * graph.constraints + constraint] += unit * bytes;
        }
    }
    sums
}

/// What the parts hold above their ceilings.
pub(super) fn excess(graph: &CsrGraph, parts: &Parts, labels: &[u32]) -> f64 {
    let weights = part_weights(graph, parts, labels);
    weights.iter().zip(&parts.ceilings).map(|(weight, ceiling)| (weight - ceiling).max(0.0)).sum()
}
