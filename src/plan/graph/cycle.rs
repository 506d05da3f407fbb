//! One multilevel V-cycle, after Hendrickson and Leland. It coarsens the graph, partitions the coarsest
//! level, and refines on the way back.

use super::coarsening::{Coarsening, DistributedHierarchy};
use super::distributed::DistributedGraph;
use super::groups::Groups;
use super::initial::Tries;
use super::input::linked::Linked;
use super::pieces;
use super::refinement::bands;
use super::refinement::region::{Coverage, Overall, Regions, Selection};
use super::subgraph::Receipts;
use crate::collective::id_map::NONE;
use crate::error::Result;
use crate::partition::Problem;
use crate::partition::coarsening::Merging;
use crate::partition::presets::{Preset, bisecting_work};
use crate::partition::solve::{self, Solution};
use crate::seed::{self, Purpose, mix};
use crate::transport::Stage;
use crate::tuning::links as tuning;

/// What a cycle begins with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// It partitions from scratch.
    Scratch,
    /// It has each task where the call found it.
    Homes,
    /// It has the best placement so far.
    Best,
}

pub(crate) struct Outcome {
    /// A rank for each task.
    pub(crate) holders: Vec<u32>,
    /// The estimated cost from scratch, as a ratio to this one's, if this cycle can tell.
    pub(crate) scratch_cost_ratio: Option<f64>,
    /// The part of the cost that went into meeting the bounds exactly.
    pub(crate) balancing_cost: f64,
}

pub(crate) struct Cycle<'a> {
    linked: &'a Linked<'a>,
    regions: Regions<'a>,
    start: Start,
    preset: Preset,
    seed: u64,
    /// The region that each vertex of the level at hand last went to, or `NONE`.
    destinations: Vec<u32>,
}

impl<'a> Cycle<'a> {
    /// `number` tells it from the call's other cycles.
    pub(crate) fn new(linked: &'a Linked<'a>, start: Start, number: usize) -> Self {
        let (settings, rules) = (linked.settings, linked.rules());
        let budget = settings.limits.budget().filter(|_| linked.demands.stops_at_budget);
        let preset = Preset::of(settings.options.effort);
        let preset = match start {
            Start::Scratch if settings.options.horizon == f64::INFINITY => preset.fresh(),
            Start::Scratch => preset.for_scratch(),
            Start::Homes | Start::Best => preset,
        };
        let regions = Regions {
            endpoint: linked.endpoint,
            nodes: &settings.nodes,
            capacity: &linked.capacity,
            groups: Groups::new(
                &settings.nodes,
                settings.hosts(linked.endpoint),
                preset.most_parts,
            ),
            rules,
            // Costs are summed in single precision.
            budget: budget.map(|bytes| bytes as f64 * rules.byte_cost * (1.0 - 1e-5)),
            first_blocks: &[],
            scratch_cost_ratio: None,
            balancing_cost: 0.0,
            multipliers: Vec::new(),
        };
        Self {
            linked,
            regions,
            start,
            destinations: Vec::new(),
            preset,
            seed: seed::word(settings.options.seed, Purpose::Merging, [number, 0, 0]),
        }
    }

    /// Collective. `best` has the holder of each task so far.
    pub(crate) async fn run(mut self, best: &[u32]) -> Result<Outcome> {
        let (endpoint, graph) = (self.linked.endpoint, &self.linked.graph);
        let starts = match self.start {
            Start::Scratch => Vec::new(),
            Start::Homes => self.linked.homes(),
            Start::Best => best.to_vec(),
        };
        let spans = self.regions.groups.spans.clone();
        let most_vertices: Vec<u64> =
            spans.windows(2).map(|tier| self.most_vertices(tier[0], tier[1])).collect();
        let mut hierarchy = DistributedHierarchy::new(endpoint, graph, starts, self.linked.size());
        let groups = &self.regions.groups;
        let is_in_place = self.start == Start::Homes && groups.hosts.are_parts();
        hierarchy
            .coarsen(&Coarsening {
                groups,
                most_vertices: &most_vertices,
                is_in_place,
                merging: match self.linked.demands.keeps_blocks {
                    true => Merging::WithinBlocks,
                    false => Merging::ByLinks,
                },
                rules: self.regions.rules,
                preset: &self.preset,
                seed: self.seed,
            })
            .await?;

        endpoint.enter(Stage::Named("the placing of linked tasks"));
        let (mut labels, mut tier) = (vec![0; hierarchy.graph().local.len()], 0);
        self.destinations.clone_from(&labels);
        loop {
            let is_finest = hierarchy.finer_vertices().is_none();
            if self.linked.counts_copies() && !hierarchy.mixes_blocks() {
                self.regions.first_blocks = &self.linked.first_blocks;
            }
            if tier > 0 {
                self.refine(hierarchy.graph(), &mut labels, spans[tier], is_finest).await;
            }
            while most_vertices
                .get(tier)
                .is_some_and(|&most| hierarchy.finer_vertices().is_none_or(|finer| finer > most))
            {
                self.split(&hierarchy, &mut labels, [spans[tier], spans[tier + 1]]).await;
                tier += 1;
            }
            if is_finest {
                let Overall { scratch_cost_ratio, balancing_cost, .. } =
                    self.finish(hierarchy.graph(), &mut labels).await?;
                hierarchy.uncoarsen(&mut [&mut labels]).await;
                labels.truncate(graph.local.len());
                return Ok(Outcome { holders: labels, scratch_cost_ratio, balancing_cost });
            }
            hierarchy.uncoarsen(&mut [&mut labels, &mut self.destinations]).await;
        }
    }

    /// Returns the number of vertices from which all groups of `span` ranks are partitioned into those
    /// of `step`.
    fn most_vertices(&self, span: usize, step: usize) -> u64 {
        let groups = &self.regions.groups;
        let least = match (step, groups.count(span)) {
            (1, 1) => self.preset.least_coarsest,
            (1, _) => self.preset.least_in_group,
            _ => self.preset.group_vertices,
        };
        (self.preset.coarsest_per_part * groups.count(step)).max(least * groups.count(span)) as u64
    }

    fn first_labels(hierarchy: &DistributedHierarchy<'_>) -> Vec<u32> {
        let homes = hierarchy.graph().local.vertices.iter().map(|vertex| vertex.home);
        hierarchy.starts().iter().copied().chain(homes.skip(hierarchy.starts().len())).collect()
    }

    fn next_seed(&mut self) -> u64 {
        self.seed = mix(self.seed, 1);
        self.seed
    }

    /// Collective. Each group of `span` ranks partitions its vertices among its groups of `step`.
    async fn split(
        &mut self,
        hierarchy: &DistributedHierarchy<'_>,
        labels: &mut [u32],
        [span, step]: [usize; 2],
    ) {
        let (seed, graph, Regions { endpoint, groups, .. }) =
            (self.next_seed(), hierarchy.graph(), &self.regions);
        let mut starts: Vec<u32> = Self::first_labels(hierarchy)
            .into_iter()
            .map(|start| groups.leader(start, step))
            .collect();
        // Ghosts in the same group come along, and the parts of others do not matter.
        starts.resize(graph.ends(), 0);
        self.destinations = labels[..graph.local.len()].to_vec();
        let destinations = &self.destinations;
        let selection = Selection {
            graph,
            labels: &starts,
            span: step,
            destinations,
            coverage: Coverage::Whole(span),
        };
        let (problems, receipts) = self.regions.gather(&selection).await;
        let preset = &Preset { tries: self.tries(hierarchy, [span, step]), ..self.preset };
        let is_finest = hierarchy.finer_vertices().is_none() && step == 1;
        let mut solved = Vec::new();
        for leader in groups.served_by(endpoint.rank, span) {
            let team = groups.team(leader, span);
            // Neighbouring parts may share a host, on which their tries would take turns.
            let stride = (team.len() / preset.tries).max(1);
            let team = team.step_by(stride).take(preset.tries).collect();
            let problem = problems.get(solved.len()).filter(|problem| problem.0 == leader);
            let tries = Tries { endpoint, team, preset, is_finest, seed };
            let best = tries.run(problem.map(|problem| &problem.1)).await;
            solved.extend(problem.map(|_| best));
        }
        if span == groups.hosts.parts {
            self.regions.scratch_cost_ratio = solved.iter().flatten().find_map(|best| best.1);
        }
        let mut solutions = solved.into_iter().map(|best| Some(best?.0));
        self.answer(problems, |_| solutions.next().flatten(), &receipts, labels).await;
    }

    /// Tries take no time where each has a rank. Where they share ranks, there are only as many more as
    /// take little beside the rest of the cycle.
    fn tries(&self, hierarchy: &DistributedHierarchy<'_>, [span, step]: [usize; 2]) -> usize {
        let groups = &self.regions.groups;
        let hosts = self.linked.settings.fresh_on.unwrap_or(groups.hosts.parts);
        let bisecting =
            bisecting_work(hierarchy.vertices(), hierarchy.links(), span.div_ceil(step));
        let affordable = (self.preset.try_work * self.linked.tasks() as f64)
            .max(*tuning::LEAST_TRY_WORK)
            / bisecting as f64;
        // From a placement, one try only estimates the cost from scratch.
        let least = if self.preset.is_from_scratch { 1 } else { 2 };
        (hosts / groups.count(span)).max(affordable as usize).clamp(least, self.preset.tries)
    }

    /// Tells the ranks that regions came from what `solve` makes of each.
    async fn answer(
        &mut self,
        problems: Vec<(u32, Problem)>,
        mut solve: impl FnMut(Problem) -> Option<Solution>,
        receipts: &Receipts,
        labels: &mut [u32],
    ) {
        let (mut results, mut multipliers) = (Vec::new(), Vec::new());
        for (_, problem) in problems {
            let (parts, constraints) = (problem.parts.list.clone(), problem.graph.constraints);
            let mut solved = problem.labels.clone();
            if let Some(solution) = solve(problem) {
                let of_parts = parts
                    .iter()
                    .zip(solution.multipliers.chunks(constraints))
                    .filter(|(part, _)| part.is_open);
                multipliers
                    .extend(of_parts.map(|(part, multipliers)| (part.rank, multipliers.to_vec())));
                self.regions.balancing_cost += solution.balancing_cost;
                solved = solution.labels;
            }
            results.extend(solved.into_iter().map(|part| parts[part as usize].rank));
        }
        self.regions.multipliers = multipliers;
        receipts.send_back(self.regions.endpoint, &results, labels).await;
    }

    /// Collective. Improves the boundaries between groups of `span` ranks.
    async fn refine(
        &mut self,
        graph: &DistributedGraph,
        labels: &mut Vec<u32>,
        span: usize,
        is_finest: bool,
    ) {
        let refiners = if is_finest { self.preset.finest } else { self.preset.between };
        for round in 0..refiners.rounds {
            let refiners = refiners.in_round(round);
            let seed = self.next_seed();
            graph.share(self.regions.endpoint, labels).await;
            let (last, groups) = (&self.destinations, &self.regions.groups);
            self.destinations = bands::along_boundaries(graph, labels, last, groups, seed);
            let destinations = &self.destinations;
            let (problems, receipts) = self
                .regions
                .gather(&Selection {
                    graph,
                    labels,
                    span,
                    destinations,
                    coverage: Coverage::Boundaries,
                })
                .await;
            self.answer(
                problems,
                |problem| Some(solve::refine_region(problem, &refiners, is_finest, seed)),
                &receipts,
                labels,
            )
            .await;
        }
    }

    /// Collective. Meets the bounds, and joins minor components to their neighbours if that is asked.
    async fn finish(&mut self, graph: &DistributedGraph, labels: &mut Vec<u32>) -> Result<Overall> {
        let mut overall = self.rebalance(graph, labels).await;
        let (is_connected, settings) = (self.regions.rules.is_connected, self.linked.settings);
        let (endpoint, hosts) = (self.regions.endpoint, self.regions.groups.hosts);
        let is_working = |rank: u32| settings.speed(rank as usize) > 0.0;
        for attempt in (0..*tuning::MOST_ABSORPTIONS).filter(|_| is_connected) {
            if !pieces::absorb_minor_components(endpoint, hosts, graph, labels, &is_working).await?
            {
                break;
            }
            if attempt == 0 {
                self.destinations.fill(0);
                self.refine(graph, labels, 1, true).await;
            }
            overall = self.rebalance(graph, labels).await;
        }
        Ok(overall)
    }

    /// Collective. While a rank is out of its bounds or empty, the tasks that are cheapest to move are
    /// gathered, more each time, and shifted.
    async fn rebalance(&mut self, graph: &DistributedGraph, labels: &mut Vec<u32>) -> Overall {
        let (endpoint, tasks) = (self.regions.endpoint, self.linked.tasks());
        let parts = self.regions.groups.hosts.parts;
        let working = self.linked.settings.limits.speeds.working(parts);
        let samples = samples(&self.regions.groups, tasks);
        let mut overall = self.regions.survey(graph, labels).await;
        for (number, &(sample, group)) in samples.iter().enumerate() {
            let has_empty = (overall.filled as u64) < tasks.min(working as u64);
            if !(overall.is_unbalanced || overall.has_shortfall || has_empty) {
                break;
            }
            let is_last = number + 1 == samples.len();
            // Load that takes the largest sample is in the wrong places. A cycle from scratch avoids that.
            if overall.is_unbalanced && sample >= *tuning::LARGEST_SAMPLE {
                self.regions.scratch_cost_ratio = Some(0.0);
            }
            graph.share(endpoint, labels).await;
            let count = ((sample * parts * graph.local.len()) as u64).div_ceil(tasks);
            let mut destinations = vec![NONE; graph.local.len()];
            for vertex in bands::cheapest(graph, labels, count as usize) {
                destinations[vertex as usize] =
                    self.regions.groups.leader(labels[vertex as usize], group);
            }
            let selection = Selection {
                graph,
                labels,
                span: 1,
                destinations: &destinations,
                coverage: Coverage::Sample(group),
            };
            let (problems, receipts) = self.regions.gather(&selection).await;
            let rebalance = |problem| Some(solve::rebalance_sample(problem, is_last));
            self.answer(problems, rebalance, &receipts, labels).await;
            overall = self.regions.survey(graph, labels).await;
        }
        overall
    }
}

/// Returns the tasks a rank of each sample, and the ranks whose samples come together. The last cover
/// all ranks, since the only room may be in another group.
fn samples(groups: &Groups, tasks: u64) -> Vec<(usize, usize)> {
    let (ranks, first) = (groups.spans[0], *tuning::FIRST_SAMPLE);
    let most = (*tuning::MOST_SAMPLED / ranks).min(*tuning::LARGEST_SAMPLE);
    let larger = |&sample: &usize| {
        let next = sample * *tuning::SAMPLE_GROWTH;
        (((sample * ranks) as u64) < tasks && next <= most).then_some(next)
    };
    // Ever larger groups first do what they can at the same time, since one rank would take long for all.
    let (lowest, growth) = (groups.spans[groups.spans.len() - 2], *tuning::SAMPLE_GROWTH);
    let wider = |&group: &usize| Some(group * growth).filter(|next| next * growth <= ranks);
    let in_groups = std::iter::successors((ranks > *tuning::MOST_PARTS).then_some(lowest), wider);
    let of_all = std::iter::successors(Some(first), larger).map(|sample| (sample, ranks));
    in_groups.map(|group| (first, group)).chain(of_all).collect()
}
