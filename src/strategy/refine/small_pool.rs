//! SortedGreedy's deal, for a small pool that no change of a few tasks improves.

use crate::sort;
use crate::strategy::deal::deal;
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

/// In a larger pool, single swaps are fine enough, and far cheaper.
const MOST_TASKS: usize = 64;

/// The deal, with its halves handed out each way.
pub(super) fn propose(pair: &Pair<'_>, lists: [&[Descriptor]; 2]) -> Option<[Trade; 2]> {
    if lists[0].len() + lists[1].len() > MOST_TASKS {
        return None;
    }
    let of_side =
        |side: usize| (0..).zip(lists[side]).map(move |(at, task)| ((side, at), task.weight));
    let pool: Vec<((usize, u32), f64)> =
        (0..2).flat_map(of_side).filter(|task| task.1 > 0.0).collect();
    let mut trades: [Trade; 2] = Default::default();
    deal(
        sort::descending(&pool, |task| task.1).into_iter(),
        pair.sides.map(|side| side.pinned_load),
        pair.sides.map(|side| side.speed),
        pair.seed,
        |(side, position), bin| trades[usize::from(bin == side)][side].push(position),
    );
    trades.iter_mut().flatten().for_each(|positions| positions.sort_unstable());
    Some(trades)
}
