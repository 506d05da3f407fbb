//! Rounds of steps, each ending in one reduction, and what changes between them.

use super::best::Best;
use super::course::Phase;
use super::floor::WeightClasses;
use super::holdings::Holdings;
use super::planner::Planner;
use super::settings::Settings;
use super::step::Step;
use super::target::Target;
use super::totals::RoundTotals;
use super::{budget, partners, routing};
use crate::collective::reduce::all_reduce_into;
use crate::error::Result;
use crate::migrate::routes::Leg;
use crate::report::{Round, StopReason};
use crate::strategy::pair::{Aim, Goal};
use crate::transport::Stage;

impl Planner<'_> {
    /// Collective.
    pub(crate) async fn run(&mut self) -> Result<StopReason> {
        loop {
            match self.verdict() {
                Some(reason) => return Ok(self.conclude(reason)),
                None => self.round().await?,
            }
            self.adapt().await?;
        }
    }

    async fn round(&mut self) -> Result<()> {
        let (endpoint, settings, round) = (self.endpoint, self.settings, self.history.len());
        let (partners, goal) =
            self.course.next(&self.target, &self.latest, self.strategy.successor().is_none());
        if self.best.is_none() && goal.aim != Aim::Even {
            self.best = Some(Best::of(&self.holdings, &self.latest));
        }
        let goal = self.rationed(goal).await?;
        let step = Step { endpoint, settings, strategy: &*self.strategy, goal: &goal, round };
        let typical_weight = self.tasks.mobile_load / self.tasks.mobile as f64;
        partners::take_part(&step, &mut self.holdings, &self.latest, typical_weight);
        let shuffles = self.course.progress.stalls > 0;
        let (meetings, findings) =
            partners::find(&step, &mut self.holdings, partners, &self.latest, shuffles).await?;
        for meeting in meetings {
            step.meet(&mut self.holdings, meeting).await;
        }
        let next = self.reduce(round).await?;
        self.history.push(record(settings, &self.latest, &next));
        log(endpoint.rank, &self.history, &self.holdings);
        self.course.observe(&self.target, &next, goal.aim, next.hops == self.latest.hops, findings);
        if let Some(best) = &mut self.best {
            if best.totals.hops == self.latest.hops {
                best.obstacle = best.obstacle.or(self.course.obstacle);
            }
            // At tolerance 0 the lighter ranks matter too.
            if (goal.polish && self.target.margin == 0.0) || best.is_beaten_by(&next, &self.target)
            {
                *best = Best::of(&self.holdings, &next);
            }
        }
        self.latest = next;
        Ok(())
    }

    pub(super) async fn reduce(&self, round: usize) -> Result<RoundTotals> {
        self.endpoint.enter(Stage::RoundEnd { round });
        let aim = (self.target.mean, self.target.ceiling);
        let own = RoundTotals::of(&self.holdings, self.settings, Some(aim));
        let (totals, bytes_sent) = all_reduce_into(self.endpoint, own, None, |all| all).await?;
        Ok(RoundTotals { bytes_sent, ..totals })
    }

    /// Collective. Prepares the next round from how the last went.
    async fn adapt(&mut self) -> Result<()> {
        if self.course.progress.stalls > 0 && !std::mem::replace(&mut self.is_counted, true) {
            self.count().await?;
        }
        if self.course.is_cramped() && std::mem::take(&mut self.can_go_stepwise) {
            self.go_stepwise().await;
        }
        let phase = self.course.phase();
        if matches!(phase, Phase::Local | Phase::Bulk) {
            self.strategy.adapt(&self.course.progress);
        }
        let is_exhausted = phase == Phase::Bulk && self.strategy.is_exhausted();
        let hands_over = is_exhausted || matches!(phase, Phase::Forcing { .. });
        match self.strategy.successor().filter(|_| hands_over) {
            Some(successor) => {
                self.holdings.reorder(successor.order());
                self.strategy = successor;
                // At tolerance 0 the first strategy has said how even all ranks are to be.
                match (is_exhausted, self.target.margin > 0.0) {
                    (true, true) => self.course.restart(),
                    (true, false) => self.course.finish(),
                    (false, _) => {}
                }
            }
            None if is_exhausted => self.course.finish(),
            None => {}
        }
        Ok(())
    }

    /// Raises the floor by counting every task.
    async fn count(&mut self) -> Result<()> {
        self.endpoint.enter(Stage::Named("the counting of tasks"));
        let (settings, target) = (self.settings, self.target);
        let floor = |classes: WeightClasses| {
            classes.floor(&settings.limits, self.endpoint.ranks, target.floor)
        };
        let own = WeightClasses::of(&self.holdings.weights());
        let (floor, _) = all_reduce_into(self.endpoint, own, None, floor).await?;
        self.target = Target::new(target.mean, floor, settings.options.tolerance);
        Ok(())
    }

    /// What is planned so far travels directly, and each later trade in its turn. Ranks then need
    /// no room to spare at the end, but an object may travel more than once.
    async fn go_stepwise(&mut self) {
        if !std::mem::replace(&mut self.holdings.keeps_legs, true) {
            self.keep_direct_leg().await;
        }
        let memory = &mut self.holdings.side.memory;
        (memory.is_stepwise, memory.peak) = (true, memory.held);
        self.course.restart();
    }

    pub(super) async fn keep_direct_leg(&mut self) {
        let routes = routing::direct(self.endpoint, self.holdings.snapshot()).await;
        self.holdings.legs.push(Leg { round: None, routes });
    }

    /// A budget that covers every task cannot bind, unless blocks are copied too.
    pub(super) fn binding_budget(&self) -> Option<u64> {
        self.settings
            .options
            .max_moved_bytes
            .filter(|&budget| budget < self.tasks.mobile_bytes || self.holdings.blocks().count > 0)
    }

    /// Sets the rank's allowance, and raises the ceiling to what the budget can reach.
    async fn rationed(&mut self, goal: Goal) -> Result<Goal> {
        let Some(budget) = self.binding_budget() else { return Ok(goal) };
        if self.tasks.has_details {
            let (left, side) = (budget - self.latest.bytes_spent(), &mut self.holdings.side);
            let turn = (self.endpoint.rank + self.history.len()) % self.endpoint.ranks;
            let place = self.latest.extremes.place_of(side.rank, goal.ceiling);
            side.allowance = budget::in_lumps(
                left,
                self.typical_cost,
                place.unwrap_or((turn, self.endpoint.ranks)),
            );
            return Ok(goal);
        }
        self.endpoint.enter(Stage::Named("the sharing of the budget"));
        self.holdings.list_surplus(goal.mean);
        let (cap, max, left) =
            (self.settings.limits.cap, self.latest.levels.max, budget - self.latest.bytes_moved);
        let share = budget::share(self.endpoint, &self.holdings, &goal, cap, max, left).await?;
        self.holdings.side.allowance = share.allowance;
        self.is_rationed = share.short_at.is_some()
            || (self.is_rationed && matches!(self.course.phase(), Phase::Finishing { .. }));
        let raised = |level: f64| Goal {
            ceiling: level.min(max.next_down()),
            polish: false,
            rationed: true,
            ..goal
        };
        Ok(share.short_at.map_or(goal, raised))
    }
}

fn record(settings: &Settings, before: &RoundTotals, after: &RoundTotals) -> Round {
    let loads = after.loads(settings);
    Round {
        discrepancy: loads.discrepancy,
        imbalance: loads.imbalance,
        task_hops: after.hops - before.hops,
        payload_bytes: 0,
        control_bytes: after.bytes_sent - before.bytes_sent,
    }
}

fn log(rank: usize, history: &[Round], holdings: &Holdings<'_>) {
    let (round, side) = (history.len(), &holdings.side);
    tracing::debug!(rank, "round {round}: load {}, {} guests", side.load.value(), side.guests);
    if let (0, Some(last)) = (rank, history.last()) {
        tracing::info!(
            rank,
            "round {round}: max/mean {:.4}, {} task hops",
            last.imbalance,
            last.task_hops
        );
    }
}
