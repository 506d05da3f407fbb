//! Divides the tasks that are free to cross.

use super::pool::{Pool, State};

/// Up to this many tasks, every division is tried.
const FEW: usize = 9;
/// Tasks among which swaps are tried in one pass.
const SWAPPED: usize = 28;
const MOST_PASSES: usize = 4;

/// Improves `state` by moving `rows`, which come heaviest first.
pub(super) fn fit(pool: &Pool<'_>, state: &mut State, rows: &[u32]) {
    if rows.len() <= FEW {
        return try_all(pool, state, rows);
    }
    let mut score = pool.score(&state.effect);
    for pass in 0..MOST_PASSES {
        let before = score;
        for &row in rows {
            if improves(pool, state, &mut score, &[row]) && pool.is_good(&state.effect) {
                return;
            }
        }
        if pool.pair.is_tight() && swap_in_bulk(pool, state, &mut score, rows) {
            return;
        }
        let stride = rows.len().div_ceil(SWAPPED);
        let first = (pool.pair.seed as usize).wrapping_add(pass) % stride;
        let swapped: Vec<u32> = rows[first..].iter().step_by(stride).copied().collect();
        for (place, &one) in swapped.iter().enumerate() {
            for &other in &swapped[..place] {
                if pool.holder(state, one) != pool.holder(state, other)
                    && improves(pool, state, &mut score, &[one, other])
                    && pool.is_good(&state.effect)
                {
                    return;
                }
            }
        }
        if score == before {
            return;
        }
    }
}

/// Where limits forbid single moves, swaps each side's most useful tasks, one for one. Returns
/// whether no more is asked.
fn swap_in_bulk(pool: &Pool<'_>, state: &mut State, score: &mut f64, rows: &[u32]) -> bool {
    let mut sides = [Vec::new(), Vec::new()];
    for &row in rows {
        let rated = pool.free_score_with(state, &[row]).map(|score| (score, row));
        sides[pool.holder(state, row)].extend(rated);
    }
    sides.iter_mut().for_each(|side| side.sort_by(|one, other| one.0.total_cmp(&other.0)));
    let mut swaps = sides[0].iter().zip(&sides[1]);
    swaps.any(|(one, other)| {
        improves(pool, state, score, &[one.1, other.1]) && pool.is_good(&state.effect)
    })
}

/// Flips `rows` if that lowers `score`.
#[inline]
fn improves(pool: &Pool<'_>, state: &mut State, score: &mut f64, rows: &[u32]) -> bool {
    if pool.free_score_with(state, rows).is_some_and(|free| free >= *score) {
        return false;
    }
    let before = state.effect;
    rows.iter().for_each(|&row| pool.flip(state, row as usize));
    let free = pool.free_score(&state.effect);
    if free < *score {
        let after = free + pool.limits_score(&state.effect.flow);
        if after < *score {
            *score = after;
            return true;
        }
    }
    rows.iter().for_each(|&row| pool.flip(state, row as usize));
    state.effect = before;
    false
}

/// In Gray's order, in which each division differs from the last by one task.
fn try_all(pool: &Pool<'_>, state: &mut State, rows: &[u32]) {
    let mut trial = state.clone();
    let mut best = (pool.score(&state.effect), 0);
    for count in 1..1_u32 << rows.len() {
        pool.flip(&mut trial, rows[count.trailing_zeros() as usize] as usize);
        let free = pool.free_score(&trial.effect);
        if free < best.0 {
            let score = free + pool.limits_score(&trial.effect.flow);
            best = if score < best.0 { (score, count ^ count >> 1) } else { best };
        }
    }
    let chosen = rows.iter().enumerate().filter(|(place, _)| best.1 >> place & 1 == 1);
    chosen.for_each(|(_, &row)| pool.flip(state, row as usize));
}
