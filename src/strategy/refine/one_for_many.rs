//! One heavy task for many light ones: the way out of {60, 60} against eighty tasks of 1.

use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

/// Heavy tasks to try.
const TRIES: usize = 4;

/// A few barters, each of which would about even the pair.
pub(super) fn propose(pair: &Pair<'_>, list: &[Descriptor], offer: &[Descriptor]) -> Vec<Trade> {
    let gap = pair.gap_weight();
    let mut heavy: Vec<u32> =
        (0..list.len() as u32).filter(|&at| list[at as usize].weight > gap).collect();
    if heavy.len() > TRIES {
        // The lightest of them need the least in return.
        heavy.select_nth_unstable_by_key(TRIES, |&at| (list[at as usize].weight.to_bits(), at));
        heavy.truncate(TRIES);
        heavy.sort_unstable();
    }
    // Paying in full evens the pair; paying less is cheaper, and may do to reach the ceiling.
    let leeway = ((pair.goal.ceiling - pair.sides[1].time()) * pair.sides[1].speed - gap).max(0.0);
    let barter = |position: u32| {
        [vec![position], payment(pair, offer, list[position as usize].weight - gap, leeway)]
    };
    heavy.into_iter().map(barter).collect()
}

/// The densest tasks of `offer`, guests first, that come to within `leeway` of `owed`.
fn payment(pair: &Pair<'_>, offer: &[Descriptor], mut owed: f64, leeway: f64) -> Vec<u32> {
    let mut positions = Vec::new();
    for for_free in [true, false] {
        for (position, task) in (0..).zip(offer) {
            if owed > leeway
                && task.weight > 0.0
                && task.weight <= owed
                && (pair.detour(task, 1) <= 0) == for_free
            {
                owed -= task.weight;
                positions.push(position);
            }
        }
    }
    positions.sort_unstable();
    positions
}
