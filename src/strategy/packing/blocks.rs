//! Which side is to have which block. Each way of changing a few is rated as if tasks could be
//! divided at will, and the most promising are then tried with real ones. Where many must change, they
//! move whole, in bulk.

use super::fit::fit;
use super::pool::{Effect, Pool, ROUNDING, State};
use crate::seed::{self, Purpose};
use crate::sort;
use crate::strategy::pair::Aim;
use crate::strategy::swap;
use crate::tuning::load as tuning;

#[derive(Clone, Copy, PartialEq)]
enum Choice {
    /// All of its tasks that can leave this side do.
    Leave(usize),
    /// The side that lacks it gets a copy.
    Copy,
}

const CHOICES: [Choice; 3] = [Choice::Leave(0), Choice::Leave(1), Choice::Copy];

/// For each of the [`CHOICES`], a bit for each of the blocks looked at.
type Choices = [u32; CHOICES.len()];

/// The best division found, if any beats the present one.
pub(super) fn best_state(pool: &Pool<'_>) -> Option<State> {
    let start = pool.start();
    let weighed = |row: u32| (pool.weights_of(row as usize).iter().sum::<f64>().abs(), row);
    let sorted = swap::falling(&pool.interleaved().into_iter().map(weighed).collect::<Vec<_>>());
    let rows: Vec<u32> = sorted.into_iter().map(|(_, row)| row).collect();
    let ways = Ways::of(pool, &start);
    let mut rated = ways.rated();
    sort::by_float(&mut rated, |way| way.0);
    let first = pool.score(&start.effect);
    let mut best = (first - ROUNDING * first.abs(), None);
    // The way that changes no block comes first, and is the only one where there are none.
    let unchanged = (f64::NEG_INFINITY, Choices::default());
    for (promise, changes) in
        [unchanged].into_iter().chain(rated.into_iter().take(*tuning::BLOCK_TRIES))
    {
        if promise >= best.0 {
            break;
        }
        let state = divide(pool, &start, &rows, &ways.listed(changes));
        let score = pool.score(&state.effect);
        if score < best.0 && pool.is_allowed(&state.effect) {
            best = (score, Some(state));
        }
    }
    let in_bulk = ways.in_bulk();
    if in_bulk.len() > *tuning::BLOCK_CHANGES as usize {
        let state = divide(pool, &start, &rows, &in_bulk);
        if pool.score(&state.effect) < best.0 && pool.is_allowed(&state.effect) {
            return Some(state);
        }
    }
    best.1
}

fn divide(pool: &Pool<'_>, start: &State, rows: &[u32], changes: &[(usize, Choice)]) -> State {
    let mut state = start.clone();
    if start.blocks.is_empty() {
        fit(pool, &mut state, rows);
        return state;
    }
    let (mut free, mut choices) = (Vec::new(), vec![None; start.blocks.len()]);
    changes.iter().for_each(|&(block, choice)| choices[block] = Some(choice));
    for &row in rows {
        let block = pool.block_of(row as usize);
        match block.and_then(|block| choices[block]) {
            Some(Choice::Leave(side)) if side == pool.side_of(row as usize) => {
                pool.flip(&mut state, row as usize)
            }
            Some(Choice::Leave(_)) => {}
            None if block.is_some_and(|block| start.blocks[block].tasks.contains(&0)) => {}
            _ => free.push(row),
        }
    }
    // A copy is paid for beforehand, or its first task would never be worth moving.
    let hold = |state: &mut State, tasks: i64| {
        for &(block, _) in changes.iter().filter(|change| change.1 == Choice::Copy) {
            let side = usize::from(start.blocks[block].tasks[1] == 0);
            state.effect.paid += pool.penalty.price
                * state.blocks[block].add(side, tasks, &mut state.effect.flow) as f64;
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
        chosen.truncate((*tuning::BLOCKS_SEEN).min(u32::BITS as usize));
        Self { pool, start, leaving, chosen, free }
    }

    /// Each block that changes, by its place in the pool.
    fn listed(&self, changes: Choices) -> Vec<(usize, Choice)> {
        let change = |(place, &block): (usize, &usize)| {
            Some((block, CHOICES[changes.iter().position(|bits| bits >> place & 1 == 1)?]))
        };
        self.chosen.iter().enumerate().filter_map(change).collect()
    }

    /// The effect if all tasks of `block` on this `side` cross, if it has any that can.
    fn departure(&self, block: usize, side: usize) -> Option<Effect> {
        let (mut effect, mut held) = (self.leaving[block][side], self.start.blocks[block]);
        let tasks = Some(effect.flow.sent_by[side].tasks as u32).filter(|&tasks| tasks > 0)?;
        effect.paid += self.pool.penalty.price * held.cross(side, tasks, &mut effect.flow) as f64;
        Some(effect)
    }

    /// Lets each block leave a side where that lowers the score, the most weight for its cost first.
    fn in_bulk(&self) -> Vec<(usize, Choice)> {
        let all = (0..self.leaving.len()).flat_map(|block| [(block, 0), (block, 1)]);
        let rated = |(block, side)| {
            let Effect { shifted, paid, .. } = self.departure(block, side)?;
            Some((paid / shifted.iter().sum::<f64>().abs(), block, side))
        };
        let mut departures: Vec<(f64, usize, usize)> = all.filter_map(rated).collect();
        departures.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (mut effect, mut has_left) = (Effect::default(), vec![false; self.leaving.len()]);
        let mut score = self.pool.score(&effect);
        departures.retain(|&(_, block, side)| {
            let Some(mut next) = self.departure(block, side).filter(|_| !has_left[block]) else {
                return false;
            };
            next.add(&effect);
            let lower = Some(self.pool.score(&next)).filter(|&next| next < score);
            lower.inspect(|&lower| (effect, score, has_left[block]) = (next, lower, true)).is_some()
        });
        departures.into_iter().map(|(_, block, side)| (block, Choice::Leave(side))).collect()
    }

    fn rated(&self) -> Vec<(f64, Choices)> {
        let mut ways = Vec::new();
        self.extend(&mut ways, Choices::default(), 0, Effect::default(), self.free);
        ways
    }

    /// Adds every way that changes more blocks, from the `first` chosen on.
    fn extend(
        &self,
        ways: &mut Vec<(f64, Choices)>,
        changes: Choices,
        first: usize,
        effect: Effect,
        free: [Effect; 2],
    ) {
        if (changes[0] | changes[1] | changes[2]).count_ones() >= *tuning::BLOCK_CHANGES {
            return;
        }
        for (place, &block) in self.chosen.iter().enumerate().skip(first) {
            let (held, leaving) = (self.start.blocks[block], &self.leaving[block]);
            let is_shared = !held.tasks.contains(&0);
            for (kind, change) in CHOICES.into_iter().enumerate() {
                let (mut effect, mut free, mut held) = (effect, free, held);
                let copied = match change {
                    Choice::Leave(side) if leaving[side].flow.sent_by[side].tasks > 0 => {
                        effect.add(&leaving[side]);
                        held.cross(
                            side,
                            leaving[side].flow.sent_by[side].tasks as u32,
                            &mut effect.flow,
                        )
                    }
                    Choice::Copy if !is_shared => {
                        held.add(usize::from(held.tasks[1] == 0), 1, &mut effect.flow)
                    }
                    _ => continue,
                };
                effect.paid += self.pool.penalty.price * copied as f64;
                let frees = f64::from(change == Choice::Copy) - f64::from(is_shared);
                for (free, leaving) in free.iter_mut().zip(leaving) {
                    free.shifted
                        .iter_mut()
                        .zip(leaving.shifted)
                        .for_each(|(sum, weight)| *sum += frees * weight);
                }
                let mut changes = changes;
                changes[kind] |= 1 << place;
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
        for weight in 0..pool.width {
            let [first, second] = pool.speeds[weight];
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
