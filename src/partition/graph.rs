//! A graph in compressed sparse row (CSR) form, whose vertices are tasks or clusters of them.

use serde::{Deserialize, Serialize};

use crate::codec::Record;
use crate::task::SharedBlock;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vertex {
    /// What it costs to have the vertex away from `home`, within a node.
    pub(crate) move_cost: f32,
    pub(crate) tasks: u32,
    pub(crate) home: u32,
    pub(crate) pinned: bool,
}

impl Vertex {
    /// Of two different homes, the one that costs more to leave stands for both. The result is
    /// pinned if `self` is.
    #[inline]
    pub(super) fn merged_with(self, other: Self) -> Self {
        let (home, move_cost) = if self.home == other.home {
            (self.home, self.move_cost + other.move_cost)
        } else if self.move_cost >= other.move_cost {
            (self.home, self.move_cost)
        } else {
            (other.home, other.move_cost)
        };
        Self { tasks: self.tasks + other.tasks, home, move_cost, pinned: self.pinned }
    }
}

impl Record for Vertex {
    const BYTES: usize = 16;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        ((self.move_cost, self.tasks), (self.home, u32::from(self.pinned))).write(bytes);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        let ((move_cost, tasks), (home, pinned)): (_, (_, u32)) = Record::read(bytes);
        Self { move_cost, tasks, home, pinned: pinned != 0 }
    }
}

/// The other end, and what it costs to cut the link within a node. An end beyond the graph's
/// vertices stands for vertices elsewhere.
pub(crate) type Link = (u32, f32);

/// Every link is listed at both its ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CsrGraph {
    #[serde(with = "crate::codec::packed")]
    pub(crate) vertices: Vec<Vertex>,
    /// Each vertex has a weight for each constraint: first the tasks' own weights, scaled so that a
    /// rank's mean is 1, and then what the limits measure.
    #[serde(with = "crate::codec::packed")]
    pub(crate) weights: Vec<f64>,
    pub(crate) constraints: usize,
    /// The shared block that all of a vertex's tasks need. It is empty where no task has one.
    pub(crate) blocks: Vec<Option<SharedBlock>>,
    /// Beside `blocks`, each vertex's share of its block's bytes, by the tasks that need it on all ranks.
    #[serde(with = "crate::codec::packed")]
    pub(crate) block_shares: Vec<f32>,
    /// Where each vertex's links begin, and where the last one's end.
    #[serde(with = "crate::codec::packed")]
    pub(crate) starts: Vec<u32>,
    #[serde(with = "crate::codec::packed")]
    pub(crate) links: Vec<Link>,
}

impl CsrGraph {
    pub(crate) fn with_capacity(constraints: usize, vertices: usize, links: usize) -> Self {
        let mut starts = Vec::with_capacity(vertices + 1);
        starts.push(0);
        Self {
            vertices: Vec::with_capacity(vertices),
            weights: Vec::with_capacity(vertices * constraints),
            constraints,
            blocks: Vec::new(),
            block_shares: Vec::new(),
            starts,
            links: Vec::with_capacity(links),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.vertices.len()
    }

    #[inline]
    pub(crate) fn links_of(&self, vertex: usize) -> &[Link] {
        &self.links[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    #[inline]
    pub(crate) fn weights_of(&self, vertex: usize) -> &[f64] {
        &self.weights[vertex * self.constraints..][..self.constraints]
    }

    #[inline]
    pub(crate) fn largest_weight(&self, vertex: usize) -> f64 {
        let larger = |most: f64, &weight: &f64| if weight > most { weight } else { most };
        self.weights_of(vertex).iter().fold(0.0, larger)
    }

    #[inline]
    pub(crate) fn block_of(&self, vertex: usize) -> Option<SharedBlock> {
        self.blocks.get(vertex).copied().flatten()
    }

    /// Adds a copy of `vertex` of the `other` graph. Its links must have been pushed already.
    #[inline]
    pub(crate) fn push_copy(&mut self, other: &Self, vertex: usize) {
        self.vertices.push(other.vertices[vertex]);
        self.weights.extend(other.weights_of(vertex).iter().copied());
        self.blocks.extend(other.blocks.get(vertex));
        self.block_shares.extend(other.block_shares.get(vertex));
        self.starts.push(self.links.len() as u32);
    }

    /// Adds all of `other`, whose ends are numbered `ends` here.
    pub(crate) fn append(&mut self, other: &Self, ends: &[u32]) {
        let first = self.links.len() as u32;
        self.vertices.extend(&other.vertices);
        self.weights.extend(&other.weights);
        self.blocks.extend(&other.blocks);
        self.block_shares.extend(&other.block_shares);
        self.starts.extend(other.starts[1..].iter().map(|start| first + start));
        self.links.extend(other.links.iter().map(|&(end, cost)| (ends[end as usize], cost)));
    }
}
