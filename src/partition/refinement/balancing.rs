//! Brings parts down to their ceilings whatever that costs, along the augmenting paths that cost least.
//!
//! Excess can pass from boundary to boundary until it reaches a part with room, or go straight to a
//! distant part. Several paths are tried and taken back, and the cheapest for each unit is kept.

use std::collections::VecDeque;

use super::fm::{Boundary, Fm, Objective, boundaries};
use crate::collective::id_map::NONE;
use crate::partition::penalty::PenaltyFactors;
use crate::partition::state::{Partition, ROUNDING};
use crate::sort;
use crate::tuning::links as tuning;

struct Balancing<'p, 'a> {
    partition: &'p mut Partition<'a>,
    fm: &'p mut Fm,
    objective: Objective,
    boundaries: Vec<Boundary>,
    /// For each part, its neighbours with their boundaries, the longest first.
    neighbours: Vec<Vec<(u32, usize)>>,
    members: Vec<Vec<u32>>,
}

/// A part that load passes to, and its boundary with the one before, if they have one.
type Hop = (u32, Option<usize>);

pub(super) fn balance(partition: &mut Partition<'_>, fm: &mut Fm, slack: f64) {
    let mut before = f64::INFINITY;
    loop {
        let excess = partition.excess(slack);
        if excess == 0.0 || excess > (1.0 - *tuning::LEAST_RELIEF) * before {
            return;
        }
        before = excess;
        let mut boundaries = boundaries(partition);
        sort::by_float(&mut boundaries, |boundary| -(boundary.1.len() as f64));
        let mut neighbours = vec![Vec::new(); partition.parts.list.len()];
        for (place, &([one, other], _)) in boundaries.iter().enumerate() {
            neighbours[one as usize].push((other, place));
            neighbours[other as usize].push((one, place));
        }
        let (objective, members) = (Objective::strict(partition, slack), partition.members());
        let heaviest_first = partition.by_overload(&objective.factors).into_iter().rev();
        let mut balancing = Balancing { partition, fm, objective, boundaries, neighbours, members };
        heaviest_first.for_each(|part| balancing.relieve(part));
    }
}

impl Balancing<'_, '_> {
    fn excess(&self, part: u32) -> f64 {
        self.partition.penalty(part, &self.objective.factors).excess
    }

    fn relieve(&mut self, part: u32) {
        if self.excess(part) == 0.0 {
            return;
        }
        let (mut best, mut found) = (None::<(f64, Vec<(u32, u32)>)>, 0);
        for path in self.paths(part) {
            let is_distant = path[0].1.is_none();
            if !is_distant && found >= *tuning::PATHS_COMPARED
                || is_distant && found > 0 && self.partition.parts.rules.is_connected
            {
                continue;
            }
            self.fm.log.clear();
            let (relief, gain) = self.follow(part, &path);
            found += usize::from(relief > ROUNDING);
            if relief > ROUNDING && best.as_ref().is_none_or(|best| gain / relief > best.0) {
                let moves = self
                    .fm
                    .log
                    .iter()
                    .map(|&(vertex, _)| (vertex, self.partition.labels[vertex as usize]));
                best = Some((gain / relief, moves.collect()));
            }
            self.fm.undo(self.partition, 0);
        }
        for (vertex, to) in best.into_iter().flat_map(|best| best.1) {
            self.partition.relabel(vertex as usize, to);
            self.members[to as usize].push(vertex);
        }
    }

    /// Returns paths to the nearest parts with room in the constraint that `start` breaks most, and then
    /// straight to those with most room.
    fn paths(&self, start: u32) -> Vec<Vec<Hop>> {
        let (partition, slack) = (&*self.partition, self.objective.factors.slack);
        let surplus = partition.surplus_of(start);
        let constraint = (0..surplus.len())
            .max_by(|&one, &other| surplus[one].total_cmp(&surplus[other]))
            .unwrap_or(0);
        let room = |part: u32| slack - partition.surplus_of(part)[constraint];
        let mut roomiest: Vec<u32> =
            partition.parts.open().filter(|&part| room(part) > 0.0).collect();
        sort::by_float(&mut roomiest, |&part| -room(part));
        let Some(&first) = roomiest.first() else { return Vec::new() };
        // Where vertices are alike, less room than one of them takes is of no use.
        let members = self.members[start as usize]
            .iter()
            .map(|&vertex| partition.graph.weights_of(vertex as usize)[constraint].abs());
        let smallest = members.filter(|&weight| weight > 0.0).fold(f64::INFINITY, f64::min);
        let wanted = if smallest <= room(first) {
            smallest
        } else {
            (surplus[constraint] - slack).min(room(first) / 2.0)
        };

        let (mut paths, mut queue) = (Vec::new(), VecDeque::from([start]));
        let mut came_from = vec![(NONE, 0); self.neighbours.len()];
        came_from[start as usize].0 = start;
        while let Some(part) = queue.pop_front().filter(|_| paths.len() < *tuning::MOST_PATHS) {
            if room(part) >= wanted {
                let back =
                    std::iter::successors(Some(part), |&part| Some(came_from[part as usize].0));
                let mut path: Vec<Hop> = back
                    .take_while(|&part| part != start)
                    .map(|part| (part, Some(came_from[part as usize].1)))
                    .collect();
                path.reverse();
                paths.push(path);
            }
            for &(other, boundary) in &self.neighbours[part as usize] {
                if came_from[other as usize].0 == NONE {
                    came_from[other as usize] = (part, boundary);
                    queue.push_back(other);
                }
            }
        }
        let worth = |part: u32| room(part) / partition.parts.distance(start, part);
        sort::by_float(&mut roomiest, |&part| -worth(part));
        paths.extend(
            roomiest.into_iter().take(*tuning::DISTANT_PATHS).map(|part| vec![(part, None)]),
        );
        paths
    }

    /// Returns the excess that is lost, and the gain.
    fn follow(&mut self, start: u32, path: &[Hop]) -> (f64, f64) {
        let excess = |balancing: &Self| {
            path.iter().map(|hop| balancing.excess(hop.0)).sum::<f64>() + balancing.excess(start)
        };
        let (before, constraints) = (excess(self), self.partition.graph.constraints);
        let (mut from, mut gain) = (start, 0.0);
        for (step, &(to, boundary)) in path.iter().enumerate() {
            // A part along the path is lent room for what it is to pass on.
            let loan = if step + 1 < path.len() {
                self.excess(from).max(self.partition.mean_weight)
            } else {
                0.0
            };
            let lend = |partition: &mut Partition<'_>, loan: f64| {
                partition.surplus[to as usize * constraints..][..constraints]
                    .iter_mut()
                    .for_each(|surplus| *surplus -= loan);
            };
            let seeds = match boundary {
                Some(boundary) => &self.boundaries[boundary].1,
                None => &[from, to].map(|part| &self.members[part as usize][..]).concat(),
            };
            lend(self.partition, loan);
            gain +=
                self.fm.improve(self.partition, [from, to], seeds, &self.objective).unwrap_or(0.0);
            lend(self.partition, -loan);
            from = to;
            if self.excess(from) == 0.0 {
                break;
            }
        }
        (before - excess(self), gain)
    }
}

/// Gives each empty part the vertex that costs least, of a part that has another.
pub(super) fn fill_empty_parts(partition: &mut Partition<'_>) {
    let (graph, factors) = (partition.graph, PenaltyFactors::default());
    for part in partition.parts.open() {
        if partition.tasks[part as usize] > 0 {
            continue;
        }
        let is_spare = |&vertex: &usize| {
            let own = graph.vertices[vertex];
            !own.pinned
                && partition.tasks[partition.labels[vertex] as usize] > own.tasks.into()
                && partition.penalty_with(part, vertex, 1, &factors).excess
                    <= partition.penalty(part, &factors).excess
                && partition.can_afford(vertex, part)
        };
        let spare =
            (0..graph.len()).filter(is_spare).map(|vertex| (partition.gain(vertex, part), vertex));
        if let Some((_, vertex)) = spare.max_by(|one, other| one.0.total_cmp(&other.0)) {
            partition.relabel(vertex, part);
        }
    }
}
