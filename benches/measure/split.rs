//! SortedGreedy's two-bin split, beside the obvious way to write it.

use std::hint::black_box;
use std::time::Instant;

use dlb_mpi::split::sorted_greedy;
use rand::{Rng, SeedableRng};

use crate::meter::median;

const TASKS: usize = 1_000_000;
const REPEATS: usize = 21;
const LOADS: [f64; 2] = [0.0; 2];

/// Turns a uniform draw from [0, 1) into a weight.
type Distribution = fn(f64) -> f64;

fn plain(weights: &[f64]) -> Vec<u32> {
    // Integer keys, as the faster of the two plain ways to sort floats.
    let mut order: Vec<(u64, u32)> =
        weights.iter().zip(0..).map(|(weight, position)| (!weight.to_bits(), position)).collect();
    order.sort_unstable_by_key(|entry| entry.0);
    let (mut loads, mut bins) = (LOADS, vec![0; weights.len()]);
    let mut ties = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    for (key, position) in order {
        let bin =
            usize::from(if loads[0] == loads[1] { ties.random() } else { loads[1] < loads[0] });
        loads[bin] += f64::from_bits(!key);
        bins[position as usize] = bin as u32;
    }
    bins
}

pub fn compare() {
    println!("\nOne split of {TASKS} tasks; medians of {REPEATS}\n");
    println!(
        "| Weights | `sorted_greedy`, ms | `sort_unstable` and a loop, ms | Speed-up |\n| --- | --- | --- | --- |"
    );
    let distributions: [(&str, Distribution); 2] =
        [("uniform", |draw| 100.0 * draw), ("heavy-tailed", |draw| (1.0 - draw).powf(-1.0 / 1.5))];
    for (name, distribution) in distributions {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let weights: Vec<f64> = (0..TASKS).map(|_| distribution(random.random())).collect();
        let time = |split: &dyn Fn(&[f64]) -> Vec<u32>| {
            let start = Instant::now();
            (split(black_box(&weights)), start.elapsed().as_secs_f64() * 1e3)
        };
        let (ours, theirs) = (0..REPEATS)
            .map(|_| {
                let ((bins, ours), (expected, theirs)) =
                    (time(&|weights| sorted_greedy(weights, &LOADS, 0)), time(&plain));
                assert!(bins == expected, "the two splits differ");
                (ours, theirs)
            })
            .unzip();
        let (ours, theirs) = (median(ours), median(theirs));
        println!("| {name} | {ours:.1} | {theirs:.1} | {:.2} |", theirs / ours);
    }
}
