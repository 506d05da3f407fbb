//! Which objects a rank sends to, and expects from, each peer.

use std::collections::BTreeMap;

use crate::sort;
use crate::task::{Descriptor, TaskKey};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Item {
    pub(crate) key: TaskKey,
    pub(crate) bytes: u64,
}

impl From<&Descriptor> for Item {
    fn from(task: &Descriptor) -> Self {
        Self { key: task.key, bytes: task.bytes }
    }
}

impl Item {
    /// By key. Returns a vector that it has done with, for its memory.
    pub(crate) fn sort(items: &mut Vec<Self>) -> Vec<Self> {
        let stride = u64::from(items.iter().map(|item| item.key.index).max().unwrap_or(0)) + 1;
        sort::ascending(items, |item| {
            u64::from(item.key.origin) * stride + u64::from(item.key.index)
        })
    }
}

/// Both ends of a route list the same items in the same order. No list is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Routes {
    pub(crate) exports: BTreeMap<usize, Vec<Item>>,
    pub(crate) imports: BTreeMap<usize, Vec<Item>>,
}

/// A part of a migration that must end on a rank before its next begins.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    /// The round of a trade with one peer; `None` for routes to and from any.
    pub(crate) round: Option<usize>,
    pub(crate) routes: Routes,
}

impl Routes {
    /// For one step's handover.
    pub(crate) fn between(
        peer: usize,
        given: impl Iterator<Item = Descriptor>,
        taken: &[Descriptor],
    ) -> Self {
        let route = |items: Vec<Item>| (!items.is_empty()).then_some((peer, items));
        Self {
            exports: route(given.map(|task| Item::from(&task)).collect()).into_iter().collect(),
            imports: route(taken.iter().map(Item::from).collect()).into_iter().collect(),
        }
    }

    /// Tasks that arrive, less those that leave.
    #[cfg(test)]
    pub(crate) fn net_arrivals(&self) -> isize {
        let count = |routes: &BTreeMap<_, Vec<_>>| routes.values().map(Vec::len).sum::<usize>();
        count(&self.imports) as isize - count(&self.exports) as isize
    }
}
