//! A folder to run the command in, and readers for what it writes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{self, Finished, Running};

pub const BINARY: &str = env!("CARGO_BIN_EXE_dlb-mpi");
pub const OUTPUTS: &str = "--assignment placed.csv --report report.json";

/// Flags for a run that goes on until it is stopped.
pub const ENDLESS: &str =
    "--algo sorted --literal --tolerance 0 --rounds 1000000000 --tasks-per-rank 2000";

pub struct Scratch(TempDir);

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Row {
    pub id: String,
    pub rank: usize,
    pub weight: f64,
    pub pinned: u8,
    pub bytes: Option<u64>,
    pub from: Option<usize>,
    pub weight2: Option<f64>,
    pub shared_id: Option<String>,
    pub shared_bytes: Option<u64>,
}

pub fn rows_in(path: &Path) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// The sum of `measure` on each of `ranks` ranks.
pub fn by_rank(rows: &[Row], ranks: usize, measure: impl Fn(&Row) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; ranks];
    rows.iter().for_each(|row| sums[row.rank] += measure(row));
    sums
}

/// Each rank's bytes: its tasks', and its distinct blocks'.
pub fn memory(rows: &[Row], ranks: usize) -> Vec<f64> {
    let mut bytes = by_rank(rows, ranks, |row| row.bytes.unwrap() as f64);
    let blocks: BTreeSet<_> =
        rows.iter().map(|row| (row.rank, &row.shared_id, row.shared_bytes)).collect();
    blocks.into_iter().for_each(|(rank, _, size)| bytes[rank] += size.unwrap_or(0) as f64);
    bytes
}

/// How often a rank ends with a block that it did not begin with.
pub fn block_copies(placed: &[Row]) -> usize {
    let held = |rank: fn(&Row) -> usize| -> BTreeSet<_> {
        placed.iter().filter_map(|row| Some((rank(row), row.shared_id.as_ref()?))).collect()
    };
    held(|row| row.rank).difference(&held(|row| row.from.unwrap())).count()
}

pub fn imbalance(loads: &[f64]) -> f64 {
    loads.iter().copied().fold(0.0, f64::max) * loads.len() as f64 / loads.iter().sum::<f64>()
}

pub fn moved(rows: &[Row]) -> impl Iterator<Item = &Row> {
    rows.iter().filter(|row| row.from != Some(row.rank))
}

/// Checks that `placed` holds exactly the tasks `given`, with the pinned ones where they were.
pub fn assert_same_tasks(given: &[Row], placed: &[Row]) {
    let census = |rows: &[Row], origin: fn(&Row) -> usize| -> BTreeMap<_, _> {
        rows.iter()
            .map(|row| (row.id.clone(), (origin(row), row.weight.to_bits(), row.pinned)))
            .collect()
    };
    assert_eq!(given.len(), placed.len());
    assert_eq!(census(given, |row| row.rank), census(placed, |row| row.from.unwrap()));
    assert!(moved(placed).all(|row| row.pinned == 0));
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Makes `target` reachable under a name without spaces.
    pub fn link(&self, name: &str, target: &Path) {
        std::os::unix::fs::symlink(target.canonicalize().unwrap(), self.path(name)).unwrap();
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `command`, to run here with `flags` split at spaces.
    pub fn command(&self, mut command: Command, flags: &str) -> Command {
        command.args(flags.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn plain(&self, flags: &str) -> Finished {
        support::run(&mut self.command(Command::new(BINARY), flags))
    }

    pub fn simulate(&self, flags: &str) -> Finished {
        self.plain(&format!("simulate {flags}"))
    }

    pub fn mpirun(&self, ranks: usize, flags: &str) -> Finished {
        self.start(ranks, flags).finish()
    }

    pub fn start(&self, ranks: usize, flags: &str) -> Running {
        Running::start(&mut self.command(support::mpirun(ranks, BINARY), flags))
    }

    pub fn placed(&self) -> Vec<Row> {
        rows_in(&self.path("placed.csv"))
    }

    /// The report, which must say that the run was verified.
    pub fn report(&self) -> Value {
        let report: Value = serde_json::from_str(&self.read("report.json")).unwrap();
        assert_eq!(report["verified"], true);
        report
    }

    /// A number from the report, by JSON pointer.
    pub fn figure(&self, pointer: &str) -> f64 {
        self.report()
            .pointer(pointer)
            .and_then(Value::as_f64)
            .unwrap_or_else(|| panic!("no {pointer}"))
    }
}
