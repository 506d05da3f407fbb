//! The report as planning leaves it, with its warnings.

use crate::plan::Planner;
use crate::plan::settings::Settings;
use crate::plan::totals::{Breach, RoundTotals};
use crate::report::{Report, Seconds, StopReason};

pub(super) fn draft(
    settings: &Settings,
    planner: &mut Planner<'_>,
    stop_reason: StopReason,
) -> Report {
    let history = std::mem::take(&mut planner.history);
    let last = &planner.latest;
    Report {
        algorithm: settings.options.algorithm,
        seed: settings.options.seed,
        ranks: settings.nodes.ranks(),
        nodes: settings.nodes.count(),
        tasks: planner.tasks.tasks,
        colours: settings.schedule.colours(&settings.nodes),
        rounds: history.len(),
        stop_reason,
        initial: planner.opening.levels.loads(settings),
        balanced: last.levels.loads(settings),
        imbalance_floor: planner.imbalance_floor(),
        tasks_moved: last.tasks_moved,
        weight_moved: last.weight_moved,
        bytes_moved: last.bytes_moved,
        bytes_within_nodes: last.bytes_moved - last.bytes_across_nodes,
        bytes_across_nodes: last.bytes_across_nodes,
        task_hops: last.hops,
        payload_bytes: 0,
        control_bytes: last.bytes_sent,
        seconds: Seconds::default(),
        history,
        warnings: warnings(settings, last, stop_reason),
    }
}

fn warnings(settings: &Settings, totals: &RoundTotals, stop_reason: StopReason) -> Vec<String> {
    let options = &settings.options;
    let obstacle = match stop_reason {
        StopReason::BudgetSpent => "the budget of bytes moved is spent",
        StopReason::RoundLimit => "the round limit came first",
        StopReason::Interrupted => "planning was interrupted",
        _ if options.max_bytes_per_rank.is_some() => "no partner had room under the memory cap",
        _ => "no partner could take them",
    };
    let explain = |breach: &Breach, problem: String| {
        let others = if breach.ranks > 1 {
            format!(" and {} more", breach.ranks - 1)
        } else {
            String::new()
        };
        let cause = match breach.curable {
            0 => "pinned tasks cannot move".to_owned(),
            curable if curable == breach.amount => obstacle.to_owned(),
            _ => format!("some tasks are pinned, and {obstacle}"),
        };
        (breach.ranks > 0)
            .then(|| format!("rank {}{others}: {problem}, because {cause}", breach.lowest_rank))
    };
    let is_short = matches!(stop_reason, StopReason::NoFurtherGain | StopReason::BudgetSpent)
        && options.tolerance > 0.0;
    let imbalance = totals.levels.loads(settings).imbalance;
    let limit = match (stop_reason, options.max_moved_bytes) {
        (StopReason::BudgetSpent, Some(budget)) => {
            Some(format!("the budget of {budget} bytes moved buys no lower maximum"))
        }
        _ => options
            .max_bytes_per_rank
            .map(|cap| format!("no better split was found under the memory cap of {cap} bytes")),
    };
    let short = limit
        .filter(|_| is_short && imbalance > 1.0 + options.tolerance)
        .map(|limit| format!("max/mean stays at {imbalance:.4}, above the tolerance: {limit}"));
    let breaches = settings.limits.each().zip(&totals.breaches);
    breaches
        .filter_map(|(limit, breach)| explain(breach, limit.describe(breach.amount)))
        .chain(short)
        .collect()
}
