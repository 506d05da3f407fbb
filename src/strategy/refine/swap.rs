//! Swaps between whole lists.

use crate::limits::Flow;
use crate::sort;
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

/// Of a longer list, an even sample of this many offers differences enough.
const MOST_TRIED: usize = 1024;

/// A task's weight, and its position in its list.
type Entry = (f64, u32);

/// Swaps that would about even the pair.
pub(super) fn propose(
    pair: &Pair<'_>,
    list: &[Descriptor],
    offer: &[Descriptor],
) -> impl Iterator<Item = Trade> {
    let ([own, offered], gap) = ([list, offer].map(heaviest_first), pair.gap_weight());
    closest(&own, &offered, gap).into_iter().chain(after_overshoot(&own, &offered, gap))
}

fn heaviest_first(tasks: &[Descriptor]) -> Vec<Entry> {
    let sample = (0..).zip(tasks).step_by(tasks.len().div_ceil(MOST_TRIED).max(1));
    let sample: Vec<Entry> = sample.map(|(position, task)| (task.weight, position)).collect();
    sort::descending(&sample, |entry| entry.0)
}

/// The swap of one task for one that comes closest to evening the pair.
fn closest(mut given: &[Entry], mut taken: &[Entry], gap: f64) -> Option<Trade> {
    let mut best = (gap, None);
    while let ([one, later_given @ ..], [other, later_taken @ ..]) = (given, taken) {
        let error = one.0 - other.0 - gap;
        if error.abs() < best.0 {
            best = (error.abs(), Some([one.1, other.1]));
        }
        (given, taken) = if error > 0.0 { (later_given, taken) } else { (given, later_taken) };
    }
    best.1.map(|positions| positions.map(|position| vec![position]))
}

/// Gives a task that is too heavy for the gap, and wins the overshoot back in swaps. It is the way
/// out of nine light tasks against seven heavy ones, where eight of each would be even.
fn after_overshoot(own: &[Entry], offered: &[Entry], gap: f64) -> Option<Trade> {
    let mut own = &own[..own.partition_point(|task| task.0 > gap)];
    let &(weight, position) = own.split_off_last()?;
    let (mut owed, mut trade) = (weight - gap, [vec![position], Vec::new()]);
    for &(heavy, taken) in offered {
        let Some(&(light, given)) = own.last().filter(|light| light.0 < heavy) else { break };
        if heavy - light < 2.0 * owed {
            owed -= heavy - light;
            trade[0].push(given);
            trade[1].push(taken);
            own.split_off_last();
        }
    }
    trade.iter_mut().for_each(|positions| positions.sort_unstable());
    Some(trade)
}

/// How load moves to a rank whose memory is full: gives the densest tasks of `list`, making room
/// for each with the sparsest of `offer`.
pub(super) fn for_room(
    pair: &Pair<'_>,
    price: f64,
    list: &[Descriptor],
    offer: &[Descriptor],
) -> Trade {
    let giver = &pair.sides[0];
    let wanted = pair.gap_weight().min(giver.load.value() - pair.goal.mean * giver.speed);
    let (mut flow, mut given, mut kept) = (Flow::default(), Vec::new(), offer.len());
    for (position, task) in (0..).zip(list) {
        let (mut larger, mut still_kept) = (pair.with(flow, task, 0), kept);
        let gain = |larger: &Flow| larger.weight.value() - flow.weight.value();
        while still_kept > 0 && gain(&larger) > 0.0 && !pair.permits(&larger) {
            still_kept -= 1;
            larger = pair.with(larger, &offer[still_kept], 1);
        }
        if !pair.permits(&larger) || gain(&larger) <= price * task.cost() {
            break;
        }
        if larger.weight.value() <= wanted {
            (flow, kept) = (larger, still_kept);
            given.push(position);
        }
    }
    [given, (kept as u32..offer.len() as u32).collect()]
}
