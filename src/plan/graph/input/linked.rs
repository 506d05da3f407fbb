//! A call's tasks as a graph.

use std::borrow::Cow;

use super::block_shares::BlockShares;
use super::capacity::{Capacity, least_share};
use super::demands::Demands;
use super::prices::{DERIVED_LINK, LinkWeights, Prices, UNSIZED_LINK};
use super::resolve::TaskLinks;
use super::survey::{Sums, Survey};
use crate::collective::id_map::IdMap;
use crate::collective::reduce::{Merge, all_reduce};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Effort;
use crate::partition::components::components;
use crate::partition::problem::Rules;
use crate::partition::{CsrGraph, Vertex};
use crate::plan::aim::Target;
use crate::plan::graph::checksum::Checksum;
use crate::plan::graph::distributed::DistributedGraph;
use crate::plan::graph::measure::{self, Cut, Placement, Whereabouts};
use crate::plan::graph::pieces;
use crate::plan::settings::Settings;
use crate::plan::tasks::holdings::Holdings;
use crate::task::{SharedBlock, TaskInfo};
use crate::transport::{Endpoint, Stage};
use crate::tuning::links as tuning;

pub(crate) struct Linked<'a> {
    pub(in crate::plan::graph) endpoint: &'a Endpoint<'a>,
    pub(in crate::plan::graph) settings: &'a Settings,
    pub(in crate::plan::graph) graph: DistributedGraph,
    pub(in crate::plan::graph) capacity: Capacity<'a>,
    pub(in crate::plan::graph) demands: Demands,
    prices: Prices,
    block_shares: BlockShares,
    /// The blocks that this rank has as the call begins.
    pub(in crate::plan::graph) first_blocks: Vec<SharedBlock>,
    ids: Vec<Option<u64>>,
    /// It runs beside the graph's links, which are rounded and in other units. It is empty if all are 1.
    link_bytes: Cow<'a, [f64]>,
    /// See [`Survey::hashes`].
    hashes: Vec<u32>,
    sums: Sums,
    /// The ends of links on all ranks, and those of links between ranks.
    ends: (u64, u64),
    /// The bytes of all links, each counted at both its ends.
    link_total: f64,
    pub(crate) first_cut: Cut,
    pub(crate) first_own_cut: f64,
}

impl<'a> Linked<'a> {
    /// Collective.
    pub(crate) async fn new(
        endpoint: &'a Endpoint<'a>,
        settings: &'a Settings,
        holdings: &Holdings<'_>,
        survey: Survey<'a>,
        target: &Target,
    ) -> Result<Self> {
        let (Survey { listed, positions, tasks, hashes, sums }, details, rank) =
            (survey, holdings.details.as_ref(), endpoint.rank);
        let invalid =
            |(task, cause)| Error::new(ErrorKind::InvalidTask, rank, cause).about_task(task);
        let (mut links, fault) = match TaskLinks::of(listed) {
            Ok(links) => (links, None),
            Err(fault) => (TaskLinks::default(), Some(invalid(fault))),
        };
        let is_derived = positions.is_some();
        let ghosts = match positions {
            Some(positions) => {
                let periods = settings.options.periods_by_axis();
                Ok(links.derive(endpoint, &sums, positions, periods, fault).await?)
            }
            None => links.resolve(endpoint, &sums, fault).await?,
        };
        let fault = ghosts.as_ref().err().cloned();
        let TaskLinks { ids, starts, links, bytes, .. } = links;

        let vertex = |task: &TaskInfo| Vertex {
            move_cost: 0.0,
            tasks: 1,
            home: rank as u32,
            pinned: task.pinned,
        };
        let vertices = tasks.iter().map(vertex).collect();
        let mut local = CsrGraph { vertices, starts, links, ..CsrGraph::with_capacity(1, 0, 0) };
        if fault.is_some() {
            local = CsrGraph::with_capacity(1, 0, 0);
        }
        let graph = DistributedGraph::new(local, ghosts.unwrap_or_default());

        let (mut own_cut, leaving) = measure::first_cut(rank, &settings.nodes, &graph, &bytes);
        if counts_pieces(settings, sums.tasks) {
            own_cut.set_pieces([components(&graph.local, &vec![0; graph.local.len()]).1, 1]);
        }
        // A derived link is priced by that between two lone tasks, which weighs 1.
        let priced = if is_derived { &[] } else { &bytes[..] };
        let weights = LinkWeights::of(priced, graph.local.links.len(), rank);
        let own_ends = graph.local.links.len() as u64;
        let own_total = if bytes.is_empty() { own_ends as f64 } else { bytes.iter().sum() };
        let own = ((own_cut, weights), ((own_ends, leaving), own_total));
        let ((first_cut, weights), (ends, link_total)) = all_reduce(endpoint, own, fault).await?;
        let mean_task = (sums.task_bytes as f64 / sums.tasks.max(1) as f64).max(1.0);
        let has_sizes = !(sums.lacks_sizes || settings.options.lacks_sizes) && sums.task_bytes > 0;
        let moves = is_derived.then_some(DERIVED_LINK).or((!has_sizes).then_some(UNSIZED_LINK));
        let prices = Prices::new(&weights, mean_task, moves, settings.options.horizon);
        let blocks = details.into_iter().flat_map(|details| &details.blocks);
        let first_blocks = blocks.map(|(&id, block)| SharedBlock::new(id, block.bytes)).collect();
        let block_shares = match details.filter(|details| details.summary.blocks.count > 0) {
            Some(details) => BlockShares::new(endpoint, details).await?,
            None => BlockShares::default(),
        };
        let demands = Demands::plain(target.lowest_ceiling());
        let mut linked = Self {
            endpoint,
            settings,
            graph,
            capacity: Capacity::new(settings, target, &demands, &sums, block_shares.total),
            demands,
            block_shares,
            prices,
            first_blocks,
            ids,
            link_bytes: bytes,
            hashes,
            sums,
            ends,
            link_total,
            first_cut,
            first_own_cut: own_cut.own(),
        };
        linked.set_link_costs();
        linked.weigh(holdings, &tasks);
        Ok(linked)
    }

    /// Prepares the graph for a cycle with these `demands`.
    pub(crate) fn demand(&mut self, holdings: &Holdings<'_>, target: &Target, demands: Demands) {
        if std::mem::replace(&mut self.demands, demands) != demands {
            self.capacity =
                Capacity::new(self.settings, target, &demands, &self.sums, self.block_shares.total);
            self.weigh(holdings, &holdings.first_tasks());
        }
    }

    /// Gives the vertices the weights and costs that the demands call for.
    fn weigh(&mut self, holdings: &Holdings<'_>, tasks: &[TaskInfo]) {
        let (rules, counts_copies) = (self.rules(), self.counts_copies());
        let (local, details) = (&mut self.graph.local, holdings.details.as_ref());
        local.constraints = self.capacity.constraints();
        local.weights = Vec::with_capacity(local.len() * local.constraints);
        for (index, task) in tasks.iter().enumerate() {
            local.vertices[index].move_cost = (task.bytes.max(1) as f64 * rules.byte_cost) as f32;
            let further = details.map_or(&[][..], |details| details.own.weights_of(index));
            self.capacity.measure(task, further, &mut local.weights);
        }
        local.blocks = details.map(|details| details.own.blocks.clone()).unwrap_or_default();
        local.block_shares.clone_from(&self.block_shares.of_tasks);
        if !counts_copies {
            local.fold_blocks(&rules);
        }
    }

    pub(in crate::plan::graph) fn rules(&self) -> Rules {
        self.capacity.rules(self.prices.byte + self.demands.surcharge, self.demands.is_connected)
    }

    /// Whether the finest level has its shared blocks, and not only each task's share of them.
    pub(in crate::plan::graph) fn counts_copies(&self) -> bool {
        self.has_shared_blocks()
            && (self.demands.keeps_blocks || self.rules().byte_constraint.is_some())
    }

    pub(crate) fn has_shared_blocks(&self) -> bool {
        self.block_shares.is_any_shared
    }

    /// A rank whose first load takes less time than this is as good as empty. It is half of the
    /// lowest that a cycle aims at, so that a near miss loses no plan.
    pub(crate) fn starving_time(&self, target: &Target) -> f64 {
        let (speeds, load) = (&self.settings.limits.speeds, self.sums.loads[0]);
        let share = least_share(self.settings, target.mean, self.demands.ceiling);
        (share * load / speeds.total - load / self.sums.tasks as f64 / speeds.slowest) / 2.0
    }

    fn set_link_costs(&mut self) {
        let (links, prices) = (&mut self.graph.local.links, self.prices);
        if self.link_bytes.is_empty() {
            links.iter_mut().for_each(|link| link.1 = prices.of_link(1.0));
        }
        links
            .iter_mut()
            .zip(self.link_bytes.iter())
            .for_each(|(link, &bytes)| link.1 = prices.of_link(bytes));
    }

    /// The number of tasks on all ranks.
    pub(in crate::plan::graph) fn tasks(&self) -> u64 {
        self.sums.tasks
    }

    /// The tasks and the ends of links on all ranks.
    pub(in crate::plan::graph) fn size(&self) -> (u64, u64) {
        (self.sums.tasks, self.ends.0)
    }

    pub(crate) fn has_links(&self) -> bool {
        self.ends.0 > 0
    }

    pub(crate) fn first_placement(&self) -> Placement {
        let checksum = self.sums.links.merge(self.sums.placement);
        Placement {
            holders: self.homes(),
            cut: self.first_cut,
            own_cut: self.first_own_cut,
            checksum,
        }
    }

    /// Returns the rank or part in which each task begins.
    pub(crate) fn homes(&self) -> Vec<u32> {
        self.graph.local.vertices.iter().map(|vertex| vertex.home).collect()
    }

    /// Collective. Lets each task begin in a part of `homes`, and not on its rank.
    pub(crate) async fn begin_in(&mut self, homes: Vec<u32>) -> Result<Placement> {
        let vertices = self.graph.local.vertices.iter_mut();
        vertices.zip(&homes).for_each(|(vertex, &home)| vertex.home = home);
        let placement = self.measure(homes).await?;
        self.first_cut = placement.cut;
        Ok(placement)
    }

    /// Returns horizon × cut + bytes moved, in units of its own.
    pub(crate) fn cost(&self, cut: &Cut, bytes_moved: f64) -> f64 {
        cut.by_distance() * self.prices.link + self.cost_of_moving(bytes_moved)
    }

    pub(crate) fn cost_of_moving(&self, bytes: f64) -> f64 {
        bytes * self.prices.byte
    }

    pub(crate) fn cost_of_moving_all(&self) -> f64 {
        self.cost_of_moving(self.sums.task_bytes.max(self.sums.tasks) as f64)
    }

    /// Whether the cut has so much of all links' bytes that they hardly count.
    pub(crate) fn is_shredded(&self, cut: &Cut) -> bool {
        cut.share_of(self.link_total) > *tuning::SCATTERED_START
    }

    /// Whether so many links are cut that a rank's tasks have little to do with each other.
    pub(crate) fn is_scattered(&self) -> bool {
        let at_random = self.ends.0 as f64 * (1.0 - (self.endpoint.ranks as f64).recip());
        self.ends.1 as f64 > *tuning::SCATTERED_START * at_random
    }

    /// Collective.
    pub(crate) async fn measure(&self, mut holders: Vec<u32>) -> Result<Placement> {
        let Self { endpoint, settings, graph, .. } = self;
        endpoint.enter(Stage::Named("the measuring of the cut"));
        graph.share(endpoint, &mut holders).await;
        let mut own =
            measure::cut(endpoint, &settings.nodes, graph, &self.link_bytes, &holders).await?;
        if counts_pieces(settings, self.sums.tasks) {
            own.set_pieces(
                pieces::count(endpoint, settings.hosts(endpoint), graph, &holders).await?,
            );
        }
        holders.truncate(graph.local.len());
        let own_cut = own.own();
        let own = (own, Checksum::of_placement(&self.hashes, holders.iter().copied()));
        let (cut, placement) = all_reduce(endpoint, own, None).await?;
        Ok(Placement { holders, cut, own_cut, checksum: self.sums.links.merge(placement) })
    }

    /// Collective. Returns the holders of this rank's tasks and their neighbours.
    pub(crate) async fn holders_by_id(mut self, mut holders: Vec<u32>) -> IdMap {
        self.graph.share(self.endpoint, &mut holders).await;
        self.graph.share(self.endpoint, &mut self.ids).await;
        measure::holders_by_id(&self.ids, self.graph.local.len(), &holders)
    }

    /// Collective.
    pub(crate) async fn whereabouts(self, mut holders: Vec<u32>) -> Result<Whereabouts> {
        self.graph.share(self.endpoint, &mut holders).await;
        measure::whereabouts(self.endpoint, &self.graph, self.ids, &holders).await
    }
}

/// Counting takes two more passes over the links.
fn counts_pieces(settings: &Settings, tasks: u64) -> bool {
    let options = &settings.options;
    options.connected || options.effort == Effort::Thorough || tasks <= *tuning::MOST_COUNTED
}
