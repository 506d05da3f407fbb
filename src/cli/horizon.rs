//! Weighs links against moves where the input does not give both in bytes.

use serde::{Deserialize, Serialize};

use super::text::figure;

/// The most that the library takes.
pub const MOST_STEPS: f64 = 1e100;
/// Without sizes, this many steps of a mean link cost as much as moving a mean task.
const STEPS_PER_MOVE: f64 = 10.0;

/// Which sizes the input gave. Checkpoints hold this, so its fields must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sizes {
    pub of_tasks: bool,
    pub of_links: bool,
}

/// Sums over tasks, with each link counted once.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    tasks: u64,
    task_bytes: f64,
    links: u64,
    link_weight: f64,
}

impl Totals {
    pub fn of_task(bytes: u64, links: &[(u64, f64)]) -> Self {
        Self {
            tasks: 1,
            task_bytes: bytes as f64,
            links: links.len() as u64,
            link_weight: links.iter().map(|link| link.1).sum(),
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            tasks: self.tasks + other.tasks,
            task_bytes: self.task_bytes + other.task_bytes,
            links: self.links + other.links,
            link_weight: self.link_weight + other.link_weight,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Horizon {
    /// For the library.
    pub steps: f64,
    /// For the user, where sizes are missing.
    pub note: Option<String>,
}

impl Horizon {
    pub fn new(steps: f64, sizes: Sizes, totals: Totals) -> Self {
        let lacking = match (sizes.of_links, sizes.of_tasks && totals.task_bytes > 0.0) {
            _ if totals.link_weight == 0.0 => return Self { steps, note: None },
            (true, true) => return Self { steps, note: None },
            (true, false) => "tasks",
            (false, true) => "links",
            (false, false) => "links and tasks",
        };
        let moves = steps / STEPS_PER_MOVE;
        let note = format!(
            "{lacking} have no sizes, so one cut link counts as {} moved task{}",
            if moves == 10.0 { "ten".to_owned() } else { figure(moves) },
            if moves == 1.0 { "" } else { "s" }
        );
        // Where every task has 0 bytes, the library applies the same rule itself.
        if totals.task_bytes == 0.0 {
            return Self { steps, note: Some(note) };
        }
        let mean_task = totals.task_bytes / totals.tasks as f64;
        let scaled = moves * mean_task * totals.links as f64 / totals.link_weight;
        Self { steps: scaled.min(MOST_STEPS), note: Some(note) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_sizes_a_mean_link_costs_ten_mean_tasks() {
        let steps = |bytes, of_links| {
            let totals =
                Totals::of_task(bytes, &[(1, 1.0), (2, 3.0)]).plus(Totals::of_task(0, &[]));
            Horizon::new(100.0, Sizes { of_tasks: true, of_links }, totals).steps
        };
        assert_eq!(steps(1000, false) * 2.0, 10.0 * 500.0);
        assert_eq!([steps(1000, true), steps(0, false)], [100.0; 2]);
    }
}
