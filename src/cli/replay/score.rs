//! What a phase costs under a placement.

use dlb_mpi::{Report, Simulator, TaskInfo};

use crate::cli::failure::Outcome;
use crate::cli::formats::{SubphaseTime, TaskRow};

#[derive(Clone, Copy, Default)]
pub struct Score {
    pub time: f64,
    /// The time in a perfect balance.
    mean: f64,
    pub floor: f64,
}

impl Score {
    pub fn of(report: &Report) -> Self {
        let mean = report.initial.mean;
        Self { time: report.initial.max, mean, floor: report.imbalance_floor * mean }
    }

    pub fn imbalance(self) -> f64 {
        if self.mean > 0.0 { self.time / self.mean } else { 1.0 }
    }
}

/// Scores every subphase on its own, even those that share a weight in planning.
pub struct BySubphase<'a> {
    /// Plans nothing, and knows the ranks' speeds.
    pub scorer: &'a Simulator,
    pub ids: Vec<usize>,
    /// Of each task.
    pub times: Vec<Vec<SubphaseTime>>,
}

impl BySubphase<'_> {
    /// `held` has the positions in `tasks` of each rank's own.
    pub fn score(&self, tasks: &[TaskRow], held: &[Vec<usize>]) -> Outcome<Score> {
        self.ids.iter().try_fold(Score::default(), |sum, &id| {
            let info = |&task: &usize| {
                let times = self.times[task].iter().filter(|subphase| subphase.id == id);
                let mut info = TaskInfo::new(times.fold(0.0, |sum, part| sum + part.time), 0);
                info.pinned = tasks[task].pinned;
                info
            };
            let infos: Vec<Vec<_>> =
                held.iter().map(|own| own.iter().map(info).collect()).collect();
            let Score { time, mean, floor } = Score::of(self.scorer.plan(&infos)?[0].report());
            Ok(Score { time: sum.time + time, mean: sum.mean + mean, floor: sum.floor + floor })
        })
    }
}
