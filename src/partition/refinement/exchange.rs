//! Pairwise exchanges, as Kernighan and Lin's, for excess that is too small for FM to lose: a swap
//! shifts only the difference of two weights, and the best is found by trying all.

use super::fm::Objective;
use crate::partition::state::{Partition, ROUNDING};
use crate::sort;
use crate::tuning::links as tuning;

/// A vertex that crosses, if one does, and the gain of that.
type Crossing = (Option<u32>, f64);

/// Moves or swaps `seeds` while that lowers the excess of the `pair`, and the first part has any.
/// Logs each move with the part that it left, and returns the gain.
pub(super) fn exchange(
    partition: &mut Partition<'_>,
    pair: [u32; 2],
    seeds: &[u32],
    objective: &Objective,
    log: &mut Vec<(u32, u32)>,
) -> f64 {
    let excesses = |partition: &Partition<'_>| {
        pair.map(|part| partition.penalty(part, &objective.factors).excess)
    };
    let mut gained = 0.0;
    for _ in seeds {
        let ([own, other], spent) = (excesses(partition), partition.spent);
        let Some(vertices) = (own > 0.0).then(|| best(partition, pair, seeds, objective)).flatten()
        else {
            break;
        };
        let moves = || (0..2).filter_map(|side| Some((vertices[side]?, pair[side])));
        let mut gain = 0.0;
        for (vertex, from) in moves() {
            gain += partition.gain(vertex as usize, pair[0] ^ pair[1] ^ from);
            partition.relabel(vertex as usize, pair[0] ^ pair[1] ^ from);
        }
        // The choice was blind to shared blocks and the budget.
        let relief = own + other - excesses(partition).iter().sum::<f64>();
        let is_too_dear =
            partition.parts.allowance.is_some_and(|most| partition.spent > most.max(spent));
        if relief <= ROUNDING || is_too_dear {
            moves().for_each(|(vertex, from)| partition.relabel(vertex as usize, from));
            break;
        }
        log.extend(moves());
        gained += gain;
        if relief < *tuning::LEAST_RELIEF * own {
            break;
        }
    }
    gained
}

/// Returns the vertex of each side, if any, whose crossing loses excess at the least cost for each unit.
fn best(
    partition: &Partition<'_>,
    pair: [u32; 2],
    seeds: &[u32],
    objective: &Objective,
) -> Option<[Option<u32>; 2]> {
    let [giving, taking] =
        [0, 1].map(|side| cheapest(partition, pair[side], pair[1 - side], seeds));
    let weight = |vertex: Option<u32>, constraint: usize| {
        vertex.map_or(0.0, |vertex| partition.graph.weights_of(vertex as usize)[constraint])
    };
    let excess = |given, taken| {
        let shifted = |constraint| weight(given, constraint) - weight(taken, constraint);
        partition.penalty_by(pair[0], &objective.factors, |at| -shifted(at)).excess
            + partition.penalty_by(pair[1], &objective.factors, shifted).excess
    };
    let (before, mut best) = (excess(None, None), (f64::INFINITY, None));
    for &(given, first_gain) in &giving {
        for &(taken, second_gain) in &taking {
            let relief = before - excess(given, taken);
            // Each exchange counts as a typical move at least, or the smallest would be made first.
            let cost = objective.gain_scale - (first_gain + second_gain).min(0.0);
            if relief > ROUNDING && cost < best.0 * relief {
                best = (cost / relief, Some([given, taken]));
            }
        }
    }
    best.1
}

/// Returns the crossings that cost least of those `seeds` that are in `from`, and that of no vertex.
fn cheapest(partition: &Partition<'_>, from: u32, to: u32, seeds: &[u32]) -> Vec<Crossing> {
    let is_free = |&&seed: &&u32| {
        partition.labels[seed as usize] == from && !partition.graph.vertices[seed as usize].pinned
    };
    let crossing = |&seed: &u32| (Some(seed), partition.gain(seed as usize, to));
    let mut crossings: Vec<Crossing> = seeds.iter().filter(is_free).map(crossing).collect();
    sort::by_float(&mut crossings, |crossing| -crossing.1);
    crossings.truncate(*tuning::MOST_SCANNED);
    crossings.push((None, 0.0));
    crossings
}
