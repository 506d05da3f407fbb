//! Planning: rounds of colour steps, each ending in one reduction.

use super::budget;
use super::holdings::Holdings;
use super::inventory::Inventory;
use super::settings::Settings;
use super::step::Step;
use super::stopping::Stopping;
use super::totals::{RoundTotals, TaskTotals};
use crate::collective::reduce::all_reduce_counting;
use crate::error::Result;
use crate::report::{Round, StopReason};
use crate::strategy::pair::Goal;
use crate::strategy::{self, Strategy};
use crate::transport::{Endpoint, Stage};

/// One rank's part in deciding. All but the holdings are the same on every rank.
pub(crate) struct Planner<'a> {
    endpoint: &'a Endpoint<'a>,
    settings: &'a Settings,
    strategy: Box<dyn Strategy>,
    stopping: Stopping<'a>,
    /// Whether the budget fell short of the ceiling in the last round.
    is_rationed: bool,
    pub(crate) holdings: Holdings<'a>,
    pub(crate) tasks: TaskTotals,
    pub(crate) opening: RoundTotals,
    pub(crate) latest: RoundTotals,
    pub(crate) history: Vec<Round>,
}

impl<'a> Planner<'a> {
    /// Collective: one reduction, which also spreads any rank's fault.
    pub(crate) async fn open(
        endpoint: &'a Endpoint<'a>,
        settings: &'a Settings,
        mut inventory: Inventory<'a>,
    ) -> Result<Self> {
        endpoint.enter(Stage::Named("the opening reduction"));
        let tasks = TaskTotals::of(&inventory.totals, endpoint.rank, settings);
        let fault = inventory.fault.take();
        let mut holdings = Holdings::new(inventory, endpoint.rank, settings);
        let own = (tasks, RoundTotals::of(&holdings, settings, None));
        let ((tasks, opening), bytes_sent) = all_reduce_counting(endpoint, own, fault).await?;
        let opening = RoundTotals { bytes_sent, ..opening };
        tasks.check(&opening.levels, settings)?;

        // Under a cap, a rank would have to keep room for a whole bundle.
        if settings.limits.cap.is_none() {
            holdings.bundles.enable(tasks.mobile_load / endpoint.ranks as f64);
        }
        let stopping = Stopping::new(settings, tasks, &opening);
        let strategy = strategy::choose(&settings.options, stopping.scale(&opening));
        holdings.order = strategy.order();
        let (latest, history) = (opening.clone(), Vec::new());
        Ok(Self {
            endpoint,
            settings,
            strategy,
            stopping,
            is_rationed: false,
            holdings,
            tasks,
            opening,
            latest,
            history,
        })
    }

    /// Remembers each handover, so that objects can follow their descriptors.
    pub(crate) fn keep_handovers(&mut self) {
        self.holdings.handovers = Some(Vec::new());
    }

    /// The mean level, and the most that a balanced rank may take.
    pub(crate) fn mean_and_target(&self) -> (f64, f64) {
        (self.stopping.aim().0, self.stopping.target())
    }

    pub(crate) fn imbalance_floor(&self) -> f64 {
        self.stopping.imbalance_floor()
    }

    /// Why no further round should run, if none should.
    pub(crate) fn verdict(&self) -> Option<StopReason> {
        match self.stopping.verdict(&self.latest, self.history.len(), &*self.strategy)? {
            StopReason::NoFurtherGain if self.is_rationed => Some(StopReason::BudgetSpent),
            reason => Some(reason),
        }
    }

    /// Collective.
    pub(crate) async fn run(&mut self) -> Result<StopReason> {
        loop {
            match self.verdict() {
                Some(reason) => return Ok(reason),
                None => self.round().await?,
            }
        }
    }

    /// Puts every task back where it began.
    pub(crate) fn abandon(&mut self) {
        self.holdings.abandon();
        self.latest = RoundTotals { hops: self.latest.hops, ..self.opening.clone() };
    }

    async fn round(&mut self) -> Result<()> {
        let (endpoint, settings, round) = (self.endpoint, self.settings, self.history.len());
        let goal = self.rationed(self.stopping.goal(&self.latest)).await?;
        let step = Step { endpoint, settings, strategy: &*self.strategy, goal: &goal, round };
        let reach = self.stopping.reach;
        for meeting in settings.schedule.meetings(&settings.nodes, endpoint.rank, round, reach) {
            step.meet(&mut self.holdings, meeting).await;
        }
        endpoint.enter(Stage::RoundEnd { round });
        let own = RoundTotals::of(&self.holdings, settings, Some(self.stopping.aim()));
        let (next, bytes_sent) = all_reduce_counting(endpoint, own, None).await?;
        let next = RoundTotals { bytes_sent, ..next };
        self.history.push(record(settings, &self.latest, &next));
        log(endpoint.rank, &self.history, &self.holdings);
        self.stopping.observe(&self.latest, &next);
        self.strategy.adapt(&self.stopping.progress);
        self.latest = next;
        Ok(())
    }

    /// Sets the rank's allowance, and raises the ceiling to what the budget can reach.
    async fn rationed(&mut self, goal: Goal) -> Result<Goal> {
        // A budget that covers every task cannot bind.
        let binds = |budget: &u64| *budget < self.tasks.mobile_bytes;
        let Some(budget) = self.settings.options.max_moved_bytes.filter(binds) else {
            return Ok(goal);
        };
        self.endpoint.enter(Stage::Named("the sharing of the budget"));
        self.holdings.list_surplus(goal.mean);
        let (cap, max, left) =
            (self.settings.limits.cap, self.latest.levels.max, budget - self.latest.bytes_moved);
        let share = budget::share(self.endpoint, &self.holdings, &goal, cap, max, left).await?;
        self.holdings.side.allowance = share.allowance;
        self.is_rationed = share.short_at.is_some();
        let spares_network =
            matches!(self.settings.schedule, crate::schedule::Schedule::Auto { .. });
        Ok(share.short_at.map_or(goal, |ceiling| Goal {
            ceiling,
            polish: false,
            rationed: true,
            spares_network,
            ..goal
        }))
    }
}

fn record(settings: &Settings, before: &RoundTotals, after: &RoundTotals) -> Round {
    let loads = after.levels.loads(settings);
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
