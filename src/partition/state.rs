//! A part for each vertex, with the part weights and costs that follow, kept up to date move by move.

use rustc_hash::FxHashMap;

use super::graph::CsrGraph;
use super::problem::{PartBlock, Parts};
use crate::tuning::links as tuning;

/// Sums of weights that differ by less than this may differ by rounding alone.
pub(super) const ROUNDING: f64 = 1e-12;

pub(super) struct Partition<'a> {
    pub(super) graph: &'a CsrGraph,
    pub(super) parts: &'a Parts,
    /// The part of each vertex, and then of each end that stands for a part.
    pub(super) labels: Vec<u32>,
    /// For each part and constraint, its weight less its ceiling. It is negative where there is room.
    pub(super) surplus: Vec<f64>,
    /// [`Parts::ranges`], which balancing may widen.
    pub(super) ranges: Vec<f64>,
    /// For each part and constraint, how far below the ceiling refinement aims.
    pub(super) margins: Vec<f64>,
    /// [`Parts::multipliers`], each multiplied by the part's share.
    pub(super) multipliers: Vec<f64>,
    /// One over each part's share. Problems that change a part at the same time may all fill it at
    /// once, so each pays this many times for its own overload.
    pub(super) sharers: Vec<f64>,
    pub(super) tasks: Vec<u64>,
    /// By part and id, the number of tasks that need a block, and whether it is an original.
    pub(super) blocks: FxHashMap<(u32, u64), (u32, bool)>,
    /// What moves and copies cost, as the budget counts them.
    pub(super) spent: f64,
    /// A factor on the cost of moves and copies, which is raised to stay within a budget.
    pub(super) migration_factor: f64,
    pub(super) has_nodes: bool,
    /// The mean over the vertices of their largest weight.
    pub(super) mean_weight: f64,
}

impl<'a> Partition<'a> {
    pub(super) fn new(graph: &'a CsrGraph, parts: &'a Parts, mut labels: Vec<u32>) -> Self {
        let count = parts.list.len();
        labels.truncate(graph.len());
        labels.extend(0..count as u32);
        let held = |&PartBlock { part, block, tasks, is_original }| {
            ((part, block.id), (tasks, is_original))
        };
        let multiplier = |place: usize| {
            let share = parts.list[place / graph.constraints].share;
            parts.multipliers.get(place).map_or(0.0, |multiplier| multiplier * share)
        };
        let mut partition = Self {
            graph,
            parts,
            labels,
            surplus: parts.ceilings.iter().map(|ceiling| -ceiling).collect(),
            ranges: parts.ranges.clone(),
            margins: Vec::new(),
            multipliers: (0..parts.ceilings.len()).map(multiplier).collect(),
            sharers: parts
                .list
                .iter()
                .map(|part| if part.is_open { part.share.recip() } else { 0.0 })
                .collect(),
            tasks: parts.list.iter().map(|part| part.other_tasks).collect(),
            blocks: parts.blocks.iter().map(held).collect(),
            spent: 0.0,
            migration_factor: 1.0,
            has_nodes: parts.has_nodes(),
            mean_weight: 0.0,
        };
        let mut sums = vec![(0.0, 0.0); count];
        for vertex in 0..graph.len() {
            let part = partition.labels[vertex];
            partition.count(vertex, part, 1);
            let ((sum, members), weight) = (&mut sums[part as usize], graph.largest_weight(vertex));
            // A task that outweighs a mean rank says nothing of those that even out the loads.
            if weight <= 1.0 || graph.vertices[vertex].tasks > 1 {
                (*sum, *members) = (*sum + weight, *members + 1.0);
            }
        }
        let (sum, members) =
            sums.iter().fold((0.0, 0.0), |all, one| (all.0 + one.0, all.1 + one.1));
        let mean = sum / f64::max(members, 1.0);
        partition.mean_weight = if mean > 0.0 { mean } else { 1.0 };
        // Part weights scatter round the aim by about a vertex, which should not take them over.
        let margin = |(place, headroom): (usize, &f64)| {
            let part = place / graph.constraints;
            let (sum, members) = sums[part];
            let mean = if members > 0.0 { sum / members } else { mean };
            parts.list[part].share
                * (headroom * *tuning::MOST_MARGIN).min(*tuning::AIM_BELOW_CEILING * mean)
        };
        partition.margins = parts.headroom.iter().enumerate().map(margin).collect();
        partition
    }

    pub(super) fn into_labels(mut self) -> Vec<u32> {
        debug_assert!(self.is_consistent(), "the part weights have drifted from the labels");
        self.labels.truncate(self.graph.len());
        self.labels
    }

    /// Whether the figures that moves have updated equal those of a new count.
    pub(super) fn is_consistent(&self) -> bool {
        let counted = Self::new(self.graph, self.parts, self.labels.clone());
        // Each of many moves may round, by a share of the largest figure that it meets.
        let is_near = |kept: f64, counted: f64, scale: f64| (kept - counted).abs() <= 1e-6 * scale;
        let weight: f64 = self.graph.weights.iter().chain(&counted.surplus).map(|w| w.abs()).sum();
        let cost = |vertex: usize| {
            let bytes = self.graph.block_of(vertex).map_or(0, |block| block.bytes);
            f64::from(self.graph.vertices[vertex].move_cost)
                + bytes as f64 * self.parts.rules.byte_cost
        };
        self.tasks == counted.tasks
            && is_near(self.spent, counted.spent, (0..self.graph.len()).map(cost).sum())
            // A constraint that has been given up has infinite room.
            && (self.surplus.iter().zip(&counted.surplus))
                .all(|(&kept, &counted)| !kept.is_finite() || is_near(kept, counted, 1.0 + weight))
    }

    #[inline]
    pub(super) fn is_open(&self, part: u32) -> bool {
        self.parts.list[part as usize].is_open
    }

    #[inline]
    pub(super) fn surplus_of(&self, part: u32) -> &[f64] {
        &self.surplus[part as usize * self.graph.constraints..][..self.graph.constraints]
    }

    /// The part at the other end of each of a vertex's links, with the link's cost. The vertex's home
    /// counts as one more link, as in the repartitioning model of Çatalyürek and others.
    #[inline]
    pub(super) fn connections(&self, vertex: usize) -> impl Iterator<Item = (u32, f64)> {
        let links = self.graph.links_of(vertex).iter();
        let own = self.graph.vertices[vertex];
        let links = links.map(|&(end, cost)| (self.labels[end as usize], f64::from(cost)));
        links.chain([(own.home, self.migration_factor * f64::from(own.move_cost))])
    }

    /// By how much the cut and the moves would cost less with `vertex` in the part `to`.
    #[inline]
    pub(super) fn gain(&self, vertex: usize, to: u32) -> f64 {
        let from = self.labels[vertex];
        let add = |gain: f64, (part, cost): (u32, f64)| {
            gain + cost * f64::from(i8::from(part == to) - i8::from(part == from))
        };
        if !self.has_nodes {
            return self.connections(vertex).fold(0.0, add);
        }
        let nearer = |part| self.parts.distance(from, part) - self.parts.distance(to, part);
        self.connections(vertex).map(|(part, cost)| cost * nearer(part)).sum()
    }

    /// Whether a gain that was `kept` up to date equals one that is `counted` anew, but for rounding.
    pub(super) fn is_near_gain(&self, vertex: usize, kept: f64, counted: f64) -> bool {
        let costs: f64 = self.connections(vertex).map(|connection| connection.1).sum();
        // The two ends of a contracted link have added it up in different orders, in single precision.
        (kept - counted).abs() <= 1e-3 * costs
    }

    #[inline]
    pub(super) fn relabel(&mut self, vertex: usize, to: u32) {
        let from = std::mem::replace(&mut self.labels[vertex], to);
        self.count(vertex, from, -1);
        self.count(vertex, to, 1);
    }

    /// Moves each vertex to its part in `labels`.
    pub(super) fn restore(&mut self, labels: &[u32]) {
        for (vertex, &label) in labels[..self.graph.len()].iter().enumerate() {
            if self.labels[vertex] != label {
                self.relabel(vertex, label);
            }
        }
    }

    /// Adds `vertex` to `part`, or with a `sign` of −1 takes it off.
    #[inline]
    fn count(&mut self, vertex: usize, part: u32, sign: i32) {
        let (own, first) = (self.graph.vertices[vertex], part as usize * self.graph.constraints);
        self.spent += self.spending(vertex, part, sign);
        if let Some(block) = self.graph.block_of(vertex) {
            if let Some((constraint, unit)) = self.parts.rules.byte_constraint {
                self.surplus[first + constraint] += self.block_change(vertex, part, sign).0 * unit;
            }
            let tasks = &mut self.blocks.entry((part, block.id)).or_default().0;
            *tasks = tasks.wrapping_add_signed(sign * own.tasks as i32);
        }
        let weights = self.graph.weights_of(vertex);
        self.surplus[first..]
            .iter_mut()
            .zip(weights)
            .for_each(|(surplus, weight)| *surplus += f64::from(sign) * weight);
        let tasks = &mut self.tasks[part as usize];
        *tasks = tasks.wrapping_add_signed(i64::from(sign) * i64::from(own.tasks));
    }

    /// By how much [`count`](Self::count) would change the part's bytes of blocks, and the cost of
    /// its copies.
    pub(super) fn block_change(&self, vertex: usize, part: u32, sign: i32) -> (f64, f64) {
        let Some(block) = self.graph.block_of(vertex) else { return (0.0, 0.0) };
        let (tasks, is_original) = self.blocks.get(&(part, block.id)).copied().unwrap_or_default();
        let others = if sign < 0 { tasks - self.graph.vertices[vertex].tasks } else { tasks };
        let bytes = if others == 0 { f64::from(sign) * block.bytes as f64 } else { 0.0 };
        (bytes, if is_original { 0.0 } else { bytes * self.parts.rules.byte_cost })
    }

    /// What [`count`](Self::count) would add to `spent`.
    #[inline]
    fn spending(&self, vertex: usize, part: u32, sign: i32) -> f64 {
        let own = self.graph.vertices[vertex];
        let moved = if own.home == part { 0.0 } else { f64::from(sign) * f64::from(own.move_cost) };
        let has_blocks = !self.graph.blocks.is_empty();
        moved + if has_blocks { self.block_change(vertex, part, sign).1 } else { 0.0 }
    }

    /// Whether the budget allows a move.
    #[inline]
    pub(super) fn can_afford(&self, vertex: usize, to: u32) -> bool {
        self.parts.allowance.is_none_or(|allowance| {
            let more =
                self.spending(vertex, self.labels[vertex], -1) + self.spending(vertex, to, 1);
            more <= 0.0 || self.spent + more <= allowance
        })
    }

    /// Returns the cost of the links that are cut, and that of the moves and copies.
    pub(super) fn costs(&self) -> [f64; 2] {
        let (mut cut, mut far_moves) = (0.0, 0.0);
        for (vertex, (own, &label)) in self.graph.vertices.iter().zip(&self.labels).enumerate() {
            for &(end, cost) in
                self.graph.links_of(vertex).iter().filter(|link| link.0 as usize > vertex)
            {
                let other = self.labels[end as usize];
                if other != label {
                    cut += f64::from(cost) * self.parts.distance(label, other);
                }
            }
            far_moves +=
                f64::from(own.move_cost) * (self.parts.distance(label, own.home) - 1.0).max(0.0);
        }
        [cut, self.spent + far_moves]
    }

    /// The size of a typical boundary move's gain or loss: the median, over the boundary vertices, of
    /// their cut links plus their own move. It is a median since a few links may outweigh all others.
    /// Where there is no boundary, all links count.
    pub(super) fn gain_scale(&self) -> f64 {
        let (count, sample, mut scales) = (self.graph.len(), *tuning::GAIN_SAMPLE, Vec::new());
        for on_boundary in [true, false] {
            // Every vertex is seen in the end, and an even sample first.
            let stride = (count / (4 * sample)) | 1;
            for first in 0..stride {
                for vertex in (first..count).step_by(stride) {
                    let links = self.graph.links_of(vertex).iter();
                    let links = links.filter(|link| {
                        !on_boundary || self.labels[link.0 as usize] != self.labels[vertex]
                    });
                    let cut: f64 = links.map(|link| f64::from(link.1)).sum();
                    let own = f64::from(self.graph.vertices[vertex].move_cost);
                    let scale = cut + self.migration_factor * own;
                    scales.extend((cut > 0.0 || !on_boundary).then_some(scale));
                }
                if scales.len() >= sample {
                    break;
                }
            }
            if !scales.is_empty() {
                let middle = (scales.len() - 1) / 2;
                let median = scales.select_nth_unstable_by(middle, f64::total_cmp).1;
                return median.max(f32::MIN_POSITIVE.into());
            }
        }
        1.0
    }

    /// Returns each part's mobile vertices.
    pub(super) fn members(&self) -> Vec<Vec<u32>> {
        let mut members = vec![Vec::new(); self.parts.list.len()];
        for (vertex, (own, &label)) in (0..).zip(self.graph.vertices.iter().zip(&self.labels)) {
            members[label as usize].extend((!own.pinned).then_some(vertex));
        }
        members
    }
}
