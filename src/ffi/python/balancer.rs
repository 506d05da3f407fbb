//! The collective calls.

use std::ffi::c_int;
use std::path::PathBuf;

use mpi::ffi::RSMPI_Comm_f2c;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList};
use serde_bytes::ByteBuf;

use super::calls::Calls;
use super::error::detached;
use super::objects::{self, Object, Unpickled};
use super::offload::ArrayRows;
use super::options::NativeOptions;
use super::plan::{NativePlan, json, rank_list};
use super::tasks::{NativeTasks, slice};
use crate::migrate::store::VecStore;
use crate::transport::mpi::{Original, check_usable, library};
use crate::{Balancer, Options};

#[pyclass(name = "Balancer", unsendable)]
pub(super) struct NativeBalancer(Calls);

#[pymethods]
impl NativeBalancer {
    /// From a communicator's Fortran handle.
    #[new]
    fn new(
        python: Python<'_>,
        communicator: c_int,
        timeout_from: Option<&NativeOptions>,
    ) -> PyResult<Self> {
        let options = Options {
            timeout: timeout_from.and_then(|given| given.options.timeout),
            ..Options::new()
        };
        detached(python, || {
            check_usable()?;
            // SAFETY: MPI is running, and the handle is that of a communicator of mpi4py's.
            Balancer::on(&unsafe { Original::from_raw(RSMPI_Comm_f2c(communicator)) }, options)
                .map(|balancer| Self(Calls::new(balancer)))
        })
    }

    #[getter]
    fn open_calls(&self) -> usize {
        self.0.open
    }

    fn begin(&mut self) {
        self.0.open += 1;
    }

    fn refuse(
        &mut self,
        python: Python<'_>,
        task: Option<usize>,
        cause: &str,
        ends_step: bool,
    ) -> PyErr {
        self.0.refuse(python, task, cause, ends_step)
    }

    /// Not a last step. Returns all ranks' distinct words, each after the lowest rank that gave it.
    fn share(
        &mut self,
        python: Python<'_>,
        words: Vec<Vec<u8>>,
    ) -> PyResult<Vec<(usize, Vec<u8>)>> {
        Ok(self.0.share(python, words)?.0.into_iter().map(|(word, rank)| (rank, word)).collect())
    }

    /// Not a last step.
    fn count_before(&mut self, python: Python<'_>, count: u64) -> PyResult<u64> {
        self.0.step(python, |balancer| balancer.count_before(count))
    }

    fn end(&mut self, python: Python<'_>) -> PyResult<()> {
        self.0.last_step(python, |_| Ok(()))
    }

    fn set_options(&mut self, python: Python<'_>, options: &NativeOptions) -> PyResult<()> {
        self.0.last_step(python, |balancer| balancer.set_options(options.options.clone()))
    }

    fn plan(&mut self, python: Python<'_>, tasks: &NativeTasks) -> PyResult<NativePlan> {
        let (columns, rank) = (tasks.columns(), self.0.rank());
        self.0
            .last_step(python, |balancer| balancer.plan_with(|| columns.inventory(rank)))
            .map(NativePlan)
    }

    fn end_step(
        &mut self,
        python: Python<'_>,
        tasks: &NativeTasks,
    ) -> PyResult<Option<NativePlan>> {
        Ok(self.0.end_step(python, tasks.columns(), None)?.map(NativePlan))
    }

    fn offload(&mut self, python: Python<'_>, tasks: &NativeTasks, rows: Object) -> PyResult<()> {
        let columns = tasks.columns();
        self.0.last_step(python, |balancer| {
            let routes = balancer.route_rows(columns.inventory(balancer.rank()))?;
            balancer.compute_rows(routes, columns.count, &mut ArrayRows(rows))
        })
    }

    /// Plans and migrates in one call, in which objects can follow each step.
    fn balance(&mut self, tasks: &NativeTasks, list: &Bound<'_, PyList>) -> PyResult<String> {
        let (columns, rank) = (tasks.columns(), self.0.rank());
        if list.len() != columns.count {
            return Err(PyValueError::new_err("the list of tasks changed while they were weighed"));
        }
        in_place(&mut self.0, list, |balancer, objects| {
            let mut store = VecStore::new(objects, rank, objects::pickle, objects::unpickle);
            balancer.balance_store(columns.inventory(rank), &mut store)
        })
    }

    fn migrate(
        &mut self,
        plan: &NativePlan,
        list: &Bound<'_, PyList>,
        pickles: bool,
    ) -> PyResult<String> {
        in_place(&mut self.0, list, |balancer, objects| {
            let (rank, fault) = (balancer.rank(), plan.0.miscounted(objects.len()));
            let mut store = match pickles {
                true => VecStore::new(objects, rank, objects::pickle, objects::unpickle),
                false => VecStore::new(objects, rank, objects::copy_out, objects::copy_in),
            };
            balancer.migrate_store(&plan.0, &mut store, fault)
        })
    }

    /// Sends the rows that leave, of `row_bytes` each, and returns those that arrive.
    fn migrate_rows<'p>(
        &mut self,
        python: Python<'p>,
        plan: &NativePlan,
        rows: PyBuffer<u8>,
        row_bytes: usize,
    ) -> PyResult<Bound<'p, PyByteArray>> {
        let arrivals = self.0.last_step(python, |balancer| {
            let mut objects = vec![Vec::new(); plan.0.tasks];
            for export in plan.0.exports() {
                objects[export.task] =
                    slice(&rows)[export.task * row_bytes..][..row_bytes].to_vec();
            }
            balancer.migrate_bytes(&plan.0, &mut objects).map(|_| objects.concat())
        })?;
        Ok(PyByteArray::new(python, &arrivals))
    }

    fn register(&mut self, python: Python<'_>, ids: PyBuffer<u64>) -> PyResult<()> {
        self.0.last_step(python, |balancer| balancer.register(slice(&ids)))
    }

    fn owners<'p>(
        &mut self,
        python: Python<'p>,
        ids: PyBuffer<u64>,
    ) -> PyResult<Bound<'p, PyBytes>> {
        Ok(rank_list(
            python,
            self.0.last_step(python, |balancer| balancer.owners(slice(&ids)))?.into_iter(),
        ))
    }

    /// Not a last step, since unpickling can fail.
    fn exchange<'p>(
        &mut self,
        python: Python<'p>,
        outgoing: Vec<(usize, Bound<'p, PyBytes>)>,
    ) -> PyResult<Vec<(usize, Bound<'p, PyBytes>)>> {
        let outgoing: Vec<_> =
            outgoing.into_iter().map(|(to, bytes)| (to, ByteBuf::from(bytes.as_bytes()))).collect();
        let incoming = self.0.step(python, |balancer| balancer.exchange(&outgoing))?;
        Ok(incoming.into_iter().map(|(from, bytes)| (from, PyBytes::new(python, &bytes))).collect())
    }

    fn checkpoint(
        &mut self,
        python: Python<'_>,
        folder: PathBuf,
        objects: Vec<Object>,
    ) -> PyResult<()> {
        self.0.last_step(python, |balancer| {
            balancer
                .save(&folder, objects.len(), &mut |task, out| objects::pickle(&objects[task], out))
        })
    }

    fn restore(&mut self, python: Python<'_>, folder: PathBuf) -> PyResult<Vec<Object>> {
        let mut loader = Unpickled(Vec::new());
        self.0.last_step(python, |balancer| balancer.load(&folder, &mut loader))?;
        Ok(loader.0)
    }
}

/// Lets `call` move the objects of `list`, which after an error too holds those that are here.
fn in_place(
    calls: &mut Calls,
    list: &Bound<'_, PyList>,
    call: impl FnOnce(&mut Balancer, &mut Vec<Object>) -> crate::Result<crate::Report>,
) -> PyResult<String> {
    let mut objects: Vec<Object> = list.iter().map(Bound::unbind).collect();
    // An object that has left must be freed then, or a memory cap would not hold.
    list.del_slice(0, list.len())?;
    let report = calls.last_step(list.py(), |balancer| call(balancer, &mut objects));
    list.set_slice(0, 0, PyList::new(list.py(), objects)?.as_any())?;
    Ok(json(&report?))
}

#[pyfunction]
pub(super) fn checkpoint_ranks(python: Python<'_>, folder: PathBuf) -> PyResult<Option<usize>> {
    detached(python, || crate::checkpoint_ranks(folder))
}

#[pyfunction]
pub(super) fn running_mpi() -> String {
    library::running()
}
