//! Greedy and SortedGreedy between two ranks: pool the mobile tasks and deal them out again.

mod merged;

use std::ops::Range;

use crate::sort::positions_where;
use crate::strategy::deal::{deal, deal_blocks};
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;
use merged::Merged;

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
            pool.keep_weightless(self.sorted);
            let interchangeable =
                first.pinned_load == second.pinned_load && first.speed == second.speed;
            if interchangeable && pool.is_cheaper_mirrored(pair) {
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
        if !sorted {
            let weights = low.iter().chain(high).map(|task| task.weight);
            deal(weights.enumerate(), pinned, speeds, pair.seed, mark);
            return Vec::new();
        }
        let mut merged = Merged::new(self.lists);
        deal_blocks(&mut merged, pinned, speeds, pair.seed, mark);
        merged.ties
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

    /// Leaves weightless tasks where they are.
    fn keep_weightless(&mut self, sorted: bool) {
        let (low, high) = self.marks.split_at_mut(self.lists[0].len());
        for (list, marks) in self.lists.into_iter().zip([low, high]) {
            let start = if sorted { list.partition_point(|task| task.weight > 0.0) } else { 0 };
            for (task, mark) in list[start..].iter().zip(&mut marks[start..]) {
                if task.weight == 0.0 {
                    *mark = 0;
                }
            }
        }
    }

    /// Compares what the ways move: first in bytes taken from their origin, then in tasks.
    fn is_cheaper_mirrored(&self, pair: &Pair<'_>) -> bool {
        let (mut more_bytes, mut more_tasks) = (0_i128, 0_i64);
        let (low, high) = self.marks.split_at(self.lists[0].len());
        for ((list, marks), side) in self.lists.into_iter().zip([low, high]).zip(self.sides) {
            for (task, mark) in list.iter().zip(marks) {
                let more = i64::from(mark & MIRRORED != 0) - i64::from(mark & AS_DEALT != 0);
                // Sizes are checked to be below 2^60.
                let bytes = i64::from(pair.detour(task, side)) * (task.bytes as i64 + 1);
                more_bytes += i128::from(more * bytes);
                more_tasks += more;
            }
        }
        (more_bytes, more_tasks) < (0, 0)
    }
}
