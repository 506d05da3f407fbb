//! Gets each rank its tasks.

mod source;
mod stream;

use std::path::Path;

use dlb_mpi::Options;

use super::backend::{Backend, LocalTasks};
use super::item::{Item, Label};
use crate::cli::args::Job;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::workload::Workload;

/// Collective. Returns the number of ranks, and the tasks of those that this process runs.
pub fn load<C: Backend>(cluster: &mut C, job: &Job) -> Outcome<(usize, LocalTasks<C>)> {
    let (ranks, local_tasks) = match &job.tasks.input {
        Some(path) => {
            if let Some(saved_ranks) = cluster.broadcast(|| Ok(dlb_mpi::checkpoint_ranks(path)?))? {
                return restore(cluster, path, saved_ranks, job);
            }
            let (ranks, labels) = stream::distribute(cluster, path, &job.tasks)?;
            (ranks, add_payloads(cluster, ranks, labels))
        }
        None => {
            let ranks = cluster.ranks().ok_or_else(|| {
                Failure::input("simulate needs --ranks N, or an --input that has ranks")
            })?;
            (ranks, generate(cluster, ranks, job))
        }
    };
    Ok((ranks, cluster.agree(local_tasks)?))
}

fn restore<C: Backend>(
    cluster: &mut C,
    folder: &Path,
    saved_ranks: usize,
    job: &Job,
) -> Outcome<(usize, LocalTasks<C>)> {
    if cluster.broadcast(|| Ok(job.tasks.phase.is_some()))? {
        return Err(Failure::input(format!(
            "--phase is for a folder of vt files, and {} is a checkpoint",
            folder.display()
        )));
    }
    tracing::info!("reading the checkpoint");
    let ranks = cluster.ranks().unwrap_or(saved_ranks);
    // The other options have no bearing on a restore, and some wait for files to be read.
    let mut options = Options::new().timeout(job.balancing.network.timeout);
    if let Some(cap) = job.balancing.max_bytes_per_rank {
        options = options.max_bytes_per_rank(cap);
    }
    let mut local_tasks = cluster.restore(options, folder, ranks)?;
    for (rank, items) in cluster.local_ranks(ranks).zip(&mut local_tasks) {
        items.iter_mut().for_each(|item| item.label.from = rank as u32);
    }
    Ok((ranks, local_tasks))
}

fn generate<C: Backend>(cluster: &C, ranks: usize, job: &Job) -> Outcome<LocalTasks<C>> {
    tracing::info!("generating tasks");
    let (tasks, seed) = (&job.tasks, job.balancing.network.seed);
    let workload = Workload {
        ranks,
        tasks_per_rank: tasks.tasks_per_rank,
        weights: tasks.weights,
        mobility: tasks.mobility,
        seed,
    };
    let on_rank = |rank: usize| {
        let mut items = Vec::new();
        let count = workload.count_on(rank);
        items
            .try_reserve_exact(count as usize)
            .map_err(|_| Failure::other(format!("rank {rank} has no memory for {count} tasks")))?;
        for task in workload.tasks_on(rank) {
            let id = task.number.to_string().into();
            items.push(Item::new(Label {
                id,
                weight: task.weight,
                pinned: task.pinned,
                bytes: tasks.payload_bytes,
                from: rank as u32,
            })?);
        }
        Ok(items)
    };
    cluster.local_ranks(ranks).map(on_rank).collect()
}

fn add_payloads<C: Backend>(
    cluster: &C,
    ranks: usize,
    labels: Vec<Label>,
) -> Outcome<LocalTasks<C>> {
    let local = cluster.local_ranks(ranks);
    let mut local_tasks: LocalTasks<C> = local.clone().map(|_| Vec::new()).collect();
    for label in labels {
        local_tasks[label.from as usize - local.start].push(Item::new(label)?);
    }
    Ok(local_tasks)
}
