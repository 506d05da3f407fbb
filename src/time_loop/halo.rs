//! What a rank spends on its cut links, as part of its time. Only a plan can count all of them, since a
//! link may be listed at its other end alone.

use crate::call::Plan;
use crate::tuning::time_loop as tuning;

/// In bytes a step, as the last plan left it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Halo {
    own: f64,
    mean: f64,
}

impl Halo {
    pub(super) fn after(plan: &Plan, is_taken: bool, ranks: usize) -> Self {
        let loads = if is_taken { &plan.report.balanced } else { &plan.report.initial };
        // Both ends of a link spend time on it.
        let mean = 2.0 * loads.cut.unwrap_or(0.0) / ranks as f64;
        Self { own: plan.own_cuts[usize::from(is_taken)], mean }
    }

    /// What this rank is expected to exchange beyond a mean one.
    pub(super) fn excess(self) -> f64 {
        *tuning::LASTING_SHAPE * (self.own - self.mean)
    }

    /// What each of this rank's `tasks` is to carry, where a mean rank has `mean_tasks`. It brings its share
    /// of the surface to any rank, and the rest of this rank's excess is spread over them.
    pub(super) fn per_task(self, tasks: f64, mean_tasks: f64) -> f64 {
        let surface = Self::surface(self.mean, mean_tasks);
        let by_count = *tuning::LASTING_SHAPE * surface * (tasks - mean_tasks);
        surface + (self.excess() - by_count) / tasks.max(1.0)
    }

    /// What one task more adds to a halo of the `mean` size.
    pub(super) fn surface(mean: f64, mean_tasks: f64) -> f64 {
        *tuning::SURFACE_GROWTH * mean / mean_tasks
    }
}
