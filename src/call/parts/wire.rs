//! A report as a message. Its own serialised form leaves out fields, which the codec cannot read.

use serde::{Deserialize, Serialize};

use crate::options::Algorithm;
use crate::report::{Imbalances, Loads, Rebalancing, Report, Round, Seconds, StopReason};

#[derive(Serialize, Deserialize)]
pub(super) struct WireReport(#[serde(with = "WholeReport")] pub(super) Report);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Report")]
struct WholeReport {
    algorithm: Algorithm,
    seed: u64,
    ranks: usize,
    nodes: usize,
    tasks: u64,
    colours: usize,
    rounds: usize,
    stop_reason: StopReason,
    #[serde(with = "WholeLoads")]
    initial: Loads,
    #[serde(with = "WholeLoads")]
    balanced: Loads,
    links_derived: bool,
    imbalance_floor: f64,
    tasks_moved: u64,
    weight_moved: f64,
    bytes_moved: u64,
    bytes_within_nodes: u64,
    bytes_across_nodes: u64,
    blocks_copied: Option<u64>,
    block_bytes_copied: Option<u64>,
    task_hops: u64,
    payload_bytes: u64,
    control_bytes: u64,
    seconds: Seconds,
    history: Vec<Round>,
    warnings: Vec<String>,
    #[serde(skip)]
    rebalancing: Option<Rebalancing>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Loads")]
struct WholeLoads {
    max: f64,
    min: f64,
    mean: f64,
    discrepancy: f64,
    imbalance: f64,
    cut: Option<f64>,
    cut_across_nodes: Option<f64>,
    pieces: Option<u64>,
    max_rank_cut: Option<f64>,
    max_neighbours: Option<usize>,
    #[serde(deserialize_with = "imbalances")]
    imbalances: Imbalances,
}

fn imbalances<'a, D: serde::Deserializer<'a>>(from: D) -> Result<Imbalances, D::Error> {
    Ok(Imbalances::of(Vec::deserialize(from)?.into_iter()))
}
