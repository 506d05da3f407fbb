//! Solves a problem, by the phases beside this file.

use serde::{Deserialize, Serialize};

use super::initial;
use super::presets::{Preset, Refiners};
use super::problem::Problem;
use super::refinement::contiguity::{absorb, minor_components, vacate_closed_parts};
use super::refinement::{budget, diffuse, rebalance, refine};
use super::state::Partition;
use crate::tuning::links as tuning;

/// The labels that one try ends with.
#[derive(Serialize, Deserialize)]
pub(crate) struct Solution {
    #[serde(with = "crate::codec::packed")]
    pub(crate) labels: Vec<u32>,
    /// [`Parts::multipliers`](super::problem::Parts::multipliers), each times the part's share.
    #[serde(with = "crate::codec::packed")]
    pub(crate) multipliers: Vec<f64>,
    excess: f64,
    /// They are counted only where parts are to be connected.
    minor_components: usize,
    pub(crate) cut: f64,
    pub(crate) moves: f64,
    /// What it cost to meet the ceilings exactly, where they were nearly met.
    pub(crate) balancing_cost: f64,
}

impl Solution {
    /// The solution has no figures to compare it by.
    fn of(mut partition: Partition<'_>) -> Self {
        let multipliers = std::mem::take(&mut partition.multipliers);
        let labels = partition.into_labels();
        Self {
            labels,
            multipliers,
            excess: 0.0,
            minor_components: 0,
            cut: 0.0,
            moves: 0.0,
            balancing_cost: 0.0,
        }
    }

    pub(crate) fn beats(&self, other: &Self) -> bool {
        let rank = |own: &Self| (own.excess, own.minor_components, own.cut + own.moves);
        rank(self) < rank(other)
    }
}

/// One try at a problem that has its parts whole.
#[derive(Clone, Copy)]
pub(crate) struct Try<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) preset: &'a Preset,
    /// Whether no finer level follows, so that the ceilings must hold now.
    pub(crate) is_finest: bool,
    pub(crate) seed: u64,
}

impl Try<'_> {
    /// Starts from the problem's labels. Where a budget runs out first, moves are made dearer.
    pub(crate) fn repartition(self) -> Solution {
        let Problem { graph, parts, labels } = self.problem;
        let mut start = Partition::new(graph, parts, labels.clone());
        vacate_closed_parts(&mut start);
        let raised = budget::affordable(&start);
        let attempt = |migration_factor: f64| {
            let mut partition =
                Partition::new(graph, raised.as_ref().unwrap_or(parts), start.labels.clone());
            partition.migration_factor = migration_factor;
            self.finish(partition)
        };
        let (mut factor, mut best) = (1.0, attempt(1.0));
        for _ in (0..*tuning::BUDGET_TRIES).filter(|_| parts.allowance.is_some()) {
            factor *= *tuning::MIGRATION_FACTOR_RISE;
            let next = attempt(factor);
            best = if next.beats(&best) { next } else { best };
        }
        best
    }

    /// Takes no notice of the problem's labels.
    pub(crate) fn partition_from_scratch(self) -> Solution {
        let Problem { graph, parts, .. } = self.problem;
        let labels = initial::partition(graph, parts, self.preset.bisections, self.seed);
        let solution = self.finish(Partition::new(graph, parts, labels));
        // Finer levels smooth new boundaries, while old ones are smooth already.
        let kept = if self.is_finest { 1.0 } else { *tuning::COARSE_CUT_KEPT };
        Solution { cut: kept * solution.cut, ..solution }
    }

    fn finish(self, mut partition: Partition<'_>) -> Solution {
        let parts = partition.parts;
        diffuse(&mut partition, self.preset, self.seed);
        refine(&mut partition, &self.preset.coarsest, false, self.seed);
        partition.migration_factor = 1.0;
        let slack =
            if self.is_finest { 0.0 } else { *tuning::COARSE_SLACK * partition.mean_weight };
        let (mut count, unbalanced) =
            (0, self.is_finest.then(|| cost_if_nearly_balanced(&partition)).flatten());
        for _ in 0..*tuning::MOST_ABSORPTIONS {
            if parts.rules.is_connected {
                let loose = minor_components(&partition).0;
                absorb(&mut partition, loose);
            }
            rebalance(&mut partition, slack, self.is_finest.then_some(*tuning::STRICT_PASSES));
            count = if parts.rules.is_connected { minor_components(&partition).1 } else { 0 };
            if count == 0 {
                break;
            }
        }
        // Under a budget, what is left for finer levels may never be paid for.
        let excess = partition.excess(if parts.allowance.is_some() { 0.0 } else { slack });
        let [cut, moves] = partition.costs();
        let balancing_cost = unbalanced.map_or(0.0, |before| cut + moves - before);
        Solution {
            excess,
            minor_components: count,
            cut,
            moves,
            balancing_cost,
            ..Solution::of(partition)
        }
    }
}

/// Returns new labels for a region along some boundaries.
pub(crate) fn refine_region(
    problem: Problem,
    refiners: &Refiners,
    is_finest: bool,
    seed: u64,
) -> Solution {
    let mut partition = Partition::new(&problem.graph, &problem.parts, problem.labels);
    refine(&mut partition, refiners, is_finest, seed);
    Solution::of(partition)
}

/// Returns new labels that meet the bounds, for a sample of the tasks. If it `is_last`, load gives
/// way to the limits, since a broken limit loses the whole cycle.
pub(crate) fn rebalance_sample(problem: Problem, is_last: bool) -> Solution {
    let mut partition = Partition::new(&problem.graph, &problem.parts, problem.labels);
    let unbalanced = cost_if_nearly_balanced(&partition);
    rebalance(&mut partition, 0.0, Some(*tuning::STRICT_PASSES));
    let (constraints, loads) = (problem.graph.constraints, problem.parts.rules.load_constraints);
    if is_last && loads < constraints {
        for place in (0..partition.surplus.len()).filter(|place| place % constraints < loads) {
            (partition.surplus[place], partition.ranges[place]) =
                (f64::NEG_INFINITY, f64::INFINITY);
        }
        rebalance(&mut partition, 0.0, None);
    }
    let balancing_cost =
        unbalanced.map_or(0.0, |before| partition.costs().iter().sum::<f64>() - before);
    Solution { balancing_cost, ..Solution::of(partition) }
}

/// Returns the cost if a somewhat looser tolerance would let the partition be.
fn cost_if_nearly_balanced(partition: &Partition<'_>) -> Option<f64> {
    let is_above = |slack: f64| partition.excess(slack) > 0.0;
    (is_above(0.0)
        && !is_above(*tuning::NEARLY_BALANCED)
        && partition.parts.open().all(|part| partition.tasks[part as usize] > 0))
    .then(|| partition.costs().iter().sum())
}

/// Returns what the problem's vertices weigh in each part and constraint, with the blocks that only
/// they need, and what they have spent. The ceilings must be 0.
pub(crate) fn part_weights(problem: &Problem) -> (Vec<f64>, f64) {
    let partition = Partition::new(&problem.graph, &problem.parts, problem.labels.clone());
    (partition.surplus, partition.spent)
}
