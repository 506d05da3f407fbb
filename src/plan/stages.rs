//! Planning as a list of stages. Each takes the placement so far, and offers another.

use super::accept::Offer;
use super::graph::{Cycle, Linked, Placement, Start};
use super::planner::Planner;
use super::snapshot::Snapshot;
use super::{load, routing, stop};
use crate::error::Result;
use crate::options::{Algorithm, Effort};
use crate::report::StopReason;
use crate::tuning::links as tuning;

/// When a stage by links runs.
#[derive(Clone, Copy)]
enum When {
    Always,
    /// The start has little worth keeping: its load is on one rank, or its tasks are scattered.
    StartIsHopeless,
    /// No cycle from scratch has clearly won.
    StartMayWin,
    /// Moves cost little beside the cut, or the estimated cost ratio from scratch is below this.
    ScratchMayWin(f64),
}

/// The stages by links. Spreading by load follows, and is the only stage without links.
fn stages(effort: Effort) -> [(Start, When); 3] {
    match effort {
        Effort::Quick => [
            (Start::Scratch, When::StartIsHopeless),
            (Start::Homes, When::StartMayWin),
            (Start::Scratch, When::ScratchMayWin(*tuning::CLEAR_WIN)),
        ],
        Effort::Normal => [
            (Start::Scratch, When::StartIsHopeless),
            (Start::Homes, When::StartMayWin),
            (Start::Scratch, When::ScratchMayWin(1.0)),
        ],
        Effort::Thorough => [
            (Start::Homes, When::Always),
            (Start::Scratch, When::Always),
            (Start::Best, When::Always),
        ],
    }
}

impl Planner<'_> {
    /// Collective.
    pub(crate) async fn run(&mut self) -> Result<StopReason> {
        if let Some(unchanged) = &self.unchanged {
            return Ok(unchanged.last.stop_reason);
        }
        self.place_by_links(self.settings.options.connected).await?;
        if self.offer(&self.latest, &self.placement).minor_components > 0 {
            // Ranks cannot be made whole, so the attempt must not cost much.
            self.place_by_links(false).await?;
        }
        self.spread_by_load().await
    }

    /// Collective.
    async fn place_by_links(&mut self, is_connected: bool) -> Result<()> {
        let (mut ratio, mut tried) = (None, Vec::new());
        for (start, when) in stages(self.settings.options.effort) {
            let Some(linked) = self.linked.as_ref().filter(|linked| self.weighs(linked)) else {
                break;
            };
            // A cycle from scratch would move more than a budget allows.
            let is_barred = start == Start::Scratch && self.settings.limits.budget().is_some();
            if is_barred || tried.contains(&start) || !self.is_due(when, linked, ratio) {
                continue;
            }
            tried.push(start);
            let cycle = Cycle::new(linked, start, is_connected, self.history.len());
            let holders;
            (holders, ratio) = cycle.run(&self.placement.holders).await?;
            self.offer_placement(holders).await?;
        }
        Ok(())
    }

    /// A stage by links is one round. Half of the rounds are kept for planning by load.
    fn weighs(&self, linked: &Linked<'_>) -> bool {
        let options = &self.settings.options;
        linked.has_links()
            && options.algorithm == Algorithm::Refine
            && self.can_move()
            && !self.latest.interrupted
            && self.history.len() < options.rounds.div_ceil(2)
    }

    /// `ratio` is what the last stage expects a cycle from scratch to cost, over its own offer.
    fn is_due(&self, when: When, linked: &Linked<'_>, ratio: Option<f64>) -> bool {
        let is_cold = self.opening().times.max
            > *tuning::COLD_START * self.target.mean * self.endpoint.ranks as f64;
        let moves = linked.cost_of_moving_all();
        let [first_cut, cut] =
            [&linked.first_cut, &self.placement.cut].map(|cut| linked.cost(cut, 0.0));
        match when {
            When::Always => true,
            When::StartIsHopeless => is_cold || linked.is_scattered() && moves < first_cut,
            When::StartMayWin => {
                let cost = self.offer(&self.latest, &self.placement).cost;
                self.latest.tasks_moved == 0 || !(is_cold || cost < *tuning::CLEAR_WIN * first_cut)
            }
            When::ScratchMayWin(share) => {
                moves < *tuning::CHEAP_MOVES * cut || ratio.is_some_and(|ratio| ratio < share)
            }
        }
    }

    /// Collective. Puts a rank for each of this rank's tasks to the rule.
    async fn offer_placement(&mut self, holders: Vec<u32>) -> Result<()> {
        let (tasks, mut trial) = (self.holdings.first_tasks(), self.first.holdings.snapshot());
        routing::hand_over(self.endpoint, &mut trial, &tasks, &holders).await?;
        let hops = holders.iter().zip(&self.placement.holders).filter(|(new, old)| new != old);
        trial.hops = self.holdings.hops + hops.count() as u64;
        let totals = self.reduce(&trial).await?;
        let placement = self.measure(holders).await?;
        let (new, old) =
            (self.offer(&totals, &placement), self.offer(&self.latest, &self.placement));
        if new.beats(&old, &self.target, self.settings) {
            self.holdings.adopt(trial);
            self.placement = placement;
            self.end_round(totals);
        } else {
            self.end_round(self.latest.after_idle_round(&totals));
        }
        Ok(())
    }

    /// Collective. The last stage, and the only one without links.
    async fn spread_by_load(&mut self) -> Result<StopReason> {
        if self.holdings.keeps_legs && self.latest.tasks_moved > 0 {
            routing::keep_direct_leg(self.endpoint, &mut self.holdings).await;
        }
        if let Some(reason) = self.verdict(false) {
            return Ok(self.name_stop(reason, false));
        }
        let kept = Snapshot::of(&self.holdings, &self.latest);
        let reason = load::balance(self).await?;
        if self.latest.hops == kept.totals.hops {
            return Ok(self.name_stop(reason, false));
        }
        let placement = match self.linked {
            Some(_) => self.measure(routing::holders(self.endpoint, &self.holdings).await).await?,
            None => Placement::default(),
        };
        // At tolerance 0 the lighter ranks matter too.
        let is_partial = stop::is_cut_short(reason) || self.target.margin == 0.0;
        let new = Offer { is_partial, ..self.offer(&self.latest, &placement) };
        let is_accepted =
            new.beats(&self.offer(&kept.totals, &self.placement), &self.target, self.settings);
        if is_accepted {
            self.placement = placement;
        } else {
            self.return_to(&kept);
        }
        Ok(self.name_stop(reason, !is_accepted))
    }
}
