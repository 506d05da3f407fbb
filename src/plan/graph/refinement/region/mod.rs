//! Gathers vertices from any ranks on one, as a problem that it can solve alone.

mod assembly;
mod counting;
mod numbering;
mod part_weights;

use serde::{Deserialize, Serialize};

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
    /// The region that each vertex goes to, or `NONE`. A region goes by a part, whose host solves it.
    pub(in crate::plan::graph) destinations: &'a [u32],
    pub(in crate::plan::graph) coverage: Coverage,
}

/// A subgraph that is yet to be sent.
struct Outgoing {
    region: u32,
    /// How often each part appears in it.
    mentions: Vec<(u32, f64)>,
    subgraph: Subgraph,
}

/// A subgraph where it is to be solved, with the weights of its parts.
#[derive(Serialize, Deserialize)]
struct Arrival {
    region: u32,
    sender: usize,
    subgraph: Subgraph,
    weights: PartWeights,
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

    /// Collective. Returns the rank's regions to which any vertices came, in order.
    pub(in crate::plan::graph) async fn gather(
        &self,
        selection: &Selection<'_>,
    ) -> (Vec<(u32, Problem)>, Receipts) {
        let (endpoint, rank, hosts) = (self.endpoint, self.endpoint.rank, self.groups.hosts);
        let mut sent = by_destination(selection.destinations);
        sent.sort_unstable_by_key(|sent| sent.0);
        let mut packer = Packer::new(selection.graph, rank, selection.labels);
        let pack = |(region, vertices): &(usize, Vec<u32>)| {
            let subgraph = packer.pack(vertices.clone(), false);
            Outgoing { region: *region as u32, mentions: mentions(&subgraph.labels), subgraph }
        };
        let subgraphs: Vec<_> = sent.iter().map(pack).collect();
        drop(packer);
        sent.iter_mut().for_each(|sent| sent.0 = hosts.of(sent.0));
        let part_weights = self.count_part_weights(selection, &subgraphs).await;

        let phase = endpoint.begin_phase("the gathering of regions");
        let mut arrived: Vec<Arrival> = Vec::new();
        for Outgoing { region, mentions, subgraph } in subgraphs {
            let blocks = subgraph.graph.blocks.iter().flatten().map(|block| block.id);
            let weights =
                part_weights.only(mentions.iter().map(|mention| mention.0).collect(), blocks);
            let arrival = Arrival { region, sender: rank, subgraph, weights };
            match hosts.of(region as usize) {
                host if host == rank => arrived.push(arrival),
                host => endpoint.send(host, Tag::Phase(phase), &arrival),
            }
        }
        let rows = hosts.parts_on(rank).filter_map(|part| part_weights.row(part as u32));
        let expected = rows.map(|row| row[SUBGRAPHS] as usize).sum();
        while arrived.len() < expected {
            let (from, message) = endpoint.receive_any(phase, None).await;
            arrived.push(endpoint.read(from, &message));
        }
        arrived.sort_unstable_by_key(|arrival| (arrival.region, arrival.sender));
        let received =
            arrived.iter().map(|arrival| (arrival.sender, arrival.subgraph.graph.len())).collect();
        let problems = arrived
            .chunk_by(|one, other| one.region == other.region)
            .map(|arrived| (arrived[0].region, self.assemble(selection, arrived, &part_weights)));
        (problems.collect(), Receipts { sent, received })
    }

    /// Returns the parts that a `region` has whether its vertices are in them or not.
    fn own_parts(
        &self,
        &Selection { span, coverage, .. }: &Selection<'_>,
        region: u32,
    ) -> Vec<u32> {
        match coverage {
            Coverage::Sample(group) | Coverage::Whole(group)
                if self.groups.leader(region, group) == region =>
            {
                self.groups.within(region, group, span).collect()
            }
            _ => Vec::new(),
        }
    }
}
