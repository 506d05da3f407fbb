//! The connected pieces of each part. Ranks find them among their own vertices, and the part's host
//! joins those that touch.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::distributed::DistributedGraph;
use super::subgraph::{Receipts, by_destination};
use crate::collective::exchange::exchange;
use crate::collective::id_map::NONE;
use crate::collective::reduce::all_reduce;
use crate::error::Result;
use crate::partition::components::{DisjointSets, components};
use crate::transport::Endpoint;
use crate::transport::hosted::Hosts;

/// A piece as far as one rank has it.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Fragment {
    number: u32,
    part: u32,
    /// It is infinite with a pin.
    weight: f64,
    /// The rank and number of each fragment of the same part that it touches.
    touches: Vec<(u32, u32)>,
    /// Another part that it touches, with the heaviest such link.
    neighbour: Option<(f32, u32)>,
}

/// The fragments of the parts that this rank hosts.
struct Gathered {
    fragments: Vec<Fragment>,
    /// The piece of each fragment.
    pieces: Vec<u32>,
    count: usize,
    receipts: Receipts,
}

/// Collective. `labels` has the ghosts' too, and only a part that `is_open` counts as a neighbour.
/// Also returns the fragment of each own vertex.
async fn gather(
    endpoint: &Endpoint<'_>,
    hosts: Hosts,
    graph: &DistributedGraph,
    labels: &[u32],
    is_open: &dyn Fn(u32) -> bool,
) -> Result<(Gathered, Vec<u32>)> {
    let local = &graph.local;
    let (mut numbers, count) = components(local, labels);
    graph.share(endpoint, &mut numbers).await;
    let mut fragments = vec![Fragment::default(); count];
    for (vertex, (&number, &part)) in numbers[..local.len()].iter().zip(labels).enumerate() {
        let fragment = &mut fragments[number as usize];
        (fragment.number, fragment.part) = (number, part);
        fragment.weight += if local.vertices[vertex].pinned {
            f64::INFINITY
        } else {
            local.largest_weight(vertex)
        };
        for &(end, cost) in local.links_of(vertex) {
            if labels[end as usize] != part {
                let other = Some((cost, labels[end as usize])).filter(|other| is_open(other.1));
                if other.is_some() && fragment.neighbour.is_none_or(|best| best.0 < cost) {
                    fragment.neighbour = other;
                }
            } else if let Some(ghost) = (end as usize).checked_sub(local.len()) {
                fragment.touches.push((graph.ghosts[ghost].origin, numbers[end as usize]));
            }
        }
    }
    for fragment in &mut fragments {
        fragment.touches.sort_unstable();
        fragment.touches.dedup();
    }
    let receivers: Vec<u32> =
        fragments.iter().map(|fragment| hosts.of(fragment.part as usize) as u32).collect();
    let outgoing: Vec<(usize, Fragment)> =
        receivers.iter().map(|&host| host as usize).zip(fragments).collect();
    let arrived = exchange(endpoint, &outgoing, None).await?;

    let places: FxHashMap<(u32, u32), u32> =
        arrived.iter().map(|(rank, fragment)| (*rank as u32, fragment.number)).zip(0..).collect();
    let mut sets = DisjointSets::new(arrived.len());
    for (place, (_, fragment)) in (0..).zip(&arrived) {
        fragment.touches.iter().for_each(|other| sets.join(place, places[other]));
    }
    let received =
        arrived.chunk_by(|one, other| one.0 == other.0).map(|run| (run[0].0, run.len())).collect();
    let ((pieces, count), receipts) =
        (sets.numbered(), Receipts { sent: by_destination(&receivers), received });
    let fragments = arrived.into_iter().map(|arrival| arrival.1).collect();
    Ok((Gathered { fragments, pieces, count, receipts }, numbers))
}

/// Collective. Counts the pieces of the parts that this rank hosts, and those parts that have any.
/// `labels` has the ghosts' too.
pub(super) async fn count(
    endpoint: &Endpoint<'_>,
    hosts: Hosts,
    graph: &DistributedGraph,
    labels: &[u32],
) -> Result<[usize; 2]> {
    let Gathered { fragments, count, .. } =
        gather(endpoint, hosts, graph, labels, &|_| false).await?.0;
    Ok([count, fragments.iter().map(|fragment| fragment.part).collect::<FxHashSet<_>>().len()])
}

/// Collective. Gives all but the main piece of each part to a neighbour, unless they have pins.
/// Returns whether any went.
pub(super) async fn absorb_minor_components(
    endpoint: &Endpoint<'_>,
    hosts: Hosts,
    graph: &DistributedGraph,
    labels: &mut Vec<u32>,
    is_open: &dyn Fn(u32) -> bool,
) -> Result<bool> {
    graph.share(endpoint, labels).await;
    let (Gathered { fragments, pieces, count, receipts }, numbers) =
        gather(endpoint, hosts, graph, labels, is_open).await?;
    let mut wholes = vec![Fragment::default(); count];
    for (fragment, &piece) in fragments.iter().zip(&pieces) {
        let whole = &mut wholes[piece as usize];
        (whole.part, whole.weight) = (fragment.part, whole.weight + fragment.weight);
        whole.neighbour =
            if fragment.neighbour > whole.neighbour { fragment.neighbour } else { whole.neighbour };
    }
    let mut mains = FxHashMap::default();
    for (piece, whole) in wholes.iter().enumerate() {
        let main = mains.entry(whole.part).or_insert(piece);
        *main = if whole.weight >= wholes[*main].weight { piece } else { *main };
    }
    let part = |&piece: &u32| match wholes[piece as usize] {
        Fragment { neighbour: Some((_, other)), weight, part, .. }
            if weight.is_finite() && mains[&part] != piece as usize =>
        {
            other
        }
        Fragment { part, .. } => part,
    };
    let results: Vec<u32> = pieces.iter().map(part).collect();
    let mut parts = vec![NONE; receipts.sent.iter().map(|sent| sent.1.len()).sum()];
    receipts.send_back(endpoint, &results, &mut parts).await;
    *labels = numbers[..graph.local.len()].iter().map(|&number| parts[number as usize]).collect();
    let gone = results.iter().zip(&fragments).filter(|(part, own)| **part != own.part).count();
    Ok(all_reduce(endpoint, gone as u64, None).await? > 0)
}
