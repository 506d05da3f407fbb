//! The cut of a placement, and where it puts each rank's tasks and their neighbours.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::checksum::Checksum;
use super::distributed::DistributedGraph;
use super::subgraph::by_destination;
use crate::collective::exchange::exchange;
use crate::collective::id_map::{IdMap, NONE, Span};
use crate::collective::reduce::{Merge, merge_fields};
use crate::error::Result;
use crate::nodes::Nodes;
use crate::report::Loads;
use crate::transport::hosted::Hosts;
use crate::transport::{Endpoint, Stage};

/// Where a rank's own tasks are, and the cut of all.
#[derive(Default)]
pub(crate) struct Placement {
    pub(crate) holders: Vec<u32>,
    pub(crate) cut: Cut,
    /// The bytes a step between this rank and others.
    pub(crate) own_cut: f64,
    /// It covers all links, and all tasks on their ranks.
    pub(crate) checksum: Checksum,
}

/// The cut of one rank, or merged over all.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cut {
    /// These count each link at both its ends: all links, and those between nodes.
    twice: f64,
    twice_across_nodes: f64,
    max_rank: f64,
    max_neighbours: usize,
    /// All pieces, and those beyond one a rank. Both are 0 unless they are counted.
    pieces: u64,
    pub(crate) minor_components: u64,
}

impl Cut {
    /// Before it is merged with other ranks'.
    pub(super) fn own(&self) -> f64 {
        self.twice
    }

    /// Links across nodes count twice.
    pub(super) fn by_distance(&self) -> f64 {
        (self.twice + self.twice_across_nodes) / 2.0
    }

    /// `all` counts each link at both its ends too.
    pub(super) fn share_of(&self, all: f64) -> f64 {
        self.twice / all
    }

    pub(crate) fn add_to(&self, loads: &mut Loads) {
        loads.cut = Some(self.twice / 2.0);
        loads.cut_across_nodes = Some(self.twice_across_nodes / 2.0);
        loads.max_rank_cut = Some(self.max_rank);
        loads.max_neighbours = Some(self.max_neighbours);
        loads.pieces = Some(self.pieces).filter(|&pieces| pieces > 0);
    }

    /// There are so many `pieces` in so many `parts`.
    pub(super) fn set_pieces(&mut self, [pieces, parts]: [usize; 2]) {
        (self.pieces, self.minor_components) = (pieces as u64, pieces.saturating_sub(parts) as u64);
    }

    /// `with_others` has the rank's bytes a step with others, in any order and with repeats.
    fn of_rank(rank: usize, mut with_others: Vec<(u32, f64)>, nodes: &Nodes) -> Self {
        with_others.sort_by_key(|other| other.0);
        let sum = |is_counted: &dyn Fn(usize) -> bool| {
            with_others
                .iter()
                .filter(|other| is_counted(other.0 as usize))
                .fold(0.0, |sum, other| sum + other.1)
        };
        let twice = sum(&|_| true);
        Self {
            twice,
            twice_across_nodes: sum(&|other| !nodes.together(rank, other)),
            max_rank: twice,
            max_neighbours: with_others.chunk_by(|one, other| one.0 == other.0).count(),
            ..Self::default()
        }
    }
}

merge_fields! {
    Cut:
    merge(twice, twice_across_nodes, pieces, minor_components);
    max(max_rank, max_neighbours);
}

/// Returns this rank's cut before anything moves, and the number of its links that are cut. `bytes` runs beside
/// the graph's links, or is empty if all are 1.
pub(super) fn first_cut(
    rank: usize,
    nodes: &Nodes,
    graph: &DistributedGraph,
    bytes: &[f64],
) -> (Cut, u64) {
    let (mut by_ghost, mut count) =
        (graph.ghosts.iter().map(|ghost| (ghost.origin, 0.0)).collect::<Vec<_>>(), 0);
    for (place, link) in graph.local.links.iter().enumerate() {
        if let Some(ghost) = (link.0 as usize).checked_sub(graph.local.len()) {
            by_ghost[ghost].1 += bytes.get(place).unwrap_or(&1.0);
            count += 1;
        }
    }
    (Cut::of_rank(rank, by_ghost, nodes), count)
}

/// Collective. Returns the cut of the parts that this rank hosts, under `holders`, which has own tasks and ghosts.
pub(super) async fn cut(
    endpoint: &Endpoint<'_>,
    nodes: &Nodes,
    graph: &DistributedGraph,
    bytes: &[f64],
    holders: &[u32],
) -> Result<Cut> {
    let local = &graph.local;
    let mut between = FxHashMap::<(u32, u32), f64>::default();
    for (vertex, &holder) in holders[..local.len()].iter().enumerate() {
        if !graph.is_on_boundary(vertex, holders) {
            continue;
        }
        for (place, link) in (local.starts[vertex] as usize..).zip(local.links_of(vertex)) {
            let other = holders[link.0 as usize];
            if other != holder {
                *between.entry((holder, other)).or_default() += bytes.get(place).unwrap_or(&1.0);
            }
        }
    }
    let hosts = Hosts { ranks: endpoint.ranks, parts: nodes.ranks() };
    let told: Vec<_> = between
        .into_iter()
        .map(|((holder, other), bytes)| (hosts.of(holder as usize), (holder, (other, bytes))))
        .collect();
    let hosted = hosts.parts_on(endpoint.rank);
    let mut with_others = vec![Vec::new(); hosted.len()];
    for (_, (holder, other)) in exchange(endpoint, &told, None).await? {
        with_others[holder as usize - hosted.start].push(other);
    }
    let cuts = hosted.zip(with_others).map(|(part, others)| Cut::of_rank(part, others, nodes));
    Ok(cuts.fold(Cut::default(), Cut::merge))
}

/// What a plan tells a rank about ids.
#[derive(Clone, Debug, Default)]
pub(crate) struct Whereabouts {
    /// The ids of the tasks that it planned with.
    pub(crate) own_ids: Vec<Option<u64>>,
    /// They are ordered by origin and position.
    pub(crate) arrival_ids: Vec<Option<u64>>,
    /// The final rank of the tasks that it has before or after, and of their neighbours.
    pub(crate) ranks: Arc<IdMap>,
}

/// Both lists have so many `own` tasks first, and then the ghosts.
pub(super) fn holders_by_id(ids: &[Option<u64>], own: usize, holders: &[u32]) -> IdMap {
    let mut by_id = IdMap::suited_to(Span::of(ids[..own].iter().flatten().copied()));
    let known = ids.iter().zip(holders).filter_map(|(id, &holder)| Some(((*id)?, holder)));
    known.for_each(|(id, holder)| *by_id.slot(id) = holder);
    by_id
}

/// Collective.
pub(super) async fn whereabouts(
    endpoint: &Endpoint<'_>,
    graph: &DistributedGraph,
    own_ids: Vec<Option<u64>>,
    holders: &[u32],
) -> Result<Whereabouts> {
    endpoint.enter(Stage::Named("the announcing of neighbours"));
    let mut ids = own_ids.clone();
    graph.share(endpoint, &mut ids).await;
    let leaving = |&holder: &u32| if holder as usize == endpoint.rank { NONE } else { holder };
    let leaving = by_destination(&holders[..own_ids.len()].iter().map(leaving).collect::<Vec<_>>());
    // Each end has the holder that was last told of it.
    let mut told = vec![NONE; graph.ends()];
    let notice = |(holder, vertices): (usize, Vec<u32>)| {
        let ends = vertices
            .iter()
            .flat_map(|&vertex| graph.local.links_of(vertex as usize))
            .map(|link| link.0 as usize);
        // The holder hears of its other tasks as such.
        let ends = ends.filter(|&end| {
            holders[end] as usize != holder
                && std::mem::replace(&mut told[end], holder as u32) != holder as u32
        });
        let neighbours: Vec<(u64, u32)> =
            ends.filter_map(|end| Some((ids[end]?, holders[end]))).collect();
        (
            holder,
            (
                vertices.iter().map(|&vertex| own_ids[vertex as usize]).collect::<Vec<_>>(),
                neighbours,
            ),
        )
    };
    let notices: Vec<_> = leaving.into_iter().map(notice).collect();
    let heard = exchange(endpoint, &notices, None).await?;

    let mut ranks = holders_by_id(&ids, own_ids.len(), holders);
    let mut arrival_ids = Vec::new();
    for (_, (ids, neighbours)) in heard {
        let arrivals = ids.iter().flatten().map(|&id| (id, endpoint.rank as u32));
        arrivals.chain(neighbours).for_each(|(id, rank)| *ranks.slot(id) = rank);
        arrival_ids.extend(ids);
    }
    Ok(Whereabouts { own_ids, arrival_ids, ranks: Arc::new(ranks) })
}
