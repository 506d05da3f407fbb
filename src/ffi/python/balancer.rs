//! The collective calls.

use std::ffi::c_int;
use std::path::PathBuf;

use mpi::ffi::RSMPI_Comm_f2c;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList};
use serde_bytes::ByteBuf;

use super::error::detached;
use super::objects::{self, Object, Unpickled};
use super::options::NativeOptions;
use super::plan::{NativePlan, json, rank_list};
use super::tasks::{NativeTasks, slice};
use crate::migrate::store::VecStore;
use crate::transport::mpi::{Original, check_usable, library};
use crate::{Balancer, Options};

#[pyclass(name = "Balancer", unsendable)]
pub(super) struct NativeBalancer(Balancer);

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
                .map(Self)
        })
    }

    fn agree(&mut self, python: Python<'_>, failure: Option<&str>) -> PyResult<()> {
        detached(python, || self.0.agree(failure))
    }

    fn count_before(&mut self, python: Python<'_>, count: u64, asks: bool) -> PyResult<u64> {
        detached(python, || self.0.count_before(count, asks))
    }

    fn set_options(&mut self, python: Python<'_>, options: &NativeOptions) -> PyResult<()> {
        detached(python, || self.0.set_options(options.options.clone()))
    }

    fn plan(
        &mut self,
        python: Python<'_>,
        tasks: &NativeTasks,
        ids: Option<PyBuffer<i64>>,
    ) -> PyResult<NativePlan> {
        let (columns, rank) = (tasks.columns(ids.as_ref().map_or(&[], slice)), self.0.rank());
        detached(python, || self.0.plan_with(|| columns.inventory(rank))).map(NativePlan)
    }

    /// Plans and migrates in one call, in which objects can follow each step.
    fn balance(
        &mut self,
        tasks: &NativeTasks,
        ids: Option<PyBuffer<i64>>,
        list: &Bound<'_, PyList>,
    ) -> PyResult<String> {
        let (columns, rank) = (tasks.columns(ids.as_ref().map_or(&[], slice)), self.0.rank());
        in_place(list, |objects| {
            let mut store = VecStore::new(objects, rank, objects::pickle, objects::unpickle);
            self.0.balance_store(columns.inventory(rank), &mut store)
        })
    }

    fn migrate(
        &mut self,
        plan: &NativePlan,
        list: &Bound<'_, PyList>,
        pickles: bool,
    ) -> PyResult<String> {
        in_place(list, |objects| {
            let (rank, fault) = (self.0.rank(), plan.0.miscounted(objects.len()));
            let mut store = match pickles {
                true => VecStore::new(objects, rank, objects::pickle, objects::unpickle),
                false => VecStore::new(objects, rank, objects::copy_out, objects::copy_in),
            };
            self.0.migrate_store(&plan.0, &mut store, fault)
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
        let arrivals = detached(python, || {
            let mut objects = vec![Vec::new(); plan.0.tasks];
            for export in plan.0.exports() {
                objects[export.task] =
                    slice(&rows)[export.task * row_bytes..][..row_bytes].to_vec();
            }
            self.0.migrate_bytes(&plan.0, &mut objects).map(|_| objects.concat())
        })?;
        Ok(PyByteArray::new(python, &arrivals))
    }

    fn register(&mut self, python: Python<'_>, ids: PyBuffer<u64>) -> PyResult<()> {
        detached(python, || self.0.register(slice(&ids)))
    }

    fn owners<'p>(
        &mut self,
        python: Python<'p>,
        ids: PyBuffer<u64>,
    ) -> PyResult<Bound<'p, PyBytes>> {
        Ok(rank_list(python, detached(python, || self.0.owners(slice(&ids)))?.into_iter()))
    }

    fn exchange<'p>(
        &mut self,
        python: Python<'p>,
        outgoing: Vec<(usize, Bound<'p, PyBytes>)>,
    ) -> PyResult<Vec<(usize, Bound<'p, PyBytes>)>> {
        let outgoing: Vec<_> =
            outgoing.into_iter().map(|(to, bytes)| (to, ByteBuf::from(bytes.as_bytes()))).collect();
        let incoming = detached(python, || self.0.exchange(&outgoing))?;
        Ok(incoming.into_iter().map(|(from, bytes)| (from, PyBytes::new(python, &bytes))).collect())
    }

    fn checkpoint(
        &mut self,
        python: Python<'_>,
        folder: PathBuf,
        objects: Vec<Object>,
    ) -> PyResult<()> {
        detached(python, || {
            self.0
                .save(&folder, objects.len(), &mut |task, out| objects::pickle(&objects[task], out))
        })
    }

    fn restore(&mut self, python: Python<'_>, folder: PathBuf) -> PyResult<Vec<Object>> {
        let mut loader = Unpickled(Vec::new());
        detached(python, || self.0.load(&folder, &mut loader))?;
        Ok(loader.0)
    }
}

/// Lets `call` move the objects of `list`, which after an error too holds those that are here.
fn in_place(
    list: &Bound<'_, PyList>,
    call: impl FnOnce(&mut Vec<Object>) -> crate::Result<crate::Report>,
) -> PyResult<String> {
    let mut objects: Vec<Object> = list.iter().map(Bound::unbind).collect();
    // An object that has left must be freed then, or a memory cap would not hold.
    list.del_slice(0, list.len())?;
    let report = detached(list.py(), || call(&mut objects));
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
