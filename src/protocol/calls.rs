//! The collective calls, each as one rank runs it from start to end.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::closing::{self, Closing, Held, Ledger};
use super::economy::Economy;
use super::inventory::Inventory;
use super::plan::Plan;
use super::reduce::{Merge, all_reduce};
use super::routes::Routes;
use super::settings::Settings;
use super::store::{Store, VecStore};
use super::{migrate, rounds};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Migration;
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

    /// What earlier calls cost, which this one weighs and brings up to date.
    pub(crate) fn economy(&mut self) -> &mut Economy {
        &mut self.ledger.economy
    }

    pub(crate) async fn balance<T: Task>(&mut self, tasks: &mut Vec<T>) -> Result<Report> {
        let (endpoint, settings, ledger) = (&self.endpoint, self.settings, &mut self.ledger);
        let rank = endpoint.rank;
        let (mut report, routes) = if settings.options.migration == Migration::EachStep {
            let inventory = Inventory::copy_of(tasks, rank);
            let store: &mut dyn Store = &mut VecStore::of_serde(tasks, rank).forwarding();
            (
                rounds::run(endpoint, settings, inventory, Some(store), ledger).await?.1,
                Routes::default(),
            )
        } else {
            let (holdings, report) =
                rounds::run(endpoint, settings, Inventory::of(tasks, rank), None, ledger).await?;
            (report, Routes::announce(endpoint, holdings).await)
        };
        if report.rounds == 0 {
            return Ok(report);
        }
        let start = Instant::now();
        let fault = self.ship(&routes, &mut VecStore::of_serde(tasks, rank)).await;
        let closing = self.close(start, weigh(tasks), fault, &mut report).await?;
        self.finish_planning(&mut report, &closing);
        report.seconds.migrate = closing.migrating;
        Ok(report)
    }

    /// `serial` tells this plan from the balancer's others.
    pub(crate) async fn plan(&mut self, inventory: Inventory<'_>, serial: u64) -> Result<Plan> {
        let (endpoint, settings) = (&self.endpoint, self.settings);
        let tasks = inventory.totals.tasks;
        let (holdings, mut report) =
            rounds::run(endpoint, settings, inventory, None, &mut self.ledger).await?;
        let load = holdings.side.load.value().max(holdings.side.pinned_load);
        let routes = Routes::announce(endpoint, holdings).await;
        let count = |routes: &std::collections::BTreeMap<_, Vec<_>>| {
            routes.values().map(Vec::len).sum::<usize>()
        };
        let outcome = Held { tasks: tasks + count(&routes.imports) - count(&routes.exports), load };
        if report.rounds > 0 {
            let closing = closing::close(endpoint, settings, &self.ledger, outcome, None).await?;
            self.finish_planning(&mut report, &closing);
        }
        Ok(Plan { routes, report, tasks, rank: self.endpoint.rank, outcome, edition: 0, serial })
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
        let fault = self.ship(&plan.routes, &mut VecStore::of_serde(tasks, rank)).await;
        self.finish_migration(plan, start, weigh(tasks), fault).await
    }

    /// As [`migrate`](Self::migrate), for objects that cannot be weighed again.
    pub(crate) async fn migrate_store(
        &mut self,
        plan: &Plan,
        store: &mut dyn Store,
        fault: Option<Error>,
    ) -> Result<Report> {
        let start = self.confirm(plan, fault).await?;
        let fault = self.ship(&plan.routes, store).await;
        self.finish_migration(plan, start, plan.outcome, fault).await
    }

    /// Makes sure that all ranks hold parts of one plan before any waits for another.
    async fn confirm(&mut self, plan: &Plan, fault: Option<Error>) -> Result<Instant> {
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
        Ok(Instant::now())
    }

    async fn ship(&mut self, routes: &Routes, store: &mut dyn Store) -> Option<Error> {
        self.endpoint.enter(Stage::Named("migration"));
        let outcome = migrate::run(&self.endpoint, self.settings, routes, store).await;
        self.ledger.add_payload(outcome.payload_bytes);
        outcome.fault
    }

    /// Ends a migration that began at `start`, and puts what the ranks now hold in `report`.
    async fn close(
        &mut self,
        start: Instant,
        held: Held,
        fault: Option<Error>,
        report: &mut Report,
    ) -> Result<Closing> {
        self.ledger.add_migrating(start);
        let closing =
            closing::close(&self.endpoint, self.settings, &self.ledger, held, fault).await?;
        (report.tasks, report.balanced) = (closing.tasks, closing.levels.loads(self.settings));
        self.economy().note_migration(closing.migrating, report.bytes_moved);
        Ok(closing)
    }

    fn finish_planning(&mut self, report: &mut Report, closing: &Closing) {
        report.payload_bytes = closing.traffic.payload;
        report.control_bytes = closing.traffic.control();
        report.seconds.plan = closing.opening + closing.planning;
        self.economy().note_planning(report.seconds.plan);
    }

    async fn finish_migration(
        &mut self,
        plan: &Plan,
        start: Instant,
        held: Held,
        fault: Option<Error>,
    ) -> Result<Report> {
        let mut report = plan.report.clone();
        let closing = self.close(start, held, fault, &mut report).await?;
        report.payload_bytes = closing.traffic.payload;
        report.control_bytes += closing.traffic.control();
        report.seconds.migrate = closing.opening + closing.migrating;
        Ok(report)
    }
}

fn weigh<T: Task>(tasks: &[T]) -> Held {
    Held { tasks: tasks.len(), load: tasks.iter().map(Task::weight).collect::<Sum>().value() }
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
