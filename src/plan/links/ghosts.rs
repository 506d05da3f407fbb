//! Tells ranks about their ghosts.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::strategy::links::coarsen::Merging;
use crate::strategy::links::graph::Graph;
use crate::transport::{Endpoint, Tag};

/// Given a value for each own vertex, returns one for each ghost. Involves only linked ranks.
pub(super) async fn share<V: Serialize + DeserializeOwned>(
    endpoint: &Endpoint<'_>,
    graph: &Graph,
    value: impl Fn(usize) -> V,
) -> Vec<V> {
    for (peer, border) in &graph.borders {
        let values: Vec<V> = border.iter().map(|&row| value(row as usize)).collect();
        endpoint.send(*peer, Tag::Border, &values);
    }
    let mut values = Vec::with_capacity(graph.ghosts.len());
    for (peer, _) in &graph.borders {
        values.extend(endpoint.receive::<Vec<V>>(*peer, Tag::Border).await);
    }
    values
}

/// `own` and then the ghosts' values.
pub(super) async fn extend(endpoint: &Endpoint<'_>, graph: &Graph, own: &[u32]) -> Vec<u32> {
    [own, &share(endpoint, graph, |row| own[row]).await].concat()
}

/// The next coarser graph, and each vertex's cluster in it.
pub(super) async fn coarsen(
    endpoint: &Endpoint<'_>,
    graph: &Graph,
    most: usize,
    largest: f64,
) -> (Graph, Vec<u32>) {
    let merging = Merging::of(graph, most, largest);
    let ghost_clusters = share(endpoint, graph, |row| merging.clusters[row]).await;
    (merging.contract(graph, &ghost_clusters), merging.clusters)
}
