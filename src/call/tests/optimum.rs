//! Small inputs against brute force.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Algorithm, Options, Report, Simulator, StopReason, TaskInfo, Topology};

struct Small {
    ranks: Vec<Vec<TaskInfo>>,
    speeds: Vec<f64>,
}

impl Small {
    /// Equal, whole, uniform or heavy-tailed weights, some with speeds and some with pins.
    fn drawn(seed: u64, most_ranks: usize, most_tasks: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let count = random.random_range(2..=most_ranks);
        let [has_speeds, has_pins, is_on_one] =
            [0.4, 0.4, 0.3].map(|odds| random.random_bool(odds));
        let choices = if has_speeds { &[0.5, 1.0, 1.0, 2.0, 3.0, 10.0][..] } else { &[1.0] };
        let speeds = (0..count).map(|_| choices[random.random_range(0..choices.len())]).collect();
        let (kind, mut ranks) = (random.random_range(0..4), vec![Vec::new(); count]);
        for _ in 0..random.random_range(1..=most_tasks) {
            let draw: f64 = random.random();
            let weight = [1.0, (9.0 * draw).ceil(), 100.0 * draw, (draw + 0.02).recip()][kind];
            let mut task = TaskInfo::new(weight, random.random_range(1..1000));
            task.pinned = has_pins && random.random_bool(0.25);
            ranks[if is_on_one { 0 } else { random.random_range(0..count) }].push(task);
        }
        Self { ranks, speeds }
    }

    fn balance(&mut self, options: Options) -> Report {
        Simulator::new(options.speeds(self.speeds.clone())).balance(&mut self.ranks).unwrap()
    }

    fn times(&self) -> Vec<f64> {
        let load = |tasks: &Vec<TaskInfo>| tasks.iter().map(|task| task.weight).sum::<f64>();
        self.ranks.iter().zip(&self.speeds).map(|(tasks, speed)| load(tasks) / speed).collect()
    }

    fn optimum(&self) -> f64 {
        fn place(weights: &[f64], loads: &mut [f64], speeds: &[f64], best: &mut f64) {
            let max =
                loads.iter().zip(speeds).map(|(load, speed)| load / speed).fold(0.0, f64::max);
            let Some((weight, rest)) = weights.split_first().filter(|_| max < *best) else {
                *best = max.min(*best);
                return;
            };
            for rank in 0..loads.len() {
                let before = loads[rank];
                if !(0..rank).any(|twin| (loads[twin], speeds[twin]) == (before, speeds[rank])) {
                    loads[rank] += weight;
                    place(rest, loads, speeds, best);
                    loads[rank] = before;
                }
            }
        }
        let weights = |tasks: &[TaskInfo], pinned: bool| -> Vec<f64> {
            tasks.iter().filter(|task| task.pinned == pinned).map(|task| task.weight).collect()
        };
        let mut loads: Vec<f64> =
            self.ranks.iter().map(|tasks| weights(tasks, true).iter().sum()).collect();
        let mut mobile = weights(&self.ranks.concat(), false);
        mobile.sort_by(|one, other| other.total_cmp(one));
        let mut best = f64::INFINITY;
        place(&mobile, &mut loads, &self.speeds, &mut best);
        best
    }

    /// The most that one move or swap lowers the first of the heaviest ranks, whatever the limits.
    fn best_single_gain(&self) -> f64 {
        let times = self.times();
        let max = times.iter().copied().fold(0.0, f64::max);
        let heavy = times.iter().position(|&time| time == max).unwrap();
        let mobile = |rank: usize| {
            self.ranks[rank].iter().filter(|task| !task.pinned).map(|task| task.weight)
        };
        let mut best = 0.0_f64;
        for other in (0..times.len()).filter(|&other| other != heavy) {
            for shifted in mobile(heavy)
                .flat_map(|given| mobile(other).chain([0.0]).map(move |taken| given - taken))
            {
                let after = [
                    max - shifted / self.speeds[heavy],
                    times[other] + shifted / self.speeds[other],
                ];
                best = best.max(max - after[0].max(after[1]));
            }
        }
        best
    }
}

#[test]
fn results_are_near_the_optimum_and_the_floor_is_below_it() {
    const CASES: u64 = 600;
    for algorithm in [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine] {
        let mut near = 0;
        for seed in 0..CASES {
            let mut case = Small::drawn(seed, 7, 11);
            let optimum = case.optimum();
            let report = case.balance(Options::new().algorithm(algorithm).seed(seed));
            let ratio = case.times().into_iter().fold(0.0, f64::max) / optimum;
            assert!(ratio <= 1.2, "{algorithm:?}, seed {seed}: {ratio}");
            assert!(report.imbalance_floor * report.balanced.mean <= optimum * (1.0 + 1e-12));
            near += u64::from(ratio <= 1.02);
        }
        assert!(near * 100 >= 97 * CASES, "{algorithm:?}: {near} of {CASES}");
    }
}

#[test]
fn no_further_gain_is_a_promise_and_every_short_stop_warns() {
    let mut promises = [0; 2];
    for seed in 0..1200 {
        let mut case = Small::drawn(seed, 12, 30);
        let algorithm =
            [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine][seed as usize % 3];
        let topology = if seed % 5 == 0 { Topology::Ring } else { Topology::Auto };
        let mut options = Options::new().algorithm(algorithm).topology(topology).seed(seed);
        let has_cap = seed % 2 == 1;
        if has_cap {
            let bytes: u64 = case.ranks.iter().flatten().map(|task| task.bytes).sum();
            options = options.max_bytes_per_rank(bytes / case.ranks.len() as u64 + 300 + seed);
        }
        let report = case.balance(options);
        if report.stop_reason == StopReason::NoFurtherGain {
            promises[usize::from(has_cap)] += 1;
            assert!(case.best_single_gain() <= 0.000_500_1 * report.balanced.mean, "seed {seed}");
        }
        let is_short = report.balanced.imbalance > report.imbalance_floor + 0.010_001;
        let warns = report.warnings.iter().any(|warning| warning.contains("above the tolerance"));
        assert_eq!(is_short, warns, "seed {seed}: {report:?}");
    }
    assert!(promises.iter().all(|&count| count >= 20), "{promises:?}");
}
