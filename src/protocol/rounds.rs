//! Planning: rounds of colour steps, each ending in one reduction.

use std::time::Instant;

use super::closing::{self, Ledger};
use super::holdings::Holdings;
use super::inventory::Inventory;
use super::reduce::{self, all_reduce};
use super::routes::Routes;
use super::settings::Settings;
use super::steering::Steering;
use super::step::Step;
use super::store::Store;
use super::tally::{Survey, Tally};
use super::{budget, migrate};
use crate::error::{Error, Result};
use crate::report::{Report, Round, StopReason};
use crate::split::pair::Goal;
use crate::transport::{Endpoint, Stage};

/// Plans, and moves objects in every step if given a `store`. The report is complete only if no
/// round ran; otherwise it still wants closing.
pub(super) async fn run<'a>(
    endpoint: &'a Endpoint<'a>,
    settings: &'a Settings,
    mut inventory: Inventory<'a>,
    mut store: Option<&mut dyn Store>,
    ledger: &mut Ledger,
) -> Result<(Holdings<'a>, Report)> {
    endpoint.enter(Stage::Named("the opening reduction"));
    let survey = Survey::of(&inventory.totals, endpoint.rank, settings, ledger.elapsed());
    let fault = inventory.fault.take();
    let mut holdings = Holdings::new(inventory, endpoint.rank, settings);
    let own = (survey, Tally::of(&holdings, settings, None, ledger.traffic(endpoint)));
    let (survey, mut opening) = all_reduce(endpoint, own, fault).await?;
    opening.traffic.all += reduce::traffic(endpoint, &own);
    ledger.mark_opened();
    survey.check(&opening.levels, settings)?;

    // Under a cap, a rank would have to keep room for a whole bundle.
    if settings.options.max_bytes_per_rank.is_none() {
        holdings.bundles.enable(survey.mobile_load / endpoint.ranks as f64);
    }
    let mut steering = Steering::new(settings, survey, &opening);
    // A budget that covers every task cannot bind.
    let budget = settings.options.max_moved_bytes.filter(|&budget| budget < survey.mobile_bytes);
    let mut is_short = false;
    let mut tally = opening;
    let mut history = Vec::new();
    let prospect = steering.prospect(&opening);
    let mut stop_reason = loop {
        let round = history.len();
        match steering.verdict(&tally, round) {
            Some(StopReason::NoFurtherGain) if is_short => break StopReason::BudgetSpent,
            Some(reason) => break reason,
            None => {}
        }
        if round == 0
            && prospect
                .as_ref()
                .is_some_and(|prospect| !ledger.economy.planning_pays(prospect, store.is_some()))
        {
            break StopReason::NotWorthwhile;
        }
        let mut goal = steering.goal(&tally);
        if let Some(budget) = budget {
            holdings.list_surplus(goal.mean);
            ration(endpoint, &mut holdings, &mut goal, &tally, budget).await?;
            is_short = goal.rationed;
        }
        let step = Step { endpoint, settings, goal: &goal, round };
        let mut fault = None;
        for meeting in
            settings.schedule.meetings(&settings.nodes, endpoint.rank, round, steering.reach)
        {
            endpoint.enter(Stage::Step { round, step: meeting.step });
            let held = holdings.side.memory.held;
            let handover = step.meet(&mut holdings, meeting).await;
            if let Some(store) = &mut store {
                let start = Instant::now();
                let mut routes =
                    Routes::between(meeting.peer, &handover.given, &handover.taken, held);
                holdings.bundles.open_up(endpoint, &mut routes, true).await;
                let outcome = migrate::run(endpoint, settings, &routes, *store).await;
                ledger.add_migrating(start);
                ledger.add_payload(outcome.payload_bytes);
                holdings.side.halted |= !outcome.is_whole;
                fault = Error::first(fault, outcome.fault);
            }
            holdings.take(handover.taken);
        }
        endpoint.enter(Stage::RoundEnd { round });
        let own = Tally::of(&holdings, settings, Some(steering.aim()), ledger.traffic(endpoint));
        let mut next = all_reduce(endpoint, own, fault).await?;
        next.traffic.all += reduce::traffic(endpoint, &own);
        history.push(record(settings, &tally, &next));
        log(endpoint.rank, &history, &holdings);
        steering.observe(&tally, &next);
        tally = next;
    };
    let is_open = store.is_none() && tally.tasks_moved > 0;
    if let Some(prospect) = prospect.filter(|_| is_open)
        && !ledger.economy.migrating_pays(&prospect, tally.levels.max, tally.bytes_moved)
    {
        holdings.abandon();
        (tally, stop_reason) = (Tally { hops: tally.hops, ..opening }, StopReason::NotWorthwhile);
    }
    let mut report = closing::draft(settings, &survey, [&opening, &tally], stop_reason, history);
    report.imbalance_floor = steering.imbalance_floor();
    report.seconds.plan = survey.seconds.max(ledger.elapsed());
    ledger.economy.note_imbalance(report.balanced.imbalance);
    Ok((holdings, report))
}

/// Sets the rank's allowance, and raises the ceiling to what the budget can reach.
async fn ration(
    endpoint: &Endpoint<'_>,
    holdings: &mut Holdings<'_>,
    goal: &mut Goal,
    tally: &Tally,
    budget: u64,
) -> Result<()> {
    endpoint.enter(Stage::Named("the sharing of the budget"));
    let share =
        budget::share(endpoint, holdings, goal, tally.levels.max, budget - tally.bytes_moved)
            .await?;
    holdings.side.allowance = share.allowance;
    if let Some(level) = share.short_at {
        (goal.ceiling, goal.polish, goal.rationed) = (level, false, true);
    }
    Ok(())
}

fn record(settings: &Settings, before: &Tally, after: &Tally) -> Round {
    let loads = after.levels.loads(settings);
    Round {
        discrepancy: loads.discrepancy,
        imbalance: loads.imbalance,
        task_hops: after.hops - before.hops,
        payload_bytes: after.traffic.payload - before.traffic.payload,
        control_bytes: after.traffic.control() - before.traffic.control(),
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
