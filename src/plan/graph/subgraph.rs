//! Some of a rank's vertices, on their way to another rank.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::distributed::DistributedGraph;
use crate::collective::id_map::NONE;
use crate::partition::CsrGraph;
use crate::task::TaskKey;
use crate::transport::lists::{ListReader, ListWriter};
use crate::transport::{Endpoint, Tag};

#[derive(Serialize, Deserialize)]
pub(super) struct Subgraph {
    /// Its ends count its vertices, and then `others`.
    pub(super) graph: CsrGraph,
    /// Each vertex's number on the sender, in rising order.
    #[serde(with = "crate::codec::packed")]
    pub(super) indices: Vec<u32>,
    /// The label of each vertex, and then of each of `others`.
    #[serde(with = "crate::codec::packed")]
    pub(super) labels: Vec<u32>,
    /// Each is a vertex's rank and number, or `NONE` for all the sender's other vertices of one label.
    #[serde(with = "crate::codec::packed")]
    pub(super) others: Vec<(u32, u32)>,
}

/// Cuts subgraphs out of one graph.
pub(super) struct Packer<'a> {
    graph: &'a DistributedGraph,
    rank: usize,
    /// The labels of own vertices and ghosts.
    labels: &'a [u32],
    /// Each end's number in the subgraph at hand.
    places: Vec<u32>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(graph: &'a DistributedGraph, rank: usize, labels: &'a [u32]) -> Self {
        Self { graph, rank, labels, places: vec![NONE; graph.ends()] }
    }

    /// With `names_all`, each vertex outside the subgraph is named. Otherwise only ghosts are, since
    /// the receiver may get those from another rank.
    pub(super) fn pack(&mut self, indices: Vec<u32>, names_all: bool) -> Subgraph {
        let (from, count) = (&self.graph.local, indices.len());
        (0..).zip(&indices).for_each(|(place, &vertex)| self.places[vertex as usize] = place);
        let links = indices.iter().map(|&vertex| from.links_of(vertex as usize).len()).sum();
        let mut graph = CsrGraph::with_capacity(from.constraints, count, links);
        let mut labels: Vec<u32> =
            indices.iter().map(|&vertex| self.labels[vertex as usize]).collect();
        let (mut others, mut named) = (Vec::new(), Vec::new());
        let mut unnamed = FxHashMap::default();
        let first_named = if names_all { 0 } else { from.len() as u32 };
        for &vertex in &indices {
            // This is the vertex's last link to unnamed vertices, which later ones of that label join.
            let mut open = (NONE, 0);
            for &(end, cost) in from.links_of(vertex as usize) {
                let place = &mut self.places[end as usize];
                if *place != NONE {
                    graph.links.push((*place, cost));
                    continue;
                }
                let label = self.labels[end as usize];
                let mut add = |key: (u32, u32)| {
                    others.push(key);
                    labels.push(label);
                    labels.len() as u32 - 1
                };
                if end >= first_named {
                    let key = self.graph.key(end, self.rank);
                    *place = add((key.origin, key.index));
                    named.push(end);
                    graph.links.push((*place, cost));
                } else if open.0 == label {
                    graph.links[open.1].1 += cost;
                } else {
                    open = (label, graph.links.len());
                    graph
                        .links
                        .push((*unnamed.entry(label).or_insert_with(|| add((NONE, NONE))), cost));
                }
            }
            graph.push_copy(from, vertex as usize);
        }
        indices.iter().chain(&named).for_each(|&end| self.places[end as usize] = NONE);
        Subgraph { graph, indices, labels, others }
    }
}

/// Lists own vertices by the rank that each goes to, if any.
pub(super) fn by_destination(destinations: &[u32]) -> Vec<(usize, Vec<u32>)> {
    let (mut lists, mut places) = (Vec::<(usize, Vec<u32>)>::new(), FxHashMap::default());
    let mut last = (NONE, 0);
    for (vertex, &rank) in (0..).zip(destinations).filter(|(_, rank)| **rank != NONE) {
        if rank != last.0 {
            last = (rank, *places.entry(rank).or_insert(lists.len()));
            lists.extend((last.1 == lists.len()).then(|| (rank as usize, Vec::new())));
        }
        lists[last.1].1.push(vertex);
    }
    lists
}

/// Numbers the vertices of subgraphs that are laid end to end, in the order of their senders.
pub(super) struct Arrivals<'a> {
    senders: FxHashMap<u32, (u32, &'a [u32])>,
    pub(super) count: u32,
}

impl<'a> Arrivals<'a> {
    pub(super) fn of(subgraphs: impl Iterator<Item = (usize, &'a Subgraph)>) -> Self {
        let mut arrivals = Self { senders: FxHashMap::default(), count: 0 };
        for (sender, subgraph) in subgraphs {
            arrivals.senders.insert(sender as u32, (arrivals.count, &subgraph.indices));
            arrivals.count += subgraph.indices.len() as u32;
        }
        arrivals
    }

    /// Returns a vertex's number, if it is among them.
    pub(super) fn number_of(&self, key: TaskKey) -> Option<u32> {
        let (first, indices) = self.senders.get(&key.origin)?;
        Some(first + indices.binary_search(&key.index).ok()? as u32)
    }
}

/// Lets results go back the way that subgraphs came.
#[derive(Default)]
pub(super) struct Receipts {
    /// The ranks that own vertices went to, with those vertices.
    pub(super) sent: Vec<(usize, Vec<u32>)>,
    /// The ranks that vertices came from, and how many. Lists between two ranks are in the same order in both.
    pub(super) received: Vec<(usize, usize)>,
}

impl Receipts {
    /// Sends back `results`, one for each vertex received, and puts those for own vertices in `values`.
    pub(super) async fn send_back(
        &self,
        endpoint: &Endpoint<'_>,
        mut results: &[u32],
        values: &mut [u32],
    ) {
        for &(sender, count) in &self.received {
            let list = results.split_off(..count).expect("each vertex has a result");
            ListWriter::new(endpoint, sender, Tag::Reply).list(list.iter().copied()).finish();
        }
        for (receiver, vertices) in &self.sent {
            let list: Vec<u32> = ListReader::new(endpoint, *receiver, Tag::Reply).list().await;
            vertices
                .iter()
                .zip(list)
                .for_each(|(&vertex, result)| values[vertex as usize] = result);
        }
    }
}
