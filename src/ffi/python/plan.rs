//! A plan, with its lists as the bytes of `int64` arrays.

use std::sync::{Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::error::detached;
use super::options::NativeOptions;
use super::tasks::{NativeTasks, slice};
use crate::{BlockCopy, Plan, Report, Simulator, Transfer};

#[pyclass(name = "Plan", frozen)]
pub(super) struct NativePlan(pub(super) Plan);

#[pymethods]
impl NativePlan {
    #[getter]
    fn tasks(&self) -> usize {
        self.0.tasks
    }

    fn report(&self) -> String {
        json(self.0.report())
    }

    fn destinations<'p>(&self, python: Python<'p>) -> Bound<'p, PyBytes> {
        table(python, self.0.destinations().into_iter().map(|rank| [rank as u64]))
    }

    fn transfers<'p>(&self, python: Python<'p>, imports: bool) -> Bound<'p, PyBytes> {
        let row = |Transfer { task, from, to, bytes, id }| {
            [task as u64, from as u64, to as u64, bytes, id.unwrap_or(u64::MAX)]
        };
        if imports {
            table(python, self.0.imports().map(row))
        } else {
            table(python, self.0.exports().map(row))
        }
    }

    fn block_copies<'p>(&self, python: Python<'p>, imports: bool) -> Bound<'p, PyBytes> {
        let row = |BlockCopy { id, bytes, from, to }| [id, bytes, from as u64, to as u64];
        if imports {
            table(python, self.0.block_imports().map(row))
        } else {
            table(python, self.0.block_exports().map(row))
        }
    }

    fn block_drops<'p>(&self, python: Python<'p>) -> Bound<'p, PyBytes> {
        table(python, self.0.block_drops().map(|id| [id]))
    }

    fn ranks_of<'p>(&self, python: Python<'p>, ids: PyBuffer<i64>) -> Bound<'p, PyBytes> {
        rank_list(python, slice(&ids).iter().map(|&id| self.0.rank_of(id as u64)))
    }
}

/// Each rank's plan, given its tasks.
#[pyfunction]
pub(super) fn simulate(
    python: Python<'_>,
    options: &NativeOptions,
    ranks_per_node: Option<usize>,
    ranks: Vec<Py<NativeTasks>>,
) -> PyResult<Vec<NativePlan>> {
    let simulator = simulator(options, ranks_per_node);
    let inventory = |rank: usize| ranks[rank].get().columns().inventory(rank);
    Ok(detached(python, || simulator.plan_with(ranks.len(), &inventory))?
        .into_iter()
        .map(NativePlan)
        .collect())
}

/// A simulator that keeps its state from step to step.
#[pyclass(name = "TimeLoop")]
pub(super) struct NativeTimeLoop(Mutex<Simulator>);

#[pymethods]
impl NativeTimeLoop {
    #[new]
    fn new(options: &NativeOptions, ranks_per_node: Option<usize>) -> Self {
        Self(Mutex::new(simulator(options, ranks_per_node)))
    }

    fn end_step(
        &self,
        python: Python<'_>,
        ranks: Vec<Py<NativeTasks>>,
    ) -> PyResult<Option<Vec<NativePlan>>> {
        let plans = detached(python, || {
            let steps = ranks.iter().map(|tasks| tasks.get().columns().step(true, None)).collect();
            self.0.lock().unwrap_or_else(PoisonError::into_inner).end_step_with(steps)
        })?;
        Ok(plans.map(|plans| plans.into_iter().map(NativePlan).collect()))
    }
}

fn simulator(options: &NativeOptions, ranks_per_node: Option<usize>) -> Simulator {
    Simulator::new(options.options.clone()).ranks_per_node(ranks_per_node.unwrap_or(usize::MAX))
}

pub(super) fn json(report: &Report) -> String {
    serde_json::to_string(report).expect("a report is plain data")
}

/// With −1 for none.
pub(super) fn rank_list(
    python: Python<'_>,
    ranks: impl Iterator<Item = Option<usize>>,
) -> Bound<'_, PyBytes> {
    table(python, ranks.map(|rank| [rank.map_or(u64::MAX, |rank| rank as u64)]))
}

fn table<const N: usize>(
    python: Python<'_>,
    rows: impl Iterator<Item = [u64; N]>,
) -> Bound<'_, PyBytes> {
    let rows: Vec<_> = rows.map(|row| row.map(u64::to_ne_bytes)).collect();
    PyBytes::new(python, rows.as_flattened().as_flattened())
}
