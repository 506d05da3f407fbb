//! The collective calls, each as one rank runs it from start to end.

use std::pin::Pin;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::accounts::{Accounts, FinalTotals, Held, Traffic};
use super::blocks::BlockRoutes;
use super::payback::{Forecast, Payback};
use super::plan::Plan;
use super::report;
use crate::collective::reduce::{Merge, all_reduce};
use crate::error::{Error, ErrorKind, Result};
use crate::migrate::Migrator;
use crate::migrate::routes::Leg;
use crate::migrate::store::{Store, VecStore};
use crate::options::Migration;
use crate::plan::graph::{LastPlan, Unchanged, Whereabouts};
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::plan::totals::Times;
use crate::plan::{Holdings, Planner, routing};
use crate::report::{Loads, Report, StopReason};
use crate::sum::Sum;
use crate::task::Task;
use crate::transport::{Endpoint, Stage};

/// A plain `async fn` is compiled anew in each crate that awaits it, which for the planner takes
/// minutes. Generic calls therefore reach the rest through a box.
type Compiled<'f, O> = Pin<Box<dyn Future<Output = O> + 'f>>;

/// One rank's context for one call.
pub(crate) struct Call<'a> {
    pub(crate) endpoint: &'a Endpoint<'a>,
    pub(crate) settings: &'a Settings,
    accounts: Accounts,
    /// Whether the tasks are a graph or have details, which take more than one reduction to check.
    has_extras: bool,
    /// What earlier calls cost, which this one weighs and brings up to date.
    pub(crate) payback: Payback,
    /// Likewise: this rank's, or one for each part that it hosts, or none.
    pub(crate) last_plans: Vec<LastPlan>,
}

/// What a call that migrates at once needs of its plan.
pub(crate) struct Routed {
    pub(crate) legs: Vec<Leg>,
    /// The rank's, before anything moves.
    pub(super) first_bytes: u64,
    #[cfg_attr(
        not(feature = "python"),
        expect(dead_code, reason = "Rust's objects are weighed again")
    )]
    outcome: Held,
    report: Report,
}

/// What planning leaves.
struct Decision<'a> {
    planner: Planner<'a>,
    report: Report,
}

impl<'a> Call<'a> {
    pub(crate) fn new(endpoint: &'a Endpoint<'a>, settings: &'a Settings, start: Instant) -> Self {
        Self {
            endpoint,
            settings,
            accounts: Accounts::since(start),
            has_extras: false,
            payback: Payback::default(),
            last_plans: Vec::new(),
        }
    }

    pub(crate) async fn balance<T: Task>(&mut self, tasks: &mut Vec<T>) -> Result<Report> {
        let rank = self.endpoint.rank;
        let Routed { legs, first_bytes, report, .. } =
            self.route(Inventory::of(tasks, rank)).await?;
        if !self.needs_closing(&report) {
            return Ok(report);
        }
        let start = Instant::now();
        let fault = self.ship(&legs, first_bytes, &mut VecStore::of_serde(tasks, rank)).await;
        self.finish_balancing(start, weigh(tasks, &report), fault, report).await
    }

    /// As [`balance`](Self::balance), for objects that cannot be weighed again.
    #[cfg(feature = "python")]
    pub(crate) async fn balance_store(
        &mut self,
        inventory: Inventory<'_>,
        store: &mut dyn Store,
    ) -> Result<Report> {
        let routed = self.route(inventory).await?;
        if !self.needs_closing(&routed.report) {
            return Ok(routed.report);
        }
        let start = Instant::now();
        let fault = self.ship(&routed.legs, routed.first_bytes, store).await;
        self.finish_balancing(start, routed.outcome, fault, routed.report).await
    }

    async fn finish_balancing(
        &mut self,
        start: Instant,
        held: Held,
        fault: Option<Error>,
        mut report: Report,
    ) -> Result<Report> {
        let totals = self.close(start, held, fault, &mut report).await?;
        self.finish_planning(&mut report, &totals);
        report.seconds.migrate = totals.migrating;
        Ok(report)
    }

    pub(crate) fn route<'f>(
        &'f mut self,
        inventory: Inventory<'f>,
    ) -> Compiled<'f, Result<Routed>> {
        Box::pin(async move {
            let each_step = self.settings.options.migration == Migration::EachStep;
            let Decision { planner: Planner { mut holdings, .. }, report } =
                self.decide(inventory, each_step).await?;
            let (first_bytes, outcome) = (holdings.bytes_to_start(), planned(&holdings));
            let legs = if holdings.keeps_legs {
                routing::legs(self.endpoint, &mut holdings).await
            } else {
                vec![Leg { round: None, routes: routing::direct(self.endpoint, holdings).await }]
            };
            Ok(Routed { legs, first_bytes, outcome, report })
        })
    }

    /// `serial` tells this plan from the balancer's others.
    pub(crate) fn plan<'f>(
        &'f mut self,
        inventory: Inventory<'f>,
        serial: u64,
    ) -> Compiled<'f, Result<Plan>> {
        Box::pin(async move {
            let (rank, tasks) = (self.endpoint.rank, inventory.totals.tasks);
            self.last_plans.retain(|last| last.ranks.is_some());
            let Decision { planner, mut report } = self.decide(inventory, false).await?;
            let Planner { mut holdings, linked, unchanged, placement, tasks: all, latest, .. } =
                planner;
            let own_cuts =
                [linked.as_ref().map_or(0.0, |linked| linked.first_own_cut), placement.own_cut];
            let ids = match (linked.filter(|_| all.has.ids), unchanged) {
                (Some(linked), _) => linked.whereabouts(placement.holders).await?,
                (_, Some(Unchanged { ids, last })) => Whereabouts {
                    own_ids: ids,
                    arrival_ids: Vec::new(),
                    ranks: last.ranks.unwrap_or_default(),
                },
                _ => Whereabouts::default(),
            };
            self.last_plans.iter_mut().for_each(|last| last.ranks = Some(ids.ranks.clone()));
            let outcome = planned(&holdings);
            let blocks = BlockRoutes::of(self.endpoint, self.settings, &holdings).await?;
            let first_bytes = holdings.bytes_to_start();
            let detour = if holdings.keeps_legs {
                Some(routing::legs(self.endpoint, &mut holdings).await)
            } else {
                None
            };
            let direct =
                Leg { round: None, routes: routing::direct(self.endpoint, holdings).await };
            if self.needs_closing(&report) {
                let totals = self
                    .accounts
                    .close(self.endpoint, self.settings, outcome.clone(), None)
                    .await?;
                self.finish_planning(&mut report, &totals);
            }
            Ok(Plan {
                parts: None,
                blocks,
                ids,
                direct,
                detour,
                report,
                rank,
                tasks,
                first_bytes,
                outcome,
                unmet: latest.forced(),
                own_cuts,
                settings_id: 0,
                serial,
            })
        })
    }

    /// Runs the rounds, if they pay. The report is complete only if none ran and tasks have no extras.
    async fn decide<'p>(
        &mut self,
        mut inventory: Inventory<'p>,
        keeps_legs: bool,
    ) -> Result<Decision<'p>>
    where
        'a: 'p,
    {
        if self.settings.nodes.ranks() != self.endpoint.ranks {
            return Err(Error::about_parts(0));
        }
        let refusal = |task| Error::about_parts(self.endpoint.rank).about_task(task);
        inventory.fault = inventory.fault.take().or(inventory.first_with_part().map(refusal));
        let opened = || self.accounts.mark_opened();
        let mut planner = Planner::open(
            self.endpoint,
            self.settings,
            inventory,
            keeps_legs,
            self.last_plans.pop(),
            opened,
        )
        .await?;
        self.has_extras = planner.tasks.has.graph() || planner.tasks.has.details;
        // Moves that a limit forces need not pay.
        let steps = self.settings.options.payback_steps.filter(|_| planner.opening().forced() == 0);
        let forecast = steps.map(|steps| {
            let (mean, ceiling) =
                (planner.target.mean, planner.target.ceiling.max(planner.target.floor));
            Forecast { max: planner.opening().times.max, mean, ceiling, steps: f64::from(steps) }
        });
        let unplanned = forecast.as_ref().and_then(|forecast| {
            planner.verdict(false).or_else(|| {
                (!self.payback.planning_pays(forecast)).then_some(StopReason::NotWorthwhile)
            })
        });
        let mut stop_reason = match unplanned {
            Some(reason) => reason,
            None => planner.run().await?,
        };
        self.last_plans.extend(planner.last_plan(stop_reason).filter(|_| forecast.is_none()));
        let planned = &planner.latest;
        if let Some(forecast) = forecast.filter(|_| planned.tasks_moved > 0)
            && !self.payback.migrating_pays(&forecast, planned.times.max, planned.bytes_moved)
        {
            planner.abandon();
            stop_reason = StopReason::NotWorthwhile;
        }
        let mut report = report::draft(&mut planner, stop_reason);
        report.seconds.plan = self.accounts.elapsed();
        self.payback.note_imbalance(report.balanced.imbalance);
        Ok(Decision { planner, report })
    }

    /// Whether the call has sent more than its opening reduction.
    fn needs_closing(&self, report: &Report) -> bool {
        report.rounds > 0 || self.has_extras
    }

    /// `fault` is this rank's reason, if any, to refuse the plan.
    pub(crate) async fn migrate<T: Task>(
        &mut self,
        plan: &Plan,
        tasks: &mut Vec<T>,
        fault: Option<Error>,
    ) -> Result<Report> {
        let rank = self.endpoint.rank;
        let fault = fault.or_else(|| plan.miscounted(tasks.len())).or_else(|| {
            let pinned = plan.exports().find(|export| tasks[export.task].pinned())?;
            let cause = "it was pinned after the plan to move it was made";
            Some(Error::new(ErrorKind::InvalidArgument, rank, cause).about_task(pinned.task))
        });
        let start = self.confirm(plan, fault).await?;
        let fault =
            self.ship(plan.legs(), plan.first_bytes, &mut VecStore::of_serde(tasks, rank)).await;
        self.finish_migration(plan, start, weigh(tasks, &plan.report), fault).await
    }

    /// As [`migrate`](Self::migrate), for objects that cannot be weighed again.
    pub(crate) async fn migrate_store(
        &mut self,
        plan: &Plan,
        store: &mut dyn Store,
        fault: Option<Error>,
    ) -> Result<Report> {
        let start = self.confirm(plan, fault).await?;
        let fault = self.ship(plan.legs(), plan.first_bytes, store).await;
        self.finish_migration(plan, start, plan.outcome.clone(), fault).await
    }

    /// Makes sure that all ranks hold parts of one plan before any waits for another.
    async fn confirm(&mut self, plan: &Plan, fault: Option<Error>) -> Result<Instant> {
        self.endpoint.enter(Stage::Named("the confirming of the plan"));
        let own = Serial { value: plan.serial, rank: self.endpoint.rank, odd_rank: None };
        if let Some(odd_rank) = all_reduce(self.endpoint, own, fault).await?.odd_rank {
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                odd_rank,
                "its plan is from another call than the other ranks'",
            ));
        }
        self.accounts.mark_opened();
        Ok(Instant::now())
    }

    pub(super) fn ship<'f>(
        &'f mut self,
        legs: &'f [Leg],
        held: u64,
        store: &'f mut dyn Store,
    ) -> Compiled<'f, Option<Error>> {
        Box::pin(async move {
            let endpoint = self.endpoint;
            endpoint.enter(Stage::Named("migration"));
            if legs.iter().any(|leg| leg.round.is_some()) {
                store.expect_forwarding();
            }
            let mut migrator = Migrator::new(endpoint, &self.settings.options, store, held);
            for Leg { round, routes } in legs {
                let (all, payload) = (endpoint.bytes_sent(), migrator.payload_bytes);
                migrator.run(routes, round.is_some()).await;
                if let Some(round) = *round {
                    let by_round = &mut self.accounts.by_round;
                    by_round.resize(round + 1, Traffic::default());
                    by_round[round].all += endpoint.bytes_sent() - all;
                    by_round[round].payload += migrator.payload_bytes - payload;
                }
            }
            self.accounts.payload_bytes += migrator.payload_bytes;
            migrator.fault
        })
    }

    /// Ends a migration that began at `start`, and puts what the ranks now hold in `report`.
    fn close<'f>(
        &'f mut self,
        start: Instant,
        held: Held,
        fault: Option<Error>,
        report: &'f mut Report,
    ) -> Compiled<'f, Result<FinalTotals>> {
        Box::pin(async move {
            self.accounts.add_migrating(start);
            let totals = self.accounts.close(self.endpoint, self.settings, held, fault).await?;
            let Loads { max, min, mean, discrepancy, imbalance, imbalances, .. } =
                Times::worst(&totals.times, self.settings);
            report.tasks = totals.tasks;
            report.balanced =
                Loads { max, min, mean, discrepancy, imbalance, imbalances, ..report.balanced };
            for (round, traffic) in report.history.iter_mut().zip(&totals.by_round) {
                round.payload_bytes = traffic.payload;
                round.control_bytes += traffic.control();
            }
            self.payback.note_migration(totals.migrating, report.bytes_moved);
            Ok(totals)
        })
    }

    fn finish_planning(&mut self, report: &mut Report, totals: &FinalTotals) {
        report.payload_bytes = totals.traffic.payload;
        report.control_bytes = totals.traffic.control();
        report.seconds.plan = totals.opening + totals.planning;
        self.payback.note_planning(report.seconds.plan);
    }

    async fn finish_migration(
        &mut self,
        plan: &Plan,
        start: Instant,
        held: Held,
        fault: Option<Error>,
    ) -> Result<Report> {
        let mut report = plan.report.clone();
        let totals = self.close(start, held, fault, &mut report).await?;
        report.payload_bytes = totals.traffic.payload;
        report.control_bytes += totals.traffic.control();
        report.seconds.migrate = totals.opening + totals.migrating;
        Ok(report)
    }
}

/// What the rank holds once the plan is carried out.
fn planned(holdings: &Holdings<'_>) -> Held {
    let further_loads =
        holdings.details.as_ref().map(|details| details.loads()).unwrap_or_default();
    Held { tasks: holdings.side.tasks() as usize, load: holdings.load(), further_loads }
}

/// By as many weights as `report` has.
fn weigh<T: Task>(tasks: &[T], report: &Report) -> Held {
    let (mut load, mut further) =
        (Sum::default(), vec![Sum::default(); report.initial.imbalances.len().saturating_sub(1)]);
    for task in tasks {
        load.add(task.weight());
        further.iter_mut().zip(task.further_weights()).for_each(|(load, weight)| load.add(weight));
    }
    Held {
        tasks: tasks.len(),
        load: load.value(),
        further_loads: further.into_iter().map(Sum::value).collect(),
    }
}

#[derive(Serialize, Deserialize)]
struct Serial {
    value: u64,
    rank: usize,
    odd_rank: Option<usize>,
}

impl Merge for Serial {
    fn merge(self, other: Self) -> Self {
        let odd_here = (other.value != self.value).then_some(other.rank);
        Self {
            odd_rank: [self.odd_rank, odd_here, other.odd_rank].into_iter().flatten().min(),
            ..self
        }
    }
}
