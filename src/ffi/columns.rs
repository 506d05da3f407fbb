//! A rank's tasks as arrays, which the planner reads in place.

use std::ffi::c_int;

use super::links::{self, Links};
use crate::plan::tasks::inventory::Inventory;
use crate::strategy::details;
use crate::task::Point;
use crate::time_loop::Step;
use crate::{Error, SharedBlock, TaskInfo};

/// Each list has an element or a row for every task, or is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Columns<'a> {
    pub(super) count: usize,
    pub(super) weights: &'a [f64],
    /// Of a row of `further_weights`.
    pub(super) width: usize,
    pub(super) further_weights: &'a [f64],
    pub(super) blocks: &'a [Option<SharedBlock>],
    pub(super) bytes: &'a [i64],
    pub(super) pinned: &'a [c_int],
    /// Negative for none.
    pub(super) parts: &'a [c_int],
    pub(super) ids: &'a [i64],
    pub(super) parents: &'a [i64],
    pub(super) links: Option<&'a Links>,
    pub(super) positions: &'a [Point],
}

impl<'a> Columns<'a> {
    pub(super) fn checked(self) -> Result<Self, String> {
        match self.bytes.iter().position(|&size| size < 0) {
            Some(task) => Err(format!("task {task}: its size is {}", self.bytes[task])),
            None => Ok(self),
        }
    }

    /// The weights are the step's seconds. An inventory `forwards` as that says.
    pub(super) fn step(self, forwards: bool, fault: Option<Error>) -> Step<'a> {
        let first_seconds =
            if self.weights.is_empty() { vec![1.0; self.count] } else { self.weights.to_vec() };
        Step {
            ids: self.ids.iter().map(|&id| id as u64).collect(),
            first_seconds,
            further_seconds: self.further_weights.to_vec(),
            further_width: self.width,
            parent: Box::new(move |task| self.parents.get(task).map(|&id| id as u64)),
            leaving_bytes: Box::new(move |own| {
                self.links.map_or(0.0, |links| links.leaving_bytes(own))
            }),
            inventory: Box::new(move |rank| Inventory { forwards, ..self.inventory(rank) }),
            fault,
        }
    }

    pub(super) fn inventory(self, rank: usize) -> Inventory<'a> {
        let Self {
            count,
            weights,
            width,
            further_weights,
            blocks,
            bytes,
            pinned,
            parts,
            ids,
            links,
            positions,
            ..
        } = self;
        let mut inventory = Inventory::from_fn(count, rank, move |task| TaskInfo {
            weight: weights.get(task).copied().unwrap_or(1.0),
            bytes: bytes.get(task).map_or(0, |&size| size as u64),
            pinned: pinned.get(task).is_some_and(|&flag| flag != 0),
        })
        .with_positions(positions.iter().copied().map(Some).collect(), rank);
        inventory.parts = parts.iter().map(|&part| usize::try_from(part).ok()).collect();
        if width > 0 || !blocks.is_empty() {
            inventory = inventory.with_details(move || details::Columns {
                width,
                weights: further_weights.to_vec(),
                blocks: blocks.to_vec(),
            });
        }
        if ids.is_empty() && links.is_none() {
            return inventory;
        }
        inventory.with_links(links::listed(links, count, ids))
    }
}
