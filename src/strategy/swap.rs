//! The best single move or swap between two whole lists.

use super::pair::{Pair, Trade};
use crate::sort;
use crate::task::Descriptor;

/// The one that leaves the slower of the two lowest, limits aside, and that level. Side 0 must
/// be the slower.
pub(crate) fn closest(pair: &Pair<'_>, lists: [&[Descriptor]; 2]) -> Option<(f64, Trade)> {
    let [given, mut taken] = lists.map(|list| {
        sort::descending_with(list, |at, task| (task.weight, Some(at as u32)), |entry| entry.0)
    });
    // A move is a swap for nothing.
    taken.push((0.0, None));
    let (gap, [giver, taker]) = (pair.gap_weight(), &pair.sides);
    let times = [giver.time(), taker.time()];
    let (mut given, mut taken) = (&given[..], &taken[..]);
    let mut best = (times[0], None);
    while let ([one, later_given @ ..], [other, later_taken @ ..]) = (given, taken) {
        let shifted = one.0 - other.0;
        let level = (times[0] - shifted / giver.speed).max(times[1] + shifted / taker.speed);
        if level < best.0 {
            best = (level, Some([one.1, other.1]));
        }
        (given, taken) = if shifted > gap { (later_given, taken) } else { (given, later_taken) };
    }
    Some((best.0, best.1?.map(Vec::from_iter)))
}
