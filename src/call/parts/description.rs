//! All that planning reads of some tasks, in a form that can be divided, sent and joined.

use serde::{Deserialize, Serialize};

use crate::collective::id_map::{IdMap, NONE, Span};
use crate::plan::tasks::inventory::{Inventory, Listed};
use crate::strategy::details::Columns;
use crate::task::{Point, TaskInfo};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Description {
    tasks: Vec<TaskInfo>,
    links: Option<Links>,
    details: Option<Columns>,
    /// One for each task, or empty.
    #[serde(with = "crate::codec::packed")]
    positions: Vec<Option<Point>>,
}

/// A [`Listed`] that owns its lists.
#[derive(Default, Serialize, Deserialize)]
struct Links {
    ids: Vec<Option<u64>>,
    #[serde(with = "crate::codec::packed")]
    ends: Vec<usize>,
    #[serde(with = "crate::codec::packed")]
    neighbours: Vec<u64>,
    #[serde(with = "crate::codec::packed")]
    bytes: Vec<f64>,
    lacks_sizes: bool,
}

impl Description {
    pub(super) fn of(inventory: Inventory<'_>) -> Self {
        let Inventory { source, totals, links, details, positions, .. } = inventory;
        let links = (totals.has.ids || totals.has.links).then(|| {
            let Listed { ids, ends, neighbours, bytes, lacks_sizes } = links.read();
            let (ends, neighbours, bytes) = (ends.into(), neighbours.into(), bytes.into());
            Links { ids, ends, neighbours, bytes, lacks_sizes }
        });
        Self { tasks: source.all(), links, details: totals.has.details.then(details), positions }
    }

    pub(super) fn inventory(&self, rank: usize) -> Inventory<'_> {
        let mut inventory = Inventory::from_fn(self.len(), rank, |task| self.tasks[task])
            .with_positions(self.positions.clone(), rank);
        if let Some(details) = &self.details {
            inventory = inventory.with_details(|| details.clone());
        }
        let Some(links) = &self.links else { return inventory };
        inventory.with_links(Listed {
            ids: links.ids.clone(),
            ends: (&links.ends).into(),
            neighbours: (&links.neighbours).into(),
            bytes: (&links.bytes).into(),
            lacks_sizes: links.lacks_sizes,
        })
    }

    fn len(&self) -> usize {
        self.tasks.len()
    }

    /// Returns an id for each task, or none; and once each, the other ids that they list.
    pub(super) fn into_ids(self) -> (Vec<Option<u64>>, Vec<u64>) {
        let Links { ids, mut neighbours, .. } = self.links.unwrap_or_default();
        let mut known = IdMap::suited_to(Span::of(ids.iter().flatten().copied()));
        ids.iter().flatten().for_each(|&id| *known.slot(id) = 0);
        neighbours.retain(|&id| std::mem::replace(known.slot(id), 0) == NONE);
        neighbours.shrink_to_fit();
        (ids, neighbours)
    }

    pub(super) fn select(&self, rows: &[u32]) -> Self {
        Self {
            tasks: rows.iter().map(|&row| self.tasks[row as usize]).collect(),
            links: self.links.as_ref().map(|links| links.select(rows)),
            details: self.details.as_ref().map(|details| details.select(rows)),
            positions: rows
                .iter()
                .filter_map(|&row| self.positions.get(row as usize))
                .copied()
                .collect(),
        }
    }

    /// Either may have what the other lacks, since they come from different ranks.
    pub(super) fn append(&mut self, other: Self) {
        if self.tasks.is_empty() {
            *self = other;
            return;
        }
        let (before, after) = (self.len(), self.len() + other.len());
        if self.links.is_some() || other.links.is_some() {
            let links = self.links.get_or_insert_with(|| Links::none(before));
            links.append(other.links.unwrap_or_else(|| Links::none(after - before)));
        }
        if self.details.is_some() || other.details.is_some() {
            let (own, mut more) =
                (self.details.get_or_insert_default(), other.details.unwrap_or_default());
            own.widen(before, more.width);
            more.widen(after - before, own.width);
            own.weights.extend(more.weights);
            append_sparse(&mut own.blocks, more.blocks, [before, after], None);
        }
        append_sparse(&mut self.positions, other.positions, [before, after], None);
        self.tasks.extend(other.tasks);
    }
}

impl Links {
    fn none(tasks: usize) -> Self {
        Self { ids: vec![None; tasks], ends: vec![0; tasks], ..Self::default() }
    }

    fn select(&self, rows: &[u32]) -> Self {
        let mut selected = Self { lacks_sizes: self.lacks_sizes, ..Self::default() };
        for row in rows.iter().map(|&row| row as usize) {
            let range = row.checked_sub(1).map_or(0, |last| self.ends[last])..self.ends[row];
            selected.ids.push(self.ids[row]);
            selected.neighbours.extend_from_slice(&self.neighbours[range.clone()]);
            selected.bytes.extend_from_slice(self.bytes.get(range).unwrap_or_default());
            selected.ends.push(selected.neighbours.len());
        }
        selected
    }

    fn append(&mut self, other: Self) {
        let before = self.neighbours.len();
        self.ids.extend(other.ids);
        self.ends.extend(other.ends.iter().map(|end| before + end));
        self.neighbours.extend(other.neighbours);
        append_sparse(&mut self.bytes, other.bytes, [before, self.neighbours.len()], 1.0);
        self.lacks_sizes |= other.lacks_sizes;
    }
}

/// For lists that are empty where every element is the `usual` one, given their full lengths.
fn append_sparse<T: Clone>(list: &mut Vec<T>, more: Vec<T>, [before, after]: [usize; 2], usual: T) {
    if !(list.is_empty() && more.is_empty()) {
        list.resize(before, usual.clone());
        list.extend(more);
        list.resize(after, usual);
    }
}
