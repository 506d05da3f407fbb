//! Keeps the ranks in step while Python code runs between the steps of a collective call.
//!
//! Every step begins with the same reduction. So a rank where Python raises, at whatever point, can
//! join the others' next step with its failure. See `_collective.py`.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::error::detached;
use crate::collective::reduce::Merge;
use crate::ffi::columns::Columns;
use crate::{Balancer, Error, ErrorKind, Plan, Result};

/// What ranks tell each other, each once and with the lowest rank that says it.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Words(pub(super) BTreeMap<Vec<u8>, usize>);

impl Merge for Words {
    fn merge(mut self, other: Self) -> Self {
        for (word, rank) in other.0 {
            self.0.entry(word).and_modify(|lowest| *lowest = rank.min(*lowest)).or_insert(rank);
        }
        self
    }
}

pub(super) struct Calls {
    balancer: Balancer,
    /// Those that have begun, and whose next step the other ranks wait for.
    pub(super) open: usize,
}

impl Calls {
    pub(super) fn new(balancer: Balancer) -> Self {
        Self { balancer, open: 0 }
    }

    pub(super) fn rank(&self) -> usize {
        self.balancer.rank()
    }

    /// A step that only tells the others these `words`.
    pub(super) fn share(&mut self, python: Python<'_>, words: Vec<Vec<u8>>) -> PyResult<Words> {
        let own = Words(words.into_iter().map(|word| (word, self.rank())).collect());
        self.run(python, false, |balancer| balancer.agree(own, None))
    }

    /// One that more steps follow.
    pub(super) fn step<T>(
        &mut self,
        python: Python<'_>,
        work: impl FnOnce(&mut Balancer) -> Result<T>,
    ) -> PyResult<T> {
        self.run(python, false, |balancer| {
            balancer.agree(Words::default(), None).and_then(|_| work(balancer))
        })
    }

    pub(super) fn last_step<T>(
        &mut self,
        python: Python<'_>,
        work: impl FnOnce(&mut Balancer) -> Result<T>,
    ) -> PyResult<T> {
        self.run(python, true, |balancer| {
            balancer.agree(Words::default(), None).and_then(|_| work(balancer))
        })
    }

    /// In place of any step, or of the one that `ends_step`. Returns the failure that all ranks get, which
    /// may be a lower rank's.
    pub(super) fn refuse(
        &mut self,
        python: Python<'_>,
        task: Option<usize>,
        cause: &str,
        ends_step: bool,
    ) -> PyErr {
        let fault = Error::new(ErrorKind::InvalidArgument, self.rank(), cause);
        let fault = task.into_iter().fold(fault, Error::about_task);
        let error = match ends_step {
            true => self.end_step(python, Columns::default(), Some(fault)).err(),
            false => self
                .run(python, true, |balancer| balancer.agree(Words::default(), Some(fault)))
                .err(),
        };
        error.expect("a fault fails the reduction")
    }

    /// The end of a step is one reduction of its own, which a rank joins with its tasks or with a failure.
    pub(super) fn end_step(
        &mut self,
        python: Python<'_>,
        columns: Columns<'_>,
        fault: Option<Error>,
    ) -> PyResult<Option<Plan>> {
        self.run(python, true, |balancer| balancer.end_step_with(columns.step(true, fault)))
    }

    /// A failure is known to all ranks, and so ends the call.
    fn run<T>(
        &mut self,
        python: Python<'_>,
        is_last: bool,
        work: impl FnOnce(&mut Balancer) -> Result<T>,
    ) -> PyResult<T> {
        let outcome = detached(python, || work(&mut self.balancer));
        self.open -= usize::from(is_last || outcome.is_err());
        outcome
    }
}
