//! Offloading the rows of an array, through the methods of `_offload.Rows`.

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

use super::error::describe;
use super::objects::Object;
use super::tasks::slice;
use crate::ErrorKind;
use crate::offload::{Fault, Rows};

pub(super) struct ArrayRows(pub(super) Object);

impl ArrayRows {
    fn call<O>(&self, method: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<O>) -> Result<O, Fault> {
        Python::attach(|python| {
            method(self.0.bind(python))
                .map_err(|error| (ErrorKind::Compute, describe(python, error)))
        })
    }
}

fn positions<'p>(python: Python<'p>, rows: &[u32]) -> Bound<'p, PyBytes> {
    PyBytes::new(
        python,
        rows.iter().map(|row| row.to_ne_bytes()).collect::<Vec<_>>().as_flattened(),
    )
}

/// Joins the buffers that a method has returned, with a byte to spare for the end of the message.
fn joined(buffers: Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
    let buffers: Vec<PyBuffer<u8>> = buffers.extract()?;
    let mut packed = Vec::with_capacity(buffers.iter().map(PyBuffer::len_bytes).sum::<usize>() + 1);
    buffers.iter().for_each(|buffer| packed.extend_from_slice(slice(buffer)));
    Ok(packed)
}

impl Rows for ArrayRows {
    fn compute(&mut self, rows: &[u32]) -> Result<(), Fault> {
        self.call(|own| own.call_method1("compute", (positions(own.py(), rows),)).map(drop))
    }

    fn pack(&mut self, rows: &[u32]) -> Result<Vec<u8>, Fault> {
        self.call(|own| joined(own.call_method1("pack", (positions(own.py(), rows),))?))
    }

    fn compute_packed(&mut self, packed: &[u8], count: usize) -> Result<Vec<u8>, Fault> {
        self.call(|own| {
            joined(own.call_method1("compute_packed", (PyByteArray::new(own.py(), packed), count))?)
        })
    }

    fn unpack(&mut self, rows: &[u32], packed: &[u8]) -> Result<(), Fault> {
        self.call(|own| {
            own.call_method1(
                "unpack",
                (positions(own.py(), rows), PyByteArray::new(own.py(), packed)),
            )
            .map(drop)
        })
    }
}
