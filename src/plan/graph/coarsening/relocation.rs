//! Brings linked vertices together on one rank, where they are too scattered to be merged.

use crate::collective::exchange::exchange;
use crate::collective::id_map::NONE;
use crate::collective::reduce::all_reduce;
use crate::error::Result;
use crate::partition::CsrGraph;
use crate::plan::graph::distributed::{DistributedGraph, distinct};
use crate::plan::graph::subgraph::{Arrivals, Packer, Receipts, Subgraph, by_destination};
use crate::seed::mix;
use crate::task::TaskKey;
use crate::transport::Endpoint;
use crate::tuning::links as tuning;

/// Collective. Returns a rank for each vertex and ghost. One vertex in `cell` is drawn as a centre, and the
/// others go to the rank of the nearest centre of their class. Those that none reaches stay.
pub(super) async fn cells(
    endpoint: &Endpoint<'_>,
    graph: &DistributedGraph,
    classes: &[u32],
    cell: u64,
    seed: u64,
) -> Result<Vec<u32>> {
    let (local, rank) = (&graph.local, endpoint.rank as u32);
    let mut ranks = vec![NONE; local.len()];
    let mut waiting: Vec<u32> = (0..local.len() as u32).collect();
    let mut reached = Vec::new();
    // A cell of a solid or a sheet is about this wide. A chain's cell holds only so many vertices,
    // so where most are left, more centres are drawn among them.
    let diameter = u64::from(cell.ilog2() + 2);
    for (cell, seed) in [(cell, seed), (diameter, !seed)] {
        let is_centre =
            |vertex: u32| mix(mix(seed, rank.into()), vertex.into()).is_multiple_of(cell);
        waiting
            .extract_if(.., |vertex| is_centre(*vertex))
            .for_each(|vertex| ranks[vertex as usize] = rank);
        for _ in 0..diameter {
            graph.share(endpoint, &mut ranks).await;
            waiting.retain(|&vertex| {
                let class = classes.get(vertex as usize);
                let near = local.links_of(vertex as usize).iter().filter(|link| {
                    ranks[link.0 as usize] != NONE && classes.get(link.0 as usize) == class
                });
                let heaviest = near.max_by(|one, other| one.1.total_cmp(&other.1));
                reached.extend(heaviest.map(|link| (vertex, ranks[link.0 as usize])));
                heaviest.is_none()
            });
            reached.drain(..).for_each(|(vertex, rank)| ranks[vertex as usize] = rank);
        }
        let (left, all) =
            all_reduce(endpoint, (waiting.len() as u64, local.len() as u64), None).await?;
        if left as f64 <= *tuning::SCATTERED_LINKS * all as f64 {
            break;
        }
    }
    waiting.into_iter().for_each(|vertex| ranks[vertex as usize] = rank);
    graph.share(endpoint, &mut ranks).await;
    Ok(ranks)
}

/// Collective. Gives each vertex to its rank in `ranks`, which has the ghosts' too. Their `values`,
/// unless there are none, go along.
pub(super) async fn relocate(
    endpoint: &Endpoint<'_>,
    graph: &DistributedGraph,
    ranks: &[u32],
    values: &mut Vec<u32>,
) -> Result<(DistributedGraph, Receipts)> {
    let sent = by_destination(&ranks[..graph.local.len()]);
    let mut packer = Packer::new(graph, endpoint.rank, ranks);
    let pack = |(rank, members): &(usize, Vec<u32>)| {
        let values: Vec<u32> =
            members.iter().filter_map(|&vertex| values.get(vertex as usize).copied()).collect();
        (*rank, (packer.pack(members.clone(), true), values))
    };
    let subgraphs: Vec<(usize, (Subgraph, Vec<u32>))> =
        exchange(endpoint, &sent.iter().map(pack).collect::<Vec<_>>(), None).await?;
    *values = subgraphs.iter().flat_map(|(_, (_, values))| values).copied().collect();
    let subgraphs = || subgraphs.iter().map(|(sender, (subgraph, _))| (*sender, subgraph));
    let arrivals = Arrivals::of(subgraphs());

    // Every rank lays vertices out by their former keys, so those order the ghosts too.
    fn others(subgraph: &Subgraph) -> impl Iterator<Item = (u32, TaskKey)> {
        let ranks = &subgraph.labels[subgraph.graph.len()..];
        ranks
            .iter()
            .zip(&subgraph.others)
            .map(|(&rank, &(origin, index))| (rank, TaskKey { origin, index }))
    }
    let foreign = || {
        subgraphs()
            .flat_map(|(_, subgraph)| others(subgraph))
            .filter(|other| other.0 as usize != endpoint.rank)
    };
    let (_, order) = distinct(foreign().map(|other| other.1));
    let (ghosts, places) =
        distinct(foreign().zip(order).map(|((origin, _), index)| TaskKey { origin, index }));
    let mut places = places.into_iter();

    let links = subgraphs().map(|(_, subgraph)| subgraph.graph.links.len()).sum();
    let mut local =
        CsrGraph::with_capacity(graph.local.constraints, arrivals.count as usize, links);
    for (_, subgraph) in subgraphs() {
        let end = |(rank, key)| match rank as usize == endpoint.rank {
            true => arrivals.number_of(key),
            false => places.next().map(|place| arrivals.count + place),
        };
        let own = local.len() as u32..(local.len() + subgraph.graph.len()) as u32;
        let ends: Vec<u32> = own.chain(others(subgraph).filter_map(end)).collect();
        local.append(&subgraph.graph, &ends);
    }
    let received = subgraphs().map(|(sender, subgraph)| (sender, subgraph.graph.len())).collect();
    let (mut graph, mut indices) =
        (DistributedGraph::new(local, ghosts), (0..arrivals.count).collect());
    graph.share(endpoint, &mut indices).await;
    graph
        .ghosts
        .iter_mut()
        .zip(&indices[arrivals.count as usize..])
        .for_each(|(ghost, &index)| ghost.index = index);
    Ok((graph, Receipts { sent, received }))
}
