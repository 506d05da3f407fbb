//! Greedy and SortedGreedy between two ranks: pool the mobile tasks and deal them out again.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::sort::positions_where;
use crate::strategy::deal::deal;
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

/// A task's mark has a bit for each of two ways to hand out the halves, set if the task leaves.
const AS_DEALT: u8 = 1;
const MIRRORED: u8 = 2;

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
        let lower = usize::from(second.rank < first.rank);
        let mut pool = Pool::new([lists[lower], lists[1 - lower]], [lower, 1 - lower]);
        let ties = pool.deal(pair, self.sorted);
        let mut way = AS_DEALT;
        if !self.literal {
            if self.sorted {
                ties.into_iter().for_each(|starts| pool.cancel_crossings(pool.runs_from(starts)));
            } else {
                pool.cancel_crossings(pool.lists.map(|list| 0..list.len()));
            }
            let [as_dealt, mirrored] = pool.keep_weightless_and_cost(pair);
            let interchangeable =
                first.pinned_load == second.pinned_load && first.speed == second.speed;
            if interchangeable && mirrored < as_dealt {
                way = MIRRORED;
            }
        }
        let (low, high) = pool.marks.split_at(pool.lists[0].len());
        pool.sides.map(|part| positions_where([low, high][part], |mark| mark & way != 0))
    }
}

/// The lower rank's tasks and then the higher's, which is their order wherever it is open.
struct Pool<'a> {
    lists: [&'a [Descriptor]; 2],
    /// The side of the pair that holds each list.
    sides: [usize; 2],
    /// For one list and then the other.
    marks: Vec<u8>,
}

impl<'a> Pool<'a> {
    fn new(lists: [&'a [Descriptor]; 2], sides: [usize; 2]) -> Self {
        Self { lists, sides, marks: vec![0; lists[0].len() + lists[1].len()] }
    }

    /// Marks every task. If `sorted`, returns where each weight that both lists hold starts.
    fn deal(&mut self, pair: &Pair<'_>, sorted: bool) -> Vec<[u32; 2]> {
        let [low, high] = self.lists;
        let (lower, marks) = (self.sides[0], &mut self.marks[..]);
        let pinned = pair.sides.map(|side| side.pinned_load);
        let speeds = pair.sides.map(|side| side.speed);
        let mark = |slot: usize, bin: usize| {
            let leaves = (bin == lower) != (slot < low.len());
            marks[slot] = MIRRORED - u8::from(leaves);
        };
        let mut ties = Vec::new();
        if !sorted {
            let weights = low.iter().chain(high).map(|task| task.weight);
            deal(weights.enumerate(), pinned, speeds, pair.seed, mark);
            return ties;
        }
        let (mut in_low, mut in_high, mut tied) = (0, 0, f64::NAN);
        let found = &mut ties;
        // Which list comes next is as good as random, so nothing branches on it.
        let merged = (0..low.len() + high.len()).map(move |_| {
            let [one, other] = [low.get(in_low), high.get(in_high)]
                .map(|task| task.map_or(-1.0, |task| task.weight));
            if one == other && one != tied {
                tied = one;
                found.push([in_low as u32, in_high as u32]);
            }
            let is_high = other > one;
            let slot = select_unpredictable(is_high, low.len() + in_high, in_low);
            in_low += usize::from(!is_high);
            in_high += usize::from(is_high);
            (slot, if is_high { other } else { one })
        });
        deal(merged, pinned, speeds, pair.seed, mark);
        ties
    }

    /// The run of equal weights that starts there in each list.
    fn runs_from(&self, starts: [u32; 2]) -> [Range<usize>; 2] {
        [0, 1].map(|part| {
            let start = starts[part] as usize;
            let rest = &self.lists[part][start..];
            start..start + rest.iter().take_while(|task| task.weight == rest[0].weight).count()
        })
    }

    /// Undoes moves of one weight that cross each other: the last to leave from the first range
    /// against the first to leave from the second.
    fn cancel_crossings(&mut self, ranges: [Range<usize>; 2]) {
        let [low, high] = self.lists;
        let (low_marks, high_marks) = self.marks.split_at_mut(low.len());
        for way in [AS_DEALT, MIRRORED] {
            let [mut ups, mut downs] = ranges.clone();
            let mut weight = None;
            while let Some(up) = ups.rfind(|&at| low_marks[at] & way != 0)
                && let Some(down) = downs.find(|&at| high_marks[at] & way != 0)
                && low[up].weight == high[down].weight
                && low[up].weight == *weight.get_or_insert(low[up].weight)
            {
                low_marks[up] &= !way;
                high_marks[down] &= !way;
            }
        }
    }

    /// Leaves weightless tasks where they are, and returns what each way then moves: first in
    /// bytes taken from their origin, then in tasks reassigned.
    fn keep_weightless_and_cost(&mut self, pair: &Pair<'_>) -> [(i128, usize); 2] {
        let mut costs = [(0, 0); 2];
        let (low, high) = self.marks.split_at_mut(self.lists[0].len());
        for ((list, marks), side) in self.lists.into_iter().zip([low, high]).zip(self.sides) {
            for (task, mark) in list.iter().zip(marks) {
                if task.weight == 0.0 {
                    *mark = 0;
                }
                // Sizes are checked to be below 2^60.
                let bytes = i64::from(pair.detour(task, side)) * (task.bytes as i64 + 1);
                for (cost, way) in costs.iter_mut().zip([AS_DEALT, MIRRORED]) {
                    let leaves = *mark & way != 0;
                    cost.0 += i128::from(select_unpredictable(leaves, bytes, 0));
                    cost.1 += usize::from(leaves);
                }
            }
        }
        costs
    }
}
