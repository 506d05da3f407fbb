//! The final rank of each task, in the order of the input's rows.

use std::collections::HashMap;

use super::backend::{Backend, LocalTasks};
use crate::cli::failure::Outcome;

/// The rows of the tasks that began on this process. They stay here while the tasks travel.
pub struct Rows(HashMap<Box<str>, (u64, u32)>);

impl Rows {
    /// Before balancing. `numbers` has the row of each task.
    pub fn of<C: Backend>(local_tasks: &LocalTasks<C>, numbers: &[Vec<u64>]) -> Self {
        let tasks = local_tasks.iter().flatten().zip(numbers.iter().flatten());
        Self(tasks.map(|(item, &row)| (item.label.id.clone(), (row, item.label.from))).collect())
    }

    /// Collective, after balancing. Returns each row with its rank, rising.
    pub fn placed<C: Backend>(
        mut self,
        cluster: &mut C,
        ranks: usize,
        local_tasks: &LocalTasks<C>,
    ) -> Outcome<Vec<(u64, u32)>> {
        let processes = cluster.processes();
        let arrivals = cluster.local_ranks(ranks).zip(local_tasks).flat_map(|(rank, items)| {
            let labels = items.iter().map(|item| &item.label);
            labels.filter(move |label| label.from as usize != rank).map(move |label| {
                (label.from as usize % processes, (label.id.clone(), rank as u32))
            })
        });
        for (id, rank) in cluster.deliver(arrivals)? {
            self.0.get_mut(&id).expect("the tasks are verified").1 = rank;
        }
        let mut rows: Vec<_> = self.0.into_values().collect();
        rows.sort_unstable();
        Ok(rows)
    }
}
