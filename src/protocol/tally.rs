//! The figures that ranks reduce. Each has a fixed size on the wire.

use serde::{Deserialize, Serialize};

use super::holdings::Holdings;
use super::inventory::{MOST_BYTES, Totals};
use super::reduce::Merge;
use super::settings::Settings;
use crate::error::{Error, ErrorKind, Result};
use crate::report::Loads;

/// What holds throughout a call, reduced once at its start.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Survey {
    pub(super) tasks: u64,
    pub(super) mobile: u64,
    pub(super) mobile_load: f64,
    pub(super) mobile_bytes: u64,
    /// All load but what is pinned to ranks of speed 0.
    shared_load: f64,
    /// A level that some rank must reach, for its pinned load or its heaviest task.
    least_max: f64,
    /// The heaviest task's weight, rank and position, to blame for an overflow.
    heaviest: (f64, usize, usize),
    /// How long the slowest rank took to get here.
    pub(super) seconds: f64,
}

impl Survey {
    pub(super) fn of(totals: &Totals, rank: usize, settings: &Settings, seconds: f64) -> Self {
        let speed = settings.speed(rank);
        let pinned_load = if speed > 0.0 { totals.pinned_load.value() } else { 0.0 };
        let [mobile, pinned] = totals.heaviest;
        let (weight, position) = if pinned.0 > mobile.0 { pinned } else { mobile };
        let pinned_time = if speed > 0.0 { pinned_load / speed } else { 0.0 };
        Self {
            tasks: totals.tasks as u64,
            mobile: totals.mobile(),
            mobile_load: totals.mobile_load.value(),
            mobile_bytes: totals.mobile_bytes,
            shared_load: totals.mobile_load.value() + pinned_load,
            least_max: pinned_time.max(mobile.0 / settings.top_speed),
            heaviest: (weight, rank, position),
            seconds,
        }
    }

    /// The level of a perfect balance.
    pub(super) fn mean(&self, settings: &Settings) -> f64 {
        self.shared_load / settings.total_speed
    }

    /// The level below which the heaviest rank cannot get.
    pub(super) fn floor(&self, settings: &Settings) -> f64 {
        self.least_max.max(self.mean(settings))
    }

    /// Sums that are sound on each rank can still overflow together.
    pub(super) fn check(&self, levels: &Levels, settings: &Settings) -> Result<()> {
        let (weight, rank, index) = self.heaviest;
        if !(self.floor(settings).is_finite() && levels.max.is_finite()) {
            let cause = format!(
                "its weight of {weight:e} is the largest of a total that overflows; scale the weights down"
            );
            return Err(Error::new(ErrorKind::InvalidTask, rank, cause).about_task(index));
        }
        if self.mobile_bytes >= MOST_BYTES {
            return Err(Error::new(
                ErrorKind::InvalidTask,
                0,
                "the sizes of all tasks add up to 2^60 bytes or more",
            ));
        }
        Ok(())
    }
}

impl Merge for Survey {
    fn merge(self, other: Self) -> Self {
        Self {
            tasks: self.tasks + other.tasks,
            mobile: self.mobile + other.mobile,
            mobile_load: self.mobile_load + other.mobile_load,
            mobile_bytes: self.mobile_bytes.saturating_add(other.mobile_bytes),
            shared_load: self.shared_load + other.shared_load,
            least_max: self.least_max.max(other.least_max),
            heaviest: if other.heaviest.0 > self.heaviest.0 {
                other.heaviest
            } else {
                self.heaviest
            },
            seconds: self.seconds.max(other.seconds),
        }
    }
}

/// The spread of time over the ranks that work.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Levels {
    pub(super) max: f64,
    pub(super) min: f64,
    load: f64,
}

impl Levels {
    pub(super) fn of(load: f64, speed: f64) -> Self {
        if speed > 0.0 {
            Self { max: load / speed, min: load / speed, load }
        } else {
            Self { max: 0.0, min: f64::INFINITY, load: 0.0 }
        }
    }

    pub(super) fn loads(&self, settings: &Settings) -> Loads {
        // Rounding can put the mean of equal loads a little beside them.
        let mean = (self.load / settings.total_speed).min(self.max).max(self.min);
        let imbalance = if mean > 0.0 { self.max / mean } else { 1.0 };
        Loads { max: self.max, min: self.min, mean, discrepancy: self.max - self.min, imbalance }
    }
}

impl Merge for Levels {
    fn merge(self, other: Self) -> Self {
        Self {
            max: self.max.max(other.max),
            min: self.min.min(other.min),
            load: self.load + other.load,
        }
    }
}

/// Ranks that break one constraint.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Breach {
    pub(super) ranks: u32,
    pub(super) lowest_rank: u32,
    /// Tasks left on drained ranks, or bytes above the cap.
    pub(super) amount: u64,
    /// The part of `amount` that pinned tasks do not account for.
    pub(super) curable: u64,
}

impl Breach {
    fn of(rank: u32, amount: u64, curable: u64) -> Self {
        let lowest_rank = if amount > 0 { rank } else { u32::MAX };
        Self { ranks: u32::from(amount > 0), lowest_rank, amount, curable }
    }
}

impl Merge for Breach {
    fn merge(self, other: Self) -> Self {
        Self {
            ranks: self.ranks + other.ranks,
            lowest_rank: self.lowest_rank.min(other.lowest_rank),
            amount: self.amount.saturating_add(other.amount),
            curable: self.curable.saturating_add(other.curable),
        }
    }
}

/// Bytes sent since the call began.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Traffic {
    pub(super) all: u64,
    pub(super) payload: u64,
}

impl Traffic {
    pub(super) fn control(&self) -> u64 {
        self.all - self.payload
    }
}

impl Merge for Traffic {
    fn merge(self, other: Self) -> Self {
        Self { all: self.all + other.all, payload: self.payload + other.payload }
    }
}

/// Where things stand: the one reduction of each round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Tally {
    pub(super) levels: Levels,
    /// Load above the ceiling, in units of the mean.
    pub(super) overload: f64,
    /// The sum of squared deviations from the mean, in the same units.
    pub(super) scatter: f64,
    pub(super) undrained: Breach,
    pub(super) over_cap: Breach,
    pub(super) tasks_moved: u64,
    pub(super) weight_moved: f64,
    pub(super) bytes_moved: u64,
    pub(super) bytes_across_nodes: u64,
    pub(super) hops: u64,
    pub(super) traffic: Traffic,
    pub(super) interrupted: bool,
}

impl Tally {
    /// `aim` is the mean and the ceiling, once they are known.
    pub(super) fn of(
        holdings: &Holdings<'_>,
        settings: &Settings,
        aim: Option<(f64, f64)>,
        traffic: Traffic,
    ) -> Self {
        let side = &holdings.side;
        let levels = Levels::of(side.load.value().max(side.pinned_load), side.speed);
        let (overload, scatter) = match aim {
            Some((mean, ceiling)) if side.speed > 0.0 && mean > 0.0 => {
                let deviation = (levels.max - mean) / mean;
                (
                    side.speed * (levels.max - ceiling).max(0.0) / mean,
                    side.speed * deviation * deviation,
                )
            }
            _ => (0.0, 0.0),
        };
        let (pinned, mobile) =
            if side.speed > 0.0 { (0, 0) } else { (holdings.pinned, side.mobile) };
        let cap = settings.options.max_bytes_per_rank.unwrap_or(u64::MAX);
        let above = |bytes: u64| bytes.saturating_sub(cap);
        let over_cap = above(side.memory.held);
        let interrupt = settings.options.interrupt.as_ref();
        Self {
            levels,
            overload,
            scatter,
            undrained: Breach::of(side.rank, pinned + mobile, mobile),
            over_cap: Breach::of(side.rank, over_cap, over_cap - above(holdings.pinned_bytes)),
            tasks_moved: side.guests,
            weight_moved: holdings.guest_load.value(),
            bytes_moved: holdings.guest_bytes,
            bytes_across_nodes: holdings.foreign_bytes,
            hops: holdings.hops,
            traffic,
            interrupted: interrupt
                .is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed)),
        }
    }

    /// Work that constraints still demand, in no particular unit.
    pub(super) fn forced(&self) -> u64 {
        self.undrained.curable + self.over_cap.curable
    }
}

impl Merge for Tally {
    fn merge(self, other: Self) -> Self {
        Self {
            levels: self.levels.merge(other.levels),
            overload: self.overload + other.overload,
            scatter: self.scatter + other.scatter,
            undrained: self.undrained.merge(other.undrained),
            over_cap: self.over_cap.merge(other.over_cap),
            tasks_moved: self.tasks_moved + other.tasks_moved,
            weight_moved: self.weight_moved + other.weight_moved,
            bytes_moved: self.bytes_moved + other.bytes_moved,
            bytes_across_nodes: self.bytes_across_nodes + other.bytes_across_nodes,
            hops: self.hops + other.hops,
            traffic: self.traffic.merge(other.traffic),
            interrupted: self.interrupted || other.interrupted,
        }
    }
}
