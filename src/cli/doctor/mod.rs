//! `dlb-mpi doctor`: describes the launch and the cluster, and says what to mend.

mod diagnosis;

use std::io::Write;

use dlb_mpi::internal::{BUILT_AGAINST, Launcher, mpi_running};
use dlb_mpi::mpi;

use super::args::Network;
use super::cluster::{Cluster, MpiCluster};
use super::failure::{Failure, Outcome};
use super::text::counted;
use super::{launch, logging, options};
use diagnosis::{Diagnosis, RankInfo, diagnose};

/// Collective.
pub fn run(cluster: &mut MpiCluster, network: &Network) -> Outcome {
    let ranks = cluster.ranks;
    let edges = cluster.broadcast(|| options::read_edges(network, ranks))?;
    cluster.balancer.set_options(options::network_options(network, edges))?;
    tracing::info!("timing the links");
    let edges = cluster.balancer.measure_links()?;
    let facts = cluster.gather(Some(RankInfo {
        host: mpi::environment::processor_name().unwrap_or_default(),
        build: launch::build_id(),
        library: mpi_running(),
        built_against: BUILT_AGAINST.to_owned(),
        cores: allowed_cores().unwrap_or_default(),
        shared_memory: launch::shared_memory_bytes(),
        edges: edges.iter().map(|edge| (edge.peer, edge.latency, edge.bandwidth)).collect(),
    }))?;
    logging::end_progress();
    cluster.broadcast(|| {
        let Diagnosis { mut lines, problems, advice } =
            diagnose(&facts, Launcher::detected().map(Launcher::name));
        lines.extend(problems.iter().map(|problem| format!("problem   {problem}")));
        lines.extend(advice.iter().map(|advice| format!("advice    {advice}")));
        lines.extend(
            (problems.is_empty() && advice.is_empty()).then(|| "Nothing is wrong.".to_owned()),
        );
        let _ = writeln!(std::io::stdout(), "{}", lines.join("\n"));
        match problems.len() {
            0 => Ok(()),
            count => Err(Failure::other(format!(
                "{} must be mended before a job can run",
                counted(count as u64, "problem")
            ))),
        }
    })
}

fn allowed_cores() -> Option<Vec<usize>> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    let mut cores = Vec::new();
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cores.extend(first.parse::<usize>().ok()?..=last.parse().ok()?);
    }
    Some(cores)
}
