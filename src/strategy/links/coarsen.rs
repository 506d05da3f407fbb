//! Merges a rank's linked vertices in pairs, along their heaviest links.

use rustc_hash::FxHashMap;

use super::graph::{Graph, NONE, Name, Rows, distinct};
use crate::knob;

/// Which cluster each vertex joins.
pub(crate) struct Merging {
    pub(crate) clusters: Vec<u32>,
    /// Each cluster's one or two members, the second `NONE` if it has one.
    members: Vec<[u32; 2]>,
}

impl Merging {
    /// No cluster grows past `largest`, in any of its sizes.
    pub(crate) fn of(graph: &Graph, largest: f64) -> Self {
        let rows = &graph.rows;
        let mut mates = vec![NONE; rows.len()];
        let fit = |one: usize, other: usize| {
            rows.vertices[one].pinned == rows.vertices[other].pinned
                && rows
                    .sizes_of(one)
                    .iter()
                    .zip(rows.sizes_of(other))
                    .all(|(one, other)| one + other <= largest)
        };
        // Dividing by the tasks that the other end holds keeps clusters round and alike.
        let shares: Vec<f32> = rows
            .vertices
            .iter()
            .map(|vertex| (vertex.tasks as f32).powf(-knob!("POW", 1.0) as f32))
            .collect();
        let mut single = Vec::new();
        for row in 0..rows.len() {
            if mates[row] != NONE {
                continue;
            }
            let mut best = (-1.0, NONE);
            for &(end, cost) in rows.links_of(row) {
                if mates.get(end as usize) == Some(&NONE) {
                    let rating = cost * shares[end as usize];
                    if rating > best.0 && fit(row, end as usize) {
                        best = (rating, end);
                    }
                }
            }
            match best.1 {
                NONE => single.push(row),
                mate => (mates[row], mates[mate as usize]) = (mate, row as u32),
            }
        }
        // Leaves of one hub, and tasks with no link, would otherwise never merge.
        if single.len() > rows.len() / 3 {
            let mut waiting: FxHashMap<u32, usize> = FxHashMap::default();
            for row in single {
                let strongest =
                    rows.links_of(row).iter().max_by(|one, other| one.1.total_cmp(&other.1));
                let hub = strongest.map_or(NONE, |link| link.0);
                match waiting.remove(&hub).filter(|&other| fit(row, other)) {
                    Some(other) => (mates[row], mates[other]) = (other as u32, row as u32),
                    None => drop(waiting.insert(hub, row)),
                }
            }
        }
        let (mut clusters, mut members) = (vec![NONE; rows.len()], Vec::new());
        for (row, &mate) in (0..).zip(&mates).filter(|&(row, &mate)| row < mate) {
            for member in [row, mate].into_iter().filter(|&member| member != NONE) {
                clusters[member as usize] = members.len() as u32;
            }
            members.push([row, mate]);
        }
        Self { clusters, members }
    }

    /// The graph of the clusters, given the index of each ghost's cluster on its own rank.
    pub(crate) fn contract(&self, graph: &Graph, ghost_clusters: &[u32]) -> Graph {
        let (fine, count) = (&graph.rows, self.members.len());
        let names =
            graph.ghosts.iter().zip(ghost_clusters).map(|(ghost, &index)| Name { index, ..*ghost });
        let (ghosts, places) = distinct(&names.collect::<Vec<_>>());
        let ends: Vec<u32> = self
            .clusters
            .iter()
            .copied()
            .chain(places.iter().map(|place| count as u32 + place))
            .collect();

        let mut rows = Rows::new(fine.width);
        rows.links.reserve(fine.links.len());
        // Where each end was last put among the links, counted from 1.
        let mut slots = vec![0; count + ghosts.len()];
        let mut sizes = vec![0.0; fine.width];
        for (cluster, &[first, second]) in (0..).zip(&self.members) {
            let (start, mut vertex) = (rows.links.len(), fine.vertices[first as usize]);
            sizes.fill(0.0);
            for member in [first, second].into_iter().filter(|&member| member != NONE) {
                sizes
                    .iter_mut()
                    .zip(fine.sizes_of(member as usize))
                    .for_each(|(sum, size)| *sum += size);
                for &(end, cost) in fine.links_of(member as usize) {
                    let end = ends[end as usize];
                    let slot = &mut slots[end as usize];
                    if *slot > start {
                        rows.links[*slot - 1].1 += cost;
                    } else if end != cluster {
                        rows.links.push((end, cost));
                        *slot = rows.links.len();
                    }
                }
            }
            if second != NONE {
                vertex = vertex.with(fine.vertices[second as usize]);
            }
            rows.close_row(vertex, &sizes);
        }
        rows.links.shrink_to_fit();
        Graph::new(rows, ghosts)
    }
}
