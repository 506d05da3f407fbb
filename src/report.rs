//! What a call did, in figures.

use serde::{Deserialize, Serialize};

use crate::options::Algorithm;
use crate::task::MOST_WEIGHTS;

/// The outcome of a call, over all ranks. Every rank gets the same report, timings aside.
///
/// Where ranks have speeds, read load as time, and ranks of speed 0 as left out.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The algorithm that ran.
    #[serde(rename = "algo")]
    pub algorithm: Algorithm,
    /// Its seed.
    pub seed: u64,
    /// The number of ranks.
    pub ranks: usize,
    /// The number of nodes that they run on.
    pub nodes: usize,
    /// The number of tasks.
    pub tasks: u64,
    /// Steps in a full round.
    pub colours: usize,
    /// Rounds run.
    pub rounds: usize,
    /// Why planning ended.
    pub stop_reason: StopReason,
    /// Loads before the call.
    pub initial: Loads,
    /// Loads after it. After a migration they are recomputed from the objects held.
    #[serde(rename = "final")]
    pub balanced: Loads,
    /// Whether the cut is of links derived from [positions](crate::Task::task_position).
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub links_derived: bool,
    /// An imbalance that no balancer can beat, given the largest task, the pinned loads, and that
    /// of the jn + 1 heaviest tasks, one of n ranks holds j + 1.
    pub imbalance_floor: f64,
    /// Tasks that end away from their origin.
    pub tasks_moved: u64,
    /// Their weight.
    pub weight_moved: f64,
    /// The sum of their [`Task::bytes`](crate::Task::bytes).
    pub bytes_moved: u64,
    /// The part of `bytes_moved` that ends on the node where it began.
    pub bytes_within_nodes: u64,
    /// The part of `bytes_moved` that ends on another node.
    pub bytes_across_nodes: u64,
    /// Where tasks have [shared blocks](crate::SharedBlock): how many the ranks must fetch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks_copied: Option<u64>,
    /// Their bytes, which `bytes_moved` leaves out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block_bytes_copied: Option<u64>,
    /// Reassignments over all steps: the paper's load movements.
    pub task_hops: u64,
    /// Bytes of task objects sent, each counted up to its [`Task::bytes`](crate::Task::bytes).
    pub payload_bytes: u64,
    /// All other bytes that the call sent.
    pub control_bytes: u64,
    /// The slowest rank's times.
    pub seconds: Seconds,
    /// One entry for each round.
    pub history: Vec<Round>,
    /// An explanation of each limit that could not be met, of a stop short of the tolerance, and of a
    /// much cheaper plan that was given up.
    pub warnings: Vec<String>,
    /// Why [`end_step`](crate::Balancer::end_step) made this plan. Its loads are then forecasts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rebalancing: Option<Rebalancing>,
}

/// What a plan of [`end_step`](crate::Balancer::end_step) is expected to bring.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rebalancing {
    /// What called for it.
    pub cause: RebalancingCause,
    /// What it saves the slowest rank in each step, on tasks and on cut links.
    pub seconds_saved_a_step: f64,
    /// For how many steps it is expected to last.
    pub steps: f64,
    /// What planning, migrating and the application's rebuilding are expected to take.
    pub seconds_spent: f64,
    /// Where heavy tasks hold the [floor](Report::imbalance_floor) up: the heaviest, up to 16.
    pub to_split: Vec<Split>,
}

/// Why [`end_step`](crate::Balancer::end_step) rebalanced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RebalancingCause {
    /// Steps were losing most to the slowest rank's tasks.
    Imbalance,
    /// They were losing most to cut links.
    Cut,
    /// A rank broke a limit, so the plan need not pay.
    Limit,
}

/// A task that is too heavy for a good balance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Split {
    /// Its [id](crate::Task::global_id).
    pub id: u64,
    /// The fewest equal pieces of which each fits a rank's share.
    pub pieces: u64,
}

/// How load is spread over the ranks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Loads {
    /// The heaviest rank's load.
    pub max: f64,
    /// The lightest rank's load.
    pub min: f64,
    /// The load of every rank in a perfect balance.
    pub mean: f64,
    /// `max − min`.
    pub discrepancy: f64,
    /// `max / mean`, and 1 where all loads are zero.
    pub imbalance: f64,
    /// Where tasks have links: the bytes a step on those between ranks, each counted once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<f64>,
    /// The part of the cut that is between nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut_across_nodes: Option<f64>,
    /// The sets of linked tasks that share a rank, over all ranks. They are counted with
    /// [`connected`](crate::Options::connected), at [thorough](crate::Effort::Thorough) effort, and
    /// where tasks are few.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pieces: Option<u64>,
    /// The most of the cut that one rank takes part in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_rank_cut: Option<f64>,
    /// The most other ranks that one rank shares links with.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_neighbours: Option<usize>,
    /// Where tasks have several weights, the imbalance of each. The other figures are then those
    /// of the worst.
    #[serde(skip_serializing_if = "<[f64]>::is_empty")]
    pub imbalances: Imbalances,
}

/// A short list that can be copied. It derefs to a slice, which is empty with one weight.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Imbalances {
    values: [f64; MOST_WEIGHTS],
    count: usize,
}

impl Imbalances {
    pub(crate) fn of(all: impl ExactSizeIterator<Item = f64>) -> Self {
        let mut list = Self { count: all.len(), ..Self::default() };
        list.values.iter_mut().zip(all).for_each(|(slot, value)| *slot = value);
        list
    }
}

impl std::ops::Deref for Imbalances {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values[..self.count]
    }
}

impl std::fmt::Debug for Imbalances {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (**self).fmt(formatter)
    }
}

impl Serialize for Imbalances {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (**self).serialize(serializer)
    }
}

/// Wall-clock time, from the moment that the last rank made the call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Planning, with its sorting and reductions. A balancer's first call counts the building
    /// of the schedule too.
    pub plan: f64,
    /// Moving objects.
    pub migrate: f64,
}

/// The state after one round, and what that round cost.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Round {
    /// `max − min`.
    pub discrepancy: f64,
    /// `max / mean`.
    pub imbalance: f64,
    /// Reassignments in this round.
    pub task_hops: u64,
    /// Bytes of task objects sent in this round: none unless they travel in each step.
    pub payload_bytes: u64,
    /// All other bytes sent in this round.
    pub control_bytes: u64,
}

/// Why planning ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// The imbalance is within the tolerance.
    ToleranceMet,
    /// The imbalance is within the tolerance of [`Report::imbalance_floor`].
    FloorReached,
    /// No move or swap of single tasks, between the heaviest rank and any other, lowers it by a
    /// twentieth of the tolerance, or by 0.05% of the mean if that is less.
    NoFurtherGain,
    /// The most rounds allowed have run.
    RoundLimit,
    /// What is left of the budget of bytes moved buys no better balance.
    BudgetSpent,
    /// The [interrupt flag](crate::Options::interrupt) was set.
    Interrupted,
    /// Nothing moved, as balancing would not [pay for itself](crate::Options::payback_steps), or
    /// would miss the tolerance and gain less than it.
    NotWorthwhile,
    /// A trade would lower the heaviest rank, but only with a rank that is not its neighbour.
    LimitedByTopology,
    /// A trade would lower the heaviest rank, but the memory cap forbids it.
    LimitedByMemory,
    /// What further trades gain is too little for the bytes that they move.
    GainTooSmall,
    /// A trade would lower the heaviest rank, but the bounds on counts of tasks forbid it.
    LimitedByTaskCount,
}

impl std::fmt::Display for StopReason {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::ToleranceMet => "tolerance met",
            Self::FloorReached => "floor reached",
            Self::NoFurtherGain => "no further gain",
            Self::RoundLimit => "round limit",
            Self::BudgetSpent => "budget spent",
            Self::Interrupted => "interrupted",
            Self::NotWorthwhile => "not worthwhile",
            Self::LimitedByTopology => "limited by topology",
            Self::LimitedByMemory => "limited by memory",
            Self::LimitedByTaskCount => "limited by task count",
            Self::GainTooSmall => "gain too small",
        })
    }
}

/// One edge of the schedule, as [`Balancer::measure_links`](crate::Balancer::measure_links)
/// found it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The rank at the other end.
    pub peer: usize,
    /// Seconds for an empty message to arrive.
    pub latency: f64,
    /// Bytes a second, in messages of 1 MiB.
    pub bandwidth: f64,
}
