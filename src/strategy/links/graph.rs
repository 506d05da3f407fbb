//! One rank's share of the graph of tasks, or of clusters of them.

use serde::{Deserialize, Serialize};

use crate::codec::Record;
use crate::task::SharedBlock;

/// Stands for no vertex, row or place.
pub(crate) const NONE: u32 = u32::MAX;

/// Names a vertex on all ranks: the rank that has its row, and its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Name {
    pub(crate) rank: u32,
    pub(crate) index: u32,
}

impl Record for Name {
    const BYTES: usize = 8;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        (self.rank, self.index).write(bytes);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        let (rank, index) = Record::read(bytes);
        Self { rank, index }
    }
}

/// A task, or a cluster of tasks.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Vertex {
    pub(crate) bytes: u64,
    /// Of its largest task.
    pub(crate) largest: u64,
    /// What it costs to have it away from `home`.
    pub(crate) cost: f32,
    pub(crate) tasks: u32,
    pub(crate) home: u32,
    pub(crate) pinned: bool,
}

impl Vertex {
    /// Of two homes, the one with more at stake stands for both. `self` says if it is pinned.
    pub(crate) fn with(self, other: Self) -> Self {
        let (home, cost) = if self.home == other.home {
            (self.home, self.cost + other.cost)
        } else if self.cost >= other.cost {
            (self.home, self.cost)
        } else {
            (other.home, other.cost)
        };
        Self {
            bytes: self.bytes + other.bytes,
            largest: self.largest.max(other.largest),
            tasks: self.tasks + other.tasks,
            home,
            cost,
            pinned: self.pinned,
        }
    }
}

impl Record for Vertex {
    const BYTES: usize = 32;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        let rest = ((self.cost, self.tasks), (self.home, u32::from(self.pinned)));
        ((self.bytes, self.largest), rest).write(bytes);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        let ((bytes, largest), ((cost, tasks), (home, pinned))): (_, (_, (_, u32))) =
            Record::read(bytes);
        Self { bytes, largest, cost, tasks, home, pinned: pinned != 0 }
    }
}

/// Vertices in compressed rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rows {
    #[serde(with = "crate::codec::packed")]
    pub(crate) vertices: Vec<Vertex>,
    /// For each vertex, `width` figures that are to be even, in units of a rank's mean.
    #[serde(with = "crate::codec::packed")]
    pub(crate) sizes: Vec<f64>,
    pub(crate) width: usize,
    /// The one that all of a vertex's tasks need. Empty where no task has one.
    pub(crate) blocks: Vec<Option<SharedBlock>>,
    #[serde(with = "crate::codec::packed")]
    pub(crate) starts: Vec<usize>,
    /// The other end, and what it costs to cut the link.
    #[serde(with = "crate::codec::packed")]
    pub(crate) links: Vec<(u32, f32)>,
}

impl Rows {
    pub(crate) fn new(width: usize) -> Self {
        Self::with_capacity(width, 0, 0)
    }

    pub(crate) fn with_capacity(width: usize, rows: usize, links: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self {
            vertices: Vec::with_capacity(rows),
            sizes: Vec::with_capacity(rows * width),
            width,
            blocks: Vec::new(),
            starts,
            links: Vec::with_capacity(links),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.vertices.len()
    }

    #[inline]
    pub(crate) fn links_of(&self, row: usize) -> &[(u32, f32)] {
        &self.links[self.starts[row]..self.starts[row + 1]]
    }

    #[inline]
    pub(crate) fn sizes_of(&self, row: usize) -> &[f64] {
        &self.sizes[row * self.width..][..self.width]
    }

    #[inline]
    pub(crate) fn block_of(&self, row: usize) -> Option<SharedBlock> {
        self.blocks.get(row).copied().flatten()
    }

    /// Ends a row, whose links have been pushed, as a copy of `row` in `other`.
    #[inline]
    pub(crate) fn close_row(&mut self, other: &Self, row: usize) {
        self.vertices.push(other.vertices[row]);
        self.sizes.extend(other.sizes_of(row).iter().copied());
        self.blocks.extend(other.blocks.get(row));
        self.starts.push(self.links.len());
    }
}

/// Every link is in the rows of both its ends. A link's end counts the rank's own vertices and
/// then its *ghosts*: other ranks' vertices that they are linked to.
pub(crate) struct Graph {
    pub(crate) rows: Rows,
    /// In order.
    pub(crate) ghosts: Vec<Name>,
    /// For each rank that has ghosts here, in order, the own vertices that are ghosts there.
    pub(crate) borders: Vec<(usize, Vec<u32>)>,
}

impl Graph {
    pub(crate) fn new(rows: Rows, ghosts: Vec<Name>) -> Self {
        let by_rank = || ghosts.chunk_by(|one, other| one.rank == other.rank);
        let mut borders: Vec<(usize, Vec<u32>)> =
            by_rank().map(|run| (run[0].rank as usize, Vec::new())).collect();
        let border_of: Vec<usize> = by_rank()
            .enumerate()
            .flat_map(|(border, run)| run.iter().map(move |_| border))
            .collect();
        for row in 0..rows.len() {
            for ghost in rows
                .links_of(row)
                .iter()
                .filter_map(|link| (link.0 as usize).checked_sub(rows.len()))
            {
                let border = &mut borders[border_of[ghost]].1;
                if border.last() != Some(&(row as u32)) {
                    border.push(row as u32);
                }
            }
        }
        Self { rows, ghosts, borders }
    }

    /// Own vertices and ghosts.
    pub(crate) fn ends(&self) -> usize {
        self.rows.len() + self.ghosts.len()
    }

    pub(crate) fn name(&self, end: u32, rank: u32) -> Name {
        match (end as usize).checked_sub(self.rows.len()) {
            Some(ghost) => self.ghosts[ghost],
            None => Name { rank, index: end },
        }
    }
}

/// The distinct `names` in order, and the place of each among them.
pub(crate) fn distinct(names: &[Name]) -> (Vec<Name>, Vec<u32>) {
    let mut order: Vec<(Name, u32)> = names.iter().copied().zip(0..).collect();
    order.sort_unstable_by_key(|(name, _)| u64::from(name.rank) << 32 | u64::from(name.index));
    let (mut distinct, mut places) = (Vec::new(), vec![0; names.len()]);
    for (name, position) in order {
        if distinct.last() != Some(&name) {
            distinct.push(name);
        }
        places[position as usize] = distinct.len() as u32 - 1;
    }
    (distinct, places)
}
