//! What a job with links needs around the library's call: a horizon before, and a cut after.

use dlb_mpi::Report;

use super::backend::{Backend, LocalTasks};
use super::item::Item;
use crate::cli::args::Job;
use crate::cli::failure::Outcome;
use crate::cli::horizon::{Horizon, Totals};

/// Collective. `None` where the job has no links, from its flags or from a checkpoint.
pub fn horizon<C: Backend>(
    cluster: &mut C,
    job: &Job,
    local_tasks: &LocalTasks<C>,
) -> Outcome<Option<Horizon>> {
    // Summed rank by rank, so that rounding does not depend on the number of processes.
    let of_rank = |items: &Vec<Item<C::Payload>>| {
        let sizes = items.first()?.links()?.sizes;
        let tasks = items
            .iter()
            .filter_map(|item| Some(Totals::of_task(item.label.bytes, &item.links()?.higher)));
        Some((sizes, tasks.fold(Totals::default(), Totals::plus)))
    };
    let on_ranks =
        cluster.exchange(local_tasks.iter().filter_map(of_rank).map(|sums| (0, sums)).collect())?;
    let steps = job.balancing.horizon;
    cluster.broadcast(|| {
        let all = on_ranks.into_iter().reduce(|(sizes, sum), (_, more)| (sizes, sum.plus(more)));
        Ok(match all {
            Some((sizes, totals)) => Some(Horizon::new(steps, sizes, totals)),
            None => job.tasks.names_links().then_some(Horizon { steps, note: None }),
        })
    })
}

/// The library reports no cut where it finds no link, but a reader who gave links expects one.
pub fn always_report(report: &mut Report) {
    for loads in [&mut report.initial, &mut report.balanced] {
        // Adding 0 also turns the −0 of an empty sum into 0.
        loads.cut = Some(loads.cut.unwrap_or(0.0) + 0.0);
        loads.max_rank_cut = Some(loads.max_rank_cut.unwrap_or(0.0) + 0.0);
        loads.max_neighbours.get_or_insert(0);
    }
}
