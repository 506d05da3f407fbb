//! The files that a job writes, all of them on the lead.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use dlb_mpi::Report;
use serde::Serialize;

use super::args::{Balancing, Job};
use super::cluster::{Cluster, Holdings};
use super::failure::{Failure, Outcome};
use super::formats::{AssignmentRow, AssignmentWriter, OutputFile};
use super::item::Label;
use super::spectrum::Spectrum;

pub const REPORT_FORMAT_VERSION: u32 = 1;
/// Rows of the assignment that the lead holds at a time.
const BATCH_ROWS: u64 = 1 << 15;

/// An output, opened before the work so that a bad path costs nothing.
pub struct Destination {
    path: PathBuf,
    file: OutputFile,
}

impl Destination {
    pub fn open(path: &Path) -> Outcome<Self> {
        let file = OutputFile::create(path)
            .map_err(|error| Failure::input(format!("cannot write {}: {error}", path.display())))?;
        Ok(Self { path: path.to_owned(), file })
    }

    pub fn open_if(path: &Option<PathBuf>) -> Outcome<Option<Self>> {
        path.as_deref().map(Self::open).transpose()
    }

    /// The file appears only if `write` succeeds.
    pub fn fill(mut self, write: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> Outcome {
        match write(&mut self.file).and_then(|()| self.file.commit()) {
            // A reader such as `head` has seen all that it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.map_err(|error| {
                Failure::other(format!("cannot write {}: {error}", self.path.display()))
            }),
        }
    }
}

/// Refuses `(flag, path)` outputs that would replace each other, or a file that the job reads.
pub fn check_paths(
    outputs: &[(&str, &Option<PathBuf>)],
    balancing: &Balancing,
    tasks: Option<&Path>,
) -> Outcome {
    check_distinct(outputs)?;
    check_inputs_survive(outputs, balancing, tasks)
}

fn check_distinct(outputs: &[(&str, &Option<PathBuf>)]) -> Outcome {
    let resolve = |path: &Path| {
        let in_folder = || {
            Some(
                std::path::absolute(path)
                    .ok()?
                    .parent()?
                    .canonicalize()
                    .ok()?
                    .join(path.file_name()?),
            )
        };
        path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
    };
    let named: Vec<(&str, PathBuf)> =
        outputs.iter().filter_map(|(flag, path)| Some((*flag, resolve(path.as_ref()?)))).collect();
    for (position, (flag, path)) in named.iter().enumerate() {
        if let Some((earlier, _)) = named[..position]
            .iter()
            .find(|(_, earlier)| earlier == path && path != Path::new("/dev/null"))
        {
            return Err(Failure::input(format!(
                "{earlier} and {flag} name the same output; give each its own"
            )));
        }
    }
    Ok(())
}

fn check_inputs_survive(
    outputs: &[(&str, &Option<PathBuf>)],
    balancing: &Balancing,
    tasks: Option<&Path>,
) -> Outcome {
    let file = |path: Option<&Path>| path?.canonicalize().ok().filter(|path| path.is_file());
    let inputs = [
        ("--input", file(tasks)),
        ("--graph", file(balancing.network.graph.as_deref())),
        ("--speeds", file(balancing.speeds.as_deref().map(Path::new))),
    ];
    for &(flag, path) in outputs {
        let Some(path) = file(path.as_deref()) else { continue };
        // An assignment holds the same tasks, so it may take their list's place.
        let is_lost = |input: &str| (flag, input) != ("--assignment", "--input");
        if let Some((input, _)) =
            inputs.iter().find(|(input, read)| read.as_ref() == Some(&path) && is_lost(input))
        {
            return Err(Failure::input(format!(
                "{flag} would overwrite the file of {input}; name another"
            )));
        }
    }
    Ok(())
}

/// Where text for a person goes: standard output, unless one of `outputs` has taken it.
pub fn terminal(outputs: &[&Option<PathBuf>]) -> Box<dyn Write> {
    if outputs.iter().any(|path| is_stdout(path)) {
        Box::new(io::stderr())
    } else {
        Box::new(io::stdout())
    }
}

fn is_stdout(path: &Option<PathBuf>) -> bool {
    path.as_deref().is_some_and(|path| path == Path::new("-") || path == Path::new("/dev/stdout"))
}

#[derive(Default)]
pub struct Outputs {
    pub assignment: Option<Destination>,
    pub report: Option<Destination>,
    pub html: Option<Destination>,
}

impl Outputs {
    pub fn open(job: &Job) -> Outcome<Self> {
        let flags = &job.output;
        let outputs = [
            ("--assignment", &flags.assignment),
            ("--report", &flags.report),
            ("--html", &flags.html),
            ("--checkpoint", &flags.checkpoint),
        ];
        check_paths(&outputs, &job.balancing, job.tasks.input.as_deref())?;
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

pub fn write_json(destination: Destination, value: &impl Serialize) -> Outcome {
    destination.fill(|file| {
        serde_json::to_writer_pretty(&mut *file, value)?;
        writeln!(file)
    })
}

/// Collective; `destination` is the lead's. Rows come by final rank, in the order held.
pub fn write_assignment<C: Cluster>(
    cluster: &mut C,
    ranks: usize,
    holdings: &Holdings<C>,
    destination: Option<Destination>,
) -> Outcome {
    tracing::info!("writing the assignment");
    let own_rows: u64 = holdings.iter().map(|items| items.len() as u64).sum();
    let counts = cluster.gather(Some(own_rows))?;
    let (first_row, all_rows) = cluster.scatter(|| {
        let all: u64 = counts.iter().sum();
        Ok(counts
            .iter()
            .scan(0, |start, count| Some((std::mem::replace(start, *start + count), all)))
            .collect())
    })?;
    let on_ranks = cluster.local_ranks(ranks).zip(holdings);
    let rows =
        on_ranks.flat_map(|(rank, items)| items.iter().map(move |item| (rank as u32, &item.label)));
    let mut rows = (first_row..).zip(rows).peekable();
    let mut batches = (1..=all_rows.div_ceil(BATCH_ROWS)).map(|batch| {
        let due = std::iter::from_fn(|| rows.next_if(|(row, _)| *row < batch * BATCH_ROWS));
        cluster.exchange(due.map(|(_, (rank, label))| (0, (rank, label.clone()))).collect())
    });
    let mut exchanged = Ok(());
    let written = destination.map_or(Ok(()), |destination| {
        destination.fill(|file| {
            let mut writer = AssignmentWriter::new(file)?;
            for batch in batches.by_ref() {
                let batch = batch.map_err(|failure| {
                    exchanged = Err(failure);
                    io::ErrorKind::Interrupted
                })?;
                for (rank, Label { id, weight, pinned, bytes, from }) in batch {
                    writer.write(&AssignmentRow { id: &id, rank, weight, pinned, bytes, from })?;
                }
            }
            writer.finish().map(drop)
        })
    });
    exchanged?;
    // The other ranks send all their rows even if the lead could not write them.
    batches.try_for_each(|batch| batch.map(drop))?;
    cluster.agree(written)
}
