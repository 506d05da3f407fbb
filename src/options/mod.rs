//! What a caller can choose.

mod check;
mod reading;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::task::Point;
pub use reading::{Pool, Reading};

/// How a matched pair of ranks divides its tasks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Algorithm {
    /// Deals the pair's tasks, in the order held, each to the lighter rank.
    Greedy,
    /// SortedGreedy: as `Greedy`, heaviest task first. Balances well and moves nearly every task.
    Sorted,
    /// Closes the gap with as few bytes as it can, and keeps linked tasks together.
    #[default]
    Refine,
}

/// Which ranks are matched with each other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topology {
    /// Up to log₂ n partners a round, drawn afresh or chosen by load. Ranks that share a node
    /// meet first.
    #[default]
    Auto,
    /// Each rank and the next.
    Ring,
    /// The squarest two-dimensional torus; a ring for a prime rank count.
    Torus,
    /// Ranks whose numbers differ in one bit.
    Hypercube,
    /// Every pair of ranks.
    Complete,
    /// The paper's graph: edges drawn at random until it is connected.
    Random,
    /// ⌈log₂ n⌉ fresh random matchings a round.
    Matching,
    /// A connected graph as a list of edges, the same on every rank. It takes at most Δ + 1
    /// colours. Repeated edges and self-loops are dropped.
    Graph(Vec<(usize, usize)>),
    /// This rank's own neighbours, each of which must list this rank too. No rank learns the
    /// whole graph, which takes at most 2Δ − 1 colours. Repeats and the rank itself are dropped.
    Neighbours(Vec<usize>),
}

/// When objects travel. Both modes give the same assignment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Migration {
    /// After planning, straight to their final rank, unless a tight
    /// [cap](Options::max_bytes_per_rank) leaves room only to follow each trade.
    #[default]
    Once,
    /// In every step, so only along edges of the graph. This applies to `balance`: a plan that
    /// is migrated later travels as under `Once`, and so does what is planned by links or has
    /// shared blocks.
    EachStep,
}

/// How much time planning by [links](crate::Task::task_links) spends on a lower cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// For a placement that will not last long.
    Quick,
    /// A few percent cheaper than `Quick`.
    #[default]
    Normal,
    /// A few percent cheaper again, in about ten times the time.
    Thorough,
}

/// The settings of a [`Balancer`](crate::Balancer) or [`Simulator`](crate::Simulator).
///
/// Building them is local. Every rank must pass the same values, which the balancer checks;
/// only the list in [`Topology::Neighbours`], the timeout and the interrupt flag are a rank's own.
///
/// ```
/// use dlb_mpi::{Algorithm, Options, Topology};
///
/// let options = Options::new().algorithm(Algorithm::Sorted).topology(Topology::Torus).seed(7);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) algorithm: Algorithm,
    pub(crate) literal: bool,
    pub(crate) reading: Option<Reading>,
    pub(crate) topology: Topology,
    pub(crate) rounds: usize,
    pub(crate) tolerance: f64,
    pub(crate) further_tolerances: Vec<f64>,
    pub(crate) horizon: f64,
    /// Whether the caller has set each, so that `end_step` may not choose it.
    pub(crate) has_tolerance: bool,
    pub(crate) has_horizon: bool,
    pub(crate) seconds_per_byte: Option<f64>,
    pub(crate) seconds_per_plan: Option<f64>,
    pub(crate) effort: Effort,
    pub(crate) connected: bool,
    pub(crate) periods: Vec<f64>,
    /// Whether the figures of links say nothing beside tasks' sizes, as the command may know.
    pub(crate) lacks_sizes: bool,
    pub(crate) migration: Migration,
    pub(crate) seed: u64,
    pub(crate) parts: Option<usize>,
    pub(crate) speeds: Option<Vec<f64>>,
    pub(crate) further_speeds: Vec<Vec<f64>>,
    pub(crate) max_bytes_per_rank: Option<u64>,
    pub(crate) max_moved_bytes: Option<u64>,
    pub(crate) min_tasks_per_rank: Option<u64>,
    pub(crate) max_tasks_per_rank: Option<u64>,
    pub(crate) payback_steps: Option<u32>,
    pub(crate) window_bytes: usize,
    pub(crate) timeout: Option<Duration>,
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            literal: false,
            reading: None,
            topology: Topology::default(),
            rounds: 200,
            tolerance: 0.01,
            further_tolerances: Vec::new(),
            horizon: 100.0,
            has_tolerance: false,
            has_horizon: false,
            seconds_per_byte: None,
            seconds_per_plan: None,
            effort: Effort::default(),
            connected: false,
            periods: Vec::new(),
            lacks_sizes: false,
            migration: Migration::default(),
            seed: 0,
            parts: None,
            speeds: None,
            further_speeds: Vec::new(),
            max_bytes_per_rank: None,
            max_moved_bytes: None,
            min_tasks_per_rank: None,
            max_tasks_per_rank: None,
            payback_steps: None,
            window_bytes: 64 << 20,
            timeout: None,
            interrupt: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How a pair divides its tasks. Default: [`Algorithm::Refine`].
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Follows the paper's pseudocode, in which a pair takes its new split even if that is
    /// worse, so the heaviest load can rise. An error with [`Algorithm::Refine`], further weights
    /// or shared blocks. Default: off.
    pub fn literal(mut self, literal: bool) -> Self {
        self.literal = literal;
        self
    }

    /// Which ranks are matched. Default: [`Topology::Auto`].
    pub fn topology(mut self, topology: Topology) -> Self {
        self.topology = topology;
        self
    }

    /// The most sweeps over all colours in one call. Default: 200.
    pub fn rounds(mut self, rounds: usize) -> Self {
        self.rounds = rounds;
        self
    }

    /// Stops at max/mean ≤ 1 + `tolerance`, or where the floor is above that, within `tolerance`
    /// of the floor. With 0, goes on while anything improves.
    /// Default: 0.01, and `end_step` chooses its own.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        (self.tolerance, self.has_tolerance) = (tolerance, true);
        self
    }

    /// One for each [further weight](crate::Task::further_weights). Default: a weight that has none
    /// here has that of the first.
    pub fn further_tolerances(mut self, tolerances: impl Into<Vec<f64>>) -> Self {
        self.further_tolerances = tolerances.into();
        self
    }

    /// Weights count from 0.
    pub(crate) fn tolerance_of(&self, weight: usize) -> f64 {
        let own = weight.checked_sub(1).and_then(|further| self.further_tolerances.get(further));
        own.copied().unwrap_or(self.tolerance)
    }

    /// For how many steps the placement will last. Where tasks have
    /// [links](crate::Task::task_links), [`Algorithm::Refine`] minimises `horizon` × cut + bytes
    /// moved. With infinity moves cost nothing, which asks for a fresh partition. Default: 100, and
    /// `end_step` chooses its own.
    pub fn horizon(mut self, steps: f64) -> Self {
        (self.horizon, self.has_horizon) = (steps, true);
        self
    }

    /// For [`end_step`](crate::Balancer::end_step): what a byte costs a rank, sent or received, on a cut
    /// link or in a move. Default: measured in migrations, and 1 ns in a simulator.
    pub fn seconds_per_byte(mut self, seconds: f64) -> Self {
        self.seconds_per_byte = Some(seconds);
        self
    }

    /// For [`end_step`](crate::Balancer::end_step): the fixed cost of a rebalancing, the application's own
    /// rebuilding included. With [`seconds_per_byte`](Self::seconds_per_byte) too, no result depends on a
    /// clock. Default: measured, and 1 ms in a simulator.
    pub fn seconds_per_plan(mut self, seconds: f64) -> Self {
        self.seconds_per_plan = Some(seconds);
        self
    }

    /// Time against cost, where tasks have links. Default: [`Effort::Normal`].
    pub fn effort(mut self, effort: Effort) -> Self {
        self.effort = effort;
        self
    }

    /// Makes each rank's tasks one linked piece, where the links, the tolerance and the limits
    /// allow, and warns where they do not. Default: off.
    pub fn connected(mut self, connected: bool) -> Self {
        self.connected = connected;
        self
    }

    /// The length after which each direction of the tasks' [positions](crate::Task::task_position)
    /// repeats, or 0 where it does not. Up to three. Default: none repeats.
    pub fn periods(mut self, periods: impl Into<Vec<f64>>) -> Self {
        self.periods = periods.into();
        self
    }

    pub(crate) fn periods_by_axis(&self) -> Point {
        std::array::from_fn(|axis| self.periods.get(axis).copied().unwrap_or(0.0))
    }

    /// When objects travel. Default: [`Migration::Once`].
    pub fn migration(mut self, migration: Migration) -> Self {
        self.migration = migration;
        self
    }

    /// Seeds everything random. Default: 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Plans for this many parts, whatever the number of ranks. Destinations, speeds, limits, the
    /// topology and the report are then of parts, and the plan cannot be migrated. See
    /// [`Task::part`](crate::Task::part). Default: the ranks.
    pub fn parts(mut self, parts: usize) -> Self {
        self.parts = Some(parts);
        self
    }

    /// Relative speeds, one for each rank. The balancer then evens out time, which is load
    /// divided by speed, and empties a rank of speed 0. Default: all 1.
    pub fn speeds(mut self, speeds: impl Into<Vec<f64>>) -> Self {
        self.speeds = Some(speeds.into());
        self
    }

    /// A list like [`speeds`](Self::speeds) for each [further weight](crate::Task::further_weights),
    /// which gives each rank its share of that weight. A rank's speeds must be all 0, or none.
    /// Default: a weight that has no list here has that of the first.
    pub fn further_speeds(mut self, speeds: impl Into<Vec<Vec<f64>>>) -> Self {
        self.further_speeds = speeds.into();
        self
    }

    /// Caps the sum of [`Task::bytes`](crate::Task::bytes) on each rank, during migration and
    /// restoring too. Balancing also counts the [blocks](crate::SharedBlock) that a rank ends
    /// with, once each. A rank that starts above the cap sheds tasks, at the cost of balance if
    /// need be. Where ranks are too full to swap directly, objects that have no blocks travel
    /// through other ranks. Default: none.
    pub fn max_bytes_per_rank(mut self, bytes: u64) -> Self {
        self.max_bytes_per_rank = Some(bytes);
        self
    }

    /// Limits the sum of [`Task::bytes`](crate::Task::bytes), over all ranks, of the tasks that
    /// one call moves away from their origin, and of the blocks that it copies. Default: none.
    pub fn max_moved_bytes(mut self, bytes: u64) -> Self {
        self.max_moved_bytes = Some(bytes);
        self
    }

    /// The fewest tasks, pinned ones included, that a rank of speed above 0 ends with. One that
    /// starts with fewer is given some, at the cost of balance if need be. Default: none.
    pub fn min_tasks_per_rank(mut self, tasks: u64) -> Self {
        self.min_tasks_per_rank = Some(tasks);
        self
    }

    /// The most tasks, pinned ones included, that a rank ends with. Default: none.
    pub fn max_tasks_per_rank(mut self, tasks: u64) -> Self {
        self.max_tasks_per_rank = Some(tasks);
        self
    }

    /// Balances only where the time saved over this many steps of the application exceeds what
    /// planning and migrating last took. Weights must then be seconds per step, as a
    /// [`Cost`](crate::Cost) gives, and the assignment depends on timing. Only load is weighed,
    /// so even ranks stay as they are whatever their cut. Default: always balance.
    pub fn payback_steps(mut self, steps: u32) -> Self {
        self.payback_steps = Some(steps);
        self
    }

    /// Bounds a rank's buffers during migration, beyond the largest object. No MPI message is
    /// longer than a sixteenth of it. At least 1 KiB. Default: 64 MiB.
    pub fn window_bytes(mut self, bytes: usize) -> Self {
        self.window_bytes = bytes;
        self
    }

    /// How long a rank waits for a peer before it aborts the job, naming that peer. It must
    /// exceed the time by which ranks can arrive apart at a call.
    ///
    /// Default: ranks may arrive any time apart, and warnings on standard error name one that is
    /// late by a minute. Once all are in the call, the limit is 10 minutes.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Once this flag is set on any rank, say by a signal handler, planning stops at the end of
    /// the round and the call completes with what it has.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = Some(flag);
        self
    }
}

/// For input that does not give both links and tasks in bytes.
pub fn without_sizes(options: Options) -> Options {
    Options { lacks_sizes: true, ..options }
}
