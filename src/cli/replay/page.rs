//! The page of a replay.

use super::Results;
use super::timeline::{Phase, Timeline};
use crate::cli::html::Page;
use crate::cli::html::chart::{Chart, Scale, Series};
use crate::cli::html::loads::loads_figure;

impl Results {
    pub(super) fn page(&self, title: &str) -> Page {
        let mut page = Page::new(title);
        page.paragraph(&format!("Each row is one way to rebalance the recorded run. After a phase it may move tasks, going by the costs so far, and is then scored on the next phase's. Total time is the sum of each {}'s slowest rank, and leaves out the time to plan and migrate.", self.unit));
        page.paragraph("none leaves the tasks where they began. greedy, sorted and refine are called after every phase, and end_step rebalances only where it expects that to pay. No balancer can beat the floor.");
        page.table(&self.table());
        self.notes.iter().for_each(|note| page.paragraph(&format!("Note: {note}.")));
        let (none, last) = (&self.runs[0], &self.runs[self.runs.len() - 1]);
        let rebalancings = |run: &Timeline| {
            let phases = self.phases.iter().zip(&run.phases);
            phases.filter(|(_, phase)| phase.is_rebalanced).map(|(&id, _)| id as f64).collect()
        };
        let marks: Vec<_> = self.runs.iter().map(rebalancings).collect();
        let caption = "The slowest rank in each phase; ▼ marks a rebalancing after it";
        let slowest = self.by_phase(caption, ("time", Scale::Linear), |phase| phase.time);
        page.figure(&slowest.draw_marked(&marks));
        let y = ("max/mean − 1", Scale::Log);
        let imbalance = self.by_phase("Imbalance in each phase", y, |phase| phase.imbalance - 1.0);
        page.figure(&imbalance.draw_marked(&marks));
        let bytes = ("bytes", Scale::Linear);
        if none.cut.is_some() {
            let caption = "The cut in each phase: bytes between tasks on different ranks";
            page.figure(&self.by_phase(caption, bytes, |phase| phase.cut.unwrap_or(0.0)).draw());
        }
        let caption = "Bytes moved after each phase";
        page.figure(&self.by_phase(caption, bytes, |phase| phase.bytes_moved as f64).draw());
        page.figure(&loads_figure(
            ", summed over phases",
            [none, last].map(|run| (run.algo.clone(), run.loads.clone())).to_vec(),
            self.speeds.as_deref(),
        ));
        page.figure(&last.flows.draw(&format!(" under {}", last.algo)));
        page
    }

    fn by_phase<'a>(
        &self,
        caption: &str,
        y: (&'a str, Scale),
        figure: fn(&Phase) -> f64,
    ) -> Chart<'a> {
        let line = |run: &Timeline| {
            let phases = self.phases.iter().zip(&run.phases);
            Series::new(&run.algo, phases.map(|(&id, phase)| (id as f64, figure(phase))))
        };
        let series = self.runs.iter().map(line).collect();
        Chart { caption: caption.into(), x: ("phase", Scale::Count), y, series }
    }
}
