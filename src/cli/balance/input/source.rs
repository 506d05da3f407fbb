//! The rows of a task list, a graph or a vt phase, as the root reads them.

use std::path::Path;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::formats::{FormatError, LinkFile, TaskList, TaskRow, VtRecording};

pub struct Source<'a> {
    path: &'a Path,
    rows: Box<dyn Iterator<Item = Result<TaskRow, FormatError>> + 'a>,
    recording: Option<&'a VtRecording>,
    /// How many ranks the input has, as far as it has been read.
    pub ranks: Option<usize>,
    pub is_assignment: bool,
}

impl<'a> Source<'a> {
    /// `recording` is a place to keep a vt folder's index.
    pub fn open(
        path: &'a Path,
        phase: Option<u64>,
        recording: &'a mut Option<VtRecording>,
    ) -> Outcome<Self> {
        if path.is_dir() {
            let recording = &*recording.insert(VtRecording::open(path)?);
            let rows = Box::new(recording.phase(phase)?);
            return Ok(Self {
                path,
                rows,
                recording: Some(recording),
                ranks: Some(recording.ranks()),
                is_assignment: false,
            });
        }
        let rows = Box::new(TaskList::open(path)?);
        if phase.is_some() {
            return Err(Failure::input(format!(
                "--phase is for a folder of vt files, and {} is a task list",
                path.display()
            )));
        }
        Ok(Self { path, is_assignment: rows.is_assignment(), rows, recording: None, ranks: None })
    }

    /// The vertices of a graph file.
    pub fn of_graph(path: &'a Path) -> Outcome<Self> {
        if !path.is_file() {
            return Err(Failure::input(format!(
                "{}: a graph that is the task list too is read twice, so it must be a file",
                path.display()
            )));
        }
        let rows = LinkFile::open(path)?.into_tasks();
        Ok(Self { path, rows, recording: None, ranks: None, is_assignment: false })
    }

    pub fn next_row(&mut self) -> Outcome<Option<TaskRow>> {
        let Some(row) = self.rows.next().transpose()? else { return Ok(None) };
        self.ranks = self.ranks.max(row.rank.map(|rank| rank as usize + 1));
        // The library would refuse this too, but could not name the line.
        if !(0.0..=f64::MAX).contains(&row.weight) {
            let rank = row.rank.map(|rank| format!("rank {rank}: ")).unwrap_or_default();
            return Err(Failure::input(format!(
                "{}: {rank}task {:?}: its weight is {}; weights must be finite and not negative",
                self.describe(self.place(&row)),
                row.id,
                row.weight
            )));
        }
        Ok(Some(row))
    }

    /// Where a row stands: its line, or for vt its rank.
    pub fn place(&self, row: &TaskRow) -> u64 {
        self.recording.and(row.rank).map_or(row.line, u64::from)
    }

    pub fn describe(&self, place: u64) -> String {
        match self.recording {
            Some(recording) => recording.file(place as usize).display().to_string(),
            None => format!("{}:{place}", self.path.display()),
        }
    }
}
