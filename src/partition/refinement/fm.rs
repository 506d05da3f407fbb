//! Fiduccia and Mattheyses's search (FM) between two parts. It moves the best vertex time after time,
//! goes on through a run of losing moves, and keeps the best prefix.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::partition::penalty::{Penalty, PenaltyFactors};
use crate::partition::state::{Partition, ROUNDING};
use crate::tuning::links as tuning;

/// What a search aims at.
#[derive(Clone, Copy)]
pub(in crate::partition) struct Objective {
    pub(in crate::partition) factors: PenaltyFactors,
    /// Whether less excess beats any gain, so that the penalty only steers the search.
    pub(in crate::partition) is_strict: bool,
    /// See [`Partition::gain_scale`].
    pub(in crate::partition) gain_scale: f64,
    /// The search goes on through this many losing moves for each seed.
    pub(in crate::partition) patience: f64,
}

impl Objective {
    /// No part may miss a bound by more than `slack`.
    pub(in crate::partition) fn strict(partition: &Partition<'_>, slack: f64) -> Self {
        let gain_scale = partition.gain_scale();
        let hinge = *tuning::HINGE_PENALTY * gain_scale / partition.mean_weight;
        let factors = PenaltyFactors::on_excess(hinge, slack);
        Self { factors, is_strict: true, gain_scale, patience: *tuning::BALANCING_PATIENCE }
    }
}

/// Two parts, the lower first, and the vertices of each that are linked to the other.
pub(in crate::partition) type Boundary = ([u32; 2], Vec<u32>);

/// Returns the boundaries between open parts.
pub(in crate::partition) fn boundaries(partition: &Partition<'_>) -> Vec<Boundary> {
    let (mut boundaries, mut places) = (Vec::<Boundary>::new(), FxHashMap::default());
    let mut last_seen = vec![usize::MAX; partition.parts.list.len()];
    for (vertex, own) in partition.graph.vertices.iter().enumerate() {
        let part = partition.labels[vertex];
        if own.pinned || !partition.is_open(part) {
            continue;
        }
        for &(end, _) in partition.graph.links_of(vertex) {
            let other = partition.labels[end as usize];
            if other != part
                && std::mem::replace(&mut last_seen[other as usize], vertex) != vertex
                && partition.is_open(other)
            {
                let pair = [part.min(other), part.max(other)];
                let place = *places.entry(pair).or_insert(boundaries.len());
                boundaries.extend((place == boundaries.len()).then(|| (pair, Vec::new())));
                boundaries[place].1.push(vertex as u32);
            }
        }
    }
    boundaries
}

#[derive(Clone, Copy, Default)]
struct Entry {
    gain: f64,
    /// When the gain was last set. It is out of date if that was before this search.
    turn: u32,
    /// The constraint in which the vertex weighs most. Each has its own queues, as in Karypis and
    /// Kumar's multi-constraint FM, since the best move by the cut alone seldom shifts the right weight.
    dominant: u8,
    is_locked: bool,
}

/// A move, and the penalties that it leads to.
#[derive(Clone, Copy)]
struct Move {
    vertex: usize,
    penalties: [Penalty; 2],
    /// The gain, less the rise in the penalty.
    worth: f64,
}

/// The buffers for any number of searches on one graph.
pub(in crate::partition) struct Fm {
    entries: Vec<Entry>,
    turn: u32,
    first_turn: u32,
    /// Each constraint and side has a queue of priorities and vertices. Of equal gains the latest comes
    /// first, which follows a front.
    queues: Vec<BinaryHeap<(u64, u32)>>,
    /// This replaces the queues where vertices are so few that each is weighed before every move.
    scanned: Option<Vec<u32>>,
    /// Each move that was kept, with the part that it left.
    pub(in crate::partition) log: Vec<(u32, u32)>,
}

impl Fm {
    pub(in crate::partition) fn new(partition: &Partition<'_>) -> Self {
        let graph = partition.graph;
        let entry = |vertex: usize| {
            let weights = (0..).zip(graph.weights_of(vertex));
            let largest = weights.max_by(|one, other| one.1.total_cmp(other.1));
            Entry { dominant: largest.map_or(0, |weight| weight.0), ..Entry::default() }
        };
        Self {
            entries: (0..graph.len()).map(entry).collect(),
            turn: 0,
            first_turn: 0,
            queues: vec![BinaryHeap::new(); 2 * graph.constraints],
            scanned: None,
            log: Vec::new(),
        }
    }

    /// Searches along every boundary, and again along those that have changed, up to `passes` times.
    pub(in crate::partition) fn improve_all(
        &mut self,
        partition: &mut Partition<'_>,
        objective: &Objective,
        passes: usize,
    ) {
        let mut is_active = vec![true; partition.parts.list.len()];
        for _ in 0..passes {
            let mut has_changed = vec![false; is_active.len()];
            for (pair, seeds) in boundaries(partition) {
                self.log.clear();
                if pair.iter().all(|&part| is_active[part as usize])
                    && self.improve(partition, pair, &seeds, objective).is_some()
                {
                    pair.iter().for_each(|&part| has_changed[part as usize] = true);
                }
            }
            if !has_changed.contains(&true) {
                return;
            }
            is_active = has_changed;
        }
    }

    /// Makes one search, from those `seeds` that are in the `pair`. Returns what it gained in cut and
    /// moves, if it kept any move.
    pub(in crate::partition) fn improve(
        &mut self,
        partition: &mut Partition<'_>,
        pair: [u32; 2],
        seeds: &[u32],
        objective: &Objective,
    ) -> Option<f64> {
        self.begin(partition, pair, seeds, objective);
        let patience = (*tuning::LEAST_PATIENCE + objective.patience * seeds.len() as f64) as usize;
        let mut penalties = pair.map(|part| partition.penalty(part, &objective.factors));
        let excess = |penalties: &[Penalty; 2]| {
            if objective.is_strict { penalties[0].excess + penalties[1].excess } else { 0.0 }
        };
        let (first, allowance) =
            (self.log.len(), partition.parts.allowance.map(|most| most.max(partition.spent)));
        let (mut gained, mut worth, mut noise) = (0.0, 0.0, 0.0);
        // The best prefix has an excess, a worth, a length of the log and a gain.
        let mut best = (excess(&penalties), 0.0, first, 0.0);
        while self.log.len() < best.2 + patience
            && (best.0 > 0.0 || worth > best.1 - *tuning::DEEPEST_LOSS * objective.gain_scale)
            && let Some(next) = self.next(partition, pair, penalties, objective)
        {
            let (gain, before) = (self.entries[next.vertex].gain, excess(&penalties));
            debug_assert!(
                partition.is_near_gain(next.vertex, gain, {
                    partition.gain(next.vertex, pair[0] ^ pair[1] ^ partition.labels[next.vertex])
                }),
                "a gain has drifted"
            );
            self.apply(partition, pair, next.vertex);
            // A copy of a block is paid for once, and is no part of a penalty that stays.
            penalties = if partition.graph.blocks.is_empty() {
                next.penalties
            } else {
                pair.map(|part| partition.penalty(part, &objective.factors))
            };
            let now = excess(&penalties);
            (gained, worth) =
                (gained + gain, worth + next.worth + objective.factors.hinge * (now - before));
            noise += ROUNDING * (gain.abs() + penalties[0].cost + penalties[1].cost);
            let is_better = now < best.0 - ROUNDING || (now <= best.0 && worth > best.1 + noise);
            if is_better && allowance.is_none_or(|most| partition.spent <= most) {
                best = (now, worth, self.log.len(), gained);
            }
        }
        self.undo(partition, best.2);
        (best.2 > first).then_some(best.3)
    }

    /// Takes moves back until the log has this `length`.
    pub(in crate::partition) fn undo(&mut self, partition: &mut Partition<'_>, length: usize) {
        self.log
            .drain(length..)
            .rev()
            .for_each(|(vertex, from)| partition.relabel(vertex as usize, from));
    }

    fn begin(
        &mut self,
        partition: &Partition<'_>,
        pair: [u32; 2],
        seeds: &[u32],
        objective: &Objective,
    ) {
        if self.turn > u32::MAX / 2 {
            self.turn = 0;
            self.entries.iter_mut().for_each(|entry| entry.turn = 0);
        }
        self.turn += 1;
        self.first_turn = self.turn;
        self.queues.iter_mut().for_each(BinaryHeap::clear);
        let is_packing = objective.is_strict && objective.factors.slack == 0.0;
        let mut scanned = self.scanned.take().unwrap_or_default();
        scanned.clear();
        self.scanned = (is_packing && seeds.len() <= *tuning::MOST_SCANNED).then_some(scanned);
        for &seed in seeds {
            if pair.contains(&partition.labels[seed as usize])
                && self.entries[seed as usize].turn < self.first_turn
            {
                self.admit(partition, pair, seed as usize);
            }
        }
    }

    #[inline]
    fn admit(&mut self, partition: &Partition<'_>, pair: [u32; 2], vertex: usize) {
        let side = usize::from(partition.labels[vertex] == pair[1]);
        let entry = &mut self.entries[vertex];
        (entry.turn, entry.is_locked) = (self.turn, partition.graph.vertices[vertex].pinned);
        if !entry.is_locked {
            entry.gain = partition.gain(vertex, pair[1 - side]);
            match &mut self.scanned {
                Some(scanned) => scanned.push(vertex as u32),
                None => self.queues[2 * usize::from(entry.dominant) + side]
                    .push((priority(entry), vertex as u32)),
            }
        }
    }

    /// Returns the move that is worth most. While there is excess to lose, that is the one that loses it
    /// at the least cost for each unit.
    #[inline]
    fn next(
        &mut self,
        partition: &Partition<'_>,
        pair: [u32; 2],
        penalties: [Penalty; 2],
        objective: &Objective,
    ) -> Option<Move> {
        let (penalty, excess) =
            (penalties[0].cost + penalties[1].cost, penalties[0].excess + penalties[1].excess);
        let (mut best, mut best_rank) = (None, (false, f64::NEG_INFINITY));
        let mut weigh = |vertex: usize| {
            let (gain, sign) = (
                self.entries[vertex].gain,
                if partition.labels[vertex] == pair[0] { -1 } else { 1 },
            );
            let penalties = [
                partition.penalty_with(pair[0], vertex, sign, &objective.factors),
                partition.penalty_with(pair[1], vertex, -sign, &objective.factors),
            ];
            let worth = gain + penalty - penalties[0].cost - penalties[1].cost;
            let relief = excess - penalties[0].excess - penalties[1].excess;
            let rank = if objective.is_strict && relief > ROUNDING {
                (true, worth / relief)
            } else {
                (false, worth)
            };
            if rank > best_rank {
                (best, best_rank) = (Some(Move { vertex, penalties, worth }), rank);
            }
        };
        if let Some(scanned) = &self.scanned {
            scanned
                .iter()
                .filter(|&&vertex| !self.entries[vertex as usize].is_locked)
                .for_each(|&vertex| weigh(vertex as usize));
        }
        for queue in &mut self.queues {
            while let Some(&(key, vertex)) = queue.peek() {
                let entry = &self.entries[vertex as usize];
                if !entry.is_locked && entry.turn == key as u32 {
                    weigh(vertex as usize);
                    break;
                }
                queue.pop();
            }
        }
        best
    }

    #[inline]
    fn apply(&mut self, partition: &mut Partition<'_>, pair: [u32; 2], vertex: usize) {
        let from = partition.labels[vertex];
        let to = pair[0] ^ pair[1] ^ from;
        partition.relabel(vertex, to);
        self.log.push((vertex as u32, from));
        self.entries[vertex].is_locked = true;
        self.turn += 1;
        let twice = 2.0 * partition.parts.distance(from, to);
        let links = partition.graph.links_of(vertex);
        // Newcomers come last, as their gains count this move already, whatever links repeat.
        let mut has_newcomers = false;
        for &(end, cost) in links {
            let part = partition.labels[end as usize];
            let Some(entry) =
                self.entries.get_mut(end as usize).filter(|_| part == from || part == to)
            else {
                continue;
            };
            if entry.turn < self.first_turn {
                has_newcomers = true;
            } else if !entry.is_locked {
                entry.gain += f64::from(cost) * if part == from { twice } else { -twice };
                entry.turn = self.turn;
                if self.scanned.is_none() {
                    self.queues[2 * usize::from(entry.dominant) + usize::from(part == pair[1])]
                        .push((priority(entry), end));
                }
            }
        }
        for &(end, _) in links.iter().take_while(|_| has_newcomers) {
            let is_new =
                self.entries.get(end as usize).is_some_and(|entry| entry.turn < self.first_turn);
            if is_new && pair.contains(&partition.labels[end as usize]) {
                self.admit(partition, pair, end as usize);
            }
        }
    }
}

/// The priority orders as the gain does, and then as the turn.
#[inline]
fn priority(entry: &Entry) -> u64 {
    let bits = (entry.gain as f32).to_bits();
    let ordered = if bits >> 31 == 1 { !bits } else { bits | 1 << 31 };
    u64::from(ordered) << 32 | u64::from(entry.turn)
}
