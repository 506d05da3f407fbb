//! A rank's own tasks that have not been needed yet, and so are not sorted.
//!
//! Refine gives away only the densest tasks of the surplus, and swaps a few others. Selecting
//! those takes one pass, where sorting a million tasks would take most of the call.

use crate::split::sort;
use crate::task::Descriptor;

/// Up to this many tasks are simply all drawn.
const FEW: usize = 2048;
/// Covers the error of estimating from a sample, so that a second pass is rare.
const MARGIN: f64 = 1.2;

/// A place in the order of falling density and then rising position.
#[derive(Clone, Copy)]
struct Mark {
    density: f64,
    position: usize,
}

impl Mark {
    const START: Self = Self { density: f64::INFINITY, position: 0 };
    const END: Self = Self { density: -1.0, position: 0 };

    #[inline]
    fn covers(self, other: Self) -> bool {
        other.density > self.density
            || (other.density == self.density && other.position <= self.position)
    }
}

pub(super) struct Reserve {
    tasks: Vec<Descriptor>,
    /// Tasks up to here have been drawn, and so has the sample. `None` before the first draw.
    drawn: Option<Mark>,
    drawn_weight: f64,
}

impl Reserve {
    pub(super) fn new(tasks: Vec<Descriptor>) -> Self {
        Self { tasks, drawn: None, drawn_weight: 0.0 }
    }

    pub(super) fn draw_all(&mut self) -> Vec<Descriptor> {
        self.draw(f64::INFINITY)
    }

    /// More tasks, in no order, so that all draws together hold an even sample and at least
    /// `weight` in the densest tasks.
    pub(super) fn draw(&mut self, weight: f64) -> Vec<Descriptor> {
        if self.tasks.is_empty() || (self.drawn.is_some() && self.drawn_weight >= weight) {
            return Vec::new();
        }
        if self.drawn.is_none() && (self.tasks.len() <= FEW || weight == f64::INFINITY) {
            return std::mem::take(&mut self.tasks);
        }
        let stride = self.tasks.len() / (self.tasks.len() / 64).clamp(256, 4096);
        let sample = self.tasks.iter().step_by(stride).copied();
        let mut drawn: Vec<Descriptor> =
            if self.drawn.is_none() { sample.collect() } else { Vec::new() };
        let mut from = self.drawn.unwrap_or(Mark::START);
        while self.drawn_weight < weight && !self.tasks.is_empty() {
            let to = self.estimate(from, (weight - self.drawn_weight) * MARGIN, stride);
            for (position, task) in self.tasks.iter().enumerate() {
                let mark = Mark { density: task.density(), position };
                if to.covers(mark) && !from.covers(mark) {
                    self.drawn_weight += task.weight;
                    drawn.extend((position % stride != 0).then_some(task));
                }
            }
            from = to;
            if to.density == Mark::END.density {
                self.tasks = Vec::new();
            }
        }
        self.drawn = Some(from);
        drawn
    }

    /// The mark beyond `from` that, by the sample, takes in `weight` more.
    fn estimate(&self, from: Mark, weight: f64, stride: usize) -> Mark {
        let sample = self.tasks.iter().enumerate().step_by(stride);
        let sample =
            sort::descending(sample.map(|(position, task)| (task.density(), position)), |entry| {
                entry.0
            });
        let mut marks = sample
            .iter()
            .map(|&(density, position)| Mark { density, position })
            .filter(|&mark| !from.covers(mark));
        let mut missing = weight;
        let last = marks.find(|mark| {
            missing -= self.tasks[mark.position].weight * stride as f64;
            missing <= 0.0
        });
        last.unwrap_or(Mark::END)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::task::TaskKey;

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn draws_give_the_densest_first_and_each_task_once(
            weights in prop::collection::vec((0..40_u8).prop_map(f64::from), 2000..6000),
            shares in prop::collection::vec(0.0..0.9, 1..4),
        ) {
            let describe = |(&weight, index)| Descriptor { weight, bytes: 8, key: TaskKey { origin: 0, index } };
            let mut reserve = Reserve::new(weights.iter().zip(0..).map(describe).collect());
            let mut drawn = Vec::new();
            for share in shares {
                let wanted = share * weights.iter().sum::<f64>();
                drawn.extend(reserve.draw(wanted));
                let mut left = weights.clone();
                drawn.iter().for_each(|task| left[task.key.index as usize] = 0.0);
                let densest_left = left.into_iter().fold(0.0, f64::max);
                let dense = drawn.iter().map(|task| task.weight).filter(|&weight| weight >= densest_left);
                prop_assert!(dense.sum::<f64>() >= wanted);
            }
            drawn.extend(reserve.draw_all());
            let mut indices: Vec<u32> = drawn.iter().map(|task| task.key.index).collect();
            indices.sort_unstable();
            prop_assert_eq!(indices, (0..weights.len() as u32).collect::<Vec<_>>());
        }
    }
}
