//! The collective calls, each as one rank runs it from start to end.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::closing::{self, Closing, Held, Ledger};
use super::inventory::Inventory;
use super::reduce::{Merge, all_reduce};
use super::routes::Routes;
use super::settings::Settings;
use super::store::{Store, VecStore};
use super::{migrate, rounds};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Migration;
use crate::plan::Plan;
use crate::report::Report;
use crate::sum::Sum;
use crate::task::Task;
use crate::transport::{Endpoint, Stage};

/// One rank's context for one call.
pub(crate) struct Call<'a> {
    endpoint: Endpoint<'a>,
    settings: &'a Settings,
    ledger: Ledger,
}

impl<'a> Call<'a> {
    pub(crate) fn new(endpoint: Endpoint<'a>, settings: &'a Settings, start: Instant) -> Self {
        Self { endpoint, settings, ledger: Ledger::since(start) }
    }

    pub(crate) async fn balance<T: Task>(self, tasks: &mut Vec<T>) -> Result<Report> {
        let Self { endpoint, settings, mut ledger } = self;
        let rank = endpoint.rank;
        let (mut report, routes) = if settings.options.migration == Migration::EachStep {
            let inventory = Inventory::copy_of(tasks, rank);
            let store: &mut dyn Store = &mut VecStore::new(tasks, rank, true);
            (
                rounds::run(&endpoint, settings, inventory, Some(store), &mut ledger).await?.1,
                Routes::default(),
            )
        } else {
            let (holdings, report) =
                rounds::run(&endpoint, settings, Inventory::of(tasks, rank), None, &mut ledger)
                    .await?;
            (report, Routes::announce(&endpoint, holdings).await)
        };
        if report.rounds == 0 {
            return Ok(report);
        }
        let start = Instant::now();
        endpoint.enter(Stage::Named("migration"));
        let outcome =
            migrate::run(&endpoint, settings, &routes, &mut VecStore::new(tasks, rank, false))
                .await;
        let held = weigh(tasks);
        ledger.add_migration(&outcome, start);
        let closing = closing::close(&endpoint, settings, &ledger, held, outcome.fault).await?;
        finish_planning(&mut report, &closing);
        (report.tasks, report.balanced) = (closing.tasks, closing.levels.loads(settings));
        report.seconds.migrate = closing.migrating;
        Ok(report)
    }

    /// `serial` tells this plan from the balancer's others.
    pub(crate) async fn plan(self, inventory: Inventory<'_>, serial: u64) -> Result<Plan> {
        let Self { endpoint, settings, mut ledger } = self;
        let tasks = inventory.totals.tasks;
        let (holdings, mut report) =
            rounds::run(&endpoint, settings, inventory, None, &mut ledger).await?;
        let held = Held { tasks, load: holdings.side.load.value() };
        let routes = Routes::announce(&endpoint, holdings).await;
        if report.rounds > 0 {
            finish_planning(
                &mut report,
                &closing::close(&endpoint, settings, &ledger, held, None).await?,
            );
        }
        Ok(Plan { routes, report, tasks, rank: endpoint.rank, edition: 0, serial })
    }

    /// `fault` is this rank's reason, if any, to refuse the plan.
    pub(crate) async fn migrate<T: Task>(
        mut self,
        plan: &Plan,
        tasks: &mut Vec<T>,
        fault: Option<Error>,
    ) -> Result<Report> {
        let rank = self.endpoint.rank;
        let fault = fault.or_else(|| miscounted(plan, tasks.len(), rank)).or_else(|| {
            let pinned = plan.exports().find(|export| tasks[export.task].pinned())?;
            let cause = "it was pinned after the plan to move it was made";
            Some(Error::new(ErrorKind::InvalidArgument, rank, cause).about_task(pinned.task))
        });
        self.confirm(plan, fault).await?;
        let start = Instant::now();
        let outcome = migrate::run(
            &self.endpoint,
            self.settings,
            &plan.routes,
            &mut VecStore::new(tasks, rank, false),
        )
        .await;
        let held = weigh(tasks);
        self.ledger.add_migration(&outcome, start);
        let closing =
            closing::close(&self.endpoint, self.settings, &self.ledger, held, outcome.fault)
                .await?;
        let mut report = after_migration(plan, &closing);
        (report.tasks, report.balanced) = (closing.tasks, closing.levels.loads(self.settings));
        Ok(report)
    }

    /// Makes sure that all ranks hold parts of one plan before any waits for another.
    async fn confirm(&mut self, plan: &Plan, fault: Option<Error>) -> Result<()> {
        self.endpoint.enter(Stage::Named("the confirming of the plan"));
        let own = Serial { value: plan.serial, rank: self.endpoint.rank, odd_rank: None };
        if let Some(odd_rank) = all_reduce(&self.endpoint, own, fault).await?.odd_rank {
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                odd_rank,
                "its plan is from another call than the other ranks'",
            ));
        }
        self.ledger.mark_opened();
        self.endpoint.enter(Stage::Named("migration"));
        Ok(())
    }
}

fn miscounted(plan: &Plan, tasks: usize, rank: usize) -> Option<Error> {
    (tasks != plan.tasks).then(|| {
        let cause = format!("the plan was made for {} tasks, but it holds {tasks}", plan.tasks);
        Error::new(ErrorKind::InvalidArgument, rank, cause)
    })
}

fn weigh<T: Task>(tasks: &[T]) -> Held {
    Held { tasks: tasks.len(), load: tasks.iter().map(Task::weight).collect::<Sum>().value() }
}

fn finish_planning(report: &mut Report, closing: &Closing) {
    report.payload_bytes = closing.traffic.payload;
    report.control_bytes = closing.traffic.control();
    report.seconds.plan = closing.opening + closing.planning;
}

fn after_migration(plan: &Plan, closing: &Closing) -> Report {
    let mut report = plan.report.clone();
    report.payload_bytes = closing.traffic.payload;
    report.control_bytes += closing.traffic.control();
    report.seconds.migrate = closing.opening + closing.migrating;
    report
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
