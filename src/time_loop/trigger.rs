//! Whether to rebalance now. It goes only by reduced figures, so all ranks decide alike.
//!
//! A step *loses* what its slowest rank takes beyond what a new placement would. A plan is due once the
//! losses so far have come near its cost, as in renting skis, or once the present loss exceeds their mean by
//! that much over the same steps, as in Nicol and Saltz's Stop-At-Rise.

use crate::report::RebalancingCause;
use crate::tuning::time_loop as tuning;

/// The next step under the present placement, in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Outlook {
    /// The slowest rank, less what may be only the noise of its forecast.
    pub(super) slowest: f64,
    pub(super) mean: f64,
    /// The deviation of a typical rank's forecast.
    pub(super) deviation: f64,
    /// What a mean rank spends on its cut links.
    pub(super) cut: f64,
}

/// What a plan came to, whether it was carried out or not.
pub(super) struct Lesson {
    /// The max/mean, and the share of the cut, that are left.
    pub(super) imbalance: f64,
    pub(super) cut_kept: f64,
    /// What the busiest rank would send and receive.
    pub(super) traffic: f64,
    pub(super) is_taken: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Trigger {
    /// Since the last plan, and since the last that was taken.
    steps: f64,
    age: f64,
    lost: f64,
    /// For how many steps placements have lasted.
    period: f64,
    /// The max/mean that a plan is expected to leave.
    reachable: f64,
    /// The cut just after the last plan, and the share of it that another might save.
    first_cut: Option<f64>,
    cut_to_save: f64,
    /// That of the last plans that were taken.
    pub(super) traffic: f64,
}

impl Default for Trigger {
    fn default() -> Self {
        Self {
            steps: 0.0,
            age: 0.0,
            lost: 0.0,
            period: *tuning::FIRST_PERIOD,
            reachable: 1.0,
            first_cut: None,
            cut_to_save: 1.0,
            traffic: 0.0,
        }
    }
}

impl Trigger {
    /// Counts a step, and says why a plan of this `cost` is due, if it is. No imbalance within the
    /// `tolerance` counts.
    pub(super) fn step(
        &mut self,
        outlook: &Outlook,
        tolerance: f64,
        cost: f64,
    ) -> Option<RebalancingCause> {
        // What held the last plan back may have passed.
        if outlook.mean > 0.0 {
            self.reachable =
                self.reachable.min((outlook.slowest + outlook.deviation) / outlook.mean);
        }
        let by_load =
            (outlook.slowest - self.reachable.max(1.0 + tolerance) * outlook.mean).max(0.0);
        let first_cut = *self.first_cut.get_or_insert(outlook.cut);
        let by_cut = (outlook.cut - (1.0 - self.cut_to_save) * first_cut).max(0.0);
        let loss = by_load + by_cut;
        (self.steps, self.age, self.lost) = (self.steps + 1.0, self.age + 1.0, self.lost + loss);
        let is_due =
            loss > 0.0 && self.lost.max(self.steps * loss - self.lost) > cost * *tuning::DUE_SHARE;
        is_due.then_some(if by_load >= by_cut {
            RebalancingCause::Imbalance
        } else {
            RebalancingCause::Cut
        })
    }

    /// For how many steps a new placement is expected to last.
    pub(super) fn lifetime(&self) -> f64 {
        self.period + *tuning::PERIOD_GAIN * (self.age - self.period)
    }

    /// The step within that time that a plan is made for, as far as trends can be trusted.
    pub(super) fn foresight(&self) -> f64 {
        ((self.lifetime() + 1.0) * *tuning::FORESEEN_SHARE).min(*tuning::LONGEST_FORESIGHT)
    }

    /// A closer balance would be lost in noise and drift, and costs moves and cut.
    pub(super) fn tolerance(&self, outlook: &Outlook, cost: f64) -> f64 {
        let slack = *tuning::TOLERATED_COST * cost / self.lifetime()
            + *tuning::TOLERATED_NOISE * outlook.deviation;
        let share = if outlook.mean > 0.0 { slack / outlook.mean } else { 0.0 };
        // Whatever rebalancing costs, it must remove most of the excess.
        let excess = if outlook.mean > 0.0 { outlook.slowest / outlook.mean - 1.0 } else { 0.0 };
        *tuning::LEAST_TOLERANCE + share.min((excess / 4.0).max(0.0))
    }

    pub(super) fn learn(&mut self, lesson: Lesson) {
        (self.steps, self.lost, self.first_cut) = (0.0, 0.0, None);
        (self.reachable, self.cut_to_save) =
            (lesson.imbalance, (1.0 - lesson.cut_kept).max(0.0) / 2.0);
        if lesson.is_taken {
            (self.period, self.age, self.traffic) = (self.lifetime(), 0.0, lesson.traffic);
        }
    }
}
