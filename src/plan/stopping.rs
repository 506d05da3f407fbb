//! Decides, from each round's totals, whether to go on and what the next round aims at.
//!
//! Every rank runs this on the same figures, and so decides the same.

use super::settings::Settings;
use super::totals::{RoundTotals, TaskTotals};
use crate::report::StopReason;
use crate::schedule::{Reach, Schedule};
use crate::strategy::pair::Goal;
use crate::strategy::{Progress, Scale, Strategy};

/// Allows for the rounding of a sum taken in another order.
const ROUNDING: f64 = 1e-12;
/// A round must lower a measure of imbalance to this share of its best, to count as a gain.
const GAIN: f64 = 0.999;
/// Rounds within nodes go on while they lower the overload to this share.
const GOOD_GAIN: f64 = 0.75;

pub(super) struct Stopping<'a> {
    settings: &'a Settings,
    tasks: TaskTotals,
    mean: f64,
    floor: f64,
    ceiling: f64,
    pub(super) reach: Reach,
    pub(super) progress: Progress,
    /// Rounds in a row that gained little.
    slow_rounds: usize,
    best: Best,
}

struct Best {
    overload: f64,
    scatter: f64,
    forced: u64,
}

impl<'a> Stopping<'a> {
    pub(super) fn new(settings: &'a Settings, tasks: TaskTotals, opening: &RoundTotals) -> Self {
        let (mean, floor) = (tasks.mean(settings), tasks.floor(settings));
        let tolerance = settings.options.tolerance;
        let ceiling = if tolerance > 0.0 {
            (mean * (1.0 + tolerance) * (1.0 - ROUNDING))
                .max(floor * (1.0 + ROUNDING / 2.0))
                .max(mean)
        } else {
            mean
        };
        let has_node_rounds = settings.schedule.has_node_rounds(&settings.nodes);
        Self {
            settings,
            tasks,
            mean,
            floor,
            ceiling,
            reach: if has_node_rounds { Reach::Node } else { Reach::Everywhere },
            progress: Progress::default(),
            slow_rounds: 0,
            best: Best {
                overload: f64::INFINITY,
                scatter: f64::INFINITY,
                forced: opening.forced(),
            },
        }
    }

    pub(super) fn scale(&self, opening: &RoundTotals) -> Scale {
        let (settings, mobile) = (self.settings, self.tasks.mobile.max(1) as f64);
        let speed = settings.limits.speeds.total / settings.nodes.ranks() as f64;
        Scale {
            weight: self.tasks.mobile_load / mobile,
            cost: self.tasks.mobile_bytes as f64 / mobile + 1.0,
            overload: (opening.levels.max.max(self.mean) - self.mean) * speed,
            tolerated: settings.options.tolerance * self.mean * speed,
        }
    }

    /// The mean and the ceiling.
    pub(super) fn aim(&self) -> (f64, f64) {
        (self.mean, self.ceiling)
    }

    /// The most that a balanced rank may take.
    pub(super) fn target(&self) -> f64 {
        self.ceiling.max(self.floor)
    }

    pub(super) fn imbalance_floor(&self) -> f64 {
        if self.mean > 0.0 { self.floor / self.mean } else { 1.0 }
    }

    pub(super) fn verdict(
        &self,
        totals: &RoundTotals,
        rounds: usize,
        strategy: &dyn Strategy,
    ) -> Option<StopReason> {
        let options = &self.settings.options;
        let at_floor = totals.forced() == 0 && totals.levels.max <= self.floor * (1.0 + ROUNDING);
        let is_stuck = self.tasks.mobile == 0
            || self.settings.nodes.ranks() == 1
            || self.progress.idle_rounds >= self.most_idle_rounds(totals, strategy);
        let loads = totals.levels.loads(self.settings);
        let is_even = if options.tolerance > 0.0 {
            loads.imbalance <= 1.0 + options.tolerance
        } else {
            loads.discrepancy == 0.0
        };
        if totals.forced() == 0 && is_even {
            Some(StopReason::ToleranceMet)
        } else if at_floor && (options.tolerance > 0.0 || is_stuck) {
            Some(StopReason::FloorReached)
        } else if totals.interrupted {
            Some(StopReason::Interrupted)
        } else if is_stuck {
            Some(StopReason::NoFurtherGain)
        } else {
            (rounds >= options.rounds).then_some(StopReason::RoundLimit)
        }
    }

    pub(super) fn goal(&self, totals: &RoundTotals) -> Goal {
        let tolerance = self.settings.options.tolerance;
        // On a fixed graph, gaps that are each left alone can add up along a path.
        let path = if self.settings.schedule.varies() { 4 } else { self.settings.nodes.ranks() };
        // On a fixed graph, ranks below the ceiling may have to make way for their neighbours.
        let polish =
            tolerance == 0.0 || (!self.settings.schedule.varies() && self.progress.setbacks >= 2);
        Goal {
            mean: self.mean,
            ceiling: self.ceiling.min(totals.levels.max.max(self.mean)),
            lightest: totals.levels.min,
            even_gap: tolerance * self.mean / path as f64,
            polish,
            rationed: false,
            spares_network: matches!(self.settings.schedule, Schedule::Auto { .. }) && !polish,
        }
    }

    pub(super) fn observe(&mut self, before: &RoundTotals, after: &RoundTotals) {
        let (options, best) = (&self.settings.options, &self.best);
        let relieved = after.forced() < best.forced;
        let gained = if options.literal {
            // The paper runs a fixed number of rounds.
            true
        } else if options.tolerance == 0.0 {
            after.hops > before.hops
        } else {
            // On a fixed graph, load can take many rounds to pass through to a rank with room.
            let spreading = !self.settings.schedule.varies() && after.scatter < best.scatter * GAIN;
            after.overload < best.overload * GAIN
                || spreading
                || (after.forced() > 0 && after.hops > before.hops)
        };
        let is_slow = !relieved && after.overload > best.overload * GOOD_GAIN;
        self.progress.idle_rounds =
            if gained || relieved { 0 } else { self.progress.idle_rounds + 1 };
        self.progress.setbacks += u32::from(self.progress.idle_rounds > 0);
        self.progress.is_max_stuck =
            after.levels.max - self.ceiling > (before.levels.max - self.ceiling) * 0.9;
        self.slow_rounds = if is_slow { self.slow_rounds + 1 } else { 0 };
        self.best = if after.forced() > 0 || relieved {
            // Forced moves can worsen the balance, so the measures start afresh after them.
            Best { overload: after.overload, scatter: after.scatter, forced: after.forced() }
        } else {
            Best {
                overload: best.overload.min(after.overload),
                scatter: best.scatter.min(after.scatter),
                forced: 0,
            }
        };
        self.progress.widens =
            self.reach == Reach::Node && (self.slow_rounds >= 3 || self.progress.idle_rounds >= 2);
        if self.progress.widens {
            self.reach = Reach::Everywhere;
            (self.progress.idle_rounds, self.slow_rounds, self.progress.setbacks) = (0, 0, 0);
        }
    }

    fn most_idle_rounds(&self, totals: &RoundTotals, strategy: &dyn Strategy) -> usize {
        let varies = self.settings.schedule.varies();
        // The few ranks that can take forced moves may be a long time in coming by.
        if varies && totals.forced() > 0 { 32 } else { strategy.most_idle_rounds(varies) }
    }
}
