//! Planning time with two weights, beside that with the first alone.

use std::path::Path;

use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Balancer, Options, Report, Task};
use serde::{Deserialize, Serialize};

use crate::meter::{median, timed};
use crate::planning::generate;

#[derive(Serialize, Deserialize)]
pub struct TwoWeights(f64, f64);

impl Task for TwoWeights {
    fn weight(&self) -> f64 {
        self.0
    }

    fn further_weights(&self) -> impl Iterator<Item = f64> {
        std::iter::once(self.1)
    }
}

/// The first weight's loads rise with the rank, and the second's fall.
pub fn opposed(rank: usize, ranks: usize, tasks: usize) -> Vec<TwoWeights> {
    let [first, second] =
        [(0.3, 0), (-0.3, 1)].map(|(spread, seed)| generate(rank, ranks, tasks, spread, seed));
    first
        .iter()
        .zip(second)
        .map(|(first, second)| TwoWeights(first.weight, second.weight))
        .collect()
}

pub fn read(path: &Path, rank: usize) -> Vec<TwoWeights> {
    let rows = csv::Reader::from_path(path).expect("the input opens").into_deserialize();
    let rows = rows
        .map(|row| -> (String, usize, f64, f64) { row.expect("a row is id,rank,weight,weight2") });
    rows.filter(|row| row.1 == rank).map(|row| TwoWeights(row.2, row.3)).collect()
}

pub fn compare(world: &SimpleCommunicator, both: &[TwoWeights]) {
    let first: Vec<f64> = both.iter().map(Task::weight).collect();
    let mut balancer = Balancer::new(world, Options::new()).expect("MPI is running");
    let mut samples: [Vec<(Report, f64)>; 2] = Default::default();
    for seed in 0..11 {
        balancer.set_options(Options::new().seed(seed)).expect("the options are valid");
        let runs = [timed(world, || balancer.plan(&first)), timed(world, || balancer.plan(both))];
        for (samples, (plan, seconds)) in samples.iter_mut().zip(runs) {
            samples.push((plan.expect("the tasks are valid").report().clone(), seconds));
        }
    }
    if world.rank() == 0 {
        let of = |weights: usize, figure: fn(&(Report, f64)) -> f64| {
            median(samples[weights - 1].iter().map(figure).collect())
        };
        println!("\n{} ranks, {} tasks; medians of 11\n", world.size(), samples[0][0].0.tasks);
        println!(
            "| Weights | ms | ÷ one | Rounds | max/mean | Tasks moved |\n|{}",
            " --- |".repeat(6)
        );
        for weights in [1, 2] {
            println!(
                "| {weights} | {:.1} | {:.2} | {} | {:.4} | {} |",
                of(weights, |run| run.1) * 1e3,
                of(weights, |run| run.1) / of(1, |run| run.1),
                of(weights, |run| run.0.rounds as f64),
                of(weights, |run| run.0.balanced.imbalance),
                of(weights, |run| run.0.tasks_moved as f64),
            );
        }
    }
}
