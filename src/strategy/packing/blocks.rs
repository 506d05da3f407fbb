//! Which side is to have which block. Each way of changing a few is rated as if tasks could be
//! divided at will, and the most promising are then filled in with real ones.

use super::fit::fit;
use super::pool::{Effect, Pool, State};
use crate::seed::{self, Purpose};
use crate::sort;
use crate::strategy::pair::Aim;

/// Blocks that one meeting looks at, and of those the most that it changes.
const MOST_BLOCKS: usize = 10;
const MOST_CHANGES: usize = 3;
/// Bounds the ways that are filled in: by the tasks that they visit in all, and by number.
const EFFORT: usize = 4096;
const TRIES: std::ops::RangeInclusive<usize> = 4..=32;
/// A longer list is taken as it comes.
const MOST_SORTED: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq)]
enum Change {
    /// All of its tasks that can leave this side do.
    Leave(usize),
    /// The side that lacks it gets a copy.
    Copy,
}

/// Changes to blocks, by their places in the pool.
type Changes = [Option<(usize, Change)>; MOST_CHANGES];

/// The best division found, if any beats the present one.
pub(super) fn best_state(pool: &Pool<'_>) -> Option<State> {
    let start = pool.start();
    let mut rows = pool.interleaved();
    if rows.len() <= MOST_SORTED {
        let weighed =
            |_, &row: &u32| (pool.weights_of(row as usize).iter().sum::<f64>().abs(), row);
        let sorted = sort::descending_with(&rows, weighed, |entry| entry.0);
        rows = sorted.into_iter().map(|(_, row)| row).collect();
    }
    let mut ways = Ways::of(pool, &start).rated();
    ways.sort_by(|one, other| one.0.total_cmp(&other.0));
    let tries = (EFFORT / rows.len().max(1)).clamp(*TRIES.start(), *TRIES.end());
    let first = pool.score(&start.effect);
    let mut best = (first - 1e-12 * first.abs(), None);
    // The way that changes no block comes first, and is the only one where there are none.
    let unchanged = (f64::NEG_INFINITY, Changes::default());
    for (promise, changes) in [unchanged].into_iter().chain(ways.into_iter().take(tries)) {
        if promise >= best.0 {
            break;
        }
        let state = fill_in(pool, &start, &rows, changes);
        let score = pool.score(&state.effect);
        if score < best.0 && pool.is_allowed(&state.effect) {
            best = (score, Some(state));
        }
    }
    best.1
}

fn fill_in(pool: &Pool<'_>, start: &State, rows: &[u32], changes: Changes) -> State {
    let mut state = start.clone();
    if start.blocks.is_empty() {
        fit(pool, &mut state, rows);
        return state;
    }
    let mut free = Vec::new();
    for &row in rows {
        let block = pool.block_of(row as usize);
        match changes.iter().flatten().find(|change| Some(change.0) == block) {
            Some(&(_, Change::Leave(side))) if side == pool.side_of(row as usize) => {
                pool.flip(&mut state, row as usize)
            }
            Some((_, Change::Leave(_))) => {}
            None if block.is_some_and(|block| start.blocks[block].tasks.contains(&0)) => {}
            _ => free.push(row),
        }
    }
    // A copy is paid for beforehand, or its first task would never be worth moving.
    let hold = |state: &mut State, tasks: i64| {
        for &(block, _) in changes.iter().flatten().filter(|change| change.1 == Change::Copy) {
            let side = usize::from(start.blocks[block].tasks[1] == 0);
            state.effect.paid +=
                pool.price * state.blocks[block].add(side, tasks, &mut state.effect.flow) as f64;
        }
    };
    hold(&mut state, 1);
    fit(pool, &mut state, &free);
    hold(&mut state, -1);
    state
}

struct Ways<'a> {
    pool: &'a Pool<'a>,
    start: &'a State,
    /// For each block and side, what it comes to if all its tasks there cross.
    leaving: Vec<[Effect; 2]>,
    /// The blocks looked at.
    chosen: Vec<usize>,
    /// For each side, what its free tasks could shift.
    free: [Effect; 2],
}

impl<'a> Ways<'a> {
    fn of(pool: &'a Pool<'a>, start: &'a State) -> Self {
        let (mut leaving, mut free) =
            (vec![[Effect::default(); 2]; start.blocks.len()], [Effect::default(); 2]);
        for row in (0..pool.len()).filter(|_| !start.blocks.is_empty()) {
            let (side, block) = (pool.side_of(row), pool.block_of(row));
            block.into_iter().for_each(|block| pool.count(&mut leaving[block][side], row, false));
            if block.is_none_or(|block| !start.blocks[block].tasks.contains(&0)) {
                pool.count(&mut free[side], row, false);
            }
        }
        // In a new order each time, which also decides between equal ways.
        let mut chosen: Vec<usize> = (0..start.blocks.len()).collect();
        chosen
            .sort_by_cached_key(|&block| seed::word(pool.pair.seed, Purpose::Ties, [block, 0, 0]));
        chosen.truncate(MOST_BLOCKS);
        Self { pool, start, leaving, chosen, free }
    }

    fn rated(&self) -> Vec<(f64, Changes)> {
        let mut ways = Vec::new();
        self.extend(&mut ways, Changes::default(), 0, Effect::default(), self.free);
        ways
    }

    /// Adds every way that changes more blocks, from the `first` chosen on.
    fn extend(
        &self,
        ways: &mut Vec<(f64, Changes)>,
        changes: Changes,
        first: usize,
        effect: Effect,
        free: [Effect; 2],
    ) {
        let Some(slot) = changes.iter().position(Option::is_none) else { return };
        for (place, &block) in self.chosen.iter().enumerate().skip(first) {
            let (held, leaving) = (self.start.blocks[block], &self.leaving[block]);
            let is_shared = !held.tasks.contains(&0);
            for change in [Change::Leave(0), Change::Leave(1), Change::Copy] {
                let (mut effect, mut free, mut held) = (effect, free, held);
                let copied = match change {
                    Change::Leave(side) if leaving[side].flow.sent_by[side].tasks > 0 => {
                        add(&mut effect, &leaving[side], side);
                        held.cross(
                            side,
                            leaving[side].flow.sent_by[side].tasks as u32,
                            &mut effect.flow,
                        )
                    }
                    Change::Copy if !is_shared => {
                        held.add(usize::from(held.tasks[1] == 0), 1, &mut effect.flow)
                    }
                    _ => continue,
                };
                effect.paid += self.pool.price * copied as f64;
                let frees = f64::from(change == Change::Copy) - f64::from(is_shared);
                for (free, leaving) in free.iter_mut().zip(leaving) {
                    free.shifted
                        .iter_mut()
                        .zip(leaving.shifted)
                        .for_each(|(sum, weight)| *sum += frees * weight);
                }
                let mut changes = changes;
                changes[slot] = Some((block, change));
                if self.pool.pair.permits(&effect.flow) {
                    ways.push((self.promise(effect, &free), changes));
                }
                self.extend(ways, changes, place + 1, effect, free);
            }
        }
    }

    /// The score if the free tasks could shift any weight within their range.
    fn promise(&self, mut effect: Effect, free: &[Effect; 2]) -> f64 {
        let pool = self.pool;
        let [first, second] = pool.pair.sides.map(|side| side.speed);
        for weight in 0..pool.width {
            let loads = pool.loads.map(|loads| loads[weight]);
            let wanted = match pool.pair.goal.aim {
                Aim::FreeLoad => pool.highest_allowed * second - loads[1],
                _ if first + second > 0.0 => {
                    (loads[0] * second - loads[1] * first) / (first + second)
                }
                _ => loads[0],
            };
            let shifted = &mut effect.shifted[weight];
            *shifted = wanted
                .min(*shifted + free[0].shifted[weight])
                .max(*shifted + free[1].shifted[weight]);
        }
        pool.score(&effect)
    }
}

/// Adds the crossing of `more`, which comes from `side`.
fn add(effect: &mut Effect, more: &Effect, side: usize) {
    effect.shifted.iter_mut().zip(more.shifted).for_each(|(sum, weight)| *sum += weight);
    let (sent, more_sent) = (&mut effect.flow.sent_by[side], more.flow.sent_by[side]);
    (sent.bytes, sent.tasks) = (sent.bytes + more_sent.bytes, sent.tasks + more_sent.tasks);
    sent.largest = sent.largest.max(more_sent.largest);
    effect.flow.spent += more.flow.spent;
    effect.paid += more.paid;
}
