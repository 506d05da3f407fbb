//! Gathers scattered room, by swapping tasks of overfull ranks for smaller ones.

use std::collections::BTreeSet;

use super::{Item, MOST_STEPS};

/// Takes no rank past its room. `left` is the room that `places` leaves on each.
pub(super) fn reduce_excess(items: &[Item], places: &mut [usize], mut left: Vec<i128>) {
    let mut held = vec![BTreeSet::new(); left.len()];
    for (item, &rank) in places.iter().enumerate() {
        held[rank].insert((items[item].size(), item));
    }
    let mut steps = MOST_STEPS + items.len();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for full in 0..left.len() {
            for other in 0..left.len() {
                if left[full] >= 0 {
                    break;
                }
                let cost = if left[other] > 0 { held[full].len() } else { 0 };
                let Some(rest) = steps.checked_sub(cost + 1) else { return };
                steps = rest;
                let Some((given, taken)) = best_swap(&held[full], &held[other], left[other]) else {
                    continue;
                };
                for (entry, from, to) in [(Some(given), full, other), (taken, other, full)] {
                    let Some(entry @ (size, item)) = entry else { continue };
                    held[from].remove(&entry);
                    held[to].insert(entry);
                    left[from] += size;
                    left[to] -= size;
                    places[item] = to;
                }
                has_changed = true;
            }
        }
    }
}

/// An item's size and position.
type Entry = (i128, usize);

/// What to give, and what to take back if anything, so as to shift the most bytes within `room`.
fn best_swap(
    full: &BTreeSet<Entry>,
    other: &BTreeSet<Entry>,
    room: i128,
) -> Option<(Entry, Option<Entry>)> {
    if room <= 0 {
        return None;
    }
    let swap = |&given: &Entry| {
        if given.0 <= room {
            return Some((given, None));
        }
        other.range((given.0 - room, 0)..(given.0, 0)).next().map(|&taken| (given, Some(taken)))
    };
    full.iter().filter_map(swap).max_by_key(|(given, taken)| given.0 - taken.map_or(0, |t| t.0))
}
