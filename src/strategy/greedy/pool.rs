//! Greedy and SortedGreedy between two ranks: pool the mobile tasks and deal them out again.

use crate::strategy::deal::deal;
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

#[derive(Clone, Copy)]
pub(super) struct Deal {
    /// Heaviest first, from lists that are in that order already.
    pub(super) sorted: bool,
    /// Take the deal as it falls, better or not.
    pub(super) literal: bool,
}

impl Deal {
    pub(super) fn trade(self, pair: &Pair<'_>, lists: [&[Descriptor]; 2]) -> Trade {
        let [first, second] = &pair.sides;
        let pinned = [first.pinned_load, second.pinned_load];
        let mut leaves = lists.map(|list| vec![false; list.len()]);
        let pool = self
            .pool(pair, lists)
            .map(|(side, position)| ((side, position), lists[side][position].weight));
        deal(pool, pinned, [first.speed, second.speed], pair.seed, |(side, position), bin| {
            leaves[side][position] = bin != side;
        });
        if !self.literal {
            let interchangeable = pinned[0] == pinned[1] && first.speed == second.speed;
            let mirrored = interchangeable
                .then(|| leaves.each_ref().map(|side| side.iter().map(|leaves| !leaves).collect()));
            let tidied = [Some(leaves), mirrored].into_iter().flatten().map(|mut leaves| {
                self.cancel_idle_moves(pair, lists, &mut leaves);
                leaves
            });
            leaves =
                tidied.min_by_key(|leaves| cost(pair, lists, leaves)).expect("one deal exists");
        }
        leaves.map(|side| (0..).zip(side).filter_map(|(at, leaves)| leaves.then_some(at)).collect())
    }

    /// The pool as `(side, position)`, the lower rank's tasks first where the order is open.
    fn pool<'a>(
        self,
        pair: &Pair<'_>,
        lists: [&'a [Descriptor]; 2],
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        let lower = usize::from(pair.sides[1].rank < pair.sides[0].rank);
        let mut next = [0, 0];
        std::iter::from_fn(move || {
            let side = match [lower, 1 - lower].map(|side| lists[side].get(next[side])) {
                [None, None] => return None,
                [Some(low), Some(high)] => {
                    lower ^ usize::from(self.sorted && high.weight > low.weight)
                }
                [Some(_), None] => lower,
                [None, Some(_)] => 1 - lower,
            };
            next[side] += 1;
            Some((side, next[side] - 1))
        })
    }

    /// Undoes moves that change no load: those of weightless tasks and, in sorted lists, equal
    /// weights that cross each other.
    fn cancel_idle_moves(
        self,
        pair: &Pair<'_>,
        lists: [&[Descriptor]; 2],
        leaves: &mut [Vec<bool>; 2],
    ) {
        let mut weight_of_run = f64::NAN;
        let mut unmatched: [Vec<usize>; 2] = Default::default();
        for (side, position) in self.pool(pair, lists) {
            let weight = lists[side][position].weight;
            if !leaves[side][position] {
                continue;
            }
            if weight != weight_of_run {
                weight_of_run = weight;
                unmatched.iter_mut().for_each(Vec::clear);
            }
            if weight == 0.0 {
                leaves[side][position] = false;
            } else if let Some(twin) = unmatched[1 - side].pop() {
                leaves[side][position] = false;
                leaves[1 - side][twin] = false;
            } else {
                unmatched[side].push(position);
            }
        }
    }
}

/// What a deal moves: first in bytes taken from their origin, then in tasks reassigned.
fn cost(pair: &Pair<'_>, lists: [&[Descriptor]; 2], leaves: &[Vec<bool>; 2]) -> (i128, usize) {
    let mut cost = (0, 0);
    for side in 0..2 {
        for (task, _) in lists[side].iter().zip(&leaves[side]).filter(|(_, leaves)| **leaves) {
            cost.0 += i128::from(pair.detour(task, side)) * i128::from(task.bytes + 1);
            cost.1 += 1;
        }
    }
    cost
}
