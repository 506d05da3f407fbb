//! Numbers by id. Ids mostly come from a short range, where a table is several times as fast.

use rustc_hash::FxHashMap;

use crate::strategy::links::graph::NONE;

/// The most entries of the table for each id in it.
const SPARSEST: u64 = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct IdMap {
    first: u64,
    table: Vec<u32>,
    others: FxHashMap<u64, u32>,
}

impl IdMap {
    /// Empty, and laid out for these ids.
    pub(super) fn suited_to(ids: impl Iterator<Item = u64>) -> Self {
        let (first, last, count) = ids.fold((u64::MAX, 0, 0), |(first, last, count), id| {
            (id.min(first), id.max(last), count + 1)
        });
        match last.checked_sub(first).filter(|span| span / SPARSEST < count) {
            Some(span) => Self { first, table: vec![NONE; span as usize + 1], ..Self::default() },
            None => Self {
                others: FxHashMap::with_capacity_and_hasher(count as usize, Default::default()),
                ..Self::default()
            },
        }
    }

    /// Holds `NONE` for an id that has no number yet.
    #[inline]
    pub(super) fn slot(&mut self, id: u64) -> &mut u32 {
        match self.table.get_mut(id.wrapping_sub(self.first) as usize) {
            Some(slot) => slot,
            None => self.others.entry(id).or_insert(NONE),
        }
    }

    pub(crate) fn get(&self, id: u64) -> Option<u32> {
        let slot =
            self.table.get(id.wrapping_sub(self.first) as usize).or_else(|| self.others.get(&id));
        slot.copied().filter(|&number| number != NONE)
    }
}
