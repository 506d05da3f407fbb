//! Greedy: each weight in turn goes to the lightest bin.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::strategy::deal::deal;

/// Places each of `weights`, in order, in the bin that is lightest at the time, and returns the
/// bin of each. The bins start with `loads`, and `seed` decides between equal ones.
///
/// ```
/// let bins = dlb_mpi::split::greedy(&[3.0, 1.0, 1.0], &[0.0, 0.5, 2.0], 0);
/// assert_eq!(bins, [0, 1, 1]);
/// ```
///
/// # Panics
/// If there are no bins, or a weight or load is negative or not finite.
pub fn greedy(weights: &[f64], loads: &[f64], seed: u64) -> Vec<u32> {
    check(weights, loads);
    let mut bins = vec![0; weights.len()];
    place(weights.iter().copied().enumerate(), loads, seed, &mut bins);
    bins
}

pub(crate) fn check(weights: &[f64], loads: &[f64]) {
    assert!(!loads.is_empty(), "there must be at least one bin");
    assert!(u32::try_from(weights.len().max(loads.len())).is_ok(), "too many weights or bins");
    let valid = |values: &[f64]| {
        values.iter().fold(true, |valid, value| valid & (0.0..=f64::MAX).contains(value))
    };
    assert!(valid(weights) && valid(loads), "weights and loads must be finite and not negative");
}

/// Writes the bin of each `(position, weight)` to that position of `bins`.
pub(crate) fn place(
    tasks: impl Iterator<Item = (usize, f64)>,
    loads: &[f64],
    seed: u64,
    bins: &mut [u32],
) {
    if let &[first, second] = loads {
        deal(tasks, [first, second], [1.0; 2], seed, |position, bin| bins[position] = bin as u32);
        return;
    }
    // The bits of a float that is not negative order as the float does; `+ 0.0` clears −0.
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut entry =
        |load: f64, bin: u32| Reverse(((load + 0.0).to_bits(), random.random::<u32>(), bin));
    let mut heap: BinaryHeap<_> =
        loads.iter().zip(0..).map(|(&load, bin)| entry(load, bin)).collect();
    for (position, weight) in tasks {
        let mut lightest = heap.peek_mut().expect("there is a bin");
        let Reverse((load, _, bin)) = *lightest;
        bins[position] = bin;
        *lightest = entry(f64::from_bits(load) + weight, bin);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn each_weight_goes_to_a_lightest_bin(
            weights in prop::collection::vec((0..20_u8).prop_map(f64::from), 0..60),
            mut loads in prop::collection::vec((0..4_u8).prop_map(f64::from), 1..6),
            seed: u64,
        ) {
            for (weight, bin) in weights.iter().zip(greedy(&weights, &loads.clone(), seed)) {
                prop_assert!(loads.iter().all(|&load| loads[bin as usize] <= load));
                loads[bin as usize] += weight;
            }
        }
    }

    #[test]
    fn ties_are_fair_and_follow_the_seed() {
        for bins in [2, 3] {
            let first = |seed| greedy(&[1.0], &vec![0.0; bins], seed)[0];
            let zeros = (0..3000).filter(|&seed| first(seed) == 0).count();
            assert!(zeros.abs_diff(3000 / bins) < 120, "{zeros} of 3000 for {bins} bins");
            assert!((0..20).all(|seed| first(seed) == first(seed)));
        }
    }

    #[test]
    fn a_faster_bin_takes_its_share() {
        let mut counts = [0; 2];
        deal([((), 1.0); 400].into_iter(), [0.0; 2], [1.0, 3.0], 0, |(), bin| counts[bin] += 1);
        assert_eq!(counts, [100, 300]);
    }
}
