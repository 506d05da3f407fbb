//! Graphs that every rank knows whole: the user's, and the paper's random one.

use rand::Rng;

use crate::seed::{self, Purpose};

type Edge = (usize, usize);

/// The edges in order, low end first, without repeats and self-loops.
pub(crate) fn simple_edges(edges: &[Edge]) -> Vec<Edge> {
    let mut edges: Vec<Edge> =
        edges.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.min(b), a.max(b))).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// The simple edges of a connected graph on exactly the job's ranks.
pub(super) fn checked(edges: &[Edge], ranks: usize) -> Result<Vec<Edge>, String> {
    let mut parts = Parts::new(ranks);
    for &(a, b) in edges {
        if a.max(b) >= ranks {
            return Err(format!(
                "the graph joins rank {a} to rank {b}, but the job's ranks are 0 to {}",
                ranks - 1
            ));
        }
        parts.join(a, b);
    }
    let first = parts.root(0);
    let apart: Vec<usize> = (0..ranks).filter(|&rank| parts.root(rank) != first).collect();
    match apart.first() {
        None => Ok(simple_edges(edges)),
        Some(&lowest) => Err(disconnected(lowest, apart.len())),
    }
}

pub(super) fn random_connected(ranks: usize, seed: u64) -> Vec<Edge> {
    let mut random = seed::stream(seed, Purpose::Graph);
    let mut any_rank = || random.random_range(0..ranks as u64) as usize;
    let mut parts = Parts::new(ranks);
    let mut edges = Vec::new();
    while parts.count > 1 {
        let (a, b) = (any_rank(), any_rank());
        parts.join(a, b);
        edges.push((a, b));
    }
    simple_edges(&edges)
}

/// Union-find over ranks.
struct Parts {
    parents: Vec<usize>,
    count: usize,
}

impl Parts {
    fn new(ranks: usize) -> Self {
        Self { parents: (0..ranks).collect(), count: ranks }
    }

    fn root(&mut self, mut rank: usize) -> usize {
        while self.parents[rank] != rank {
            self.parents[rank] = self.parents[self.parents[rank]];
            rank = self.parents[rank];
        }
        rank
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.parents[a.max(b)] = a.min(b);
            self.count -= 1;
        }
    }
}

/// Explains a graph in which `count` ranks, `lowest` the first, are cut off from rank 0.
pub(super) fn disconnected(lowest: usize, count: usize) -> String {
    let others = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
    format!("the graph is disconnected: no path leads from rank 0 to rank {lowest}{others}")
}
