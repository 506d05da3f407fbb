//! A call's accounts, and the report made from them.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::economy::Economy;
use super::reduce::{self, Merge, all_reduce};
use super::settings::Settings;
use super::tally::{Breach, Levels, Survey, Tally, Traffic};
use crate::error::{Error, Result};
use crate::report::{Report, Round, Seconds, StopReason};
use crate::transport::{Endpoint, Stage};

/// One rank's time and payload bytes in one call.
pub(crate) struct Ledger {
    start: Instant,
    /// Seconds up to the end of the first reduction, and so until the last rank arrived.
    opening: f64,
    migrating: f64,
    payload_bytes: u64,
    pub(super) economy: Economy,
}

impl Ledger {
    pub(crate) fn since(start: Instant) -> Self {
        Self { start, opening: 0.0, migrating: 0.0, payload_bytes: 0, economy: Economy::default() }
    }

    pub(super) fn elapsed(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub(super) fn mark_opened(&mut self) {
        self.opening = self.elapsed();
    }

    pub(super) fn add_migrating(&mut self, start: Instant) {
        self.migrating += start.elapsed().as_secs_f64();
    }

    pub(super) fn add_payload(&mut self, bytes: u64) {
        self.payload_bytes += bytes;
    }

    pub(super) fn traffic(&self, endpoint: &Endpoint<'_>) -> Traffic {
        Traffic { all: endpoint.bytes_sent(), payload: self.payload_bytes }
    }
}

/// The last reduction of a call.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Closing {
    pub(super) tasks: u64,
    pub(super) levels: Levels,
    pub(super) traffic: Traffic,
    /// The least over ranks: the last to arrive waited for nobody, so this is the time that
    /// the opening would have taken from a barrier.
    pub(super) opening: f64,
    pub(super) planning: f64,
    pub(super) migrating: f64,
}

impl Merge for Closing {
    fn merge(self, other: Self) -> Self {
        Self {
            tasks: self.tasks + other.tasks,
            levels: self.levels.merge(other.levels),
            traffic: self.traffic.merge(other.traffic),
            opening: self.opening.min(other.opening),
            planning: self.planning.max(other.planning),
            migrating: self.migrating.max(other.migrating),
        }
    }
}

/// A rank's tasks and their load.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Held {
    pub(crate) tasks: usize,
    pub(crate) load: f64,
}

/// Collective.
pub(super) async fn close(
    endpoint: &Endpoint<'_>,
    settings: &Settings,
    ledger: &Ledger,
    held: Held,
    fault: Option<Error>,
) -> Result<Closing> {
    endpoint.enter(Stage::Named("the closing reduction"));
    let own = Closing {
        tasks: held.tasks as u64,
        levels: Levels::of(held.load, settings.speed(endpoint.rank)),
        traffic: ledger.traffic(endpoint),
        opening: ledger.opening,
        planning: ledger.elapsed() - ledger.opening - ledger.migrating,
        migrating: ledger.migrating,
    };
    let mut closing = all_reduce(endpoint, own, fault).await?;
    closing.traffic.all += reduce::traffic(endpoint, &own);
    Ok(closing)
}

/// The report as planning leaves it, given the first tally and the last.
pub(super) fn draft(
    settings: &Settings,
    survey: &Survey,
    [first, last]: [&Tally; 2],
    stop_reason: StopReason,
    history: Vec<Round>,
) -> Report {
    Report {
        algorithm: settings.options.algorithm,
        seed: settings.options.seed,
        ranks: settings.nodes.ranks(),
        nodes: settings.nodes.count(),
        tasks: survey.tasks,
        colours: settings.schedule.colours(&settings.nodes),
        rounds: history.len(),
        stop_reason,
        initial: first.levels.loads(settings),
        balanced: last.levels.loads(settings),
        imbalance_floor: 1.0,
        tasks_moved: last.tasks_moved,
        weight_moved: last.weight_moved,
        bytes_moved: last.bytes_moved,
        bytes_within_nodes: last.bytes_moved - last.bytes_across_nodes,
        bytes_across_nodes: last.bytes_across_nodes,
        task_hops: last.hops,
        payload_bytes: last.traffic.payload,
        control_bytes: last.traffic.control(),
        seconds: Seconds::default(),
        history,
        warnings: warnings(settings, last, stop_reason),
    }
}

fn warnings(settings: &Settings, tally: &Tally, stop_reason: StopReason) -> Vec<String> {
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
    let cap = options.max_bytes_per_rank.unwrap_or(0);
    let is_short = matches!(stop_reason, StopReason::NoFurtherGain | StopReason::BudgetSpent)
        && options.tolerance > 0.0;
    let imbalance = tally.levels.loads(settings).imbalance;
    let limit = match (stop_reason, options.max_moved_bytes) {
        (StopReason::BudgetSpent, Some(budget)) => {
            Some(format!("the budget of {budget} bytes moved buys no lower maximum"))
        }
        _ => options
            .max_bytes_per_rank
            .map(|cap| format!("no better split was found under the memory cap of {cap} bytes")),
    };
    let warnings = [
        explain(&tally.undrained, format!("{} tasks remain at speed 0", tally.undrained.amount)),
        explain(
            &tally.over_cap,
            format!("{} bytes remain above the memory cap of {cap}", tally.over_cap.amount),
        ),
        limit
            .filter(|_| is_short && imbalance > 1.0 + options.tolerance)
            .map(|limit| format!("max/mean stays at {imbalance:.4}, above the tolerance: {limit}")),
    ];
    warnings.into_iter().flatten().collect()
}
