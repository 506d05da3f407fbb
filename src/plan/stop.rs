//! When planning stops, and the name of the stop.

use super::aim::ROUNDING;
use super::graph::LastPlan;
use super::planner::Planner;
use crate::report::StopReason;

impl Planner<'_> {
    /// Whether the heaviest rank is within the tolerance of the floor.
    pub(crate) fn is_near_floor(&self) -> bool {
        self.latest.times.max <= (self.target.floor + self.target.margin) * (1.0 + ROUNDING)
    }

    /// Why the loads need no more rounds, if they do not.
    fn reached(&self) -> Option<StopReason> {
        if self.latest.forced() > 0 {
            None
        } else if self.latest.is_even(self.settings) {
            Some(StopReason::ToleranceMet)
        } else {
            (self.settings.options.tolerance > 0.0 && self.latest.times.max <= self.target.ceiling)
                .then_some(StopReason::FloorReached)
        }
    }

    /// Why no further round by load should run, if none should. `is_stuck` where none is left to try.
    pub(crate) fn verdict(&self, is_stuck: bool) -> Option<StopReason> {
        self.reached().or(if self.latest.interrupted {
            Some(StopReason::Interrupted)
        } else if is_stuck || !self.can_move() {
            Some(StopReason::NoFurtherGain)
        } else {
            (self.history.len() >= self.settings.options.rounds).then_some(StopReason::RoundLimit)
        })
    }

    /// The stop of a call whose rounds by load ended for `reason`, and whose plan by load
    /// `was_dropped` or not.
    pub(super) fn name_stop(&self, reason: StopReason, was_dropped: bool) -> StopReason {
        if let Some(reached) = self.reached() {
            reached
        } else if is_cut_short(reason) {
            reason
        } else if self.latest.forced() == 0 && self.is_near_floor() {
            StopReason::FloorReached
        } else if was_dropped && self.latest.tasks_moved == 0 {
            StopReason::NotWorthwhile
        } else if was_dropped {
            StopReason::GainTooSmall
        } else {
            reason
        }
    }

    /// What the next call should know of this one, unless that could go on from here.
    pub(crate) fn last_plan(&self, stop_reason: StopReason) -> Option<LastPlan> {
        if let Some(unchanged) = &self.unchanged {
            return Some(unchanged.last.clone());
        }
        let is_final =
            self.linked.is_some() && !(self.latest.interrupted || is_cut_short(stop_reason));
        let cut = self.cuts().map(|[_, last]| last);
        is_final.then_some(LastPlan {
            checksum: self.placement.checksum,
            stop_reason,
            cut,
            ranks: None,
        })
    }
}

/// Whether a later call could go on from where this one stops.
pub(super) fn is_cut_short(reason: StopReason) -> bool {
    matches!(reason, StopReason::BudgetSpent | StopReason::RoundLimit | StopReason::Interrupted)
}
