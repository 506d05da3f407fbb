//! What a rank keeps from step to step, and the step itself.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::costs::Costs;
use super::forecast::{Evidence, Noise};
use super::halo::Halo;
use super::history::{History, Table};
use super::rebalance::{Attempt, Outcome};
use super::step::Step;
use super::trigger::{Outlook, Trigger};
use crate::call::{Call, Plan};
use crate::collective::Compiled;
use crate::collective::reduce::{all_reduce, merge_fields};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::plan::Holdings;
use crate::plan::settings::Settings;
use crate::plan::totals::RoundTotals;
use crate::report::RebalancingCause;
use crate::transport::Stage;
use crate::tuning::time_loop as tuning;

/// All but the history, the halo and the rank's own clocks is the same on every rank.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimeLoop {
    history: History,
    noise: Noise,
    trigger: Trigger,
    costs: Costs,
    steps: u64,
    /// The bytes on this rank's links to others, when they were last counted.
    leaving_bytes: Option<f64>,
    halo: Option<Halo>,
    /// What the limits demanded that the last plan could not do.
    unmet: u64,
    /// Whether the caller's clock counts, which a simulator's does not.
    is_timed: bool,
    last_return: Option<Instant>,
    /// What the balancer has spent on migration since then.
    pub(crate) migrating: f64,
    /// The tasks to split, where a plan found them and was not returned.
    pub(crate) unsaid: Option<String>,
}

/// The ranks' times in one phase of the next step.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Phase {
    load: f64,
    variance: f64,
    slowest: f64,
    /// That is of the last step.
    measured: f64,
}

merge_fields! { Phase: merge(load, variance); max(slowest, measured); }

#[derive(Default, Serialize, Deserialize)]
struct Totals {
    phases: Vec<Phase>,
    tasks: u64,
    evidence: Evidence,
    leaving_bytes: f64,
    /// What the limits demand.
    forced: u64,
    /// Whether any rank has set each. Ranks agree on their values, but one may have set the default.
    has_tolerance: bool,
    has_horizon: bool,
    /// The seconds since the last call, and those of them that went to migration.
    away: f64,
    migrating: f64,
}

merge_fields! { Totals: merge(phases, tasks, evidence, leaving_bytes, forced); max(has_tolerance, has_horizon, away, migrating); }

impl TimeLoop {
    pub(crate) fn timed() -> Self {
        Self { is_timed: true, ..Self::default() }
    }

    /// Collective. After an error of the step's, all is as if it had not been made.
    pub(crate) fn end_step<'f, 's: 'f>(
        &'f mut self,
        call: &'f Call<'_>,
        step: Step<'s>,
        serial: u64,
    ) -> Compiled<'f, Result<Option<Plan>>> {
        Box::pin(async move {
            let outcome = self.decide(call, &step, serial).await;
            (self.last_return, self.migrating) = (self.is_timed.then(Instant::now), 0.0);
            outcome
        })
    }

    async fn decide(
        &mut self,
        call: &Call<'_>,
        step: &Step<'_>,
        serial: u64,
    ) -> Result<Option<Plan>> {
        let (settings, options) = (call.settings, &call.settings.options);
        let totals = self.record(call, step).await?;
        let (ranks, per_byte) = (call.endpoint.ranks as f64, self.costs.per_byte(options));
        let speed = settings.limits.speeds.total;
        let outlook = Outlook {
            slowest: totals.phases.iter().map(|phase| phase.slowest).sum(),
            mean: totals.phases.iter().map(|phase| phase.load / speed).sum(),
            deviation: totals.phases.iter().map(|phase| (phase.variance / ranks).sqrt()).sum(),
            cut: per_byte * totals.leaving_bytes / ranks,
        };
        let tolerance = totals.has_tolerance.then_some(options.tolerance);
        let horizon = totals.has_horizon.then_some(options.horizon);
        let cost = self.costs.of_rebalancing(options, self.trigger.traffic);
        self.unmet = self.unmet.min(totals.forced);
        let forced = (totals.forced > self.unmet).then_some(RebalancingCause::Limit);
        let Some(cause) = forced.or(self.trigger.step(&outlook, tolerance.unwrap_or(0.0), cost))
        else {
            return Ok(None);
        };

        let Self { history, noise, trigger, costs, .. } = self;
        let mean_tasks = totals.tasks.max(1) as f64 / ranks;
        let surcharge = match self.halo {
            Some(halo) => per_byte * halo.per_task(step.ids.len() as f64, mean_tasks),
            None => Halo::surface(outlook.cut, mean_tasks),
        } * (speed / ranks);
        let attempt = Attempt {
            call,
            step,
            table: &history.own,
            noise,
            trigger,
            costs,
            outlook,
            cause,
            surcharge,
            tolerance,
            horizon,
        };
        let Outcome { plan, lesson, unmet, arriving, warning } = attempt.run(serial).await?;
        if self.is_timed {
            self.costs
                .note_plan(plan.report.seconds.plan, lesson.is_taken.then_some(lesson.traffic));
        }
        self.halo = Some(Halo::after(&plan, lesson.is_taken, call.endpoint.ranks));
        let plan = lesson.is_taken.then_some(plan);
        self.trigger.learn(lesson);
        self.unsaid = warning.filter(|_| plan.is_none());
        self.unmet = if plan.is_some() { unmet } else { totals.forced };
        (self.history.arriving, self.leaving_bytes) = (arriving, None);
        Ok(plan)
    }

    /// Collective: the one reduction of a step.
    async fn record(&mut self, call: &Call<'_>, step: &Step<'_>) -> Result<Totals> {
        let Call { endpoint, settings, .. } = *call;
        let rank = endpoint.rank;
        if !settings.hosts(endpoint).are_parts() {
            return Err(Error::about_parts(0));
        }
        endpoint.enter(Stage::Named("the end of a step"));
        let away = self.last_return.map_or(0.0, |last| last.elapsed().as_secs_f64());
        // A drained rank has no speed to go by.
        let speed = |phase| Some(settings.speeds_of(phase).of(rank)).filter(|&speed| speed > 0.0);
        let speeds: Vec<f64> =
            (0..=step.further_width).map(|phase| speed(phase).unwrap_or(1.0)).collect();
        let invalid =
            |(task, cause)| Error::new(ErrorKind::InvalidTask, rank, cause).about_task(task);
        let update = step
            .check(rank)
            .and_then(|()| self.history.update(step, &speeds, &self.noise).map_err(invalid));
        let Options { has_tolerance, has_horizon, .. } = settings.options;
        let mut own = Totals {
            has_tolerance,
            has_horizon,
            away,
            migrating: self.migrating,
            ..Totals::default()
        };
        if let Ok(update) = &update {
            let places = update.places.as_ref().unwrap_or(&self.history.places);
            let counted =
                self.leaving_bytes.filter(|_| !self.steps.is_multiple_of(*tuning::STEPS_A_COUNT));
            // A link's bytes are checked when there is a plan to make.
            own.leaving_bytes = counted.unwrap_or_else(|| (step.leaving_bytes)(places).max(0.0));
            own.phases = phases(&update.table, step, &speeds, &self.noise);
            own.phases[0].slowest +=
                self.halo.map_or(0.0, Halo::excess) * self.costs.per_byte(&settings.options);
            (own.tasks, own.evidence) = (step.ids.len() as u64, update.evidence);
            own.forced = forced(step, rank, settings);
        }
        let leaving_bytes = own.leaving_bytes;
        let totals = all_reduce(endpoint, own, update.as_ref().err().cloned()).await?;
        self.history.adopt(update?);
        self.noise.learn(totals.evidence);
        (self.steps, self.leaving_bytes) = (self.steps + 1, Some(leaving_bytes));
        if totals.away > 0.0 {
            let computing: f64 = totals.phases.iter().map(|phase| phase.measured).sum();
            self.costs.note_step(totals.away - computing, totals.migrating, &settings.options);
        }
        Ok(totals)
    }
}

/// Those of one rank, which has these `speeds`.
fn phases(table: &Table, step: &Step<'_>, speeds: &[f64], noise: &Noise) -> Vec<Phase> {
    let phase = |(number, speed): (usize, &f64)| {
        let mut phase = Phase::default();
        for (task, row) in table.rows().enumerate() {
            let estimate = row[number].estimate(1.0, noise);
            phase.load += estimate.seconds;
            phase.variance += estimate.variance;
            phase.measured += step.seconds(task, number);
        }
        let variance = phase.variance / (speed * speed);
        let slowest = phase.load / speed - *tuning::SURE_DEVIATIONS * variance.sqrt();
        Phase { slowest: slowest.max(0.0), variance, ..phase }
    };
    speeds.iter().enumerate().map(phase).collect()
}

/// What the limits demand of this rank.
fn forced(step: &Step<'_>, rank: usize, settings: &Settings) -> u64 {
    if !settings.limits.restrict_ranks() {
        return 0;
    }
    let inventory = (step.inventory)(rank);
    let holdings = Holdings::new(inventory.source, &inventory.totals, rank, settings);
    RoundTotals::of(&holdings, settings, None).forced()
}
