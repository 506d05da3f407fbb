//! Best fit decreasing, with backtracking: exact unless it runs out of steps.

use std::collections::{BTreeSet, HashSet};

use xxhash_rust::xxh3::xxh3_128;

use super::{Item, MOST_STEPS, Obstacle};

/// A few MiB of them.
const MOST_DEAD_ENDS: usize = 100_000;

/// `slack` is the room that remains once all items are placed.
pub(super) fn search(
    items: &[Item],
    largest_first: &[usize],
    rooms: &[i128],
    slack: i128,
) -> Result<Vec<usize>, Obstacle> {
    let smallest = items.iter().map(|item| item.size()).min().unwrap_or(0);
    let mut state = Rooms { by_room: BTreeSet::new(), smallest, wasted: 0, digest: 0 };
    rooms.iter().enumerate().for_each(|(rank, &room)| state.insert(room.max(0), rank));
    // For each item placed: the room that it found, and the rank.
    let mut path: Vec<(i128, usize)> = Vec::new();
    let mut dead_ends = HashSet::new();
    // Ranks of equal room are alike, so after a retreat only a larger room is worth a try.
    let mut least_room = 0;
    for _ in 0..MOST_STEPS + items.len() {
        let Some(&item) = largest_first.get(path.len()) else {
            let mut places = vec![0; items.len()];
            largest_first.iter().zip(path).for_each(|(&item, (_, rank))| places[item] = rank);
            return Ok(places);
        };
        let size = items[item].size();
        let is_open = state.wasted <= slack && !dead_ends.contains(&state.digest);
        let next = state.by_room.range((size.max(least_room), 0)..).next().filter(|_| is_open);
        if let Some(&(room, rank)) = next {
            state.remove(room, rank);
            state.insert(room - size, rank);
            path.push((room, rank));
            least_room = 0;
        } else {
            if dead_ends.len() == MOST_DEAD_ENDS {
                dead_ends.clear();
            }
            dead_ends.insert(state.digest);
            let (room, rank) = path.pop().ok_or(Obstacle::Sizes)?;
            state.remove(room - items[largest_first[path.len()]].size(), rank);
            state.insert(room, rank);
            least_room = room + 1;
        }
    }
    Err(Obstacle::SearchLimit)
}

struct Rooms {
    by_room: BTreeSet<(i128, usize)>,
    smallest: i128,
    /// The sum of the rooms that are too small for any item.
    wasted: i128,
    /// Of the rooms in any order. They also tell how many items are placed, as none is empty.
    digest: u128,
}

impl Rooms {
    fn insert(&mut self, room: i128, rank: usize) {
        self.by_room.insert((room, rank));
        self.wasted += if room < self.smallest { room } else { 0 };
        self.digest = self.digest.wrapping_add(xxh3_128(&room.to_le_bytes()));
    }

    fn remove(&mut self, room: i128, rank: usize) {
        self.by_room.remove(&(room, rank));
        self.wasted -= if room < self.smallest { room } else { 0 };
        self.digest = self.digest.wrapping_sub(xxh3_128(&room.to_le_bytes()));
    }
}
