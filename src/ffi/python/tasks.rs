//! A rank's tasks as NumPy arrays.

use std::ffi::c_int;

use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::SharedBlock;
use crate::ffi::columns::Columns;
use crate::ffi::details::shared_blocks;
use crate::ffi::links::Links;
use crate::ffi::positions::points;
use crate::task::Point;

type Rows = (PyBuffer<i64>, PyBuffer<i64>, Option<PyBuffer<f64>>);

/// Read from the attributes of `_tasks.Columns`.
#[derive(FromPyObject)]
struct Arrays {
    weights: PyBuffer<f64>,
    further: Option<(usize, PyBuffer<f64>)>,
    bytes: Option<PyBuffer<i64>>,
    pinned: Option<PyBuffer<c_int>>,
    parts: Option<PyBuffer<c_int>>,
    ids: Option<PyBuffer<i64>>,
    parents: Option<PyBuffer<i64>>,
    blocks: Option<(PyBuffer<i64>, PyBuffer<i64>)>,
    links: Option<Rows>,
    positions: Option<(usize, PyBuffer<f64>)>,
}

#[pyclass(name = "Tasks", frozen)]
pub(super) struct NativeTasks {
    weights: PyBuffer<f64>,
    further: Option<(usize, PyBuffer<f64>)>,
    bytes: Option<PyBuffer<i64>>,
    pinned: Option<PyBuffer<c_int>>,
    parts: Option<PyBuffer<c_int>>,
    ids: Option<PyBuffer<i64>>,
    parents: Option<PyBuffer<i64>>,
    blocks: Vec<Option<SharedBlock>>,
    links: Links,
    positions: Vec<Point>,
}

#[pymethods]
impl NativeTasks {
    #[new]
    fn new(arrays: Arrays) -> PyResult<Self> {
        let Arrays {
            weights,
            further,
            bytes,
            pinned,
            parts,
            ids,
            parents,
            blocks,
            links,
            positions,
        } = arrays;
        let count = weights.item_count();
        let read = || {
            let blocks =
                blocks.map(|(ids, bytes)| shared_blocks(slice(&ids), slice(&bytes))).transpose()?;
            let links = links
                .map(|(offsets, ids, bytes)| {
                    Links::from_slices(
                        count,
                        0,
                        slice(&offsets),
                        slice(&ids),
                        bytes.as_ref().map(slice),
                    )
                })
                .transpose()?;
            let tasks = Self {
                weights,
                further,
                bytes,
                pinned,
                parts,
                ids,
                parents,
                blocks: blocks.unwrap_or_default(),
                links: links.unwrap_or_default(),
                positions: positions
                    .map(|(dimensions, all)| points(dimensions, slice(&all)))
                    .unwrap_or_default(),
            };
            tasks.columns().checked()?;
            Ok::<_, String>(tasks)
        };
        read().map_err(PyValueError::new_err)
    }
}

impl NativeTasks {
    pub(super) fn columns(&self) -> Columns<'_> {
        let (width, further_weights) =
            self.further.as_ref().map_or((0, &[][..]), |(width, rows)| (*width, slice(rows)));
        Columns {
            count: self.weights.item_count(),
            weights: slice(&self.weights),
            width,
            further_weights,
            blocks: &self.blocks,
            bytes: self.bytes.as_ref().map_or(&[], slice),
            pinned: self.pinned.as_ref().map_or(&[], slice),
            parts: self.parts.as_ref().map_or(&[], slice),
            ids: self.ids.as_ref().map_or(&[], slice),
            parents: self.parents.as_ref().map_or(&[], slice),
            positions: &self.positions,
            links: Some(&self.links).filter(|links| !links.is_empty()),
        }
    }
}

pub(super) fn slice<T: Element>(buffer: &PyBuffer<T>) -> &[T] {
    assert!(buffer.is_c_contiguous(), "the package passes contiguous arrays");
    match buffer.item_count() {
        0 => &[],
        // SAFETY: PyO3 has checked type and alignment, and the buffer keeps the memory in place.
        // The manual forbids writing to an array during a call.
        count => unsafe { std::slice::from_raw_parts(buffer.buf_ptr().cast(), count) },
    }
}
