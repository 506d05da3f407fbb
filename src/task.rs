//! Tasks as the application has them, and as the protocol describes them.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::codec::Record;

/// An indivisible piece of work that can travel between ranks.
///
/// A call may ask each method more than once, and must get the same answers.
///
/// Objects are encoded with bincode, which is not self-describing: `#[serde(flatten)]`,
/// untagged enums and skipped fields that depend on the value do not decode. Mark large
/// `Vec<u8>` fields `#[serde(with = "serde_bytes")]`, so that they are copied in one piece.
pub trait Task: Serialize + DeserializeOwned {
    /// The task's cost, in any unit: finite and not negative.
    fn weight(&self) -> f64;

    /// Whether the task must stay on its rank. Default: no.
    fn pinned(&self) -> bool {
        false
    }

    /// What it costs to move and to hold the task. The default measures the encoding, which
    /// walks the whole object in every call; override it where the size is known.
    fn bytes(&self) -> u64 {
        // An object that cannot be encoded is reported if it ever has to move.
        crate::codec::encoded_size(self).unwrap_or(0)
    }

    /// A number that no other task on any rank has. A task with links needs one. Default: none.
    fn global_id(&self) -> Option<u64> {
        None
    }

    /// The [ids](Self::global_id) of the tasks that this one is linked to, wherever they are, each
    /// with the bytes that the two exchange in a step. Default: none.
    ///
    /// A link may be listed at one end or at both. Where the two ends differ, the larger figure
    /// counts. Repeats at one end add up, and a link to the task itself is dropped.
    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        std::iter::empty()
    }

    /// Where the task is, with 0 in the directions that the application lacks. If no task lists a
    /// [link](Self::task_links), each is linked to its nearest neighbour up and down each axis, and
    /// those links are planned by. It needs no id. See also [`periods`](crate::Options::periods).
    /// Default: none.
    fn task_position(&self) -> Option<[f64; 3]> {
        None
    }

    /// Up to seven more weights, each to be even on its own, as for the phases of a step that has
    /// barriers between them. Those that a task does not give are 0. Default: none.
    fn further_weights(&self) -> impl Iterator<Item = f64> {
        std::iter::empty()
    }

    /// Memory that the task needs on its rank, and shares with others there. Default: none.
    fn shared_block(&self) -> Option<SharedBlock> {
        None
    }

    /// The [part](crate::Options::parts) that the task is in now. If any task has one, the plan is
    /// for parts, and cannot be migrated. A task with none begins in a part that goes with its
    /// rank. If no task has one, moves cost nothing. Default: none.
    fn part(&self) -> Option<usize> {
        None
    }

    /// For [`end_step`](crate::Balancer::end_step): the id whose history this task takes if it is new.
    /// That task was on the same rank. Default: none, so a new task starts from its first time.
    fn task_parent(&self) -> Option<u64> {
        None
    }
}

/// The most weights that a task can have.
pub(crate) const MOST_WEIGHTS: usize = 8;

/// The most coordinates that a task can have.
pub(crate) const DIMENSIONS: usize = 3;

pub(crate) type Point = [f64; DIMENSIONS];

/// A block of memory that several tasks need. The [cap](crate::Options::max_bytes_per_rank) counts
/// it once on each rank that holds one of them, and a copy costs its bytes like a move. The
/// application moves blocks itself, as [`Plan::block_imports`](crate::Plan::block_imports) says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SharedBlock {
    /// The same on every rank.
    pub id: u64,
    /// Its size, which every task that names it must agree on.
    pub bytes: u64,
}

impl SharedBlock {
    /// The block with this id and size.
    pub fn new(id: u64, bytes: u64) -> Self {
        Self { id, bytes }
    }
}

/// A bare weight is a task.
impl Task for f64 {
    fn weight(&self) -> f64 {
        *self
    }
}

/// A task's figures without its data, for planning alone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaskInfo {
    /// See [`Task::weight`].
    pub weight: f64,
    /// See [`Task::bytes`].
    pub bytes: u64,
    /// See [`Task::pinned`].
    pub pinned: bool,
}

impl TaskInfo {
    /// A task that is not pinned.
    pub fn new(weight: f64, bytes: u64) -> Self {
        Self { weight, bytes, pinned: false }
    }

    #[inline]
    pub(crate) fn of<T: Task>(task: &T) -> Self {
        Self { weight: task.weight(), bytes: task.bytes(), pinned: task.pinned() }
    }
}

impl Task for TaskInfo {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn pinned(&self) -> bool {
        self.pinned
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// Names a task throughout one call: where it began, and its position there.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct TaskKey {
    pub(crate) origin: u32,
    pub(crate) index: u32,
}

impl TaskKey {
    /// Positions from here up name bundles of light tasks, which are planned as one.
    pub(crate) const FIRST_BUNDLE: u32 = 1 << 31;
    pub(crate) const BUNDLE_SIZE: u32 = 32;

    pub(crate) fn bundle(origin: u32, number: usize) -> Self {
        Self { origin, index: Self::FIRST_BUNDLE + number as u32 }
    }

    pub(crate) fn bundle_number(self) -> Option<usize> {
        self.index.checked_sub(Self::FIRST_BUNDLE).map(|number| number as usize)
    }

    /// In the order of the keys, and quicker to sort by.
    #[inline]
    pub(crate) fn as_number(self) -> u64 {
        u64::from(self.origin) << 32 | u64::from(self.index)
    }

    /// How many tasks the key stands for.
    pub(crate) fn tasks(self) -> u32 {
        if self.index < Self::FIRST_BUNDLE { 1 } else { Self::BUNDLE_SIZE }
    }
}

impl Record for TaskKey {
    const BYTES: usize = 2 * u32::BYTES;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        (self.origin, self.index).write(bytes);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        let (origin, index) = Record::read(bytes);
        Self { origin, index }
    }
}

/// What travels in a task's place while ranks plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Descriptor {
    pub(crate) weight: f64,
    pub(crate) bytes: u64,
    pub(crate) key: TaskKey,
}

impl Record for Descriptor {
    const BYTES: usize = 24;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        ((self.weight, self.bytes), self.key).write(bytes);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        let ((weight, bytes), key) = Record::read(bytes);
        Self { weight, bytes, key }
    }
}

impl Descriptor {
    pub(crate) fn origin(&self) -> usize {
        self.key.origin as usize
    }

    /// The cost of moving the task. The extra byte keeps empty objects from moving for free.
    #[inline]
    pub(crate) fn cost(&self) -> f64 {
        // Sizes are checked to be below 2^63, and the signed conversion is the fast one.
        self.bytes as i64 as f64 + 1.0
    }

    /// Weight shifted for each byte moved.
    #[inline]
    pub(crate) fn density(&self) -> f64 {
        self.weight / self.cost()
    }
}
