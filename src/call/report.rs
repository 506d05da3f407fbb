//! The report as planning leaves it, with its warnings.

use crate::limits::Limit;
use crate::options::Algorithm;
use crate::plan::Planner;
use crate::plan::settings::Settings;
use crate::plan::totals::{Breach, RoundTotals};
use crate::report::{Report, Seconds, StopReason};

pub(super) fn draft(planner: &mut Planner<'_>, stop_reason: StopReason) -> Report {
    let (settings, history) = (planner.settings, std::mem::take(&mut planner.history));
    let (last, has_blocks) = (&planner.latest, planner.holdings.blocks().count > 0);
    let (mut initial, mut balanced) = (planner.opening().loads(settings), last.loads(settings));
    if let Some([first, cut]) = planner.cuts() {
        first.add_to(&mut initial);
        cut.add_to(&mut balanced);
    }
    Report {
        algorithm: settings.options.algorithm,
        seed: settings.options.seed,
        ranks: settings.nodes.ranks(),
        nodes: settings.nodes.count(),
        tasks: planner.tasks.tasks,
        colours: settings.schedule.colours(&settings.nodes),
        rounds: history.len(),
        stop_reason,
        initial,
        balanced,
        links_derived: planner.tasks.has.derived_links(),
        imbalance_floor: planner.target.imbalance_floor(),
        tasks_moved: last.tasks_moved,
        weight_moved: last.weight_moved,
        bytes_moved: last.bytes_moved,
        bytes_within_nodes: last.bytes_moved - last.bytes_across_nodes,
        bytes_across_nodes: last.bytes_across_nodes,
        blocks_copied: has_blocks.then_some(last.copies.count),
        block_bytes_copied: has_blocks.then_some(last.copies.bytes),
        task_hops: last.hops,
        payload_bytes: 0,
        control_bytes: last.bytes_sent,
        seconds: Seconds::default(),
        history,
        rebalancing: None,
        warnings: breaches(settings, last, stop_reason)
            .chain(shortfall(settings, planner, stop_reason))
            .chain(minor_components(planner))
            .chain(planner.cheaper_plan())
            .collect(),
    }
}

/// Warns where parts were to be connected, and some are not.
fn minor_components(planner: &Planner<'_>) -> Option<String> {
    let options = &planner.settings.options;
    let [_, cut] = planner.cuts().filter(|_| options.connected)?;
    let cause = match options.algorithm {
        Algorithm::Refine => {
            "no way was found to join them within the tolerance and the limits, or no link joins them"
        }
        _ => "only refine weighs links",
    };
    let count = cut.minor_components;
    (count > 0).then(|| format!("not every rank is connected: there are {count} pieces beyond one a rank, because {cause}"))
}

/// One warning for each limit that is still broken.
fn breaches(
    settings: &Settings,
    totals: &RoundTotals,
    stop_reason: StopReason,
) -> impl Iterator<Item = String> {
    let obstacle = move |limit: &dyn Limit| match stop_reason {
        StopReason::BudgetSpent => "the budget of bytes moved is spent",
        StopReason::RoundLimit => "the round limit came first",
        StopReason::Interrupted => "planning was interrupted",
        _ => limit.obstacle(),
    };
    let broken =
        settings.limits.each().zip(&totals.breaches).filter(|(_, breach)| breach.ranks > 0);
    broken.map(move |(limit, &Breach { ranks, lowest_rank, amount, curable, .. })| {
        let others = if ranks > 1 { format!(" and {} more", ranks - 1) } else { String::new() };
        let cause = match curable {
            0 => "pinned tasks cannot move".to_owned(),
            _ if curable == amount => obstacle(limit).to_owned(),
            _ => format!("some tasks are pinned, and {}", obstacle(limit)),
        };
        format!("rank {lowest_rank}{others}: {}, because {cause}", limit.describe(amount))
    })
}

/// Why the heaviest rank stays above both the tolerance and the floor. Tolerance 0 sets no mark.
fn shortfall(
    settings: &Settings,
    planner: &Planner<'_>,
    stop_reason: StopReason,
) -> Option<String> {
    let options = &settings.options;
    if options.tolerance == 0.0 || planner.is_near_floor() {
        return None;
    }
    let topology = "the topology lets ranks meet only their neighbours; try auto";
    let cause = match stop_reason {
        StopReason::ToleranceMet | StopReason::FloorReached => return None,
        StopReason::NoFurtherGain => {
            "no move or swap of a task lowers the heaviest rank; smaller tasks would help"
                .to_owned()
        }
        StopReason::RoundLimit if settings.schedule.is_open() => {
            format!("the limit of {} rounds came first", options.rounds)
        }
        StopReason::RoundLimit => {
            format!("the limit of {} rounds came first, as {topology}", options.rounds)
        }
        StopReason::Interrupted => "planning was interrupted".to_owned(),
        StopReason::NotWorthwhile => {
            "the gain would not pay for the moves, so nothing moved".to_owned()
        }
        StopReason::LimitedByTopology => topology.to_owned(),
        StopReason::GainTooSmall => {
            "further trades gain too little for the bytes that they move".to_owned()
        }
        _ => settings.limits.each().filter_map(Limit::stop).find(|stop| stop.0 == stop_reason)?.1,
    };
    let imbalance = planner.latest.loads(settings).imbalance;
    Some(format!("max/mean stays at {imbalance:.4}, above the tolerance: {cause}"))
}
