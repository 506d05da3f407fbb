//! The files that a job writes, all of them on the root.

use std::io::{self, Write};

use dlb_mpi::Report;
use serde::Serialize;

use super::backend::{Backend, LocalTasks};
use super::item::Label;
use super::spectrum::Spectrum;
use crate::cli::args::Job;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{AssignmentRow, AssignmentWriter, DetailColumns};
use crate::cli::output::{Destination, REPORT_FORMAT_VERSION, check_paths, is_stdout, write_json};

/// Rows that the root holds at a time.
const BATCH_ROWS: u64 = 1 << 15;

#[derive(Default)]
pub struct Outputs {
    pub assignment: Option<Destination>,
    pub partition: Option<Destination>,
    pub report: Option<Destination>,
    pub html: Option<Destination>,
}

impl Outputs {
    pub fn open(job: &Job) -> Outcome<Self> {
        let flags = &job.output;
        let outputs = [
            ("--assignment", &flags.assignment),
            ("--partition", &flags.partition),
            ("--report", &flags.report),
            ("--html", &flags.html),
            ("--checkpoint", &flags.checkpoint),
        ];
        check_paths(
            &outputs,
            &job.balancing,
            job.tasks.input.as_deref(),
            job.tasks.links.as_deref(),
        )?;
        if let Some(folder) = &flags.checkpoint {
            let made = if is_stdout(&flags.checkpoint) {
                Err(io::Error::other("a checkpoint is a folder"))
            } else {
                std::fs::create_dir_all(folder)
            };
            made.map_err(|error| {
                Failure::input(format!("cannot write {}: {error}", folder.display()))
            })?;
        }
        let open = Destination::open_if;
        Ok(Self {
            assignment: open(&flags.assignment)?,
            partition: open(&flags.partition)?,
            report: open(&flags.report)?,
            html: open(&flags.html)?,
        })
    }
}

pub fn write_report(
    destination: Destination,
    report: &Report,
    verified: bool,
    spectrum: Option<Spectrum>,
) -> Outcome {
    #[derive(Serialize)]
    struct File<'a> {
        format_version: u32,
        #[serde(flatten)]
        report: &'a Report,
        verified: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        spectrum: Option<Spectrum>,
    }
    write_json(
        destination,
        &File { format_version: REPORT_FORMAT_VERSION, report, verified, spectrum },
    )
}

/// Collective; `destination` is the root's. Rows come by final rank, in the order held.
pub fn write_assignment<C: Backend>(
    cluster: &mut C,
    ranks: usize,
    local_tasks: &LocalTasks<C>,
    columns: DetailColumns,
    coordinates: &[String],
    destination: Option<Destination>,
) -> Outcome {
    tracing::info!("writing the assignment");
    let own_rows: u64 = local_tasks.iter().map(|items| items.len() as u64).sum();
    let (first_row, all_rows) = cluster.place_among(own_rows)?;
    let on_ranks = cluster.local_ranks(ranks).zip(local_tasks);
    let rows = on_ranks.flat_map(|(rank, items)| items.iter().map(move |item| (rank as u32, item)));
    let mut rows = (first_row..).zip(rows).peekable();
    let mut batches = (1..=all_rows.div_ceil(BATCH_ROWS)).map(|batch| {
        let due = std::iter::from_fn(|| rows.next_if(|(row, _)| *row < batch * BATCH_ROWS));
        let rows = due.map(|(_, (rank, item))| {
            let details = item.details().filter(|_| columns.any()).cloned().map(Box::new);
            (0, (rank, item.label.clone(), details))
        });
        cluster.exchange(rows.collect())
    });
    let written = fill_from(destination, &mut batches, |file, batches| {
        let mut writer = AssignmentWriter::new(file, columns, coordinates)?;
        for batch in batches {
            for (rank, Label { id, weight, pinned, bytes, from }, details) in batch? {
                let details = details.as_deref();
                writer.write(&AssignmentRow {
                    id: &id,
                    rank,
                    weight,
                    pinned,
                    bytes,
                    from,
                    details,
                })?;
            }
        }
        writer.finish().map(drop)
    })?;
    cluster.agree(written)
}

/// Collective; `destination` is the root's. `rows` rise, and each has its rank.
pub fn write_partition<C: Backend>(
    cluster: &mut C,
    rows: Vec<(u64, u32)>,
    destination: Option<Destination>,
) -> Outcome {
    let (_, all_rows) = cluster.place_among(rows.len() as u64)?;
    let mut rows = rows.into_iter().peekable();
    let mut batches = (1..=all_rows.div_ceil(BATCH_ROWS)).map(|batch| {
        let due = std::iter::from_fn(|| rows.next_if(|(row, _)| *row < batch * BATCH_ROWS));
        cluster.exchange(due.map(|row| (0, row)).collect())
    });
    let written = fill_from(destination, &mut batches, |file, batches| {
        for batch in batches {
            let mut batch = batch?;
            batch.sort_unstable();
            batch.into_iter().try_for_each(|(_, rank)| writeln!(file, "{rank}"))?;
        }
        Ok(())
    })?;
    cluster.agree(written)
}

/// Takes all of the collective `batches`, even if the root cannot `write` them. The inner outcome
/// is that of writing, which only the root knows.
fn fill_from<B>(
    destination: Option<Destination>,
    batches: &mut impl Iterator<Item = Outcome<B>>,
    write: impl FnOnce(&mut dyn Write, &mut dyn Iterator<Item = io::Result<B>>) -> io::Result<()>,
) -> Outcome<Outcome> {
    let mut exchanged = Ok(());
    let mut interrupt = |failure| {
        exchanged = Err(failure);
        io::Error::from(io::ErrorKind::Interrupted)
    };
    let written = destination.map_or(Ok(()), |destination| {
        destination.fill(|file| {
            write(file, &mut batches.by_ref().map(|batch| batch.map_err(&mut interrupt)))
        })
    });
    exchanged?;
    batches.try_for_each(|batch| batch.map(drop))?;
    Ok(written)
}
