//! Brings parts within their bounds whatever that costs, along the augmenting paths that cost least.
//!
//! Excess can pass from boundary to boundary until it reaches a part with room, or go straight to a
//! distant part, and a part that holds too little is filled the same way. Several paths are tried and
//! taken back, and the cheapest for each unit is kept.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::exchange::exchange;
use super::fm::{Boundary, Fm, Objective, boundaries};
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
    /// The parts for which no path was found. A few show that the bounds are out of reach.
    failures: usize,
}

/// A part that load passes to, and its boundary with the one before, if they have one.
type Hop = (u32, Option<usize>);

/// The bound that a part misses by most.
#[derive(Clone, Copy)]
struct Miss {
    constraint: usize,
    is_lower: bool,
}

/// The moves along one path, the excess that they lose, and their gain.
struct Augmentation {
    path: Vec<Hop>,
    moves: Vec<(u32, u32)>,
    relief: f64,
    gain: f64,
}

pub(super) fn balance(partition: &mut Partition<'_>, fm: &mut Fm, slack: f64) {
    let mut excess = partition.excess(slack);
    while excess > 0.0 {
        let mut boundaries = boundaries(partition);
        sort::by_float(&mut boundaries, |boundary| -(boundary.1.len() as f64));
        let mut neighbours = vec![Vec::new(); partition.parts.list.len()];
        for (place, &([one, other], _)) in boundaries.iter().enumerate() {
            neighbours[one as usize].push((other, place));
            neighbours[other as usize].push((one, place));
        }
        let (objective, members) = (Objective::strict(partition, slack), partition.members());
        let heaviest_first = partition.by_overload(&objective.factors).into_iter().rev();
        let mut balancing =
            Balancing { partition, fm, objective, boundaries, neighbours, members, failures: 0 };
        heaviest_first.for_each(|part| while balancing.relieve(part) {});
        let before = std::mem::replace(&mut excess, partition.excess(slack));
        if excess >= (1.0 - *tuning::LEAST_RELIEF) * before {
            return;
        }
    }
}

impl Balancing<'_, '_> {
    fn excess(&self, part: u32) -> f64 {
        self.partition.penalty(part, &self.objective.factors).excess
    }

    /// How much `part` can take, or give where the `miss` is of a lower bound. It is negative where
    /// the part misses that bound itself.
    fn room(&self, part: u32, miss: Miss) -> f64 {
        let place = part as usize * self.partition.graph.constraints + miss.constraint;
        let surplus = self.partition.surplus[place];
        let room = if miss.is_lower { surplus + self.partition.ranges[place] } else { -surplus };
        room + self.objective.factors.slack
    }

    /// Follows one path from `part`. Returns whether that helped enough to seek another.
    fn relieve(&mut self, part: u32) -> bool {
        let excess = self.excess(part);
        let misses = (0..self.partition.graph.constraints)
            .flat_map(|constraint| [false, true].map(|is_lower| Miss { constraint, is_lower }))
            .filter(|&miss| self.room(part, miss) < 0.0);
        let worst =
            misses.min_by(|&one, &other| self.room(part, one).total_cmp(&self.room(part, other)));
        let Some(best) = worst.and_then(|miss| self.augment(part, miss)) else {
            self.failures += usize::from(worst.is_some());
            return false;
        };
        for &(vertex, to) in &best.moves {
            self.partition.relabel(vertex as usize, to);
            self.members[to as usize].push(vertex);
        }
        self.extend_boundaries(part, &best);
        best.relief >= *tuning::LEAST_RELIEF * excess.min(self.partition.mean_weight)
    }

    /// Adds the vertices that the moves have bared, for the next path across the same boundaries.
    fn extend_boundaries(&mut self, start: u32, done: &Augmentation) {
        let graph = self.partition.graph;
        let parts = [start].into_iter().chain(done.path.iter().map(|hop| hop.0));
        for (from, &(to, boundary)) in parts.zip(&done.path) {
            let Some(boundary) = boundary else { continue };
            let seeds = &mut self.boundaries[boundary].1;
            let labels = &self.partition.labels;
            let is_in_pair = |vertex: u32| [from, to].contains(&labels[vertex as usize]);
            let moved = done.moves.iter().filter(|moved| is_in_pair(moved.0));
            let ends = moved.flat_map(|moved| graph.links_of(moved.0 as usize)).map(|link| link.0);
            seeds.extend(ends.filter(|&end| (end as usize) < graph.len() && is_in_pair(end)));
            seeds.sort_unstable();
            seeds.dedup();
        }
    }

    /// Seeks room for a whole vertex first. Less room than that takes swaps to use.
    fn augment(&mut self, start: u32, miss: Miss) -> Option<Augmentation> {
        let worth = |part: u32| self.room(part, miss) / self.partition.parts.distance(start, part);
        let open = self.partition.parts.open();
        let mut roomiest: Vec<u32> = open.filter(|&part| self.room(part, miss) > 0.0).collect();
        if roomiest.len() > *tuning::SWAP_PARTNERS {
            roomiest.select_nth_unstable_by(*tuning::SWAP_PARTNERS, |&one, &other| {
                worth(other).total_cmp(&worth(one))
            });
            roomiest.truncate(*tuning::SWAP_PARTNERS);
        }
        sort::by_float(&mut roomiest, |&part| -worth(part));
        let most_room = self.room(*roomiest.first()?, miss);
        let giver = if miss.is_lower { roomiest[0] } else { start };
        let weights = self.members[giver as usize]
            .iter()
            .map(|&vertex| self.partition.graph.weights_of(vertex as usize)[miss.constraint]);
        let lightest = weights.filter(|&weight| weight > 0.0).fold(f64::INFINITY, f64::min);
        let distant = |count: usize| roomiest.iter().take(count).map(|&part| vec![(part, None)]);
        let for_swaps = (-self.room(start, miss)).min(most_room / 2.0);
        let has_hope = self.is_exact() && self.failures < *tuning::MOST_FAILURES;
        let partners = if has_hope { *tuning::SWAP_PARTNERS } else { 1 };
        [(lightest, *tuning::DISTANT_PATHS), (for_swaps, partners)]
            .into_iter()
            .filter(|&(wanted, _)| wanted <= most_room)
            .find_map(|(wanted, count)| {
                let near = self.shortest_paths(start, miss, wanted);
                self.cheapest(start, miss, near.into_iter().chain(distant(count)))
            })
    }

    /// Whether no finer level will mend what is left.
    fn is_exact(&self) -> bool {
        self.objective.factors.slack == 0.0
    }

    /// Searches breadth first for the nearest parts that have the `wanted` room.
    fn shortest_paths(&self, start: u32, miss: Miss, wanted: f64) -> Vec<Vec<Hop>> {
        let (mut paths, mut queue) = (Vec::new(), VecDeque::from([start]));
        let mut came_from = FxHashMap::from_iter([(start, (start, 0))]);
        while let Some(part) = queue.pop_front().filter(|_| paths.len() < *tuning::MOST_PATHS) {
            if part != start && self.room(part, miss) >= wanted {
                let back = std::iter::successors(Some(part), |part| Some(came_from[part].0));
                let mut path: Vec<Hop> = back
                    .take_while(|&part| part != start)
                    .map(|part| (part, Some(came_from[&part].1)))
                    .collect();
                path.reverse();
                paths.push(path);
            }
            for &(other, boundary) in &self.neighbours[part as usize] {
                came_from.entry(other).or_insert_with(|| {
                    queue.push_back(other);
                    (part, boundary)
                });
            }
        }
        paths
    }

    /// Compares the first few of the `paths` that work, among those along boundaries and among the
    /// distant ones.
    fn cheapest(
        &mut self,
        start: u32,
        miss: Miss,
        paths: impl Iterator<Item = Vec<Hop>>,
    ) -> Option<Augmentation> {
        let (mut best, mut found) = (None::<Augmentation>, [0, 0]);
        for path in paths {
            let kind = usize::from(path[0].1.is_none());
            let would_split = kind == 1 && found[0] > 0 && self.partition.parts.rules.is_connected;
            if would_split || found[kind] >= *tuning::PATHS_COMPARED {
                continue;
            }
            self.fm.log.clear();
            let (relief, gain) = self.follow(start, miss, &path);
            if relief > ROUNDING {
                found[kind] += 1;
                if best.as_ref().is_none_or(|best| gain / relief > best.gain / best.relief) {
                    let moved = self.fm.log.iter().map(|entry| entry.0);
                    let moves =
                        moved.map(|vertex| (vertex, self.partition.labels[vertex as usize]));
                    best = Some(Augmentation { path, moves: moves.collect(), relief, gain });
                }
            }
            self.fm.undo(self.partition, 0);
        }
        best
    }

    /// Returns the excess that is lost, and the gain.
    fn follow(&mut self, start: u32, miss: Miss, path: &[Hop]) -> (f64, f64) {
        let excess = |balancing: &Self| {
            path.iter().map(|hop| balancing.excess(hop.0)).sum::<f64>() + balancing.excess(start)
        };
        let (before, last) = (excess(self), path[path.len() - 1].0);
        let (mut from, mut gain) = (start, 0.0);
        for &(to, boundary) in path {
            let seeds = match boundary {
                Some(boundary) => &self.boundaries[boundary].1,
                None => &[from, to].map(|part| &self.members[part as usize][..]).concat(),
            };
            // A part along the path is lent room for what it is to pass on, and the last can take.
            let weights =
                seeds.iter().map(|&seed| self.partition.graph.largest_weight(seed as usize));
            let needed = if to == last { 0.0 } else { weights.fold(self.excess(from), f64::max) };
            let loans: Vec<f64> = (0..self.partition.graph.constraints)
                .map(|constraint| self.room(last, Miss { constraint, ..miss }).max(0.0).min(needed))
                .collect();
            lend(self.partition, to, miss, &loans, 1.0);
            let (pair, is_exact) = ([from, to], self.is_exact());
            gain += self.fm.improve(self.partition, pair, seeds, &self.objective).unwrap_or(0.0);
            if is_exact {
                gain += exchange(self.partition, pair, seeds, &self.objective, &mut self.fm.log);
            }
            lend(self.partition, to, miss, &loans, -1.0);
            from = to;
            if self.excess(from) == 0.0 {
                break;
            }
        }
        (before - excess(self), gain)
    }
}

/// Loosens the part's bounds on the side of the `miss`, or with a `sign` of −1 tightens them again.
fn lend(partition: &mut Partition<'_>, part: u32, miss: Miss, loans: &[f64], sign: f64) {
    for (place, loan) in (part as usize * loans.len()..).zip(loans) {
        partition.ranges[place] += sign * loan;
        partition.surplus[place] -= if miss.is_lower { 0.0 } else { sign * loan };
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
            let (own, from) = (graph.vertices[vertex], partition.labels[vertex]);
            let is_harmless = |part: u32, sign: i32| {
                partition.penalty_with(part, vertex, sign, &factors).excess
                    <= partition.penalty(part, &factors).excess
            };
            !own.pinned
                && partition.tasks[from as usize] > own.tasks.into()
                && is_harmless(part, 1)
                && is_harmless(from, -1)
                && partition.can_afford(vertex, part)
        };
        let spare =
            (0..graph.len()).filter(is_spare).map(|vertex| (partition.gain(vertex, part), vertex));
        if let Some((_, vertex)) = spare.max_by(|one, other| one.0.total_cmp(&other.0)) {
            partition.relabel(vertex, part);
        }
    }
}
