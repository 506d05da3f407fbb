//! Streams the input from the root to its ranks, a batch at a time, and checks that no id repeats.

use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::source::Source;
use crate::cli::args::Job;
use crate::cli::balance::backend::Backend;
use crate::cli::balance::item::Label;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{DetailColumns, Details, Partition};
use crate::cli::options::rank_count;

/// A batch ends at this many rows, or this many bytes of ids.
const BATCH_ROWS: u64 = 1 << 15;
const BATCH_BYTES: usize = 1 << 24;

/// More ranks than both of these allow are taken for a typing error.
const STRAY_RANKS: usize = 1 << 16;
const RANKS_PER_TASK: u64 = 1000;

/// One process's part of a batch.
#[derive(Default, Serialize, Deserialize)]
struct Batch {
    labels: Vec<Label>,
    /// The rows of `labels`, where they are needed.
    numbers: Vec<u64>,
    /// Those of `labels`, where the input has any.
    details: Vec<Details>,
    /// Rows with no rank, with their numbers. They wait here until the rows have been counted.
    unranked: Vec<Unranked>,
    /// Each id also goes to the process that its hash names, where any repeat will meet it.
    occurrences: Vec<IdOccurrence>,
    /// In the last batch only.
    totals: Option<Totals>,
}

type Unranked = (u64, Label, Option<Box<Details>>);

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct IdOccurrence {
    hash: u64,
    id: Box<str>,
    place: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Totals {
    rows: u64,
    ranks: usize,
    has_sizes: bool,
    columns: DetailColumns,
}

pub struct Distributed {
    pub ranks: usize,
    /// This process's tasks, in the input's order.
    pub labels: Vec<Label>,
    /// Their rows, where they are needed.
    pub numbers: Vec<u64>,
    /// Their details, where `columns` has any.
    pub details: Vec<Details>,
    pub columns: DetailColumns,
    /// Whether any row gives a size.
    pub has_sizes: bool,
    /// On the root, for a task list.
    pub column_names: Option<String>,
    /// On the root.
    pub is_assignment: bool,
}

/// Collective. `path` is the graph of `--links` if there is no `--input`, or if that is a
/// `partition`, which only the root has.
pub fn distribute(
    cluster: &mut impl Backend,
    path: &Path,
    job: &Job,
    partition: Option<Partition>,
) -> Outcome<Distributed> {
    let (flags, mut recording) = (&job.tasks, None);
    let source = cluster
        .is_root()
        .then(|| match (&flags.input, partition) {
            (Some(_), None) => Source::open(path, flags, &mut recording),
            (_, partition) => Source::of_graph(path, flags.input.as_deref().zip(partition)),
        })
        .transpose();
    let mut reader = cluster.agree(source)?.map(|source| Reader {
        source,
        path,
        job,
        job_ranks: cluster.ranks(),
        processes: cluster.processes(),
        rows: 0,
        has_sizes: false,
    });
    let mut all = Batch::default();
    let Totals { rows, ranks, has_sizes, columns } = loop {
        let batch = cluster.scatter(|| reader.as_mut().expect("the root reads").next_batch())?;
        all.labels.extend(batch.labels);
        all.numbers.extend(batch.numbers);
        all.details.extend(batch.details);
        all.unranked.extend(batch.unranked);
        all.occurrences.extend(batch.occurrences);
        if let Some(totals) = batch.totals {
            break totals;
        }
    };
    let repeats = cluster.gather(first_repeat(all.occurrences))?;
    cluster.broadcast(|| match (repeats.into_iter().min(), &reader) {
        (Some((second, first, id)), Some(Reader { source, .. })) => Err(Failure::input(format!(
            "{}: the id {id:?} is repeated from {}; give each task its own",
            source.describe(second),
            source.describe(first)
        ))),
        _ => Ok(()),
    })?;

    let processes = cluster.processes();
    let place = |(row, mut label, details): Unranked| {
        label.from = block_of(row, rows, ranks as u64) as u32;
        (label.from as usize % processes, (row, label, details))
    };
    let mut assigned = cluster.exchange(all.unranked.into_iter().map(place).collect())?;
    assigned.sort_by_key(|(row, ..)| *row);
    if job.needs_rows() {
        all.numbers.extend(assigned.iter().map(|(row, ..)| row));
    }
    for (_, label, details) in assigned {
        all.labels.push(label);
        all.details.extend(details.map(|details| *details));
    }
    Ok(Distributed {
        ranks,
        labels: all.labels,
        numbers: all.numbers,
        details: all.details,
        columns,
        has_sizes,
        is_assignment: reader.as_ref().is_some_and(|reader| reader.source.is_assignment),
        column_names: reader.and_then(|reader| reader.source.column_names),
    })
}

struct Reader<'a> {
    source: Source<'a>,
    path: &'a Path,
    job: &'a Job,
    job_ranks: Option<usize>,
    processes: usize,
    rows: u64,
    has_sizes: bool,
}

impl Reader<'_> {
    fn next_batch(&mut self) -> Outcome<Vec<Batch>> {
        tracing::info!("reading {}: {} tasks", self.path.display(), self.rows);
        let mut batches: Vec<Batch> = (0..self.processes).map(|_| Batch::default()).collect();
        let (last_row, mut id_bytes) = (self.rows + BATCH_ROWS, 0);
        while self.rows < last_row && id_bytes < BATCH_BYTES {
            let Some(row) = self.source.next_row()? else {
                let name = self.path.display().to_string();
                let ranks =
                    rank_count(self.job_ranks, self.source.ranks, self.job.tasks.fold, &name)
                        .map_err(|failure| self.source.summed_ranks().unwrap_or(failure))?;
                if self.job_ranks.is_none()
                    && ranks > STRAY_RANKS
                    && ranks as u64 > RANKS_PER_TASK * self.rows
                {
                    return Err(Failure::input(format!(
                        "{name} has {} tasks, but names rank {}; if that is no slip, pass --ranks {ranks}",
                        self.rows,
                        ranks - 1
                    )));
                }
                let totals = Totals {
                    rows: self.rows,
                    ranks,
                    has_sizes: self.has_sizes,
                    columns: self.source.columns,
                };
                batches.iter_mut().for_each(|batch| batch.totals = Some(totals));
                break;
            };
            let (hash, place) = (xxh3_64(row.id.as_bytes()), self.source.place(&row));
            let id: Box<str> = row.id.into();
            id_bytes += id.len() + row.details.block.as_ref().map_or(0, |block| block.name.len());
            let details = self.source.columns.any().then_some(row.details);
            batches[hash as usize % self.processes].occurrences.push(IdOccurrence {
                hash,
                id: id.clone(),
                place,
            });
            self.has_sizes |= row.bytes.is_some();
            let bytes = row.bytes.unwrap_or(self.job.tasks.payload.bytes());
            let from =
                self.job_ranks.zip(row.rank).map(|(ranks, rank)| rank % ranks as u32).or(row.rank);
            let label = Label {
                id,
                weight: row.weight,
                pinned: row.pinned,
                bytes,
                from: from.unwrap_or(0),
            };
            match from {
                Some(from) => {
                    let batch = &mut batches[from as usize % self.processes];
                    batch.labels.push(label);
                    batch.details.extend(details);
                    batch.numbers.extend(self.job.needs_rows().then_some(self.rows));
                }
                None => batches[self.rows as usize % self.processes].unranked.push((
                    self.rows,
                    label,
                    details.map(Box::new),
                )),
            }
            self.rows += 1;
        }
        Ok(batches)
    }
}

/// The earliest repeat: its place, the place of the first use, and the id.
fn first_repeat(mut occurrences: Vec<IdOccurrence>) -> Option<(u64, u64, Box<str>)> {
    occurrences.sort_unstable();
    let repeats = occurrences
        .windows(2)
        .filter(|pair| pair[0].hash == pair[1].hash && pair[0].id == pair[1].id);
    repeats
        .map(|pair| (pair[1].place, pair[0].place, &pair[0].id))
        .min()
        .map(|(second, first, id)| (second, first, id.clone()))
}

/// The rank of a row, when the first `rows % ranks` blocks are longer by one.
fn block_of(row: u64, rows: u64, ranks: u64) -> u64 {
    let (short, long_blocks) = (rows / ranks, rows % ranks);
    match row.checked_sub(long_blocks * (short + 1)) {
        None => row / (short + 1),
        Some(later) => long_blocks + later / short,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_differ_by_at_most_one_row() {
        let blocks =
            |rows, ranks| (0..rows).map(|row| block_of(row, rows, ranks)).collect::<Vec<_>>();
        assert_eq!(blocks(10, 4), [0, 0, 0, 1, 1, 1, 2, 2, 3, 3]);
        assert_eq!(blocks(2, 4), [0, 1]);
        assert_eq!(blocks(4, 2), [0, 0, 1, 1]);
    }
}
