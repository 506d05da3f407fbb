//! Plans for the forecasts, and judges whether that plan is worth carrying out.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::costs::Costs;
use super::forecast::Noise;
use super::history::Table;
use super::splits::{self, Heaviest};
use super::step::Step;
use super::trigger::{Lesson, Outlook, Trigger};
use crate::call::{Call, Plan};
use crate::collective::exchange::exchange;
use crate::collective::reduce::{all_reduce, merge_fields};
use crate::error::Result;
use crate::options::Options;
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::report::{Loads, Rebalancing, RebalancingCause};
use crate::strategy::details::Columns;
use crate::task::TaskInfo;
use crate::transport::Stage;
use crate::tuning::time_loop as tuning;

pub(super) struct Attempt<'a, 's> {
    pub(super) call: &'a Call<'a>,
    pub(super) step: &'a Step<'s>,
    pub(super) table: &'a Table,
    pub(super) noise: &'a Noise,
    pub(super) trigger: &'a Trigger,
    pub(super) costs: &'a Costs,
    pub(super) outlook: Outlook,
    pub(super) cause: RebalancingCause,
    /// What a task adds to its rank's time by the links that it brings.
    pub(super) surcharge: f64,
    /// Those that the caller has set.
    pub(super) tolerance: Option<f64>,
    pub(super) horizon: Option<f64>,
}

pub(super) struct Outcome {
    pub(super) plan: Plan,
    pub(super) lesson: Lesson,
    /// What the limits still demand under the plan.
    pub(super) unmet: u64,
    /// The histories of the tasks that the plan brings.
    pub(super) arriving: Vec<Table>,
    pub(super) warning: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Moves {
    /// The bytes that a rank sends and receives.
    traffic: u64,
    heaviest: Heaviest,
}

merge_fields! { Moves: max(traffic); merge(heaviest); }

impl Attempt<'_, '_> {
    /// Collective.
    pub(super) async fn run(self, serial: u64) -> Result<Outcome> {
        let (endpoint, options) = (self.call.endpoint, &self.call.settings.options);
        let (settings, (inventory, tasks)) = (self.settings(), self.forecast_inventory());
        let mut plan =
            Call::new(endpoint, &settings, Instant::now()).plan(inventory, serial).await?;

        endpoint.enter(Stage::Named("the weighing of a plan"));
        let mobile = tasks.iter().zip(&self.step.ids).filter(|(task, _)| !task.pinned);
        let copies = plan.block_imports().chain(plan.block_exports()).map(|copy| copy.bytes);
        let own = Moves {
            traffic: plan
                .exports()
                .chain(plan.imports())
                .map(|task| task.bytes)
                .chain(copies)
                .sum(),
            heaviest: Heaviest::of(mobile.map(|(task, &id)| (task.weight, id)), &plan.report),
        };
        let Moves { traffic, heaviest } = all_reduce(endpoint, own, None).await?;
        let report = &mut plan.report;
        let to_split = heaviest.splits(report.balanced.mean * settings.limits.speeds.top);
        let warning = splits::warning(&to_split, report.imbalance_floor);
        report.warnings.extend(warning.clone());

        let [before, after] = [&report.initial, &report.balanced].map(|loads| self.seconds(loads));
        let steps = self.horizon.unwrap_or(self.trigger.lifetime());
        let seconds_spent = self.costs.of_rebalancing(options, traffic as f64);
        let saved = before - after;
        // Even under a perfect balance, the greatest of n forecasts exceeds their mean by √(2 ln n) deviations.
        let by_chance = (2.0 * (endpoint.ranks as f64).ln()).sqrt() * self.outlook.deviation;
        let surely_saved = saved - *tuning::DOUBT * by_chance;
        let pays = surely_saved * steps > seconds_spent - self.costs.sunk(options);
        let is_taken = report.tasks_moved > 0 && (pays || self.cause == RebalancingCause::Limit);
        let cuts =
            report.balanced.cut.zip(report.initial.cut).filter(|cuts| is_taken && cuts.1 > 0.0);
        let lesson = Lesson {
            imbalance: report.balanced.imbalance,
            cut_kept: cuts.map_or(1.0, |(after, before)| after / before),
            traffic: traffic as f64,
            is_taken,
        };
        report.rebalancing = Some(Rebalancing {
            cause: self.cause,
            seconds_saved_a_step: saved,
            steps: steps.min(f64::MAX),
            seconds_spent,
            to_split,
        });
        let arriving = if is_taken { self.send_histories(&plan).await? } else { Vec::new() };
        Ok(Outcome { unmet: plan.unmet, plan, lesson, arriving, warning })
    }

    /// The caller's, with a tolerance and a horizon where it has set none.
    fn settings(&self) -> Settings {
        let Settings { options, nodes, schedule, .. } = self.call.settings;
        let cost = self.costs.of_rebalancing(options, self.trigger.traffic);
        let chosen = Options {
            tolerance: self.tolerance.unwrap_or(self.trigger.tolerance(&self.outlook, cost)),
            horizon: self.horizon.unwrap_or(*tuning::HORIZON_PERIODS * self.trigger.lifetime()),
            payback_steps: None,
            ..options.clone()
        };
        Settings::new(chosen, Rc::clone(nodes), schedule.clone())
    }

    /// The tasks, with their forecasts as weights.
    fn forecast_inventory(&self) -> (Inventory<'_>, Rc<[TaskInfo]>) {
        let (rank, steps) = (self.call.endpoint.rank, self.trigger.foresight());
        let measured = (self.step.inventory)(rank);
        let forecast = move |task: usize, phase: usize| {
            self.table.row(task)[phase].with_margin(steps, self.noise)
        };
        let mut tasks = measured.source.all();
        tasks
            .iter_mut()
            .enumerate()
            .for_each(|(task, info)| info.weight = (forecast(task, 0) + self.surcharge).max(0.0));
        let tasks: Rc<[TaskInfo]> = tasks.into();
        let (listed, count, width) = (Rc::clone(&tasks), tasks.len(), self.table.width());
        let mut weighed = Inventory::from_fn(count, rank, move |task| listed[task]);
        weighed.totals.has = measured.totals.has;
        let details = move || {
            let row = |task| (1..width).map(move |phase| forecast(task, phase));
            Columns { weights: (0..count).flat_map(row).collect(), ..(measured.details)() }
        };
        let (source, totals, details) = (weighed.source, weighed.totals, Box::new(details));
        (Inventory { source, totals, details, ..measured }, tasks)
    }

    /// What a step takes with these `loads`.
    fn seconds(&self, loads: &Loads) -> f64 {
        let Call { endpoint, settings, .. } = *self.call;
        // Both ends of a link spend time on it.
        let bytes = 2.0 * loads.cut.unwrap_or(0.0) / endpoint.ranks as f64;
        let imbalance = match &*loads.imbalances {
            [] => loads.imbalance,
            each => each.iter().sum::<f64>() / each.len() as f64,
        };
        imbalance * self.outlook.mean + bytes * self.costs.per_byte(&settings.options)
    }

    /// Collective.
    async fn send_histories(&self, plan: &Plan) -> Result<Vec<Table>> {
        let mut leaving = BTreeMap::<usize, Vec<usize>>::new();
        plan.exports().for_each(|export| leaving.entry(export.to).or_default().push(export.task));
        let copy = |(to, tasks): (usize, Vec<usize>)| (to, self.table.select(tasks.into_iter()));
        let outgoing: Vec<_> = leaving.into_iter().map(copy).collect();
        let arrived = exchange(self.call.endpoint, &outgoing, None).await?;
        Ok(arrived.into_iter().map(|(_, table)| table).collect())
    }
}
