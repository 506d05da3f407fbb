//! One balancing run from start to end, the same under MPI and simulated.

use std::io::Write;

use dlb_mpi::ErrorKind;

use super::args::Job;
use super::cluster::{Cluster, Holdings};
use super::failure::{Failure, Outcome};
use super::logging;
use super::options::{Machine, options};
use super::output::{self, Outputs};
use super::verify::Census;
use super::{input, launch, summary};

/// Collective. Every process returns the same outcome.
pub fn run<C: Cluster>(cluster: &mut C, job: &Job) -> Outcome {
    let outputs = if cluster.leads() { Outputs::open(&job.output) } else { Ok(Outputs::default()) };
    let outputs = cluster.agree(outputs)?;
    let (ranks, mut holdings) = input::load(cluster, job)?;
    let machine = cluster.broadcast(|| Machine::read(&job.balancing, ranks))?;
    let before = Census::take(cluster, ranks, &holdings)?;

    let mut options = options(&job.balancing, machine);
    if let Some(flag) = launch::interrupt_flag(job) {
        options = options.interrupt(flag);
    }
    tracing::info!("balancing");
    let report = match cluster.balance(options, &mut holdings) {
        Ok(report) => report,
        Err(error) => return Err(with_task_id(cluster, ranks, &holdings, error)),
    };
    tracing::info!("verifying");
    let fault = Census::take(cluster, ranks, &holdings)?.fault_since(&before);

    // Damaged tasks must not replace a sound checkpoint.
    if let (Some(folder), None) = (&job.output.checkpoint, &fault) {
        tracing::info!("writing the checkpoint");
        cluster.checkpoint(folder, &holdings)?;
        tracing::info!("wrote the checkpoint");
    }
    if job.output.assignment.is_some() && fault.is_none() {
        output::write_assignment(cluster, ranks, &holdings, outputs.assignment)?;
    }
    logging::end_progress();
    cluster.broadcast(|| {
        outputs
            .report
            .map_or(Ok(()), |file| output::write_report(file, &report, fault.is_none()))?;
        if !job.output.talk.quiet {
            let text = summary::summary(&report, fault.is_none());
            let stdout_is_taken =
                output::is_stdout(&job.output.assignment) || output::is_stdout(&job.output.report);
            // The results are safe by now, so a closed terminal is no failure.
            let _ = if stdout_is_taken {
                std::io::stderr().write_all(text.as_bytes())
            } else {
                std::io::stdout().write_all(text.as_bytes())
            };
        }
        report.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        fault.map_or(Ok(()), |fault| Err(Failure::other(format!("verification failed: {fault}"))))
    })
}

/// Collective. The library names a task by its position, and the user knows it by its id.
fn with_task_id<C: Cluster>(
    cluster: &mut C,
    ranks: usize,
    holdings: &Holdings<C>,
    error: dlb_mpi::Error,
) -> Failure {
    let local = cluster.local_ranks(ranks);
    let position = error
        .task()
        .filter(|_| error.kind() == ErrorKind::InvalidTask && local.contains(&error.rank()));
    let named = position.map_or(Ok(()), |position| {
        let id = &holdings[error.rank() - local.start][position].label.id;
        Err(Failure::input(format!("rank {}: task {id:?}: {}", error.rank(), error.cause())))
    });
    cluster.agree(named).err().unwrap_or_else(|| error.into())
}
