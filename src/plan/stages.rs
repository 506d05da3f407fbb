//! Planning as a list of stages. Each takes the placement so far, and offers another.

use super::aim::Target;
use super::graph::{Linked, Start};
use super::planner::Planner;
use crate::error::Result;
use crate::options::{Algorithm, Effort};
use crate::report::StopReason;
use crate::tuning::links as tuning;

/// When a stage by links runs.
#[derive(Clone, Copy)]
enum When {
    Always,
    /// The horizon is finite.
    MovesCount,
    /// The start has little worth keeping: its load is on one rank, its tasks are scattered, or moves
    /// cost little beside its cut.
    StartIsHopeless,
    /// No cycle from scratch has clearly won.
    StartMayWin,
    /// Moves cost little beside the cut, or most tasks move anyway, or the estimated cost ratio from
    /// scratch is below this.
    ScratchMayWin(f64),
}

/// The stages by links. Spreading by load follows, and is the only stage without links.
fn stages(effort: Effort) -> [(Start, When); 3] {
    match effort {
        Effort::Quick => [
            (Start::Scratch, When::StartIsHopeless),
            (Start::Homes, When::StartMayWin),
            (Start::Scratch, When::ScratchMayWin(tuning::MUCH_DEARER.recip())),
        ],
        Effort::Normal => [
            (Start::Scratch, When::StartIsHopeless),
            (Start::Homes, When::StartMayWin),
            (Start::Scratch, When::ScratchMayWin(1.0)),
        ],
        Effort::Thorough => [
            (Start::Homes, When::MovesCount),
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
        let rounds = self.settings.options.rounds;
        self.place_first().await?;
        let (is_placed, by_links) = (self.latest.tasks_moved > 0, self.history.len());
        let mut reason = self.spread_by_load().await?;
        if is_placed && self.is_only_packing() && self.history.len() < rounds {
            reason = self.spread_from_input().await?.unwrap_or(reason);
        }
        let Some(target) = self.attainable_target().filter(|_| self.history.len() > by_links)
        else {
            return Ok(reason);
        };
        let hops = self.latest.hops;
        self.place_by_links(&target, usize::MAX).await?;
        self.join_rounds_beyond(rounds);
        if self.latest.hops == hops {
            return Ok(reason);
        }
        self.keep_leg_so_far().await;
        // The promise that no single trade helps was checked on another plan.
        let is_void = matches!(reason, StopReason::NoFurtherGain | StopReason::NotWorthwhile);
        Ok(self.name_stop(if is_void { StopReason::GainTooSmall } else { reason }, false))
    }

    /// Collective. Half of the rounds, rounded down, are kept for planning by load.
    pub(super) async fn place_first(&mut self) -> Result<()> {
        let rounds = self.settings.options.rounds.div_ceil(2);
        self.place_by_links(&self.target.with_links(), rounds).await
    }

    /// Collective. Each stage is one round, of at most so many in all.
    async fn place_by_links(&mut self, target: &Target, rounds: usize) -> Result<()> {
        let (mut ratio, mut tried) = (None, Vec::new());
        for (start, when) in stages(self.settings.options.effort) {
            let Some(linked) = self.links_to_weigh().filter(|_| self.history.len() < rounds) else {
                break;
            };
            if !tried.contains(&start) && self.is_due(when, linked, ratio) {
                tried.push(start);
                ratio = self.run_stage(start, target).await?;
                if self.endpoint.rank == 0 {
                    tracing::debug!(
                        rank = 0,
                        "{start:?}: from scratch is expected to cost {ratio:.2?} of that"
                    );
                }
            }
        }
        Ok(())
    }

    pub(super) fn plans_by_links(&self) -> bool {
        self.settings.options.algorithm == Algorithm::Refine
            && self.linked.as_ref().is_some_and(Linked::has_links)
    }

    /// Returns the graph, if a cycle may run now.
    fn links_to_weigh(&self) -> Option<&Linked<'_>> {
        self.linked
            .as_ref()
            .filter(|_| self.plans_by_links() && self.can_move() && !self.latest.interrupted)
    }

    /// A ceiling that is out of reach makes every search pay for balance in vain. Once the rounds have
    /// shown what can be had, this aims within the tolerance of that, if it may save anything.
    fn attainable_target(&self) -> Option<Target> {
        let (target, max) = (self.target.with_links(), self.latest.times.max);
        let cost = self.links_to_weigh().map(|_| self.offer(&self.latest, &self.placement).cost)?;
        let ceiling = (max + target.worth).min(self.opening().times.max).max(max);
        (self.misses_ceiling() && cost > *tuning::WORTH_RETRYING * self.given_up.least_cost())
            .then(|| target.with_ceiling(ceiling))
    }

    /// `ratio` is what the last stage expects a cycle from scratch to cost, over its own offer.
    fn is_due(&self, when: When, linked: &Linked<'_>, ratio: Option<f64>) -> bool {
        let on_one_rank = match self.target.mean {
            0.0 => self.tasks.longest_list as f64 / self.tasks.tasks as f64,
            mean => self.opening().times.max / mean / self.settings.nodes.ranks() as f64,
        };
        let is_cold = on_one_rank > *tuning::COLD_START || self.settings.fresh_on.is_some();
        let moves = linked.cost_of_moving_all();
        let [first_cut, cut] =
            [&linked.first_cut, &self.placement.cut].map(|cut| linked.cost(cut, 0.0));
        let is_free = moves < *tuning::CHEAP_MOVES * first_cut;
        match when {
            When::Always => true,
            When::MovesCount => self.settings.options.horizon < f64::INFINITY,
            When::StartIsHopeless => {
                is_cold || is_free || linked.is_scattered() && moves < first_cut
            }
            When::StartMayWin => {
                let cost = self.offer(&self.latest, &self.placement).cost;
                // Where moves cost little, a cycle from the start has only its cut to win by.
                let share = if is_free { tuning::MUCH_DEARER.recip() } else { *tuning::CLEAR_WIN };
                self.latest.tasks_moved == 0 || !(is_cold || cost < share * first_cut)
            }
            When::ScratchMayWin(share) => {
                let moved = self.latest.tasks_moved as f64 / self.tasks.tasks as f64;
                moves < *tuning::CHEAP_MOVES * cut
                    || moved > *tuning::MOSTLY_MOVED
                    || ratio.is_some_and(|ratio| ratio < share)
            }
        }
    }

    /// Whether the heaviest rank is further above the floor than cycles aim for.
    fn misses_ceiling(&self) -> bool {
        let (target, max) = (self.target.with_links(), self.latest.times.max);
        max > target.ceiling.max(target.floor + target.worth)
    }

    /// Whether tasks are so coarse that the ceiling is missed even with most links cut. Rounds by load
    /// may then do better from the input, in which no cycle has packed light tasks together.
    fn is_only_packing(&self) -> bool {
        let is_shredded = |linked: &Linked<'_>| linked.is_shredded(&self.placement.cut);
        self.misses_ceiling() && self.links_to_weigh().is_some_and(is_shredded)
    }
}
