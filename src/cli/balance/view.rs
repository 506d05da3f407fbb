//! Which tasks the page draws at their positions, and from which side.

use serde::{Deserialize, Serialize};

use super::backend::{Backend, LocalTasks};
use crate::cli::failure::Outcome;
use crate::cli::html::Figure;
use crate::cli::html::owners::{self, owners_figure};
use crate::cli::text::{counted, figure};

/// The root gathers no more positions than about this many.
const MOST_DOTS: u64 = 8000;
/// In three dimensions, this share of the tasks is drawn, so that few hide each other.
const SLICE: f64 = 0.125;

#[derive(Serialize, Deserialize)]
struct Dot {
    position: [f64; 3],
    weight: f64,
    /// Before and after.
    ranks: [u32; 2],
}

/// A layer across the direction in which the tasks extend least.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Slice {
    axis: usize,
    ends: [f64; 2],
}

impl Slice {
    /// Through the middle of the tasks of `sample` that moved, or else of all.
    fn of(sample: &[Dot]) -> Option<Self> {
        let sorted = |axis: usize| {
            let mut values: Vec<f64> = sample.iter().map(|dot| dot.position[axis]).collect();
            values.sort_by(f64::total_cmp);
            Some((axis, values.last()? - values[0], values))
        };
        // Of equal ones the last, so that a cube is seen from above.
        let (axis, _, values) =
            (0..3).rev().filter_map(sorted).min_by(|one, other| one.1.total_cmp(&other.1))?;
        let moved = sample.iter().filter(|dot| dot.ranks[0] != dot.ranks[1]);
        let mut moved: Vec<f64> = moved.map(|dot| dot.position[axis]).collect();
        moved.sort_by(f64::total_cmp);
        let place = |middle: &f64| values.partition_point(|value| value < middle);
        let middle = moved.get(moved.len() / 2).map_or(values.len() / 2, place);
        let half = (SLICE / 2.0 * values.len() as f64) as usize;
        let ends = [middle.saturating_sub(half), (middle + half).min(values.len() - 1)];
        Some(Self { axis, ends: ends.map(|end| values[end]) })
    }

    fn holds(self, position: &[f64; 3]) -> bool {
        (self.ends[0]..=self.ends[1]).contains(&position[self.axis])
    }
}

pub struct View {
    /// Of the coordinates.
    names: Vec<String>,
    slice: Option<Slice>,
    /// The tasks in the slice, of which `dots` may be a sample.
    tasks: u64,
    dots: Vec<Dot>,
}

impl View {
    /// Collective, and without dots except on the root.
    pub fn gather<C: Backend>(
        cluster: &mut C,
        ranks: usize,
        local_tasks: &LocalTasks<C>,
        names: Vec<String>,
    ) -> Outcome<Self> {
        let mut view = Self { names, slice: None, tasks: 0, dots: Vec::new() };
        view.sample(cluster, ranks, local_tasks)?;
        if view.names.len() == 3 {
            view.slice = cluster.broadcast(|| Ok(Slice::of(&view.dots)))?;
            view.sample(cluster, ranks, local_tasks)?;
        }
        Ok(view)
    }

    /// Collective.
    fn sample<C: Backend>(
        &mut self,
        cluster: &mut C,
        ranks: usize,
        local_tasks: &LocalTasks<C>,
    ) -> Outcome {
        let on_ranks = cluster.local_ranks(ranks).zip(local_tasks);
        let all = on_ranks.flat_map(|(rank, items)| items.iter().map(move |item| (rank, item)));
        let dots = all.filter_map(|(rank, item)| {
            let position = dlb_mpi::Task::task_position(item)?;
            let (weight, ranks) = (item.label.weight, [item.label.from, rank as u32]);
            let dot = Dot { position, weight, ranks };
            self.slice.is_none_or(|slice| slice.holds(&position)).then(|| (item.label.seed(), dot))
        });
        let (_, tasks) = cluster.place_among(dots.clone().count() as u64)?;
        let drawn = dots.filter(|(lot, _)| lot % tasks < MOST_DOTS).map(|(_, dot)| (0, dot));
        (self.tasks, self.dots) = (tasks, cluster.exchange(drawn.collect())?);
        Ok(())
    }

    /// What the figures show, in words.
    pub fn legend(&self) -> String {
        let sample = if (self.dots.len() as u64) < self.tasks {
            format!("a random {} of ", self.dots.len())
        } else {
            String::new()
        };
        let slice = self.slice.map(|Slice { axis, ends: [low, high] }| {
            format!(" with {} from {} to {}", self.names[axis], figure(low), figure(high))
        });
        let tasks = counted(self.tasks, "task");
        format!(
            "The dots are {sample}the {tasks}{}. A dot's colour is its rank, which pointing at it shows, and its area is its weight.",
            slice.unwrap_or_default()
        )
    }

    /// Before and after. In one dimension the ranks are drawn upwards.
    pub fn figures(&self) -> [Figure; 2] {
        let is_seen = |axis: &usize| self.slice.is_none_or(|slice| slice.axis != *axis);
        let axes: Vec<usize> = (0..self.names.len()).filter(is_seen).collect();
        let names = [0, 1].map(|side| axes.get(side).map_or("rank", |&axis| &self.names[axis]));
        [(0, "before"), (1, "after")].map(|(time, word)| {
            let dot = |&Dot { position, weight, ranks }: &Dot| {
                let place =
                    |side| axes.get(side).map_or(ranks[time].into(), |&axis| position[axis]);
                owners::Dot { place: [0, 1].map(place), rank: ranks[time], weight }
            };
            let dots: Vec<_> = self.dots.iter().map(dot).collect();
            owners_figure(format!("Owners {word}"), names, &dots)
        })
    }
}
