//! Decides, from each round's tally, whether to go on and what the next round aims at.
//!
//! Every rank runs this on the same figures, and so decides the same.

use super::economy::Prospect;
use super::settings::Settings;
use super::tally::{Survey, Tally};
use crate::options::Algorithm;
use crate::report::StopReason;
use crate::schedule::Reach;
use crate::split::pair::Goal;

/// Allows for the rounding of a sum taken in another order.
const ROUNDING: f64 = 1e-12;
/// A round must lower a measure of imbalance to this share of its best, to count as a gain.
const GAIN: f64 = 0.999;
/// Rounds within nodes go on while they lower the overload to this share.
const GOOD_GAIN: f64 = 0.75;
/// How many idle rounds each quarter the least gain that refine accepts.
const MOST_DISCOUNTS: u32 = 7;
/// Lists below this length cost little to send whole.
const SHORT_LIST: u64 = 2048;

pub(super) struct Steering<'a> {
    settings: &'a Settings,
    survey: Survey,
    mean: f64,
    floor: f64,
    ceiling: f64,
    pub(super) reach: Reach,
    /// How choosy refine is about what it moves: 1 at first, and less as that fails to pay.
    thrift: f64,
    /// The density that a thrift of 1 asks for.
    first_price: f64,
    /// Rounds in a row that gained nothing, and that gained little.
    idle_rounds: usize,
    slow_rounds: usize,
    /// Idle rounds in all, which make refine accept smaller gains for good.
    setbacks: u32,
    is_max_stuck: bool,
    best: Best,
}

struct Best {
    overload: f64,
    scatter: f64,
    forced: u64,
}

impl<'a> Steering<'a> {
    pub(super) fn new(settings: &'a Settings, survey: Survey, opening: &Tally) -> Self {
        let (mean, floor) = (survey.mean(settings), survey.floor(settings));
        let tolerance = settings.options.tolerance;
        let ceiling = if tolerance > 0.0 {
            (mean * (1.0 + tolerance) * (1.0 - ROUNDING))
                .max(floor * (1.0 + ROUNDING / 2.0))
                .max(mean)
        } else {
            mean
        };
        let has_node_rounds = settings.schedule.has_node_rounds(&settings.nodes);
        let mut steering = Self {
            settings,
            survey,
            mean,
            floor,
            ceiling,
            reach: if has_node_rounds { Reach::Node } else { Reach::Everywhere },
            thrift: 1.0,
            first_price: 0.0,
            idle_rounds: 0,
            slow_rounds: 0,
            setbacks: 0,
            is_max_stuck: false,
            best: Best {
                overload: f64::INFINITY,
                scatter: f64::INFINITY,
                forced: opening.forced(),
            },
        };
        let typical_weight = survey.mobile_load / survey.mobile.max(1) as f64;
        let overload = (opening.levels.max.max(mean) - mean) * steering.typical_speed();
        steering.first_price = typical_weight.min(overload / 2.0) / steering.typical_cost();
        steering
    }

    /// The mean and the ceiling.
    pub(super) fn aim(&self) -> (f64, f64) {
        (self.mean, self.ceiling)
    }

    /// What balancing could save, where it has to pay. Draining and the cap need not.
    pub(super) fn prospect(&self, opening: &Tally) -> Option<Prospect> {
        let steps = self.settings.options.payback_steps.filter(|_| opening.forced() == 0)?;
        Some(Prospect {
            max: opening.levels.max,
            mean: self.mean,
            ceiling: self.ceiling.max(self.floor),
            steps: f64::from(steps),
        })
    }

    pub(super) fn imbalance_floor(&self) -> f64 {
        if self.mean > 0.0 { self.floor / self.mean } else { 1.0 }
    }

    pub(super) fn verdict(&self, tally: &Tally, rounds: usize) -> Option<StopReason> {
        let options = &self.settings.options;
        let at_floor = tally.forced() == 0 && tally.levels.max <= self.floor * (1.0 + ROUNDING);
        let is_stuck = self.survey.mobile == 0
            || self.settings.nodes.ranks() == 1
            || self.idle_rounds >= self.patience(tally);
        let loads = tally.levels.loads(self.settings);
        let is_even = if options.tolerance > 0.0 {
            loads.imbalance <= 1.0 + options.tolerance
        } else {
            loads.discrepancy == 0.0
        };
        if tally.forced() == 0 && is_even {
            Some(StopReason::ToleranceMet)
        } else if at_floor && (options.tolerance > 0.0 || is_stuck) {
            Some(StopReason::FloorReached)
        } else if tally.interrupted {
            Some(StopReason::Interrupted)
        } else if is_stuck {
            Some(StopReason::NoFurtherGain)
        } else {
            (rounds >= options.rounds).then_some(StopReason::RoundLimit)
        }
    }

    pub(super) fn goal(&self, tally: &Tally) -> Goal {
        let tolerance = self.settings.options.tolerance;
        // On a fixed graph, gaps that are each left alone can add up along a path.
        let path = if self.settings.schedule.varies() { 4 } else { self.settings.nodes.ranks() };
        // Where the tolerance is out of reach, bytes must not be spent on ever smaller gains.
        let least_gain = tolerance * self.mean * self.typical_speed() / 16.0;
        let least_price = (least_gain / self.typical_cost()).min(self.first_price / 16.0)
            * f64::from(1 << (2 * self.setbacks.min(MOST_DISCOUNTS))).recip();
        let cap = self.settings.options.max_bytes_per_rank;
        Goal {
            mean: self.mean,
            ceiling: self.ceiling.min(tally.levels.max.max(self.mean)),
            lightest: tally.levels.min,
            even_gap: tolerance * self.mean / path as f64,
            // On a fixed graph, ranks below the ceiling may have to make way for their neighbours.
            polish: tolerance == 0.0 || (!self.settings.schedule.varies() && self.setbacks >= 2),
            whole_lists_below: match self.is_max_stuck {
                true if self.setbacks > 0 || cap.is_some() => u64::MAX,
                true => SHORT_LIST,
                false => 0,
            },
            rationed: false,
            least_density: if self.setbacks < 3 { self.first_price * self.thrift } else { 0.0 },
            price: (self.first_price * self.thrift).max(least_price),
            cap,
        }
    }

    pub(super) fn observe(&mut self, before: &Tally, after: &Tally) {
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
        self.idle_rounds = if gained || relieved { 0 } else { self.idle_rounds + 1 };
        self.setbacks += u32::from(self.idle_rounds > 0);
        self.is_max_stuck =
            after.levels.max - self.ceiling > (before.levels.max - self.ceiling) * 0.9;
        self.slow_rounds = if is_slow { self.slow_rounds + 1 } else { 0 };
        self.thrift *= if self.idle_rounds > 0 { 0.25 } else { 0.5 };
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
        if self.reach == Reach::Node && (self.slow_rounds >= 3 || self.idle_rounds >= 2) {
            self.reach = Reach::Everywhere;
            (self.thrift, self.idle_rounds, self.slow_rounds, self.setbacks) = (1.0, 0, 0, 0);
        }
    }

    /// Idle rounds to sit out: more where the next round would differ from the last.
    fn patience(&self, tally: &Tally) -> usize {
        match (self.settings.options.algorithm, self.settings.schedule.varies()) {
            // The few ranks that can take forced moves may be a long time in coming by.
            (_, true) if tally.forced() > 0 => 32,
            (Algorithm::Refine, _) => 10,
            (_, true) => 5,
            (_, false) => 2,
        }
    }

    fn typical_speed(&self) -> f64 {
        self.settings.total_speed / self.settings.nodes.ranks() as f64
    }

    fn typical_cost(&self) -> f64 {
        self.survey.mobile_bytes as f64 / self.survey.mobile.max(1) as f64 + 1.0
    }
}
