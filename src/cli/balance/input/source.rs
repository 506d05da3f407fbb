//! The rows of a task list, a graph or a vt phase, as the root reads them.

use std::path::Path;

use super::totals_row::TotalsRow;
use crate::cli::args::{Tasks, VtField};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{
    COORDINATE_NAMES, DetailColumns, FormatError, KnownBlocks, LinkFile, Partition, TaskList,
    TaskRow, VtRecording, WEIGHT_NAMES, folder_of,
};

type Rows<'a> = Box<dyn Iterator<Item = Result<TaskRow, FormatError>> + 'a>;

pub struct Source<'a> {
    path: &'a Path,
    rows: Rows<'a>,
    recording: Option<&'a VtRecording>,
    /// How many ranks the input has, as far as it has been read.
    pub ranks: Option<usize>,
    pub is_assignment: bool,
    /// Which of a task list's columns are used.
    pub column_names: Option<String>,
    /// Complete once a row has been read.
    pub columns: DetailColumns,
    blocks: KnownBlocks,
    /// In a task list.
    totals: Option<TotalsRow>,
    /// The place of the first row on the highest rank.
    highest: u64,
}

impl<'a> Source<'a> {
    fn new(path: &'a Path, rows: Rows<'a>) -> Self {
        Self {
            path,
            rows,
            recording: None,
            ranks: None,
            is_assignment: false,
            column_names: None,
            columns: DetailColumns::default(),
            blocks: KnownBlocks::default(),
            totals: None,
            highest: 0,
        }
    }

    /// `recording` is a place to keep a vt folder's index.
    pub fn open(
        path: &'a Path,
        flags: &Tasks,
        recording: &'a mut Option<VtRecording>,
    ) -> Outcome<Self> {
        if folder_of(path).is_some() {
            if flags.positions.is_some() {
                return Err(Failure::input(format!(
                    "--positions names columns, and {} is no task list",
                    path.display()
                )));
            }
            let blocks = flags.vt_fields.contains(&VtField::Blocks);
            let subphases = flags.vt_fields.contains(&VtField::Subphases);
            let recording = &*recording
                .insert(VtRecording::open(path)?.with_blocks(blocks).with_subphases(subphases));
            return Ok(Self {
                recording: Some(recording),
                ranks: Some(recording.ranks()),
                columns: DetailColumns { blocks, ..DetailColumns::default() },
                ..Self::new(path, Box::new(recording.phase(flags.phase)?))
            });
        }
        let rows = Box::new(TaskList::open(path, &flags.columns, flags.coordinates())?);
        if flags.phase.is_some() {
            return Err(Failure::input(format!(
                "--phase is for a folder of vt files, and {} is a task list",
                path.display()
            )));
        }
        Ok(Self {
            path,
            is_assignment: rows.is_assignment(),
            column_names: Some(rows.describe_columns()),
            columns: rows.detail_columns(),
            totals: Some(TotalsRow::default()),
            ..Self::new(path, rows)
        })
    }

    /// The vertices of a graph file, on the ranks that another file's `partition` gives them.
    pub fn of_graph(path: &'a Path, partition: Option<(&Path, Partition)>) -> Outcome<Self> {
        if !path.is_file() {
            return Err(Failure::input(format!(
                "{}: links that are the task list too are read twice, so they must be in a file",
                path.display()
            )));
        }
        let graph = LinkFile::open(path)?;
        let vertices = graph.vertices();
        let Some((name, Partition { ranks, .. })) = partition else {
            let mut rows = graph.into_tasks()?.peekable();
            if rows.peek().is_none() && vertices.is_none() {
                let cause = "it has no links, and so names no tasks; --input gives a task list";
                return Err(Failure::input(format!("{}: {cause}", path.display())));
            }
            return Ok(Self::new(path, Box::new(rows)));
        };
        let vertices = vertices.unwrap_or(0);
        if ranks.len() as u64 != vertices {
            let (name, path, count) = (name.display(), path.display(), ranks.len());
            return Err(Failure::input(format!(
                "{name} has the ranks of {count} vertices, but {path} has {vertices}"
            )));
        }
        let mut ranks = ranks.into_iter();
        let rows = graph
            .into_tasks()?
            .map(move |row| row.map(|row| TaskRow { rank: ranks.next(), ..row }));
        let column_names = Some(format!("rank, from the partition {}", name.display()));
        Ok(Self { column_names, ..Self::new(path, Box::new(rows)) })
    }

    pub fn next_row(&mut self) -> Outcome<Option<TaskRow>> {
        let Some(row) = self.rows.next().transpose()? else {
            if self.recording.is_some() && self.columns.blocks && self.blocks.is_empty() {
                tracing::warn!("{}: no task of the phase has a shared_id", self.path.display());
            }
            self.totals
                .as_ref()
                .and_then(TotalsRow::last)
                .inspect(|(line, id)| self.doubt(*line, id));
            return Ok(None);
        };
        if self.totals.as_mut().is_some_and(|totals| totals.note(&row)) {
            self.doubt(row.line, &row.id);
        }
        self.columns = self.columns.union(DetailColumns::of(&row.details));
        let ranks = row.rank.map(|rank| rank as usize + 1);
        if ranks > self.ranks {
            (self.ranks, self.highest) = (ranks, self.place(&row));
        }
        // The library would refuse this too, but could not name the line.
        if let Some(cause) = bad_number(&row) {
            let rank = row.rank.map(|rank| format!("rank {rank}: ")).unwrap_or_default();
            let place = self.describe(self.place(&row));
            return Err(Failure::input(format!("{place}: {rank}task {:?}: {cause}", row.id)));
        }
        if let Some(block) = &row.details.block {
            let (place, path, recording) = (self.place(&row), self.path, self.recording);
            self.blocks
                .admit(block, place, |place| describe(path, recording, place))
                .map_err(Failure::input)?;
        }
        Ok(Some(row))
    }

    fn doubt(&self, line: u64, id: &str) {
        let place = self.describe(line);
        tracing::warn!(
            "{place}: {id:?} is read as a task; remove the row if it adds up the others"
        );
    }

    /// After the last row: the fault, if it is a row of totals that names the highest rank.
    pub fn summed_ranks(&self) -> Option<Failure> {
        let (line, id) = self.totals.as_ref()?.last().filter(|last| last.0 == self.highest)?;
        Some(Failure::input(format!(
            "{}: {id:?} seems to add up the rows above, and so names rank {}; remove that row",
            self.describe(line),
            self.ranks? - 1
        )))
    }

    /// Where a row stands: its line, or for vt its rank.
    pub fn place(&self, row: &TaskRow) -> u64 {
        self.recording.and(row.rank).map_or(row.line, u64::from)
    }

    pub fn describe(&self, place: u64) -> String {
        describe(self.path, self.recording, place)
    }
}

fn bad_number(TaskRow { weight, details, .. }: &TaskRow) -> Option<String> {
    let mut weights = std::iter::once(weight).chain(&*details.further_weights).zip(WEIGHT_NAMES);
    if let Some((weight, name)) = weights.find(|(weight, _)| !(0.0..=f64::MAX).contains(*weight)) {
        return Some(format!("its {name} is {weight}; weights must be finite and not negative"));
    }
    let (value, name) =
        details.position.iter().zip(COORDINATE_NAMES).find(|(value, _)| !value.is_finite())?;
    Some(format!("its {name} coordinate is {value}; coordinates must be finite"))
}

fn describe(path: &Path, recording: Option<&VtRecording>, place: u64) -> String {
    match recording {
        Some(recording) => recording.file(place as usize).display().to_string(),
        None => format!("{}:{place}", path.display()),
    }
}
