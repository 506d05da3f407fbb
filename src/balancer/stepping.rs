//! The calls that a simulation makes in every step.

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Balancer;
use crate::call::Plan;
use crate::error::Result;
use crate::migrate::routes::Routes;
use crate::offload::{self, Objects, Rows};
use crate::plan::tasks::inventory::Inventory;
use crate::report::Report;
use crate::task::{Task, TaskInfo};
use crate::time_loop::Step;
use crate::transport::mpi::console;

impl Balancer {
    /// **Collective.** Call it after every step, with each task's [`weight`](Task::weight) the seconds
    /// that it took in that step. It returns a plan only when rebalancing pays.
    ///
    /// Every task needs an [id](Task::global_id), by which the balancer keeps its history and forecasts
    /// its time. A task that is not listed is gone, and a new one takes its [parent](Task::task_parent)'s
    /// history. Neither an error nor a plan that is ignored loses any.
    pub fn end_step<T: Task>(&mut self, tasks: &[T]) -> Result<Option<Plan>> {
        self.end_step_with(Step::of(tasks))
    }

    /// **Collective.** [`end_step`](Self::end_step), and [`migrate`](Self::migrate) if that gives a plan.
    pub fn balance_step<T: Task>(&mut self, tasks: &mut Vec<T>) -> Result<Option<Report>> {
        self.end_step(tasks)?.map(|plan| self.migrate(&plan, tasks)).transpose()
    }

    pub(crate) fn end_step_with(&mut self, step: Step<'_>) -> Result<Option<Plan>> {
        self.plans_made += 1;
        let (serial, mut time_loop) = (self.plans_made, std::mem::take(&mut self.time_loop));
        let outcome = self.call(async |call| time_loop.end_step(call, step, serial).await);
        // With no plan there is no report to say so.
        if let Some(warning) = time_loop.unsaid.take()
            && !std::mem::replace(&mut self.has_named_splits, true)
            && self.rank() == 0
        {
            console::warn(&warning);
        }
        self.time_loop = time_loop;
        let Some(mut plan) = outcome? else { return Ok(None) };
        plan.settings_id = self.settings_id;
        self.complete(&mut plan.report);
        Ok(Some(plan))
    }

    /// **Collective.** Returns what `function` gives for each of `tasks`, in order. It runs on whichever
    /// rank has room, going by the tasks' weights, pins and bytes, and no task changes owner.
    ///
    /// If it fails or panics on any rank, all get that error.
    pub fn offload<T: Task, R: Serialize + DeserializeOwned, E: Display>(
        &mut self,
        tasks: &[T],
        function: impl FnMut(&T) -> Result<R, E>,
    ) -> Result<Vec<R>> {
        let mut objects = Objects::new(tasks, function);
        let inventory =
            Inventory::from_fn(tasks.len(), self.rank(), |task| TaskInfo::of(&tasks[task]));
        let routes = self.route_rows(inventory)?;
        self.compute_rows(routes, tasks.len(), &mut objects)?;
        Ok(objects.into_results())
    }

    pub(crate) fn route_rows(&mut self, inventory: Inventory<'_>) -> Result<Routes> {
        self.call(async |call| offload::route(call, inventory).await)
    }

    /// This is a call of its own, so that ranks wait for the caller's function as they do for a late rank.
    pub(crate) fn compute_rows(
        &mut self,
        routes: Routes,
        count: usize,
        rows: &mut dyn Rows,
    ) -> Result<()> {
        self.transport.run(async |endpoint| offload::compute(&endpoint, routes, count, rows).await)
    }
}
