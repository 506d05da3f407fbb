//! Grows small clusters along the heaviest links. With two members this is Karypis and Kumar's
//! heavy-edge matching, and vertices left single are matched by two hops, as LaSalle and others do.

use crate::collective::id_map::NONE;
use crate::partition::graph::{CsrGraph, Vertex};
use crate::task::SharedBlock;
use crate::tuning::links as tuning;

/// Which vertices may merge. Each allows more than the one before.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Merging {
    /// Those that need the same shared block, linked or not.
    WithinBlocks,
    /// Those that are linked, or have the same neighbour.
    ByLinks,
    Any,
}

/// What a cluster may hold.
#[derive(Clone, Copy)]
pub(crate) struct ClusterLimits<'a> {
    pub(crate) most_vertices: usize,
    pub(crate) most_weight: f64,
    /// Only vertices of one class merge. It is empty where all are of one class.
    pub(crate) classes: &'a [u32],
    pub(crate) merging: Merging,
    /// The vertex from which clusters begin to grow. From 0, those of a structured grid line up.
    pub(crate) first_seed: usize,
}

pub(crate) struct Clusters {
    /// The cluster of each vertex.
    pub(crate) of: Vec<u32>,
    pub(crate) count: usize,
}

/// All that growing reads of a vertex lies together, since a mesh's order can be as good as random.
#[derive(Clone, Copy)]
struct Candidate {
    cluster: u32,
    /// The vertex's place among a growing cluster's neighbours, valid only if that entry names it.
    place: u32,
    class: u32,
    /// Dividing a link by the tasks at its end keeps clusters round and alike.
    per_task: f32,
    weight: f32,
    /// The vertex merges along no lighter link, and so waits for a partner that it is glued to.
    least_link: f32,
}

/// A cluster as it grows.
struct Growing {
    block: Option<SharedBlock>,
    class: u32,
    weight: f32,
    members: usize,
}

struct Growth<'a> {
    graph: &'a CsrGraph,
    candidates: Vec<Candidate>,
    count: u32,
    merging: Merging,
    most_vertices: usize,
    most_weight: f32,
}

impl Growth<'_> {
    fn begin(&mut self, seed: u32) -> Growing {
        let candidate = &mut self.candidates[seed as usize];
        candidate.cluster = self.count;
        let Candidate { class, weight, .. } = *candidate;
        Growing { block: self.block_of(seed), class, weight, members: 1 }
    }

    #[inline]
    fn fits(&self, cluster: &Growing, vertex: u32, weight: f32) -> bool {
        cluster.weight + weight <= self.most_weight && self.block_of(vertex) == cluster.block
    }

    /// Returns the vertex's shared block, if that keeps it apart from others.
    #[inline]
    fn block_of(&self, vertex: u32) -> Option<SharedBlock> {
        (self.merging == Merging::WithinBlocks).then(|| self.graph.block_of(vertex as usize))?
    }

    fn join(&mut self, cluster: &mut Growing, vertex: u32) {
        let candidate = &mut self.candidates[vertex as usize];
        candidate.cluster = self.count;
        (cluster.weight, cluster.members) =
            (cluster.weight + candidate.weight, cluster.members + 1);
    }

    /// Adds the best linked neighbour time after time, and returns whether any joined. `near` is a
    /// buffer for the neighbours, with their ratings and weights.
    fn grow(&mut self, seed: u32, near: &mut Vec<(u32, f32, f32)>) -> bool {
        let (mut cluster, mut vertex) = (self.begin(seed), seed);
        near.clear();
        while cluster.members < self.most_vertices {
            let least_link = self.candidates[vertex as usize].least_link;
            for &(end, cost) in self.graph.links_of(vertex as usize) {
                let Some(other) = self.candidates.get_mut(end as usize) else { continue };
                if other.cluster != NONE || other.class != cluster.class {
                    continue;
                }
                match near.get_mut(other.place as usize).filter(|entry| entry.0 == end) {
                    Some(entry) => entry.1 += cost * other.per_task,
                    None if cost >= least_link && cost >= other.least_link => {
                        other.place = near.len() as u32;
                        near.push((end, cost * other.per_task, other.weight));
                    }
                    None => {}
                }
            }
            let mut best = (-1.0, usize::MAX);
            for (place, &(end, rating, weight)) in near.iter().enumerate() {
                if rating > best.0 && self.fits(&cluster, end, weight) {
                    best = (rating, place);
                }
            }
            let Some(entry) = near.get_mut(best.1) else { break };
            (vertex, entry.1) = (entry.0, -1.0);
            self.join(&mut cluster, vertex);
        }
        self.count += u32::from(cluster.members > 1);
        cluster.members > 1
    }

    /// Makes clusters of `vertices`, which are of one class, in their order and linked or not.
    fn bundle(&mut self, vertices: impl Iterator<Item = u32>) {
        let mut vertices = vertices.peekable();
        while let Some(seed) = vertices.next() {
            let mut cluster = self.begin(seed);
            while cluster.members < self.most_vertices
                && let Some(vertex) = vertices.next_if(|&vertex| {
                    self.fits(&cluster, vertex, self.candidates[vertex as usize].weight)
                })
            {
                self.join(&mut cluster, vertex);
            }
            self.count += 1;
        }
    }

    /// Bundles those of the `single` vertices that have the same block, or whose heaviest links lead to
    /// the same neighbour. Pins of one home need neither, since they never part.
    fn bundle_alike(&mut self, single: &[u32]) {
        let by_kind = |&vertex: &u32| {
            let links = self.graph.links_of(vertex as usize).iter();
            let hub = links.max_by(|one, other| one.1.total_cmp(&other.1)).map(|link| link.0);
            let is_free =
                self.merging == Merging::Any || self.graph.vertices[vertex as usize].pinned;
            let kind = match self.block_of(vertex) {
                Some(block) => block.id,
                None => hub.filter(|_| !is_free).unwrap_or(NONE).into(),
            };
            ((self.candidates[vertex as usize].class, kind), vertex)
        };
        let mut single: Vec<((u32, u64), u32)> = single.iter().map(by_kind).collect();
        single.sort_unstable();
        for alike in single.chunk_by(|one, other| one.0 == other.0) {
            self.bundle(alike.iter().map(|entry| entry.1));
        }
    }
}

impl Clusters {
    pub(crate) fn of(graph: &CsrGraph, limits: ClusterLimits<'_>) -> Self {
        let candidate = |(vertex, own): (usize, &Vertex)| {
            let links = graph.links_of(vertex).iter();
            let heaviest = links.fold(0.0, |most, link| if link.1 > most { link.1 } else { most });
            let class = limits.classes.get(vertex).copied().unwrap_or(0);
            Candidate {
                cluster: NONE,
                place: 0,
                // The pins of each home are a class of their own.
                class: if own.pinned { !own.home } else { class },
                per_task: (own.tasks as f32).recip(),
                weight: graph.largest_weight(vertex) as f32,
                least_link: heaviest * *tuning::LIGHTEST_MERGED,
            }
        };
        let mut growth = Growth {
            graph,
            candidates: graph.vertices.iter().enumerate().map(candidate).collect(),
            count: 0,
            merging: limits.merging,
            most_vertices: limits.most_vertices,
            most_weight: limits.most_weight as f32,
        };
        let (mut near, mut single) = (Vec::new(), Vec::new());
        let first = (limits.first_seed % graph.len().max(1)) as u32;
        for seed in (first..graph.len() as u32).chain(0..first) {
            if growth.candidates[seed as usize].cluster == NONE && !growth.grow(seed, &mut near) {
                single.push(seed);
            }
        }
        if single.len() as f64 > *tuning::MOST_LEFT_SINGLE * graph.len() as f64 {
            // The leaves of one hub, and tasks with no link, would otherwise never merge.
            growth.bundle_alike(&single);
        } else {
            single.into_iter().for_each(|vertex| growth.bundle([vertex].into_iter()));
        }
        let of = growth.candidates.iter().map(|candidate| candidate.cluster).collect();
        Self { of, count: growth.count as usize }
    }

    /// Gives each cluster the value of one of its vertices. The result is empty if `values` is.
    pub(crate) fn coarse_values(&self, values: &[u32]) -> Vec<u32> {
        let mut coarse = vec![0; if values.is_empty() { 0 } else { self.count }];
        self.of.iter().zip(values).for_each(|(&cluster, &value)| coarse[cluster as usize] = value);
        coarse
    }

    /// Gives each vertex the value of its cluster.
    pub(crate) fn fine_values(&self, values: &[u32]) -> Vec<u32> {
        self.of.iter().map(|&cluster| values[cluster as usize]).collect()
    }
}
