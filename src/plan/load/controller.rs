//! Which kind of round comes next, and when none is left to try.
//!
//! Rounds first shift the bulk of the load, for as long as the strategy gains. Then they lower
//! the heaviest ranks at any price. Where those are stuck, other ranks make room for them.
//! Every rank runs this on the same figures, and so decides the same.

use super::auction::{Findings, Obstacle};
use super::partners::Partners;
use crate::limits::{Bound, Limit};
use crate::plan::aim::Target;
use crate::plan::settings::Settings;
use crate::plan::totals::{RoundTotals, TaskTotals};
use crate::schedule::{Schedule, Scope};
use crate::strategy::Progress;
use crate::strategy::pair::{Aim, Goal};
use crate::tuning::load as tuning;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    WithinNodes,
    Bulk,
    /// Moves that a limit forces have stalled.
    Repair,
    Finish,
}

pub(super) struct Controller<'a> {
    settings: &'a Settings,
    pub(super) mode: Mode,
    /// Whether the next round makes room, for a repair or a finish that is stuck.
    makes_room: bool,
    pub(super) progress: Progress,
    has_few_tasks: bool,
    keeps_counts: bool,
    /// The lightest rank's time, where it must not fall.
    lightest: f64,
    /// Whether partners are chosen, as the topology's own are no better.
    chooses_partners: bool,
    /// On a fixed graph, rounds since load last spread.
    waited: usize,
    /// Rounds of making room since the heaviest rank fell, and failures since a forced move.
    room_attempts: usize,
    repair_attempts: usize,
    lowest: Lowest,
    /// Why the heaviest rank was stuck as the last round began, if it was.
    pub(super) obstacle: Option<Obstacle>,
}

/// Each measure at its best so far.
struct Lowest {
    overload: f64,
    squared_error: f64,
    forced: u64,
    stuck_max: f64,
}

impl<'a> Controller<'a> {
    pub(super) fn new(settings: &'a Settings, tasks: &TaskTotals, start: &RoundTotals) -> Self {
        let (schedule, ranks) = (&settings.schedule, settings.nodes.ranks() as u64);
        // Every trade by load damages a placement by links, so that is mended by the shortest way.
        let is_placed = start.tasks_moved > 0;
        let is_plain = settings.limits.speeds.listed().is_none()
            && !(start.forced() > 0 || tasks.has.details || is_placed);
        let is_local = schedule.has_node_rounds(&settings.nodes) && !is_placed;
        let none = f64::INFINITY;
        Self {
            settings,
            mode: if is_local { Mode::WithinNodes } else { Mode::Bulk },
            makes_room: false,
            progress: Progress::default(),
            has_few_tasks: tasks.mobile <= *tuning::AUCTION_TASKS * ranks,
            keeps_counts: is_plain
                && schedule.is_open()
                && tasks.mobile <= 2 * ranks
                && ranks > *tuning::SWAP_ONLY_RANKS,
            lightest: if is_plain { start.times.min } else { 0.0 },
            chooses_partners: matches!(schedule, Schedule::Auto { .. })
                && settings.nodes.count() == 1,
            waited: 0,
            room_attempts: 0,
            repair_attempts: 0,
            lowest: Lowest {
                overload: none,
                squared_error: none,
                forced: start.forced(),
                stuck_max: none,
            },
            obstacle: None,
        }
    }

    /// Whether nothing is left to try. Few ranks offer few partners, and are quick to try again.
    pub(super) fn is_over(&self) -> bool {
        let ranks = self.settings.nodes.ranks();
        // Two ranks have no third to hand load to.
        let is_futile = ranks <= 2 && self.lacking_room().is_none();
        let attempts =
            (*tuning::ROOM_EFFORT / ranks).clamp(*tuning::FEWEST_ATTEMPTS, *tuning::MOST_ATTEMPTS);
        self.obstacle.is_some() && (is_futile || self.room_attempts >= attempts)
    }

    /// The bound, of a limit that holds in transit, under which trades may fail for want of room.
    fn lacking_room(&self) -> Option<Bound> {
        let is_suspect =
            |place| self.mode == Mode::Repair || self.obstacle == Some(Obstacle::limit(place));
        let limits = self.settings.limits.each().enumerate();
        let mut suspects = limits.filter_map(|(place, limit)| is_suspect(place).then_some(limit));
        suspects.find(|limit| limit.holds_in_transit()).and_then(Limit::bound)
    }

    /// Whether objects should travel trade by trade from now on.
    pub(super) fn wants_stepwise(&self) -> bool {
        self.lacking_room().is_some()
            && (self.mode != Mode::Repair
                || self.repair_attempts >= *tuning::ATTEMPTS_BEFORE_STEPWISE)
    }

    /// Begins the bulk rounds again, as new trades are open.
    pub(super) fn restart(&mut self) {
        (self.mode, self.makes_room, self.obstacle) = (Mode::Bulk, false, None);
        (self.room_attempts, self.waited) = (0, 0);
        self.progress = Progress { widens: true, ..Progress::default() };
    }

    /// `is_last` where the strategy has no successor.
    pub(super) fn next(
        &self,
        target: &Target,
        totals: &RoundTotals,
        is_last: bool,
    ) -> (Partners, Goal) {
        let (settings, times) = (self.settings, &totals.times);
        let is_open = settings.schedule.is_open();
        let passes_on = !is_open && is_last && target.margin > 0.0;
        // On a fixed graph, gaps that are each left alone can add up along a path.
        let path = if is_open { *tuning::EVEN_GAP_DIVISOR } else { settings.nodes.ranks() };
        let mut goal = Goal {
            aim: if passes_on { Aim::PassOn } else { Aim::Even },
            mean: target.mean,
            ceiling: target.ceiling.min(times.max.max(target.mean)),
            lightest: if self.lightest > 0.0 { times.min } else { 0.0 },
            heaviest: times.max,
            least_gain: target.least_gain,
            even_gap: target.margin / path as f64,
            // Ranks below the ceiling may have to make way for their neighbours.
            evens_all: target.margin == 0.0 || (passes_on && self.waited > 0),
            stops_at_ceiling: false,
            keeps_counts: self.keeps_counts,
            spares_network: matches!(settings.schedule, Schedule::Auto { .. })
                && target.margin > 0.0,
        };
        let room = self.lacking_room().map(Aim::FreeRoom);
        if self.mode == Mode::Finish {
            goal.aim = match self.makes_room {
                true => {
                    room.filter(|_| self.room_attempts.is_multiple_of(2)).unwrap_or(Aim::FreeLoad)
                }
                false => Aim::LowerMax,
            };
            (goal.ceiling, goal.lightest) =
                (target.ceiling.min(times.max.next_down()), self.lightest);
            (goal.evens_all, goal.stops_at_ceiling, goal.even_gap) = (false, true, 0.0);
        } else if let Some(aim) = room.filter(|_| self.makes_room) {
            (goal.aim, goal.heaviest) = (aim, f64::INFINITY);
        }
        let partners = match self.mode {
            Mode::WithinNodes => Partners::Colours(Scope::Node),
            Mode::Bulk if is_open && is_last && !goal.evens_all => {
                self.bulk_partners(totals, &goal)
            }
            Mode::Repair if is_open && !self.makes_room => Partners::ByRoom,
            Mode::Finish if !self.makes_room => Partners::Auction,
            _ => Partners::Colours(Scope::Everywhere),
        };
        (partners, goal)
    }

    fn bulk_partners(&self, totals: &RoundTotals, goal: &Goal) -> Partners {
        // A surplus that would fill many ranks spreads fastest by halving.
        let is_concentrated =
            totals.times.max - goal.mean > *tuning::CONCENTRATED * (goal.mean - totals.times.min);
        // A rank that is heavy in one weight may be the best partner for one that is in another.
        let has_no_order = totals.has_several_weights();
        let halves = (is_concentrated || has_no_order) && self.progress.stalls == 0;
        if !self.chooses_partners || halves || totals.forced() > 0 && self.repair_attempts == 0 {
            Partners::Colours(Scope::Everywhere)
        } else if (self.has_few_tasks || self.progress.stalls > 0)
            && totals.extremes.count_above(goal.ceiling).is_some()
        {
            Partners::Auction
        } else if has_no_order {
            Partners::Colours(Scope::Everywhere)
        } else {
            Partners::ByLoad
        }
    }

    /// Takes in a round that had this `aim`.
    pub(super) fn observe(
        &mut self,
        target: &Target,
        after: &RoundTotals,
        aim: Aim,
        was_idle: bool,
        findings: Findings,
    ) {
        let RoundTotals { overload, squared_error, .. } = *after;
        let forced = after.forced();
        let is_relieved = forced < self.lowest.forced;
        let made_room = std::mem::take(&mut self.makes_room);
        self.obstacle = None;
        self.repair_attempts *= usize::from(!is_relieved);
        self.progress = Progress { was_idle, widens: false, ..self.progress };
        match self.mode {
            // The paper runs a fixed number of rounds.
            Mode::Bulk if self.settings.options.literal => {}
            Mode::WithinNodes => {
                let is_quick =
                    is_relieved || gains(overload, self.lowest.overload, *tuning::QUICK_GAIN);
                self.progress.stalls = if is_quick { 0 } else { self.progress.stalls + 1 };
                if self.progress.stalls >= *tuning::NODE_STALLS {
                    self.restart();
                }
            }
            Mode::Bulk => self.observe_bulk(target, after, aim),
            Mode::Repair => {
                self.repair_attempts += usize::from(!made_room && !is_relieved);
                self.makes_room = !made_room && self.lacking_room().is_some();
                if forced == 0 || self.repair_attempts >= *tuning::MOST_ATTEMPTS {
                    self.restart();
                }
            }
            Mode::Finish if made_room => self.room_attempts += 1,
            Mode::Finish if findings.has_bid && !was_idle => {}
            Mode::Finish => self.observe_stuck(target, after, findings.obstacle),
        }
        if is_relieved {
            // Forced moves can worsen the balance, so the measures start afresh after them.
            self.lowest = Lowest { overload, squared_error, forced, stuck_max: f64::INFINITY };
        }
        self.lowest.overload = self.lowest.overload.min(overload);
        self.lowest.squared_error = self.lowest.squared_error.min(squared_error);
    }

    fn observe_bulk(&mut self, target: &Target, after: &RoundTotals, aim: Aim) {
        let (lowest, was_idle) = (&self.lowest, self.progress.was_idle);
        let is_open = self.settings.schedule.is_open();
        let has_gained = if target.margin == 0.0 {
            !was_idle
        } else if is_open {
            gains(after.overload, lowest.overload, *tuning::LEAST_GAIN)
        } else {
            // Load spreads more slowly, the more ranks it must cross.
            let share = *tuning::LEAST_GAIN / self.settings.nodes.ranks() as f64;
            let spreads = gains(after.overload, lowest.overload, share)
                || gains(after.squared_error, lowest.squared_error, share);
            self.waited = if spreads { 0 } else { self.waited + 1 };
            let patience = self.settings.nodes.ranks().min(*tuning::LONGEST_WAIT);
            spreads || (aim == Aim::PassOn && self.waited < patience)
        };
        let has_gained = has_gained || after.forced() < lowest.forced;
        self.progress.stalls = if has_gained { 0 } else { self.progress.stalls + 1 };
        self.chooses_partners |= !gains(after.overload, lowest.overload, *tuning::QUICK_GAIN);
        let is_slow = after.forced() as f64 > (1.0 - *tuning::QUICK_GAIN) * lowest.forced as f64;
        // On a fixed graph, drained ranks pass tasks on for a while before any arrives.
        if is_slow
            && (is_open || was_idle || !has_gained)
            && self.repair_attempts < *tuning::MOST_ATTEMPTS
        {
            self.mode = Mode::Repair;
        }
    }

    fn observe_stuck(&mut self, target: &Target, after: &RoundTotals, obstacle: Obstacle) {
        if after.times.max < self.lowest.stuck_max - target.least_gain {
            (self.room_attempts, self.lowest.stuck_max) = (0, after.times.max);
        }
        (self.makes_room, self.obstacle) = (true, Some(obstacle));
        if matches!(obstacle, Obstacle::Limit(_)) {
            // Making way for a limit may take load from any rank.
            self.lightest = 0.0;
        }
        if std::mem::take(&mut self.keeps_counts) {
            (self.mode, self.makes_room, self.progress) = (Mode::Bulk, false, Progress::default());
            self.obstacle = self.obstacle.filter(|&obstacle| obstacle == Obstacle::NoTrade);
        }
    }
}

/// Whether `now` is below `lowest` by more than this `share` of it.
fn gains(now: f64, lowest: f64, share: f64) -> bool {
    now < lowest * (1.0 - share)
}
