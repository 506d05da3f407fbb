//! Trades of more tasks than the search can combine, from whole lists.

use crate::limits::Flow;
use crate::sort;
use crate::strategy::pair::{Pair, Trade};
use crate::task::Descriptor;

/// Of a longer list, an even sample of this many offers differences enough.
const MOST_TRIED: usize = 1024;
/// Heavy tasks to try against many light ones.
const TRIES: usize = 4;

/// A task's weight, and its position in its list.
type Entry = (f64, u32);

/// Trades that would about even the pair. `price` is what a byte moved must gain.
pub(super) fn propose(
    pair: &Pair<'_>,
    price: f64,
    list: &[Descriptor],
    offer: &[Descriptor],
) -> impl Iterator<Item = Trade> {
    let [own, offered] = [list, offer].map(heaviest_first);
    let in_bulk = |order: fn(&[Descriptor]) -> Vec<u32>| {
        swap_in_bulk(pair, price, [list, offer], [list, offer].map(order))
    };
    one_for_many(pair, list, offer)
        .into_iter()
        .chain(move_then_swaps(&own, &offered, pair.gap_weight()))
        .chain(pair.limits.cap.map(|_| in_bulk(by_density)))
        .chain(pair.limits.bounds_counts.then(|| in_bulk(by_weight)))
}

/// The lists come in this order.
fn by_density(tasks: &[Descriptor]) -> Vec<u32> {
    (0..tasks.len() as u32).collect()
}

fn by_weight(tasks: &[Descriptor]) -> Vec<u32> {
    sort::descending(&by_density(tasks), |&position| tasks[position as usize].weight)
}

/// One heavy task for many light ones: the way out of {60, 60} against eighty tasks of 1.
fn one_for_many(pair: &Pair<'_>, list: &[Descriptor], offer: &[Descriptor]) -> Vec<Trade> {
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
    let trade = |position: u32| {
        [vec![position], payment(pair, offer, list[position as usize].weight - gap, leeway)]
    };
    heavy.into_iter().map(trade).collect()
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

fn heaviest_first(tasks: &[Descriptor]) -> Vec<Entry> {
    let sample = (0..).zip(tasks).step_by(tasks.len().div_ceil(MOST_TRIED).max(1));
    let sample: Vec<Entry> = sample.map(|(position, task)| (task.weight, position)).collect();
    sort::descending(&sample, |entry| entry.0)
}

/// Gives a task that is too heavy for the gap, and wins the difference back in swaps. It is the way
/// out of nine light tasks against seven heavy ones, where eight of each would be even.
fn move_then_swaps(own: &[Entry], offered: &[Entry], gap: f64) -> Option<Trade> {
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

/// How load moves where a limit forbids plain moves: gives the first tasks of `list`, making room
/// for each with the last of `offer`. `giving` and `taking` are their positions, with the most load
/// for the limit's unit first.
fn swap_in_bulk(
    pair: &Pair<'_>,
    price: f64,
    [list, offer]: [&[Descriptor]; 2],
    [giving, mut taking]: [Vec<u32>; 2],
) -> Trade {
    let giver = &pair.sides[0];
    let wanted = pair.gap_weight().min(giver.load.value() - pair.goal.mean * giver.speed);
    let (mut flow, mut given, mut kept) = (Flow::default(), Vec::new(), taking.len());
    for position in giving {
        let task = &list[position as usize];
        let (mut larger, mut still_kept) = (pair.with(flow, task, 0), kept);
        // The first swap may lose, as it also makes the room that a full rank needs for any.
        let gains = |larger: &Flow, least: f64| {
            given.is_empty() || larger.weight.value() - flow.weight.value() > least
        };
        while still_kept > 0 && gains(&larger, 0.0) && !pair.permits(&larger) {
            still_kept -= 1;
            larger = pair.with(larger, &offer[taking[still_kept] as usize], 1);
        }
        if !pair.permits(&larger) || !gains(&larger, price * task.cost()) {
            break;
        }
        if larger.weight.value() <= wanted {
            (flow, kept) = (larger, still_kept);
            given.push(position);
        }
    }
    let mut trade = [given, taking.split_off(kept)];
    trade.iter_mut().for_each(|positions| positions.sort_unstable());
    trade
}
