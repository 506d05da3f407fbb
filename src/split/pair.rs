//! What a matched pair knows, and the rules that every split obeys.

use serde::{Deserialize, Serialize};

use crate::nodes::Nodes;
use crate::sum::Sum;
use crate::task::Descriptor;

/// What a round aims at: the same on every rank. Levels are times, that is load over speed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// The level of a perfect balance.
    pub(crate) mean: f64,
    /// A rank at or below this level is good enough.
    pub(crate) ceiling: f64,
    /// The lightest rank's level as the round began, below which none may fall.
    pub(crate) lightest: f64,
    /// Pairs that differ by no more than this are even.
    pub(crate) even_gap: f64,
    /// Whether ranks below the ceiling matter too, as they do at tolerance 0.
    pub(crate) polish: bool,
    /// Refine looks at whole lists shorter than this, once a few tasks from each stop helping.
    pub(crate) whole_lists_below: u64,
    /// Whether the ceiling is all that the budget can reach, so that going below it is waste.
    pub(crate) rationed: bool,
    /// Surplus tasks less dense than this wait for a partner with room for denser ones.
    pub(crate) least_density: f64,
    /// The gain, in weight, that a search must show for each byte that it moves.
    pub(crate) price: f64,
    pub(crate) cap: Option<u64>,
}

/// What a rank tells its partner before any list is sent.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Side {
    pub(crate) rank: u32,
    pub(crate) speed: f64,
    pub(crate) load: Sum,
    pub(crate) pinned_load: f64,
    /// The load of the tasks that began on this rank.
    pub(crate) own_load: Sum,
    /// The load of the tasks that began on this node.
    pub(crate) node_load: Sum,
    /// Tasks held that are not pinned.
    pub(crate) mobile: u64,
    /// Tasks held that began elsewhere. They cost nothing to move on, as objects travel once.
    pub(crate) guests: u64,
    pub(crate) memory: Memory,
    pub(crate) allowance: Allowance,
    /// For a rank of speed 0, the fewest edges that it knows of to a working rank.
    pub(crate) edges_to_work: u32,
    /// Set after a failure, when the rank only waits for the round to end.
    pub(crate) halted: bool,
}

impl Side {
    /// The rank's level with `gained` added to its load. Its speed must not be 0.
    pub(crate) fn time_with(&self, gained: Sum) -> f64 {
        self.load.plus(gained).value().max(self.pinned_load) / self.speed
    }

    pub(crate) fn time(&self) -> f64 {
        self.time_with(Sum::default())
    }
}

/// A rank's bytes, as far as the cap needs them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(crate) held: u64,
    /// What the rank would hold if every guest arrived before any of its own tasks left.
    pub(crate) peak: u64,
    pub(crate) largest_received: u64,
}

impl Memory {
    /// Whether migration can stay under `cap` without stalling.
    ///
    /// A receiver admits an object only when it fits, and a sender drops one only when it has
    /// arrived, so full ranks in a cycle would wait for ever. A rank that relies on departures
    /// therefore keeps room for its largest arrival. If all of them were then waiting, each would
    /// have more to send than to receive, which cannot be true of all.
    fn admits(&self, cap: u64, arriving: Freight, leaving: Freight) -> bool {
        let headroom = self.largest_received.max(arriving.largest);
        arriving.bytes == 0
            || self.peak + arriving.bytes <= cap
            || self.held + arriving.bytes - leaving.bytes + headroom <= cap
    }
}

/// A rank's share, for one round, of the budget of bytes moved.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Allowance {
    pub(crate) total: u64,
    /// The part of it that reaching the ceiling does not need.
    pub(crate) spare: u64,
}

impl Allowance {
    pub(crate) const UNLIMITED: Self = Self { total: u64::MAX, spare: u64::MAX };
}

#[derive(Clone, Copy, Debug, Default)]
struct Freight {
    bytes: u64,
    largest: u64,
}

/// The effect of some moves between the two sides.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flow {
    /// From side 0 to side 1, less what goes back.
    pub(crate) weight: Sum,
    sent_by: [Freight; 2],
    /// The change in bytes away from their origin.
    pub(crate) spent: i64,
}

/// The outcome of a split: for each side, the positions in its list of the tasks that it gives
/// up, in rising order.
pub(crate) type Trade = [Vec<u32>; 2];

/// Side 0 is the one that splits.
pub(crate) struct Pair<'a> {
    pub(crate) sides: [Side; 2],
    pub(crate) goal: &'a Goal,
    pub(crate) nodes: &'a Nodes,
    /// For ties.
    pub(crate) seed: u64,
}

impl Pair<'_> {
    /// `flow`, with `task` also leaving side `from`.
    #[inline]
    pub(crate) fn with(&self, mut flow: Flow, task: &Descriptor, from: usize) -> Flow {
        flow.weight.add(if from == 0 { task.weight } else { -task.weight });
        let freight = &mut flow.sent_by[from];
        freight.bytes += task.bytes;
        freight.largest = freight.largest.max(task.bytes);
        let at_home = |side: usize| i64::from(task.key.origin == self.sides[side].rank);
        flow.spent += (at_home(from) - at_home(1 - from)) * task.bytes as i64;
        flow
    }

    pub(crate) fn flow_of(&self, lists: [&[Descriptor]; 2], trade: &Trade) -> Flow {
        (0..2).fold(Flow::default(), |flow, from| {
            let tasks = trade[from].iter().map(|&position| &lists[from][position as usize]);
            tasks.fold(flow, |flow, task| self.with(flow, task, from))
        })
    }

    /// How much further from its origin a task gets by leaving side `from`. At home counts 0,
    /// on the same node 1, and anywhere else 2.
    #[inline]
    pub(crate) fn detour(&self, task: &Descriptor, from: usize) -> i8 {
        let distance = |side: usize| match self.sides[side].rank {
            rank if rank == task.key.origin => 0,
            rank if self.nodes.together(rank as usize, task.origin()) => 1,
            _ => 2,
        };
        distance(1 - from) - distance(from)
    }

    /// The weight that side 0 must give to make the two times equal.
    pub(crate) fn gap_weight(&self) -> f64 {
        let [first, second] = &self.sides;
        let share = first.speed / (first.speed + second.speed);
        first.load.value() * (1.0 - share) - second.load.value() * share
    }

    /// Whether `flow` keeps to the memory cap and the pair's allowance.
    #[inline]
    pub(crate) fn permits(&self, flow: &Flow) -> bool {
        let [first, second] = &self.sides;
        let [forth, back] = flow.sent_by;
        flow.spent.max(0) as u64 <= first.allowance.total.saturating_add(second.allowance.total)
            && self.goal.cap.is_none_or(|cap| {
                first.memory.admits(cap, back, forth) && second.memory.admits(cap, forth, back)
            })
    }

    pub(crate) fn times_after(&self, flow: &Flow) -> [f64; 2] {
        let lost = Sum::default().minus(flow.weight);
        [self.sides[0].time_with(lost), self.sides[1].time_with(flow.weight)]
    }

    /// The guard: neither side ends at or above `limit`, nor below the lightest rank.
    pub(crate) fn stays_below(&self, limit: f64, flow: &Flow) -> bool {
        self.times_after(flow).iter().all(|time| (self.goal.lightest..limit).contains(time))
    }

    pub(crate) fn slower_time(&self) -> f64 {
        self.sides[0].time().max(self.sides[1].time())
    }
}
