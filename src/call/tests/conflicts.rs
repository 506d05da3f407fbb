//! What a limit or a tolerance costs with links, and the warning where that is much.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::links::{cut_of, owners, square};
use super::*;
use crate::Simulator;

fn planned(options: Options, ranks: &[Vec<Object>]) -> (Vec<Vec<Object>>, Report) {
    let mut ranks = ranks.to_vec();
    let report = Simulator::new(options).balance(&mut ranks).unwrap();
    (ranks, report)
}

fn given_up(options: Options, ranks: &[Vec<Object>]) -> Option<String> {
    let warnings = planned(options, ranks).1.warnings;
    warnings.iter().find_map(|warning| Some(warning.split_once("given up for ")?.1.to_owned()))
}

fn scattered(side: usize, ranks: usize) -> Vec<Vec<Object>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    square(side, ranks, |_, _| random.random_range(0..ranks))
}

/// Sixteen tiles, of which one is eight times as heavy.
fn hot_corner() -> Vec<Vec<Object>> {
    let mut ranks = square(64, 16, |row, column| row / 16 * 4 + column / 16);
    ranks[0].iter_mut().for_each(|task| task.weight = 8.0);
    ranks
}

#[test]
fn limits_that_the_plain_plan_meets_change_nothing() {
    for ranks in [scattered(48, 9), square(48, 9, |_, _| 0)] {
        let (plain, report) = planned(Options::new(), &ranks);
        let counts = || plain.iter().map(|tasks| tasks.len() as u64);
        let limited = Options::new()
            .min_tasks_per_rank(counts().min().unwrap())
            .max_tasks_per_rank(counts().max().unwrap())
            .max_bytes_per_rank(10 * counts().max().unwrap() + 10)
            .max_moved_bytes(report.bytes_moved);
        let (after, report) = planned(limited, &ranks);
        assert!(owners(&after) == owners(&plain) && report.warnings.is_empty(), "{report:?}");
    }
}

#[test]
fn the_warning_names_what_a_much_cheaper_plan_was_given_up_for() {
    let budget = given_up(Options::new().max_moved_bytes(5000), &scattered(48, 9));
    assert_eq!(budget.unwrap(), "the budget of 5000 bytes moved");
    let count = given_up(Options::new().horizon(10.0).max_tasks_per_rank(256), &hot_corner());
    assert_eq!(count.unwrap(), "the greatest count of 256 tasks a rank");
    assert_eq!(given_up(Options::new(), &hot_corner()), None);

    let (mut uneven, mut random) = (square(24, 16, |_, _| 0), ChaCha8Rng::seed_from_u64(1));
    uneven[0].iter_mut().for_each(|task| task.weight = random.random_range(1.0..2.0));
    let tolerance = given_up(Options::new().tolerance(1e-6).horizon(1e6), &uneven);
    assert_eq!(tolerance.unwrap(), "the tolerance of 0.000001");
}

#[test]
fn half_the_budget_still_buys_compact_parts() {
    let (after, report) =
        planned(Options::new().max_moved_bytes(20_480), &square(64, 16, |_, _| 0));
    assert!(report.bytes_moved <= 20_480 && report.balanced.imbalance <= 8.02, "{report:?}");
    // Rank 0 keeps half of the square, and a grid of 15 parts in the other half cuts about 320.
    assert!(cut_of(&after).0 <= 1.3 * 320.0, "{report:?}");
}

#[test]
fn dear_blocks_are_copied_little_even_against_the_links() {
    let mut ranks = square(40, 8, |_, _| 0);
    let block = |task: &Object| SharedBlock::new(task.index as u64 % 7, 100_000_000);
    ranks[0].iter_mut().for_each(|task| task.block = Some(block(task)));
    // Seven blocks in a row, cut into eight, take at most 14 copies. Compact parts take 49.
    assert!(planned(Options::new(), &ranks).1.blocks_copied.unwrap() <= 18);
}

#[test]
fn a_giant_task_leaves_the_others_spread_and_compact() {
    let mut ranks = square(64, 16, |_, _| 0);
    ranks[0][0].weight = 1e5;
    let (after, report) = planned(Options::new(), &ranks);
    assert_eq!(after.iter().filter(|tasks| tasks.len() < 64).count(), 1);
    assert!(cut_of(&after).0 <= 1.2 * 384.0, "{report:?}");
}

#[test]
fn two_tasks_a_rank_end_as_even_with_links_as_without() {
    for seed in 0..3 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut ranks = square(12, 72, |row, column| (12 * row + column) / 2);
        ranks.iter_mut().flatten().for_each(|task| task.weight = random.random_range(1.0..100.0));
        let with_links = planned(Options::new(), &ranks).1.balanced.imbalance;
        ranks.iter_mut().flatten().for_each(|task| task.links = None);
        let without = planned(Options::new(), &ranks).1.balanced.imbalance;
        assert!(with_links <= without + 0.01, "seed {seed}: {with_links} against {without}");
    }
}
