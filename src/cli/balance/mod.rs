//! `dlb-mpi` and `dlb-mpi simulate`: one balancing run from start to end, the same in both.

mod backend;
mod cut;
mod input;
mod item;
mod memory;
mod output;
mod page;
mod partition;
mod spectrum;
mod summary;
mod talk;
mod verify;
mod view;

use std::io::Write;

use dlb_mpi::ErrorKind;
use dlb_mpi::internal::Launcher;

use super::args::{Job, Simulate, VtField};
use super::cluster::MpiCluster;
use super::failure::{Failure, Outcome};
use super::layout::Layout;
use super::options::{GraphAndSpeeds, options};
use super::output::terminal;
use super::{horizon, launch, logging};
use backend::{Backend, LocalTasks, SimulatedCluster};
use output::Outputs;
use page::Placement;
use spectrum::Spectrum;
use verify::Fingerprint;
use view::View;

const NO_LAUNCHER: &str = "\
note: started without a launcher, so there is one rank and nothing can move.
  Over MPI:        mpirun -n 8 dlb-mpi [FLAGS]
  In one process:  dlb-mpi simulate --ranks 8 [FLAGS]
";

/// Collective.
pub fn over_mpi(cluster: &mut MpiCluster, job: &Job) -> Outcome {
    launch::check_builds(cluster)?;
    if cluster.ranks == 1 && Launcher::detected().is_none() {
        let _ = std::io::stderr().write_all(NO_LAUNCHER.as_bytes());
    }
    if cluster.rank == 0 && job.tasks.vt_fields.contains(&VtField::Nodes) {
        tracing::warn!(
            "--vt-fields nodes is for simulate and replay; this job goes by its own hosts"
        );
    }
    run(cluster, job, None)
}

pub fn simulate(flags: &Simulate) -> Outcome {
    // Catches a signal that comes while the input is being read.
    launch::interrupt_flag(&flags.job);
    let tasks = &flags.job.tasks;
    let layout = flags.layout.with_recorded_nodes(
        tasks.input.as_deref().filter(|_| tasks.vt_fields.contains(&VtField::Nodes)),
    )?;
    run(&mut SimulatedCluster(layout.clone()), &flags.job, flags.spectrum.then_some(layout))
}

/// Collective. Every process returns the same outcome. A simulation that wants the spectrum of its
/// schedule passes its layout.
fn run<C: Backend>(cluster: &mut C, job: &Job, spectrum_for: Option<Layout>) -> Outcome {
    let outputs = if cluster.is_root() { Outputs::open(job) } else { Ok(Outputs::default()) };
    let outputs = cluster.agree(outputs)?;
    let (input::Loaded { ranks, mut local_tasks, numbers, columns, column_names, .. }, origin) =
        input::load(cluster, job)?;
    let rows =
        job.output.partition.as_ref().map(|_| partition::Rows::of::<C>(&local_tasks, &numbers));
    drop(numbers);
    let coordinates = cluster.broadcast(|| input::coordinate_names(job, columns.coordinates))?;
    let inputs = cluster.broadcast(|| GraphAndSpeeds::read(&job.balancing, ranks))?;
    let before = Fingerprint::gather(cluster, ranks, &local_tasks)?;

    let first_loads = job
        .output
        .html
        .as_ref()
        .map(|_| page::gather_loads(cluster, &local_tasks, 1 + columns.further_weights))
        .transpose()?;
    let speeds = inputs.speeds.clone();
    let mut options = options(&job.balancing, inputs);
    if let Some(flag) = launch::interrupt_flag(job) {
        options = options.interrupt(flag);
    }
    let links = cut::given(cluster, job, &local_tasks)?;
    if let Some(given) = links {
        options = given.applied_to(options);
    }
    tracing::info!("balancing");
    let mut report = match cluster.balance(options.clone(), &mut local_tasks) {
        Ok(report) => report,
        Err(error) => return Err(with_task_id(cluster, ranks, &local_tasks, error)),
    };
    if links.is_some() {
        cut::always_report(&mut report);
    }
    tracing::info!("verifying");
    let fault = Fingerprint::gather(cluster, ranks, &local_tasks)?.fault_since(&before);

    // Damaged tasks must not replace a sound checkpoint.
    if let (Some(folder), None) = (&job.output.checkpoint, &fault) {
        tracing::info!("writing the checkpoint");
        cluster.checkpoint(folder, &local_tasks)?;
        tracing::info!("wrote the checkpoint");
    }
    if job.output.assignment.is_some() && fault.is_none() {
        output::write_assignment(
            cluster,
            ranks,
            &local_tasks,
            columns,
            &coordinates,
            outputs.assignment,
        )?;
    }
    if let Some(rows) = rows.filter(|_| fault.is_none()) {
        let rows = rows.placed(cluster, ranks, &local_tasks)?;
        output::write_partition(cluster, rows, outputs.partition)?;
    }
    let placement = first_loads
        .map(|before| Placement::gather(cluster, ranks, &local_tasks, before, links.is_some()))
        .transpose()?;
    let view = (placement.is_some() && !coordinates.is_empty())
        .then(|| View::gather(cluster, ranks, &local_tasks, coordinates))
        .transpose()?;
    let spectrum = spectrum_for
        .map(|layout| layout.simulator(options).schedule(ranks))
        .transpose()?
        .map(|steps| {
            tracing::info!("computing λ");
            let heaviest =
                local_tasks.iter().flatten().map(|item| item.label.weight).fold(0.0, f64::max);
            Spectrum::of(&steps.concat(), &report, job.balancing.tolerance(), heaviest)
        });
    logging::end_progress();
    cluster.broadcast(|| {
        let note = if report.links_derived {
            horizon::derived_note(job.balancing.horizon())
        } else {
            links.and_then(|given| given.note(job.balancing.horizon()))
        };
        let text =
            summary::summary(&report, fault.is_none(), &origin, column_names, note, spectrum);
        outputs.report.map_or(Ok(()), |file| {
            output::write_report(file, &report, fault.is_none(), spectrum)
        })?;
        if let Some((file, placement)) = outputs.html.zip(placement) {
            page::page(&origin, &text, &report, placement, view, speeds.as_deref()).write(file)?;
        }
        if !job.output.verbosity.quiet {
            // The results are safe by now, so a closed terminal is no failure.
            let _ = terminal(&[
                &job.output.assignment,
                &job.output.partition,
                &job.output.report,
                &job.output.html,
            ])
            .write_all(text.as_bytes());
        }
        report.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        fault.map_or(Ok(()), |fault| Err(Failure::other(format!("verification failed: {fault}"))))
    })
}

/// Collective. The library names a task by its position, and the user knows it by its id.
fn with_task_id<C: Backend>(
    cluster: &mut C,
    ranks: usize,
    local_tasks: &LocalTasks<C>,
    error: dlb_mpi::Error,
) -> Failure {
    let local = cluster.local_ranks(ranks);
    let position = error
        .task()
        .filter(|_| error.kind() == ErrorKind::InvalidTask && local.contains(&error.rank()));
    let named = position.map_or(Ok(()), |position| {
        let id = &local_tasks[error.rank() - local.start][position].label.id;
        Err(Failure::input(format!("rank {}: task {id:?}: {}", error.rank(), error.cause())))
    });
    cluster.agree(named).err().unwrap_or_else(|| error.into())
}
