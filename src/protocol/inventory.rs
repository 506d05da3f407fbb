//! A rank's tasks, read once and checked.

use crate::error::{Error, ErrorKind};
use crate::sum::Sum;
use crate::task::{Descriptor, Task, TaskKey};

/// Keeps sums of sizes, and their differences, within 63 bits.
pub(super) const MOST_BYTES: u64 = 1 << 60;

#[derive(Default)]
pub(crate) struct Inventory {
    pub(super) tasks: usize,
    pub(super) mobile: Vec<Descriptor>,
    pub(super) mobile_load: Sum,
    pub(super) pinned_load: Sum,
    pub(super) mobile_bytes: u64,
    pub(super) pinned_bytes: u64,
    pub(super) heaviest_mobile: f64,
    /// The weight and position of the heaviest task, pinned or not.
    pub(super) heaviest: (f64, usize),
    /// The first task that cannot be balanced; the rest is then empty.
    pub(super) fault: Option<Error>,
}

impl Inventory {
    pub(crate) fn of<T: Task>(tasks: &[T], rank: usize) -> Self {
        Self::from_rows(tasks.iter().map(|task| (task.weight(), task.bytes(), task.pinned())), rank)
    }

    /// From each task's weight, size and whether it is pinned.
    pub(crate) fn from_rows(
        rows: impl ExactSizeIterator<Item = (f64, u64, bool)>,
        rank: usize,
    ) -> Self {
        let refuse = |index: usize, cause: String| Self {
            fault: Some(Error::new(ErrorKind::InvalidTask, rank, cause).about_task(index)),
            ..Self::default()
        };
        let tasks = rows.len();
        if tasks > u32::MAX as usize {
            return refuse(tasks - 1, format!("a rank can hold at most {} tasks", u32::MAX));
        }
        let mut mobile = Vec::with_capacity(tasks);
        let (mut mobile_load, mut pinned_load) = (Sum::default(), Sum::default());
        let (mut load, mut all_bytes, mut pinned_bytes, mut heaviest_mobile) = (0.0, 0_u64, 0, 0.0);
        let mut heaviest = (0.0, 0);
        for (index, (weight, bytes, pinned)) in rows.enumerate() {
            load += weight;
            all_bytes = all_bytes.saturating_add(bytes);
            if !(weight >= 0.0 && load <= f64::MAX && all_bytes <= MOST_BYTES) {
                return refuse(index, explain(weight, load));
            }
            if weight > heaviest.0 {
                heaviest = (weight, index);
            }
            if pinned {
                pinned_load.add(weight);
                pinned_bytes += bytes;
            } else {
                mobile_load.add(weight);
                heaviest_mobile = if weight > heaviest_mobile { weight } else { heaviest_mobile };
                let key = TaskKey { origin: rank as u32, index: index as u32 };
                mobile.push(Descriptor { weight, bytes, key });
            }
        }
        let mobile_bytes = all_bytes - pinned_bytes;
        Self {
            tasks,
            mobile,
            mobile_load,
            pinned_load,
            mobile_bytes,
            pinned_bytes,
            heaviest_mobile,
            heaviest,
            fault: None,
        }
    }
}

#[cold]
fn explain(weight: f64, load: f64) -> String {
    if !(0.0..=f64::MAX).contains(&weight) {
        format!("its weight is {weight}; weights must be finite and not negative")
    } else if load > f64::MAX {
        format!("its weight of {weight:e} makes the rank's load overflow; scale the weights down")
    } else {
        "its size takes the rank's total past 2^60 bytes".to_owned()
    }
}
