//! One way of balancing, carried through the phases of a recording.

use std::collections::HashMap;

use dlb_mpi::{Options, Plan, Simulator};
use serde::Serialize;

use super::recorded::Recorded;
use super::score::{BySubphase, Score};
use crate::cli::failure::Outcome;
use crate::cli::formats::TaskRow;
use crate::cli::html::flows::Flows;

#[derive(Serialize)]
pub struct Phase {
    /// The heaviest rank's, under the placement that was chosen before the phase. With subphases,
    /// the sum of each one's.
    pub time: f64,
    pub imbalance: f64,
    /// After the phase, with the blocks copied.
    pub bytes_moved: u64,
    /// Of the phase's links, under the same placement as `time`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<f64>,
    /// Whether any task moves after the phase.
    #[serde(skip)]
    pub is_rebalanced: bool,
}

#[derive(Serialize)]
pub struct Timeline {
    pub algo: String,
    pub total_time: f64,
    pub tasks_moved: u64,
    pub bytes_moved: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks_copied: Option<u64>,
    /// The sum of the phases'.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<f64>,
    pub phases: Vec<Phase>,
    #[serde(skip)]
    pub floor: f64,
    /// Each rank's, over all phases.
    #[serde(skip)]
    pub loads: Vec<f64>,
    #[serde(skip)]
    pub flows: Flows,
    #[serde(skip)]
    pub options: Option<Options>,
    /// For the run that rebalances only when that pays.
    #[serde(skip)]
    pub time_loop: Option<TimeLoop>,
    /// The rank of each task of the last phase.
    #[serde(skip)]
    placement: HashMap<String, usize>,
}

pub struct TimeLoop {
    simulator: Simulator,
    speeds: Option<Vec<f64>>,
}

impl TimeLoop {
    fn end_step(&mut self, ranks: &[Vec<Recorded>]) -> Outcome<Option<Vec<Plan>>> {
        let measured = |(rank, tasks): (usize, &Vec<Recorded>)| {
            let speed =
                self.speeds.as_ref().map(|speeds| speeds[rank]).filter(|&speed| speed > 0.0);
            tasks.iter().map(|task| task.measured_at(speed.unwrap_or(1.0))).collect()
        };
        let ranks: Vec<Vec<Recorded>> = ranks.iter().enumerate().map(measured).collect();
        Ok(self.simulator.end_step(&ranks)?)
    }
}

impl Timeline {
    pub fn new(algo: String, options: Option<Options>, ranks: usize) -> Self {
        Self {
            algo,
            total_time: 0.0,
            tasks_moved: 0,
            bytes_moved: 0,
            blocks_copied: None,
            cut: None,
            phases: Vec::new(),
            floor: 0.0,
            loads: vec![0.0; ranks],
            flows: Flows::new(ranks),
            options,
            time_loop: None,
            placement: HashMap::new(),
        }
    }

    pub fn of_end_step(simulator: Simulator, speeds: Option<Vec<f64>>, ranks: usize) -> Self {
        let time_loop = Some(TimeLoop { simulator, speeds });
        Self { time_loop, ..Self::new("end_step".into(), None, ranks) }
    }

    /// Scores a phase, and then has `planner`, or the time loop, balance on its costs.
    pub fn run_phase(
        &mut self,
        tasks: &[TaskRow],
        recorded: &[Recorded],
        planner: &Simulator,
        has_links: bool,
        by_subphase: Option<&BySubphase<'_>>,
    ) -> Outcome {
        let ranks = self.loads.len();
        let (mut infos, mut held) = (vec![Vec::new(); ranks], vec![Vec::new(); ranks]);
        let mut placement = HashMap::with_capacity(tasks.len());
        for (position, (task, recorded)) in tasks.iter().zip(recorded).enumerate() {
            // A new task starts where it was recorded, and a pinned one is always there.
            let carried = self.placement.get(&task.id).copied().filter(|_| !task.pinned);
            let rank = carried.unwrap_or(task.rank.unwrap_or(0) as usize % ranks);
            infos[rank].push(recorded.clone());
            held[rank].push(position);
            self.loads[rank] += task.weight + task.details.further_weights.iter().sum::<f64>();
            placement.insert(task.id.clone(), rank);
        }
        let planned = planner.plan(&infos)?;
        let stepped =
            self.time_loop.as_mut().map(|own| own.end_step(&infos)).transpose()?.flatten();
        let plans = stepped.as_ref().unwrap_or(&planned);
        for export in plans.iter().flat_map(|plan| plan.exports()) {
            placement.insert(tasks[held[export.from][export.task]].id.clone(), export.to);
            self.flows.add(export.from, export.to, export.bytes);
        }
        self.placement = placement;

        // The time loop's report has forecasts for loads.
        let (report, measured) = (plans[0].report(), planned[0].report());
        let score =
            by_subphase.map_or(Ok(Score::of(measured)), |parts| parts.score(tasks, &held))?;
        self.total_time += score.time;
        self.floor += score.floor;
        self.tasks_moved += report.tasks_moved;
        let bytes_moved = report.bytes_moved.saturating_add(report.block_bytes_copied.unwrap_or(0));
        self.bytes_moved = self.bytes_moved.saturating_add(bytes_moved);
        if let Some(copies) = report.blocks_copied {
            *self.blocks_copied.get_or_insert(0) += copies;
        }
        let cut = has_links.then(|| measured.initial.cut.unwrap_or(0.0) + 0.0);
        self.cut = cut.map(|cut| cut + self.cut.unwrap_or(0.0));
        self.phases.push(Phase {
            cut,
            time: score.time,
            imbalance: score.imbalance(),
            bytes_moved,
            is_rebalanced: report.tasks_moved > 0,
        });
        Ok(())
    }
}
