//! Merges a rank's linked vertices into small clusters, along their heaviest links.

use super::graph::{Graph, NONE, Name, Rows, Vertex, distinct};
use crate::task::SharedBlock;

/// Which cluster each vertex joins.
pub(crate) struct Merging {
    pub(crate) clusters: Vec<u32>,
    count: usize,
}

/// All that growing reads of a vertex, together, since a mesh's order can be as good as random.
#[derive(Clone, Copy)]
struct Candidate {
    cluster: u32,
    /// Its place among a growing cluster's neighbours, which holds only if that entry names it.
    place: u32,
    /// Dividing a link by the tasks at its end keeps clusters round and alike.
    share: f32,
    /// The largest of its sizes, and negative if it is pinned.
    size: f32,
}

/// A cluster as it grows.
struct Growing {
    block: Option<SharedBlock>,
    size: f32,
    members: usize,
}

struct Growth<'a> {
    rows: &'a Rows,
    candidates: Vec<Candidate>,
    count: u32,
    most: usize,
    largest: f32,
}

impl Growth<'_> {
    fn begin(&mut self, seed: u32) -> Growing {
        self.candidates[seed as usize].cluster = self.count;
        Growing {
            block: self.rows.block_of(seed as usize),
            size: self.candidates[seed as usize].size,
            members: 1,
        }
    }

    fn fits(&self, cluster: &Growing, row: u32, size: f32) -> bool {
        self.rows.block_of(row as usize) == cluster.block
            && size.is_sign_negative() == cluster.size.is_sign_negative()
            && (cluster.size + size).abs() <= self.largest
    }

    fn join(&mut self, cluster: &mut Growing, row: u32) {
        let candidate = &mut self.candidates[row as usize];
        candidate.cluster = self.count;
        (cluster.size, cluster.members) = (cluster.size + candidate.size, cluster.members + 1);
    }

    /// Adds the best linked neighbour time after time. Returns whether any joined. `near` is room
    /// for the neighbours, with their ratings and sizes.
    fn grow(&mut self, seed: u32, near: &mut Vec<(u32, f32, f32)>) -> bool {
        let (mut cluster, mut row) = (self.begin(seed), seed);
        near.clear();
        while cluster.members < self.most {
            for &(end, cost) in self.rows.links_of(row as usize) {
                let Some(other) =
                    self.candidates.get_mut(end as usize).filter(|other| other.cluster == NONE)
                else {
                    continue;
                };
                match near.get_mut(other.place as usize).filter(|entry| entry.0 == end) {
                    Some(entry) => entry.1 += cost * other.share,
                    None => {
                        other.place = near.len() as u32;
                        near.push((end, cost * other.share, other.size));
                    }
                }
            }
            let mut best = (-1.0, usize::MAX);
            for (place, &(end, rating, size)) in near.iter().enumerate() {
                if rating > best.0 && self.fits(&cluster, end, size) {
                    best = (rating, place);
                }
            }
            let Some(entry) = near.get_mut(best.1) else { break };
            (row, entry.1) = (entry.0, -1.0);
            self.join(&mut cluster, row);
        }
        self.count += u32::from(cluster.members > 1);
        cluster.members > 1
    }

    /// Makes clusters of `rows` in their order, linked or not.
    fn bundle(&mut self, rows: &[u32]) {
        let mut rows = rows.iter().copied().peekable();
        while let Some(seed) = rows.next() {
            let mut cluster = self.begin(seed);
            while cluster.members < self.most
                && let Some(row) = rows
                    .next_if(|&row| self.fits(&cluster, row, self.candidates[row as usize].size))
            {
                self.join(&mut cluster, row);
            }
            self.count += 1;
        }
    }
}

impl Merging {
    /// Grows clusters of up to `most` vertices, none past `largest` in any of its sizes.
    pub(crate) fn of(graph: &Graph, most: usize, largest: f64) -> Self {
        let rows = &graph.rows;
        let candidate = |(vertex, sizes): (&Vertex, &[f64])| {
            let size = sizes.iter().copied().fold(0.0, f64::max).abs() as f32;
            let size = if vertex.pinned { -size } else { size };
            Candidate { cluster: NONE, place: 0, share: (vertex.tasks as f32).recip(), size }
        };
        let candidates =
            rows.vertices.iter().zip(rows.sizes.chunks(rows.width)).map(candidate).collect();
        let mut growth = Growth { rows, candidates, count: 0, most, largest: largest as f32 };
        let (mut near, mut single) = (Vec::new(), Vec::new());
        for seed in 0..rows.len() as u32 {
            if growth.candidates[seed as usize].cluster == NONE && !growth.grow(seed, &mut near) {
                single.push(seed);
            }
        }
        // Leaves of one hub, and tasks with no link, would otherwise never merge.
        let are_many = single.len() > rows.len() / 4;
        let hub = |&row: &u32| {
            let links = rows.links_of(row as usize).iter();
            links.max_by(|one, other| one.1.total_cmp(&other.1)).map_or(NONE, |link| link.0)
        };
        if are_many {
            single.sort_by_cached_key(hub);
        }
        single
            .chunk_by(|one, other| are_many && hub(one) == hub(other))
            .for_each(|alike| growth.bundle(alike));
        let clusters = growth.candidates.iter().map(|candidate| candidate.cluster).collect();
        Self { clusters, count: growth.count as usize }
    }

    /// The graph of the clusters, given the index of each ghost's cluster on its own rank.
    pub(crate) fn contract(&self, graph: &Graph, ghost_clusters: &[u32]) -> Graph {
        let (fine, count, width) = (&graph.rows, self.count, graph.rows.width);
        let names =
            graph.ghosts.iter().zip(ghost_clusters).map(|(ghost, &index)| Name { index, ..*ghost });
        let (ghosts, places) = distinct(&names.collect::<Vec<_>>());
        let ends: Vec<u32> = self
            .clusters
            .iter()
            .copied()
            .chain(places.iter().map(|place| count as u32 + place))
            .collect();

        // Reading the rows in order and writing at random is much faster than the reverse.
        let (mut vertices, mut sizes) = (vec![Vertex::default(); count], vec![0.0; count * width]);
        let mut starts = vec![0; count + 2];
        let mut blocks = vec![None; if fine.blocks.is_empty() { 0 } else { count }];
        self.clusters
            .iter()
            .zip(&fine.blocks)
            .for_each(|(&cluster, &block)| blocks[cluster as usize] = block);
        for (row, &cluster) in self.clusters.iter().enumerate() {
            let cluster = cluster as usize;
            vertices[cluster] = fine.vertices[row].with(vertices[cluster]);
            sizes[cluster * width..]
                .iter_mut()
                .zip(fine.sizes_of(row))
                .for_each(|(sum, size)| *sum += size);
            starts[cluster + 2] += fine.links_of(row).len();
        }
        (2..starts.len()).for_each(|cluster| starts[cluster] += starts[cluster - 1]);
        let mut links = vec![(0, 0.0); fine.links.len()];
        for (row, &cluster) in self.clusters.iter().enumerate() {
            let (own, next) = (fine.links_of(row), &mut starts[cluster as usize + 1]);
            links[*next..]
                .iter_mut()
                .zip(own)
                .for_each(|(slot, &(end, cost))| *slot = (ends[end as usize], cost));
            *next += own.len();
        }
        starts.pop();
        let mut rows = Rows { vertices, sizes, width, blocks, starts, links };
        merge_repeats(&mut rows, count + ghosts.len());
        Graph::new(rows, ghosts)
    }
}

/// Adds up each row's links to one end, and drops those to itself.
fn merge_repeats(rows: &mut Rows, ends: usize) {
    // For each end, its cost so far and the row that last met it.
    let mut met = vec![(0.0, NONE); ends];
    let (mut read, mut written) = (0, 0);
    for row in 0..rows.len() {
        let first = written;
        met[row].1 = row as u32;
        // Whether an end is new cannot be predicted, so only the count depends on it.
        for link in std::mem::replace(&mut read, rows.starts[row + 1])..read {
            let (end, cost) = rows.links[link];
            let (sum, last) = &mut met[end as usize];
            rows.links[written].0 = end;
            written += usize::from(std::mem::replace(last, row as u32) != row as u32);
            *sum += cost;
        }
        met[row].0 = 0.0;
        rows.links[first..written]
            .iter_mut()
            .for_each(|(end, cost)| *cost = std::mem::take(&mut met[*end as usize].0));
        rows.starts[row + 1] = written;
    }
    rows.links.truncate(written);
    rows.links.shrink_to_fit();
}
