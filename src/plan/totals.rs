//! The figures that ranks reduce.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::aim::WeightTotals;
use super::settings::Settings;
use super::tasks::details::{BlockTotals, HeldDetails};
use super::tasks::holdings::Holdings;
use super::tasks::inventory::{Extras, MOST_BYTES, RankTotals};
use crate::collective::reduce::merge_fields;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Excess, Limit, WorstCase};
use crate::report::{Imbalances, Loads};
use crate::schedule::ranked::Extremes;

/// What holds throughout a call, reduced once at its start.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TaskTotals {
    pub(crate) tasks: u64,
    pub(crate) mobile: u64,
    pub(crate) mobile_load: f64,
    pub(crate) mobile_bytes: u64,
    pinned_bytes: u64,
    /// Of the first weight.
    pub(crate) first: WeightTotals,
    /// The most tasks on one rank.
    pub(crate) longest_list: u64,
    pub(crate) has: Extras,
    /// The bits of the heaviest task's weight, its rank and its position, to blame for an overflow.
    heaviest: (u64, Reverse<usize>, usize),
}

impl TaskTotals {
    pub(crate) fn of(totals: &RankTotals, rank: usize, speed: f64) -> Self {
        let loads = [totals.mobile_load.value(), totals.pinned_load.value()];
        let [mobile, pinned] = totals.heaviest;
        let (weight, position) = if pinned.0 > mobile.0 { pinned } else { mobile };
        Self {
            tasks: totals.tasks as u64,
            mobile: totals.mobile(),
            mobile_load: totals.mobile_load.value(),
            mobile_bytes: totals.mobile_bytes,
            pinned_bytes: totals.pinned_bytes,
            first: WeightTotals::of(loads, mobile.0, speed),
            longest_list: totals.tasks as u64,
            has: totals.has,
            heaviest: (weight.to_bits(), Reverse(rank), position),
        }
    }

    /// One rank may end with everything, and every rank may copy every block.
    pub(crate) fn worst_case(&self, blocks: BlockTotals, ranks: usize) -> WorstCase {
        WorstCase {
            tasks: self.tasks,
            bytes: self.pinned_bytes.saturating_add(self.mobile_bytes + blocks.bytes),
            spent: blocks.bytes.saturating_mul(ranks as u64 - 1).saturating_add(self.mobile_bytes),
        }
    }

    /// Sums that are sound on each rank can still overflow together.
    pub(crate) fn check(&self, times: &Times, settings: &Settings) -> Result<()> {
        if !(self.first.floor(settings.speeds_of(0)).is_finite() && times.max.is_finite()) {
            let (weight, Reverse(rank), index) = self.heaviest;
            let weight = f64::from_bits(weight);
            let cause = format!(
                "its weight of {weight:e} is the largest of a total that overflows; scale the weights down"
            );
            return Err(Error::new(ErrorKind::InvalidTask, rank, cause).about_task(index));
        }
        if self.mobile_bytes >= MOST_BYTES {
            let cause = "the sizes of all tasks add up to 2^60 bytes or more";
            return Err(Error::new(ErrorKind::InvalidTask, 0, cause));
        }
        Ok(())
    }
}

merge_fields! {
    TaskTotals:
    merge(tasks, mobile, mobile_load, first, has);
    saturating_add(mobile_bytes, pinned_bytes);
    max(longest_list, heaviest);
}

/// The spread of time over the ranks that work.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Times {
    pub(crate) max: f64,
    pub(crate) min: f64,
    load: f64,
}

/// Those of a rank that does no work.
impl Default for Times {
    fn default() -> Self {
        Self { max: 0.0, min: f64::INFINITY, load: 0.0 }
    }
}

impl Times {
    pub(crate) fn of(load: f64, speed: f64) -> Self {
        if speed > 0.0 {
            Self { max: load / speed, min: load / speed, load }
        } else {
            Self::default()
        }
    }

    pub(crate) fn loads(&self, settings: &Settings) -> Loads {
        // Rounding can put the mean of equal loads a little beside them.
        let mean = (self.load / settings.limits.speeds.total).min(self.max).max(self.min);
        let imbalance = if mean > 0.0 { self.max / mean } else { 1.0 };
        Loads {
            max: self.max,
            min: self.min,
            mean,
            discrepancy: self.max - self.min,
            imbalance,
            cut: None,
            cut_across_nodes: None,
            pieces: None,
            max_rank_cut: None,
            max_neighbours: None,
            imbalances: Imbalances::default(),
        }
    }

    /// One for each of a rank's loads.
    pub(crate) fn of_each(
        first: f64,
        further: &[f64],
        rank: usize,
        settings: &Settings,
    ) -> Vec<Self> {
        let times = |(weight, &load)| Self::of(load, settings.speeds_of(weight).of(rank));
        [first].iter().chain(further).enumerate().map(times).collect()
    }

    /// Those of the worst weight.
    pub(crate) fn worst(each: &[Self], settings: &Settings) -> Loads {
        let all = || each.iter().map(|times| times.loads(settings));
        let worst = all().rev().max_by(|one, other| one.imbalance.total_cmp(&other.imbalance));
        let imbalances = if each.len() > 1 {
            Imbalances::of(all().map(|loads| loads.imbalance))
        } else {
            Imbalances::default()
        };
        Loads { imbalances, ..worst.expect("there is a first weight") }
    }
}

merge_fields! { Times: max(max); min(min); merge(load); }

/// Ranks that break one limit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Breach {
    pub(crate) ranks: u32,
    pub(crate) lowest_rank: u32,
    pub(crate) amount: u64,
    /// The part of `amount` that pinned tasks do not account for.
    pub(crate) curable: u64,
    /// Whether some rank breaks it further than as the call began.
    pub(super) is_worse: bool,
}

impl Breach {
    /// Whether a better placement might mend it.
    pub(super) fn is_curable(&self) -> bool {
        self.is_worse || self.curable > 0
    }

    fn of(rank: u32, limit: &dyn Limit, holdings: &Holdings<'_>) -> Self {
        let Excess { amount, curable } = limit.excess(&holdings.side);
        let is_worse = limit.is_worse(&holdings.first_side, &holdings.side)
            || !(holdings.is_traded || limit.can_reach(&holdings.side));
        let lowest_rank = if amount > 0 { rank } else { u32::MAX };
        Self { ranks: u32::from(amount > 0), lowest_rank, amount, curable, is_worse }
    }
}

merge_fields! { Breach: saturating_add(ranks, amount, curable); min(lowest_rank); max(is_worse); }

/// Where things stand: the one reduction of each round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RoundTotals {
    /// Over all weights, scaled to one ceiling.
    pub(crate) times: Times,
    /// Empty with one weight.
    pub(super) by_weight: Vec<Times>,
    pub(crate) copies: BlockTotals,
    /// Load above the ceiling, in units of the mean.
    pub(crate) overload: f64,
    /// The sum of squared deviations from the mean, in the same units.
    pub(crate) squared_error: f64,
    /// Empty unless partners can be chosen.
    pub(crate) extremes: Extremes,
    /// One for each limit.
    pub(crate) breaches: Vec<Breach>,
    /// Working ranks that hold no task.
    pub(crate) empty_ranks: u64,
    pub(crate) tasks_moved: u64,
    pub(crate) weight_moved: f64,
    pub(crate) bytes_moved: u64,
    pub(crate) bytes_across_nodes: u64,
    pub(crate) hops: u64,
    /// By all ranks since the call began, which the reduction itself counts.
    #[serde(skip)]
    pub(crate) bytes_sent: u64,
    pub(crate) interrupted: bool,
}

impl RoundTotals {
    /// `aim` is the mean and the ceiling, once they are known.
    pub(crate) fn of(
        holdings: &Holdings<'_>,
        settings: &Settings,
        aim: Option<(f64, f64)>,
    ) -> Self {
        let side = &holdings.side;
        let (mut times, mut by_weight) = (Times::of(holdings.load(), side.speed), Vec::new());
        let (mut overload, mut squared_error) = (0.0, 0.0);
        let details = holdings.details.as_deref();
        let further = details.into_iter().flat_map(HeldDetails::paced_loads);
        for load in [holdings.load()].into_iter().chain(further).filter(|_| side.speed > 0.0) {
            let time = load / side.speed;
            (times.max, times.min) = (times.max.max(time), times.min.min(time));
            if let Some((mean, ceiling)) = aim.filter(|aim| aim.0 > 0.0) {
                overload += side.speed * ((time - ceiling).max(0.0) / mean);
                squared_error += side.speed * ((time - mean) / mean).powi(2);
            }
        }
        if let Some(details) = details.filter(|details| details.own.width > 0) {
            by_weight =
                Times::of_each(holdings.load(), &details.loads(), side.rank as usize, settings);
            times.load = details.summary.target.mean * side.speed;
        }
        let is_named = side.speed > 0.0 && settings.schedule.is_open() && !settings.options.literal;
        let breach = |limit| Breach::of(side.rank, limit, holdings);
        Self {
            times,
            by_weight,
            copies: details.map(HeldDetails::copies).unwrap_or_default(),
            overload,
            squared_error,
            extremes: if is_named {
                Extremes::of(side.rank, times.max)
            } else {
                Extremes::default()
            },
            breaches: settings.limits.each().map(breach).collect(),
            empty_ranks: u64::from(side.speed > 0.0 && side.tasks() == 0),
            tasks_moved: side.guests,
            weight_moved: holdings.guest_load.value(),
            bytes_moved: holdings.guest_bytes,
            bytes_across_nodes: holdings.foreign_bytes,
            hops: holdings.hops,
            ..Self::of_no_rank(settings)
        }
    }

    /// These change no others that they are merged with, but for an interrupt.
    pub(super) fn of_no_rank(settings: &Settings) -> Self {
        let interrupt = settings.options.interrupt.as_ref();
        Self {
            interrupted: interrupt
                .is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed)),
            ..Self::default()
        }
    }

    pub(super) fn each_weight(&self) -> &[Times] {
        if self.by_weight.is_empty() { std::slice::from_ref(&self.times) } else { &self.by_weight }
    }

    pub(crate) fn loads(&self, settings: &Settings) -> Loads {
        Times::worst(self.each_weight(), settings)
    }

    /// The most by which any of several weights' max/mean has fallen since `earlier`.
    pub(super) fn best_gain_since(&self, earlier: &Self, settings: &Settings) -> f64 {
        let gain = |(now, then): (&Times, &Times)| {
            then.loads(settings).imbalance - now.loads(settings).imbalance
        };
        self.by_weight.iter().zip(&earlier.by_weight).map(gain).fold(0.0, f64::max)
    }

    pub(super) fn has_several_weights(&self) -> bool {
        !self.by_weight.is_empty()
    }

    /// What the budget counts.
    pub(crate) fn bytes_spent(&self) -> u64 {
        self.bytes_moved + self.copies.bytes
    }

    /// Those across nodes count twice, and a task counts at least one.
    pub(super) fn bytes_by_distance(&self) -> f64 {
        (self.bytes_spent().max(self.tasks_moved) + self.bytes_across_nodes) as f64
    }

    /// Whether each weight's tolerance holds.
    pub(super) fn is_even(&self, settings: &Settings) -> bool {
        self.each_weight().iter().enumerate().all(|(weight, times)| {
            let (tolerance, loads) = (settings.options.tolerance_of(weight), times.loads(settings));
            if tolerance > 0.0 {
                loads.imbalance <= 1.0 + tolerance
            } else {
                loads.discrepancy == 0.0
            }
        })
    }

    /// Whether a limit is broken further than as the call began, or migration could not keep to it.
    pub(super) fn breaks_a_limit(&self, settings: &Settings) -> bool {
        self.breaches.iter().any(|breach| breach.is_worse)
            || settings.limits.budget().is_some_and(|budget| self.bytes_spent() > budget)
    }

    /// These totals, after a round that led to `rejected`.
    pub(super) fn after_idle_round(&self, rejected: &Self) -> Self {
        Self { bytes_sent: rejected.bytes_sent, interrupted: rejected.interrupted, ..self.clone() }
    }

    /// Work that limits still demand, in no particular unit.
    pub(crate) fn forced(&self) -> u64 {
        self.breaches.iter().map(|breach| breach.curable).sum()
    }
}

merge_fields! {
    RoundTotals:
    merge(times, by_weight, copies, overload, squared_error, extremes, breaches, empty_ranks);
    merge(tasks_moved, weight_moved, bytes_moved, bytes_across_nodes, hops, bytes_sent);
    max(interrupted);
}
