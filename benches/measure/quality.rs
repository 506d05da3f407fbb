//! How even the result is and how much it moves, recomputed from the export lists.

use std::path::PathBuf;

use dlb_mpi::{Algorithm, Options, Simulator, Topology};

use crate::planning::{Work, generate, read};

const SEEDS: u64 = 10;

pub fn table(inputs: &[PathBuf]) {
    println!("\nOver {SEEDS} seeds: the worst max/mean, and otherwise means\n");
    println!(
        "| Input | Algorithm | max/mean | Floor | Discrepancy | Tasks moved | Weight moved ÷ excess | Rounds |"
    );
    println!("|{}", " --- |".repeat(8));
    for path in inputs {
        rows(&path.file_stem().unwrap_or_default().to_string_lossy(), &Options::new(), |_| {
            read(path)
        });
    }
    let generated = |ranks: usize, tasks: usize, spread: f64| {
        move |seed| (0..ranks).map(|rank| generate(rank, ranks, tasks, spread, seed)).collect()
    };
    rows("16 × 10,000", &Options::new(), generated(16, 10_000, 0.3));
    rows(
        "The paper's",
        &Options::new().topology(Topology::Random).tolerance(0.0).rounds(100),
        generated(128, 100, 0.0),
    );
}

fn rows(name: &str, options: &Options, input: impl Fn(u64) -> Vec<Vec<Work>>) {
    for algorithm in [Algorithm::Refine, Algorithm::Sorted] {
        let runs: Vec<[f64; 6]> = (0..SEEDS)
            .map(|seed| run(options.clone().algorithm(algorithm).seed(seed), &input(seed)))
            .collect();
        let worst = runs.iter().map(|run| run[0]).fold(0.0, f64::max);
        let [floor, discrepancy, tasks, weight, rounds] = [1, 2, 3, 4, 5]
            .map(|column| runs.iter().map(|run| run[column]).sum::<f64>() / SEEDS as f64);
        let algorithm = format!("{algorithm:?}").to_lowercase();
        println!(
            "| {name} | {algorithm} | {worst:.4} | {floor:.4} | {discrepancy:.2e} | {:.1}% | {weight:.2} | {rounds:.0} |",
            100.0 * tasks
        );
    }
}

fn run(options: Options, ranks: &[Vec<Work>]) -> [f64; 6] {
    let plans = Simulator::new(options).plan(ranks).expect("the tasks are valid");
    let mut loads: Vec<f64> =
        ranks.iter().map(|tasks| tasks.iter().map(|task| task.weight).sum()).collect();
    let mean = loads.iter().sum::<f64>() / loads.len() as f64;
    let excess: f64 = loads.iter().map(|load| (load - mean).max(0.0)).sum();
    let (mut tasks_moved, mut weight_moved) = (0.0, 0.0);
    for export in plans.iter().flat_map(|plan| plan.exports()) {
        let weight = ranks[export.from][export.task].weight;
        loads[export.from] -= weight;
        loads[export.to] += weight;
        (tasks_moved, weight_moved) = (tasks_moved + 1.0, weight_moved + weight);
    }
    let (max, min) =
        loads.iter().fold((0.0, f64::MAX), |(max, min), load| (load.max(max), load.min(min)));
    let report = plans[0].report();
    [
        max / mean,
        report.imbalance_floor,
        max - min,
        tasks_moved / report.tasks as f64,
        weight_moved / excess,
        report.rounds as f64,
    ]
}
