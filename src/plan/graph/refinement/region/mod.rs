//! Gathers vertices from any ranks on one, as a problem that it can solve alone.

mod assembly;
mod counting;
mod numbering;
mod part_weights;

use crate::nodes::Nodes;
use crate::partition::problem::{Problem, Rules};
use crate::plan::graph::distributed::DistributedGraph;
use crate::plan::graph::groups::Groups;
use crate::plan::graph::input::capacity::Capacity;
use crate::plan::graph::subgraph::{Packer, Receipts, Subgraph, by_destination};
use crate::task::SharedBlock;
use crate::transport::{Endpoint, Tag};
use numbering::mentions;
pub(in crate::plan::graph) use part_weights::Overall;
use part_weights::{PartWeights, SUBGRAPHS};

/// Which parts a region may change.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::plan::graph) enum Coverage {
    /// It changes those that it touches, at the same time as other regions.
    Boundaries,
    /// It changes all within the receiver's group of so many ranks, of which it has a sample.
    Sample(usize),
    /// It changes all within such a group, and has all their vertices.
    Whole(usize),
}

/// What holds for all regions of a cycle.
pub(in crate::plan::graph) struct Regions<'a> {
    pub(in crate::plan::graph) endpoint: &'a Endpoint<'a>,
    pub(in crate::plan::graph) nodes: &'a Nodes,
    pub(in crate::plan::graph) capacity: &'a Capacity<'a>,
    pub(in crate::plan::graph) groups: Groups,
    pub(in crate::plan::graph) rules: Rules,
    /// It is in the units of costs.
    pub(in crate::plan::graph) budget: Option<f64>,
    /// The blocks that this rank had as the call began, on a level that has blocks.
    pub(in crate::plan::graph) first_blocks: &'a [SharedBlock],
    /// See [`Overall::scratch_cost_ratio`]. Any rank may set it, and the next count of the part weights tells all.
    pub(in crate::plan::graph) scratch_cost_ratio: Option<f64>,
    /// This rank's share of [`Overall::balancing_cost`].
    pub(in crate::plan::graph) balancing_cost: f64,
    /// What this rank's last region adds to the multipliers of its parts.
    pub(in crate::plan::graph) multipliers: Vec<(u32, Vec<f64>)>,
}

/// What one rank brings to a gathering.
pub(in crate::plan::graph) struct Selection<'a> {
    pub(in crate::plan::graph) graph: &'a DistributedGraph,
    /// The leader of each vertex's part, and of each ghost's.
    pub(in crate::plan::graph) labels: &'a [u32],
    /// The ranks in a part.
    pub(in crate::plan::graph) span: usize,
    /// The rank that each vertex goes to, or `NONE`.
    pub(in crate::plan::graph) destinations: &'a [u32],
    pub(in crate::plan::graph) coverage: Coverage,
}

/// A subgraph that is yet to be sent.
struct Outgoing {
    to: usize,
    /// How often each part appears in it.
    mentions: Vec<(u32, f64)>,
    subgraph: Subgraph,
}

impl Regions<'_> {
    /// Collective. Only looks at how `labels` fill the ranks.
    pub(in crate::plan::graph) async fn survey(
        &self,
        graph: &DistributedGraph,
        labels: &[u32],
    ) -> Overall {
        let selection =
            Selection { graph, labels, span: 1, destinations: &[], coverage: Coverage::Boundaries };
        self.count_part_weights(&selection, &[]).await.overall
    }

    /// Collective. Returns the rank's region, if any vertices came.
    pub(in crate::plan::graph) async fn gather(
        &self,
        selection: &Selection<'_>,
    ) -> (Option<Problem>, Receipts) {
        let (endpoint, rank) = (self.endpoint, self.endpoint.rank);
        let sent = by_destination(selection.destinations);
        let mut packer = Packer::new(selection.graph, rank, selection.labels);
        let pack = |(to, vertices): &(usize, Vec<u32>)| {
            let subgraph = packer.pack(vertices.clone(), false);
            Outgoing { to: *to, mentions: mentions(&subgraph.labels), subgraph }
        };
        let subgraphs: Vec<_> = sent.iter().map(pack).collect();
        let part_weights = self.count_part_weights(selection, &subgraphs).await;

        let phase = endpoint.begin_phase("the gathering of regions");
        let mut arrived: Vec<(usize, Subgraph, PartWeights)> = Vec::new();
        for Outgoing { to, mentions, subgraph } in subgraphs {
            let blocks = subgraph.graph.blocks.iter().flatten().map(|block| block.id);
            let parts =
                part_weights.only(mentions.iter().map(|mention| mention.0).collect(), blocks);
            if to == rank {
                arrived.push((rank, subgraph, parts));
            } else {
                endpoint.send(to, Tag::Phase(phase), &(subgraph, parts));
            }
        }
        let expected = part_weights.row(rank as u32).map_or(0, |row| row[SUBGRAPHS] as usize);
        while arrived.len() < expected {
            let (from, message) = endpoint.receive_any(phase, None).await;
            let (subgraph, parts) = endpoint.read(from, &message);
            arrived.push((from, subgraph, parts));
        }
        arrived.sort_unstable_by_key(|arrival| arrival.0);
        let received =
            arrived.iter().map(|(from, subgraph, _)| (*from, subgraph.graph.len())).collect();
        (
            (expected > 0).then(|| self.assemble(selection, &arrived, &part_weights)),
            Receipts { sent, received },
        )
    }

    /// Returns the parts whose problem this rank solves.
    fn own_parts(&self, &Selection { span, coverage, .. }: &Selection<'_>) -> Vec<u32> {
        let rank = self.endpoint.rank as u32;
        match coverage {
            Coverage::Sample(group) | Coverage::Whole(group)
                if self.groups.leader(rank, group) == rank =>
            {
                self.groups.within(rank, group, span).collect()
            }
            _ => Vec::new(),
        }
    }
}
