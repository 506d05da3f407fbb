//! SortedGreedy: Greedy, heaviest weight first.

use crate::sort;
use crate::strategy::greedy::bins as greedy;

/// Packed, since the sort's speed follows the bytes that it moves.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Entry {
    weight: f64,
    position: u32,
}

/// As [`greedy`](crate::split::greedy()), but heaviest first, and equal weights in the order given.
///
/// ```
/// let bins = dlb_mpi::split::sorted_greedy(&[1.0, 1.0, 3.0], &[0.0, 0.5, 2.0], 0);
/// assert_eq!(bins, [1, 1, 0]);
/// ```
///
/// # Panics
/// If there are no bins, or a weight or load is negative or not finite.
pub fn sorted_greedy(weights: &[f64], loads: &[f64], seed: u64) -> Vec<u32> {
    greedy::check(weights, loads);
    let entry = |position: usize, &weight: &f64| Entry { weight, position: position as u32 };
    let sorted = sort::descending_with(weights, entry, |entry| entry.weight);
    let mut bins = vec![0; weights.len()];
    let tasks = sorted.iter().map(|entry| (entry.position as usize, entry.weight));
    greedy::place(tasks, loads, seed, &mut bins);
    bins
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn it_equals_a_plain_sort_and_greedy(
            weights in prop::collection::vec(0.0..100.0, 0..600),
            bins in 1..5_usize,
            seed: u64,
        ) {
            let loads = vec![0.0; bins];
            let mut order: Vec<usize> = (0..weights.len()).collect();
            order.sort_by(|&a, &b| f64::total_cmp(&weights[b], &weights[a]));
            let sorted: Vec<f64> = order.iter().map(|&position| weights[position]).collect();
            let placed = sorted_greedy(&weights, &loads, seed);
            let in_order: Vec<u32> = order.iter().map(|&position| placed[position]).collect();
            prop_assert_eq!(in_order, greedy::greedy(&sorted, &loads, seed));
        }
    }
}
