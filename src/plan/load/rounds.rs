//! Rounds of steps, each ending in one reduction, and what changes between them.

use super::auction::Obstacle;
use super::controller::{Controller, Mode};
use super::meeting::Context;
use super::{budget, partners};
use crate::error::Result;
use crate::plan::accept::Offer;
use crate::plan::planner::Planner;
use crate::plan::routing;
use crate::plan::snapshot::Snapshot;
use crate::report::StopReason;
use crate::strategy::pair::{Aim, Goal};
use crate::strategy::{self, Strategy, Typical};

struct Rounds<'p, 'a> {
    planner: &'p mut Planner<'a>,
    strategy: Box<dyn Strategy>,
    controller: Controller<'a>,
    /// The best plan so far, from the first round that only prepares a gain and may never see it.
    /// With it goes why its heaviest rank is stuck, once that is known.
    best: Option<(Snapshot<'a>, Option<Obstacle>)>,
    /// Whether the budget cannot bring every rank down to the ceiling.
    budget_falls_short: bool,
}

/// Collective. Leaves its offer in the planner's holdings, and returns why the rounds ended.
pub(in crate::plan) async fn balance(planner: &mut Planner<'_>) -> Result<StopReason> {
    let typical = typical(planner);
    let Planner { settings, tasks, holdings, latest, .. } = planner;
    let strategy = strategy::choose(&settings.options, typical, tasks.has.details);
    holdings.reorder(strategy.order());
    let controller = Controller::new(settings, tasks, latest);
    let mut rounds =
        Rounds { planner, strategy, controller, best: None, budget_falls_short: false };
    loop {
        match rounds.planner.verdict(rounds.controller.is_over()) {
            Some(reason) => return Ok(rounds.conclude(reason)),
            None => rounds.round().await?,
        }
        rounds.adapt().await;
    }
}

impl Rounds<'_, '_> {
    async fn round(&mut self) -> Result<()> {
        let Planner { endpoint, settings, target, tasks, ref holdings, ref latest, .. } =
            *self.planner;
        let (partners, mut goal) =
            self.controller.next(&target, latest, self.strategy.successor().is_none());
        if self.best.is_none() && goal.aim != Aim::Even {
            self.best = Some((Snapshot::of(holdings, latest), None));
        }
        let Planner { holdings, latest, history, .. } = self.planner;
        if let Some(budget) = settings.limits.budget() {
            let left = budget - latest.bytes_spent();
            let short_at =
                budget::share(endpoint, &settings.limits, holdings, &goal, latest.times.max, left)
                    .await?;
            self.budget_falls_short = short_at.is_some()
                || (self.budget_falls_short && self.controller.mode == Mode::Finish);
            if let Some(time) = short_at {
                let ceiling = time.min(latest.times.max.next_down());
                goal = Goal { ceiling, evens_all: false, stops_at_ceiling: true, ..goal };
            }
        }
        let (round, hops) = (history.len(), latest.hops);
        let context = Context { endpoint, settings, strategy: &*self.strategy, goal: &goal, round };
        partners::take_part(&context, holdings, latest, tasks.mobile_load / tasks.mobile as f64);
        let shuffles = self.controller.progress.stalls > 0;
        let (meetings, findings) =
            partners::find(&context, holdings, partners, latest, shuffles).await?;
        for meeting in meetings {
            context.meet(holdings, meeting).await;
        }
        let next = self.planner.reduce(&self.planner.holdings).await?;
        self.controller.observe(&target, &next, goal.aim, next.hops == hops, findings);
        if let Some((best, obstacle)) = &mut self.best {
            if best.totals.hops == hops {
                *obstacle = obstacle.or(self.controller.obstacle);
            }
            // At tolerance 0 the lighter ranks matter too, and the bytes moved do not.
            let offer = |totals| match Offer::by_load(totals) {
                offer if target.margin > 0.0 => offer,
                offer => Offer { cost: totals.times.max - totals.times.min, ..offer },
            };
            if offer(&next).beats(&offer(&best.totals), &target, settings) {
                self.best = Some((Snapshot::of(&self.planner.holdings, &next), None));
            }
        }
        self.planner.end_round(next);
        Ok(())
    }

    /// Settles on the best plan, and says what holds that one up.
    fn conclude(self, reason: StopReason) -> StopReason {
        use StopReason::{BudgetSpent, FloorReached, NoFurtherGain, ToleranceMet};
        // Cut short while the bulk still spreads, a later call can go on from where this one is.
        let returns = reason == NoFurtherGain
            || (self.controller.mode == Mode::Finish
                && !matches!(reason, ToleranceMet | FloorReached));
        let Some((best, obstacle)) = self.best.filter(|_| returns) else { return reason };
        self.planner.return_to(&best);
        // A promise holds only for the plan that it was checked on.
        let last = self.controller.obstacle.filter(|&last| last != Obstacle::NoTrade);
        let obstacle = obstacle.or(last).unwrap_or(Obstacle::SmallGain);
        match reason {
            NoFurtherGain if self.budget_falls_short => BudgetSpent,
            NoFurtherGain => obstacle.stop_reason(&self.planner.settings.limits),
            other => other,
        }
    }

    /// Collective. Prepares the next round from how the last went.
    async fn adapt(&mut self) {
        if self.controller.wants_stepwise() && std::mem::take(&mut self.planner.can_go_stepwise) {
            self.go_stepwise().await;
        }
        let mode = self.controller.mode;
        if matches!(mode, Mode::WithinNodes | Mode::Bulk) {
            self.strategy.adapt(&self.controller.progress);
        }
        let is_exhausted = mode == Mode::Bulk && self.strategy.is_exhausted();
        let successor = self.strategy.successor().filter(|_| is_exhausted || mode == Mode::Repair);
        // At tolerance 0 the first strategy has said how even all ranks are to be.
        if is_exhausted && successor.is_some() && self.planner.target.margin > 0.0 {
            self.controller.restart();
        } else if is_exhausted {
            self.controller.mode = Mode::Finish;
        }
        if let Some(successor) = successor {
            self.planner.holdings.reorder(successor.order());
            self.strategy = successor;
        }
    }

    /// What is planned so far travels directly, and each later trade in its turn. Ranks then need
    /// no room to spare at the end, but an object may travel more than once.
    async fn go_stepwise(&mut self) {
        let Planner { endpoint, holdings, .. } = self.planner;
        if !std::mem::replace(&mut holdings.keeps_legs, true) {
            routing::keep_direct_leg(endpoint, holdings).await;
        }
        let memory = &mut holdings.side.memory;
        (memory.is_stepwise, memory.peak) = (true, memory.held);
        self.controller.restart();
    }
}

pub(super) fn typical(
    Planner { settings, tasks, holdings, latest, target, .. }: &Planner<'_>,
) -> Typical {
    let (mobile, ranks) = (tasks.mobile.max(1) as f64, settings.nodes.ranks() as f64);
    let (speed, blocks) = (settings.limits.speeds.total / ranks, holdings.blocks());
    let (load, heaviest_sum) = match &holdings.details {
        Some(details) => (
            target.mean * speed * ranks,
            tasks.first.heaviest_sum.max(details.summary.heaviest_sum),
        ),
        None => (tasks.mobile_load, tasks.first.heaviest_sum),
    };
    // Where ranks hold few blocks, most trades copy one, and one copy lets many tasks follow.
    let block = blocks.bytes as f64 / blocks.count.max(1) as f64;
    Typical {
        weight: load / mobile,
        large_weight: heaviest_sum / ranks,
        cost: tasks.mobile_bytes as f64 / mobile + block + 1.0,
        overload: (latest.times.max.max(target.mean) - target.mean) * speed,
        tolerated: target.margin * speed,
        has_blocks: blocks.count > 0,
    }
}
