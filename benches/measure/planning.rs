//! Planning time, memory and quality, beside Zoltan's on the same tasks.

use std::path::Path;

use dlb_mpi::mpi::collective::SystemOperation;
use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Algorithm, Balancer, Options, Plan, Task};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::meter::{extra_memory, median, timed};
use crate::zoltan::{List, Zoltan};

#[derive(Serialize, Deserialize)]
pub struct Work {
    pub weight: f64,
    pinned: bool,
}

impl Task for Work {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn pinned(&self) -> bool {
        self.pinned
    }
}

/// Uniform weights, with rank loads from 1 − `spread` to 1 + `spread` times the mean.
pub fn generate(rank: usize, ranks: usize, tasks: usize, spread: f64, seed: u64) -> Vec<Work> {
    let scale = 100.0 * (1.0 - spread + 2.0 * spread * rank as f64 / (ranks - 1).max(1) as f64);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed << 32 | rank as u64);
    (0..tasks).map(|_| Work { weight: scale * random.random::<f64>(), pinned: false }).collect()
}

/// Every rank's tasks.
pub fn read(path: &Path) -> Vec<Vec<Work>> {
    let mut ranks: Vec<Vec<Work>> = Vec::new();
    for row in csv::Reader::from_path(path).expect("the input opens").into_deserialize() {
        let (_, rank, weight, pinned): (String, usize, f64, u8) =
            row.expect("a row is id,rank,weight,pinned");
        ranks.resize_with(ranks.len().max(rank + 1), Vec::new);
        ranks[rank].push(Work { weight, pinned: pinned == 1 });
    }
    ranks
}

enum Planner {
    Ours(Algorithm, Box<Balancer>),
    Zoltan(Zoltan),
}

enum Lists {
    Ours(Box<Plan>),
    Zoltan([List; 2]),
}

impl Planner {
    /// Set-up is untimed for both, as an application does it once.
    fn prepare(&mut self, seed: u64) {
        if let Self::Ours(algorithm, balancer) = self {
            balancer
                .set_options(Options::new().algorithm(*algorithm).seed(seed))
                .expect("the options are valid");
        }
    }

    fn plan(&mut self, tasks: &[Work], first: u32) -> Lists {
        match self {
            Self::Ours(_, balancer) => {
                Lists::Ours(Box::new(balancer.plan(tasks).expect("the tasks are valid")))
            }
            Self::Zoltan(zoltan) => Lists::Zoltan(zoltan.partition(tasks, first)),
        }
    }
}

/// Makes only those whose names hold `only`, so that no other warms anything up.
fn planners(world: &SimpleCommunicator, only: &str) -> Vec<(&'static str, Planner)> {
    let ours = |algorithm| {
        let balancer = Balancer::new(world, Options::new().algorithm(algorithm));
        Planner::Ours(algorithm, Box::new(balancer.expect("MPI is running")))
    };
    let makers: [(_, &dyn Fn() -> Planner); 4] = [
        ("refine", &|| ours(Algorithm::Refine)),
        ("sorted", &|| ours(Algorithm::Sorted)),
        ("Zoltan BLOCK", &|| Planner::Zoltan(Zoltan::new(world, c"BLOCK"))),
        ("Zoltan RCB", &|| Planner::Zoltan(Zoltan::new(world, c"RCB"))),
    ];
    let chosen = makers.into_iter().filter(|(name, _)| name.contains(only));
    chosen.map(|(name, make)| (name, make())).collect()
}

/// The tasks on lower ranks, and on all.
fn count(world: &SimpleCommunicator, tasks: &[Work]) -> (u32, u32) {
    let (own, mut through_own, mut all) = (tasks.len() as u32, 0, 0);
    world.scan_into(&own, &mut through_own, SystemOperation::sum());
    world.all_reduce_into(&own, &mut all, SystemOperation::sum());
    (through_own - own, all)
}

/// Prints `planner,seconds` for a job's first plan, which pays for fresh pages and connections.
pub fn first_call(world: &SimpleCommunicator, tasks: &[Work], only: &str) {
    let [(name, planner)] = &mut planners(world, only)[..] else {
        panic!("--only must name one planner, as a job has one first call");
    };
    let (first, _) = count(world, tasks);
    let (_, seconds) = timed(world, || planner.plan(tasks, first));
    if world.rank() == 0 {
        println!("{name},{seconds}");
    }
}

/// A planner's median among the lines that `first_call` printed, as a table's cell.
fn first_call_cell(lines: &str, planner: &str) -> String {
    let seconds = lines.lines().filter_map(|line| line.strip_prefix(planner)?.strip_prefix(','));
    let seconds: Vec<f64> = seconds.map(|text| text.parse().expect("it is a time")).collect();
    if seconds.is_empty() { String::new() } else { format!("{:.1}", median(seconds) * 1e3) }
}

pub fn compare(
    world: &SimpleCommunicator,
    tasks: &[Work],
    repeats: usize,
    only: &str,
    first_calls: &str,
) {
    let mut planners = planners(world, only);
    let (first, all_tasks) = count(world, tasks);

    let mut samples = vec![Vec::new(); planners.len()];
    for seed in 0..repeats as u64 {
        for ((_, planner), samples) in planners.iter_mut().zip(&mut samples) {
            planner.prepare(seed);
            let (lists, seconds) = timed(world, || planner.plan(tasks, first));
            let [imbalance, moved, weight] = quality(world, tasks, &lists);
            samples.push([seconds, imbalance, moved / f64::from(all_tasks), weight]);
        }
    }
    let mut rows = Vec::new();
    for ((name, planner), samples) in planners.iter_mut().zip(samples) {
        let (_, bytes) = extra_memory(world, true, || planner.plan(tasks, first));
        let figures = [0, 1, 2, 3]
            .map(|column| median(samples.iter().map(|sample| sample[column]).collect()));
        rows.push((*name, figures, bytes * f64::from(world.size()) / f64::from(all_tasks)));
    }
    if world.rank() == 0 {
        println!("\n{} ranks, {all_tasks} tasks; medians of {repeats}\n", world.size());
        println!(
            "| Planner | ms | First row ÷ this | First call, ms | max/mean | Tasks moved | Weight moved ÷ excess | Bytes a task |"
        );
        println!("|{}", " --- |".repeat(8));
        for (name, [seconds, imbalance, moved, weight], bytes) in &rows {
            let ratio = rows[0].1[0] / seconds;
            println!(
                "| {name} | {:.1} | {ratio:.2} | {} | {imbalance:.4} | {:.1}% | {weight:.2} | {bytes:.0} |",
                seconds * 1e3,
                first_call_cell(first_calls, name),
                moved * 100.0
            );
        }
    }
}

/// From the export list alone: max/mean, tasks moved, and weight moved over the excess.
fn quality(world: &SimpleCommunicator, tasks: &[Work], lists: &Lists) -> [f64; 3] {
    let exports = match lists {
        Lists::Ours(plan) => plan.exports().map(|export| (export.task, export.to)).collect(),
        Lists::Zoltan([_, exports]) => exports.entries(),
    };
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let sum = |own: &[f64]| {
        let mut all = vec![0.0; own.len()];
        world.all_reduce_into(own, &mut all, SystemOperation::sum());
        all
    };
    let mut loads = vec![0.0; ranks];
    loads[rank] = tasks.iter().map(|task| task.weight).sum();
    let before = sum(&loads);
    let mut moved = [0.0; 2];
    for (task, to) in exports.into_iter().filter(|&(_, to)| to != rank) {
        let weight = tasks[task].weight;
        loads[rank] -= weight;
        loads[to] += weight;
        moved = [moved[0] + 1.0, moved[1] + weight];
    }
    let (after, moved) = (sum(&loads), sum(&moved));
    let mean = before.iter().sum::<f64>() / ranks as f64;
    let excess: f64 = before.iter().map(|load| (load - mean).max(0.0)).sum();
    [after.into_iter().fold(0.0, f64::max) / mean, moved[0], moved[1] / excess]
}
