//! The tasks that are too heavy for any balance.

use serde::{Deserialize, Serialize};

use crate::collective::reduce::Merge;
use crate::report::{Report, Split};
use crate::sort;

const MOST_NAMED: usize = 16;
/// A floor that is less than this above the mean is not worth changing a program for.
const HARMLESS: f64 = 0.05;

/// The weights and ids of the heaviest mobile tasks, the heaviest first.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Heaviest(Vec<(f64, u64)>);

impl Heaviest {
    /// Keeps those of `tasks` that may be what holds back the plan of `report`.
    pub(super) fn of(tasks: impl Iterator<Item = (f64, u64)>, report: &Report) -> Self {
        let excess = report.imbalance_floor - 1.0;
        let least = excess.min(1.0) * report.balanced.mean;
        Self::default()
            .merge(Self(tasks.filter(|task| excess > HARMLESS && task.0 > least).collect()))
    }

    /// A rank's share is this `load`. Tasks that outweigh it are to blame, if any do.
    pub(super) fn splits(self, load: f64) -> Vec<Split> {
        let has_giants = self.0.first().is_some_and(|task| task.0 > (1.0 + HARMLESS) * load);
        let named = self.0.into_iter().filter(|task| !has_giants || task.0 > load);
        named
            .map(|(weight, id)| Split { id, pieces: ((weight / load).ceil() as u64).max(2) })
            .collect()
    }
}

impl Merge for Heaviest {
    fn merge(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        sort::by_float(&mut self.0, |task| -task.0);
        self.0.truncate(MOST_NAMED);
        self
    }
}

pub(super) fn warning(splits: &[Split], floor: f64) -> Option<String> {
    let each: Vec<String> =
        splits.iter().map(|Split { id, pieces }| format!("the id {id} into {pieces}")).collect();
    (!each.is_empty()).then(|| {
        format!(
            "no placement gets max/mean below {floor:.2}; split the task with {}",
            each.join(", ")
        )
    })
}
