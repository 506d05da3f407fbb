//! Whole runs on simulated ranks, judged by the true times.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::{ErrorKind, Options, RebalancingCause, Report, Simulator, Task};

const RANKS: usize = 8;
const SIDE: u64 = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Block {
    id: Option<u64>,
    parent: Option<u64>,
    seconds: f64,
    links: Vec<u64>,
}

impl Task for Block {
    fn weight(&self) -> f64 {
        self.seconds
    }

    fn bytes(&self) -> u64 {
        100
    }

    fn global_id(&self) -> Option<u64> {
        self.id
    }

    fn task_parent(&self) -> Option<u64> {
        self.parent
    }

    fn task_links(&self) -> impl Iterator<Item = (u64, f64)> {
        self.links.iter().map(|&other| (other, 10.0))
    }
}

#[derive(Clone)]
struct Run {
    simulator: Simulator,
    ranks: Vec<Vec<Block>>,
    random: ChaCha8Rng,
    noise: f64,
}

impl Run {
    fn new(options: Options, unit: f64, noise: f64) -> Self {
        let block = |id| Block { id: Some(id), parent: None, seconds: 0.0, links: Vec::new() };
        let ranks = (0..RANKS as u64).map(|rank| (32 * rank..32 * (rank + 1)).map(block).collect());
        let options = options.seconds_per_byte(2e-3 * unit).seconds_per_plan(10.0 * unit);
        let random = ChaCha8Rng::seed_from_u64(1);
        Self { simulator: Simulator::new(options), ranks: ranks.collect(), random, noise }
    }

    /// `cost` takes an id and a rank. Returns the true max/mean.
    fn measure(&mut self, cost: impl Fn(u64, usize) -> f64) -> f64 {
        let mut loads = [0.0; RANKS];
        for (rank, blocks) in self.ranks.iter_mut().enumerate() {
            for block in blocks {
                let seconds = cost(block.id.unwrap(), rank);
                block.seconds = seconds * (1.0 + self.noise * self.random.random_range(-1.7..1.7));
                loads[rank] += seconds;
            }
        }
        loads.iter().copied().fold(0.0, f64::max) * RANKS as f64 / loads.iter().sum::<f64>()
    }

    fn end_step(&mut self) -> Option<Report> {
        let plans = self.simulator.end_step(&self.ranks).unwrap()?;
        let before = std::mem::replace(&mut self.ranks, vec![Vec::new(); RANKS]);
        for (block, rank) in
            before.into_iter().flatten().zip(plans.iter().flat_map(|plan| plan.destinations()))
        {
            self.ranks[rank].push(block);
        }
        Some(plans[0].report().clone())
    }

    /// Returns the last true max/mean, and the reports.
    fn steps(&mut self, count: usize, cost: impl Fn(u64, usize) -> f64) -> (f64, Vec<Report>) {
        let step = |_| {
            self.measure(&cost);
            self.end_step()
        };
        let reports = (0..count).filter_map(step).collect();
        (self.measure(cost), reports)
    }
}

fn hot(first: u64) -> impl Fn(u64, usize) -> f64 {
    move |id, _| if (first..first + 24).contains(&id) { 4.0 } else { 1.0 }
}

#[test]
fn a_steady_noisy_load_settles_in_any_unit() {
    for unit in [1e-6, 1.0, 1e6] {
        let (mut run, cost) =
            (Run::new(Options::new(), unit, 0.1), |id, rank| unit * hot(0)(id, rank));
        let (imbalance, reports) = run.steps(150, cost);
        let why = reports[0].rebalancing.as_ref().unwrap();
        assert!(why.cause == RebalancingCause::Imbalance && why.seconds_saved_a_step > 40.0 * unit);
        assert!(imbalance < 1.04 && run.steps(500, cost).1.is_empty(), "{imbalance}");
    }
}

#[test]
fn a_jump_and_a_slow_rank_are_followed() {
    let mut run = Run::new(Options::new(), 1.0, 0.05);
    run.steps(50, hot(0));
    assert!(run.steps(2, hot(100)).0 < 1.12);
    run.steps(30, hot(100));
    let slow = |id, rank| hot(100)(id, rank) * if rank == 5 { 2.0 } else { 1.0 };
    assert!(run.steps(10, slow).0 < 1.1);
}

#[test]
fn a_rank_of_changing_tasks_is_left_room() {
    let mut run = Run::new(Options::new(), 1.0, 0.0);
    // Rank 0's tasks all change, but their sum stays. Rank 1 then needs relief.
    let cost = |step: usize| {
        move |id: u64, _| match id {
            ..32 => {
                2.0 + 0.05 * (step as f64 - 30.0) * if id.is_multiple_of(2) { 1.0 } else { -1.0 }
            }
            32..64 if step == 30 => 3.0,
            _ => 1.9,
        }
    };
    let reports: Vec<_> = (0..=30).flat_map(|step| run.steps(1, cost(step)).1).collect();
    let load = |blocks: &Vec<Block>| blocks.iter().map(|block| block.seconds).sum::<f64>();
    let mean = run.ranks.iter().map(load).sum::<f64>() / RANKS as f64;
    assert!(
        !reports.is_empty() && load(&run.ranks[0]) < 0.96 * mean,
        "{}",
        load(&run.ranks[0]) / mean
    );
}

#[test]
fn spikes_stop_being_believed() {
    let mut run = Run::new(Options::new(), 1.0, 0.02);
    let step = |step: u64| {
        run.measure(|id, _| if step % 5 == 4 && id == step % 256 { 15.0 } else { 1.0 });
        run.end_step().map(|_| step)
    };
    let late: Vec<u64> = (0..300).filter_map(step).filter(|&step| step > 60).collect();
    assert!(late.is_empty(), "{late:?}");
}

#[test]
fn an_even_load_is_rebalanced_for_its_cut() {
    let mut run = Run::new(Options::new(), 1.0, 0.0);
    for (place, block) in (0..).zip(run.ranks.iter_mut().flatten()) {
        let id = place * 37 % (SIDE * SIDE);
        let ahead = [(id % SIDE + 1 < SIDE, id + 1), (id + SIDE < SIDE * SIDE, id + SIDE)];
        (block.id, block.links) =
            (Some(id), ahead.iter().filter(|next| next.0).map(|next| next.1).collect());
    }
    let reports = run.steps(200, |_, _| 1.0).1;
    assert_eq!(reports[0].rebalancing.as_ref().unwrap().cause, RebalancingCause::Cut);
    // Eight tiles cut 64 links.
    assert!(reports.len() < 4 && reports.last().unwrap().balanced.cut.unwrap() <= 1.3 * 640.0);
}

#[test]
fn errors_and_ignored_plans_lose_no_history() {
    let mut plain = Run::new(Options::new(), 1.0, 0.1);
    plain.steps(20, hot(0));
    let mut troubled = plain.clone();
    type Spoil = fn(&mut Block);
    let faults: [(Spoil, &str); 3] = [
        (|block| block.id = None, "no id"),
        (|block| block.seconds = -1.0, "took -1 seconds"),
        (|block| block.seconds = f64::NAN, "took NaN"),
    ];
    for (fault, words) in faults {
        let mut ranks = troubled.ranks.clone();
        fault(&mut ranks[3][2]);
        let error = troubled.simulator.end_step(&ranks).unwrap_err();
        assert_eq!(
            (error.kind(), error.rank(), error.task()),
            (ErrorKind::InvalidTask, 3, Some(2))
        );
        assert!(error.cause().contains(words), "{error}");
    }
    for run in [&mut plain, &mut troubled] {
        assert!(!run.steps(10, hot(100)).1.is_empty());
    }
    assert_eq!(plain.ranks, troubled.ranks);

    // Only averaging over all steps can tell the true loads under such noise.
    let mut ignoring = Run::new(Options::new(), 1.0, 0.5);
    for _ in 0..150 {
        ignoring.measure(hot(0));
        ignoring.simulator.end_step(&ignoring.ranks).unwrap();
    }
    let (imbalance, reports) = ignoring.steps(2, hot(0));
    assert!(!reports.is_empty() && imbalance < 1.1, "{imbalance}");
}

#[test]
fn a_child_takes_its_parents_history_wherever_that_moved() {
    let mut run = Run::new(Options::new(), 1.0, 0.5);
    for generation in 1..=150 {
        run.steps(1, |id, rank| hot(0)(id % 1000, rank));
        for block in run.ranks.iter_mut().flatten() {
            (block.parent, block.id) = (block.id, block.id.map(|id| id % 1000 + 1000 * generation));
        }
    }
    // From first samples alone, it would go on chasing the noise.
    let mut reports = 0;
    for generation in 151..=200 {
        reports += run.steps(1, |id, rank| hot(0)(id % 1000, rank)).1.len();
        for block in run.ranks.iter_mut().flatten() {
            (block.parent, block.id) = (block.id, block.id.map(|id| id % 1000 + 1000 * generation));
        }
    }
    assert!(reports <= 1 && run.measure(|id, rank| hot(0)(id % 1000, rank)) < 1.1);
}

#[test]
fn speeds_limits_and_a_given_tolerance_hold() {
    let speeds = [1.0, 2.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0];
    let mut run = Run::new(Options::new().speeds(speeds).max_tasks_per_rank(60), 1e9, 0.0);
    let reports = run.steps(5, |_, rank| 1.0 / speeds[rank].max(1.0)).1;
    assert_eq!(reports[0].rebalancing.as_ref().unwrap().cause, RebalancingCause::Limit);
    assert!(
        reports.len() == 1 && run.ranks[3].is_empty() && (48..=60).contains(&run.ranks[1].len())
    );
    assert!(Run::new(Options::new().tolerance(2.0), 1.0, 0.0).steps(50, hot(0)).1.is_empty());
}

#[test]
fn the_tasks_that_hold_the_floor_up_are_named() {
    let reports =
        Run::new(Options::new(), 1.0, 0.0).steps(20, |id, _| if id == 7 { 145.0 } else { 1.0 }).1;
    let named = &reports[0].rebalancing.as_ref().unwrap().to_split;
    assert_eq!(named.iter().map(|task| (task.id, task.pieces)).collect::<Vec<_>>(), [(7, 3)]);
    assert!(reports[0].warnings.concat().contains("the id 7 into 3"));
}
