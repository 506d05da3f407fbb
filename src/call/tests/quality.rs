//! How good the results are, on generated inputs.

use rand::{Rng, SeedableRng};

use super::*;
use crate::{Simulator, StopReason};

/// A weight and a size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Sized(f64, u64);

impl Task for Sized {
    fn weight(&self) -> f64 {
        self.0
    }

    fn bytes(&self) -> u64 {
        self.1
    }
}

/// Uniform weights up to 100 times each rank's scale, of 1,000 bytes each.
fn uniform(scales: &[f64], tasks: usize, seed: u64) -> Vec<Vec<Sized>> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    scales
        .iter()
        .map(|scale| {
            (0..tasks).map(|_| Sized(scale * random.random_range(0.0..100.0), 1000)).collect()
        })
        .collect()
}

fn ramp(ranks: usize) -> Vec<f64> {
    (0..ranks).map(|rank| 0.7 + 0.6 * rank as f64 / (ranks - 1) as f64).collect()
}

fn loads(ranks: &[Vec<Sized>]) -> Vec<f64> {
    ranks.iter().map(|tasks| tasks.iter().map(Task::weight).sum()).collect()
}

fn planned(options: Options, ranks: &[Vec<Sized>]) -> Report {
    Simulator::new(options).plan(ranks).unwrap()[0].report().clone()
}

const ALGORITHMS: [Algorithm; 3] = [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine];

#[test]
fn fine_tasks_move_no_more_than_the_excess() {
    for seed in 0..3 {
        let ranks = uniform(&ramp(16), 10_000, seed);
        let report = planned(Options::new().seed(seed), &ranks);
        let excess: f64 =
            loads(&ranks).iter().map(|load| (load - report.initial.mean).max(0.0)).sum();
        assert!(
            report.balanced.imbalance <= 1.01 && report.weight_moved <= 1.05 * excess,
            "{report:?}"
        );
    }
}

#[test]
fn two_kinds_of_nearly_equal_task_end_mixed() {
    for (tasks, ratio, noise) in [(8, 1.25, 0.05), (40, 1.03, 0.001)] {
        for seed in 0..20 {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let mut task = |weight: f64| Sized(weight + random.random_range(-noise..noise), 1000);
            let ranks = [1.0, ratio].map(|weight| (0..tasks).map(|_| task(weight)).collect());
            assert!(planned(Options::new(), &ranks).balanced.imbalance <= 1.01, "{ranks:?}");
        }
    }
}

#[test]
fn polishing_matches_sorted_greedy_with_a_third_of_its_moves() {
    let ranks = uniform(&[1.0; 128], 100, 0);
    let [sorted, refine] = [Algorithm::Sorted, Algorithm::Refine].map(|algorithm| {
        planned(
            Options::new()
                .algorithm(algorithm)
                .topology(Topology::Random)
                .tolerance(0.0)
                .rounds(100),
            &ranks,
        )
    });
    assert!(
        refine.balanced.discrepancy <= sorted.balanced.discrepancy,
        "{:?} {:?}",
        refine.balanced,
        sorted.balanced
    );
    assert!(3 * refine.tasks_moved <= sorted.tasks_moved);
}

#[test]
fn a_heavy_task_is_traded_for_many_light_ones() {
    let ranks = [vec![Sized(60.0, 8); 2], vec![Sized(0.25, 8); 320]];
    assert!(planned(Options::new(), &ranks).balanced.imbalance <= 1.01);
}

#[test]
fn small_objects_move_before_large_ones() {
    let heavy = (0..200)
        .map(|task| Sized(1.0 + f64::from(task % 2), if task % 2 == 0 { 10 } else { 1 << 20 }));
    let report = planned(Options::new(), &[heavy.collect(), vec![Sized(1.0, 10); 200]]);
    assert_eq!((report.balanced.discrepancy, report.bytes_moved), (0.0, 500));
}

#[test]
fn bundled_tasks_arrive_as_planned_in_both_modes() {
    let mut ranks = uniform(&[3.0, 0.2, 1.0, 0.1, 0.5], 120_000, 0);
    ranks.iter_mut().flatten().zip(0..).for_each(|(task, number)| task.1 = 1000 + number % 7);
    let ring = Options::new().topology(Topology::Ring);
    let [(once, report), (stepwise, _)] = [Migration::Once, Migration::EachStep].map(|migration| {
        let mut ranks = ranks.clone();
        let report = Simulator::new(ring.clone().migration(migration)).balance(&mut ranks).unwrap();
        (ranks, report)
    });
    assert!(once == stepwise && report.balanced.imbalance <= 1.01);
    let sorted = |ranks: &[Vec<Sized>]| {
        let mut all: Vec<_> =
            ranks.iter().flatten().map(|task| (task.0.to_bits(), task.1)).collect();
        all.sort_unstable();
        all
    };
    assert!(sorted(&once) == sorted(&ranks));
    let plans = Simulator::new(ring).plan(&ranks).unwrap();
    let exports: Vec<_> = plans.iter().flat_map(|plan| plan.exports()).collect();
    assert_eq!(exports.len() as u64, report.tasks_moved);
    assert!(exports.iter().all(|export| ranks[export.from][export.task].1 == export.bytes));
    // Descriptors of single tasks would take 24 bytes a hop.
    assert!(plans[0].report().control_bytes < 24 * report.task_hops);
}

#[test]
fn speeds_even_out_time() {
    let speeds = [1.0, 2.0, 0.0, 0.5, 4.0, 1.0];
    for algorithm in ALGORITHMS {
        let mut ranks = uniform(&[1.0; 6], 1000, 0);
        let share = loads(&ranks).iter().sum::<f64>() / 8.5;
        Simulator::new(Options::new().algorithm(algorithm).speeds(speeds))
            .balance(&mut ranks)
            .unwrap();
        assert!(
            loads(&ranks).iter().zip(speeds).all(|(load, speed)| *load <= 1.01 * share * speed),
            "{algorithm:?}"
        );
    }
}

#[test]
fn a_tight_cap_still_allows_swaps() {
    for algorithm in ALGORITHMS {
        let report = planned(
            Options::new().algorithm(algorithm).max_bytes_per_rank(102_000),
            &uniform(&ramp(8), 100, 0),
        );
        assert!(report.balanced.imbalance <= 1.01 && report.warnings.is_empty(), "{report:?}");
    }
}

#[test]
fn a_full_rank_sheds_down_to_the_cap() {
    for algorithm in ALGORITHMS {
        let mut ranks = [vec![Sized(0.01, 1000); 100], vec![Sized(1.0, 1)], vec![Sized(1.0, 1)]];
        Simulator::new(Options::new().algorithm(algorithm).max_bytes_per_rank(40_000))
            .balance(&mut ranks)
            .unwrap();
        assert!(ranks.iter().all(|tasks| tasks.iter().map(Task::bytes).sum::<u64>() <= 40_000));
    }
}

#[test]
fn a_budget_goes_where_it_lowers_the_maximum() {
    for (seed, budget) in [(0, 10), (1, 40), (2, 120), (3, 250)] {
        let ranks = uniform(&ramp(16), 500, seed);
        // No plan beats taking the heaviest task from the heaviest rank, time after time.
        let mut ideal = ranks.clone();
        ideal.iter_mut().for_each(|tasks| tasks.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let heaviest = |ranks: &[Vec<Sized>]| {
            loads(ranks).into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
        };
        for _ in 0..budget {
            let rank = heaviest(&ideal).0;
            ideal[rank].pop();
        }
        for algorithm in ALGORITHMS {
            let report =
                planned(Options::new().algorithm(algorithm).max_moved_bytes(budget * 1000), &ranks);
            assert!(
                report.balanced.max <= heaviest(&ideal).1 * 1.002,
                "{:?} {report:?}",
                heaviest(&ideal)
            );
            assert_eq!((report.stop_reason, report.warnings.len()), (StopReason::BudgetSpent, 1));
        }
    }
}

#[test]
fn bytes_cross_nodes_only_as_far_as_balance_needs() {
    let on_nodes = |algorithm, scales: &[f64]| {
        let ranks = uniform(scales, 5000, 0);
        let report = Simulator::new(Options::new().algorithm(algorithm).tolerance(0.02))
            .ranks_per_node(4)
            .plan(&ranks)
            .unwrap()[0]
            .report()
            .clone();
        assert!(report.balanced.imbalance <= 1.02);
        report
    };
    for algorithm in ALGORITHMS {
        assert_eq!(on_nodes(algorithm, &[1.5, 0.5, 1.2, 0.8].repeat(4)).bytes_across_nodes, 0);
    }
    // A node's surplus is a fifth of all that its heavy ranks must shed.
    let report = on_nodes(
        Algorithm::Refine,
        &[[1.6, 1.6, 0.52, 0.52], [1.48, 1.48, 0.4, 0.4]].as_flattened().repeat(2),
    );
    assert!(
        report.bytes_across_nodes > 0 && report.bytes_across_nodes * 7 < report.bytes_moved,
        "{report:?}"
    );
}
