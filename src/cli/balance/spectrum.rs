//! The paper's theory for a schedule: λ of its round matrix, and the bound on rounds.

use dlb_mpi::Report;
use rand::{Rng, SeedableRng};
use serde::Serialize;

/// Averagings to spend before giving up on a slowly mixing graph.
const EFFORT: usize = 1 << 31;
/// The wanted error in the spectral gap, relative to the gap.
const PRECISION: f64 = 1e-4;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spectrum {
    /// The second largest modulus among the round matrix's eigenvalues.
    pub lambda: f64,
    /// If not, the true λ is larger, and so is the bound.
    pub converged: bool,
    /// For divisible loads to come within `discrepancy`; none if the schedule does not mix.
    pub rounds_bound: Option<f64>,
    pub discrepancy: f64,
}

impl Spectrum {
    /// `edges` is one round, in order of step. The bound is for the discrepancy that the
    /// tolerance allows or, at tolerance 0, for that of the heaviest task.
    pub fn of(
        edges: &[(usize, usize)],
        report: &Report,
        tolerance: f64,
        heaviest_task: f64,
    ) -> Self {
        let (lambda, converged) = lambda(report.ranks, edges);
        let discrepancy =
            if tolerance > 0.0 { tolerance * report.initial.mean } else { heaviest_task };
        Self {
            lambda,
            converged,
            rounds_bound: rounds_bound(
                lambda,
                report.ranks,
                report.initial.discrepancy,
                discrepancy,
            ),
            discrepancy,
        }
    }
}

/// The paper's 4d / (1 − λ) · ln(Kn / ε) counts matchings, of which a round has d.
fn rounds_bound(lambda: f64, ranks: usize, initial: f64, wanted: f64) -> Option<f64> {
    if initial <= wanted {
        return Some(0.0);
    }
    Some((4.0 / (1.0 - lambda) * (initial / wanted * ranks as f64).ln()).ceil())
        .filter(|bound| bound.is_finite() && lambda < 1.0 - 1e-12)
}

/// Power iteration on loads that sum to zero, applying each matching in place. The matrix is not
/// symmetric and its eigenvalues can be complex, so λ is the mean rate of decay over a window,
/// which doubles until that rate settles.
fn lambda(ranks: usize, edges: &[(usize, usize)]) -> (f64, bool) {
    if ranks == 1 {
        return (0.0, true);
    }
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let mut loads: Vec<f64> = (0..ranks).map(|_| random.random()).collect();
    normalise(&mut loads);
    let (mut window, mut estimate) = (64, f64::NAN);
    loop {
        let mut decay = 0.0;
        for _ in 0..window {
            for &(a, b) in edges {
                let mean = 0.5 * (loads[a] + loads[b]);
                (loads[a], loads[b]) = (mean, mean);
            }
            let norm = normalise(&mut loads);
            if norm < 1e-14 {
                return (0.0, true);
            }
            decay += norm.ln();
        }
        let previous = std::mem::replace(&mut estimate, (decay / window as f64).exp().min(1.0));
        let converged = (estimate - previous).abs() <= PRECISION * (1.0 - estimate) + 1e-14;
        window *= 2;
        if converged || window * (edges.len() + 3 * ranks) > EFFORT / 2 {
            return (estimate, converged);
        }
    }
}

/// Centres and scales to length 1, and returns the length that was.
fn normalise(loads: &mut [f64]) -> f64 {
    let mean = loads.iter().sum::<f64>() / loads.len() as f64;
    let norm = loads.iter().map(|load| (load - mean).powi(2)).sum::<f64>().sqrt();
    let scale = norm.recip();
    loads.iter_mut().for_each(|load| *load = (*load - mean) * scale);
    norm
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use dlb_mpi::{Algorithm, Options, Simulator, Topology};

    use super::*;

    fn lambda_of(options: &Options, ranks: usize) -> f64 {
        let (lambda, converged) =
            lambda(ranks, &Simulator::new(options.clone()).schedule(ranks).unwrap().concat());
        assert!(converged);
        lambda
    }

    fn uniform(ranks: usize, tasks: usize, seed: u64) -> Vec<Vec<f64>> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        (0..ranks)
            .map(|rank| {
                (0..if rank == 0 { 8 * tasks } else { tasks })
                    .map(|_| random.random_range(0.0..100.0))
                    .collect()
            })
            .collect()
    }

    #[test]
    fn lambda_matches_closed_forms() {
        let ring = |ranks: usize| (TAU / ranks as f64).cos().powi(2);
        let path =
            |ranks: usize| Topology::Graph((1..ranks).map(|rank| (rank - 1, rank)).collect());
        let cases = [
            (Topology::Ring, 6, ring(6)),
            (Topology::Ring, 16, ring(16)),
            (Topology::Ring, 200, ring(200)),
            (Topology::Torus, 8 * 12, ring(12)),
            (path(10), 10, ring(20)),
            // Three matchings of a triangle have the eigenvalue −1/8.
            (Topology::Ring, 3, 0.125),
            (Topology::Hypercube, 64, 0.0),
            (Topology::Auto, 256, 0.0),
            (Topology::Ring, 1, 0.0),
        ];
        for (topology, ranks, expected) in cases {
            let found = lambda_of(&Options::new().topology(topology.clone()), ranks);
            assert!(
                (found - expected).abs() <= 1e-3 * (1.0 - expected),
                "{topology:?} of {ranks}: {found}, not {expected}"
            );
        }
        assert_eq!(rounds_bound(lambda(4, &[(0, 1), (2, 3)]).0, 4, 10.0, 1.0), None);
    }

    #[test]
    fn theorem_1_bounds_the_discrepancy_in_units_of_the_heaviest_task() {
        for (topology, ranks) in [
            (Topology::Ring, 12),
            (Topology::Torus, 36),
            (Topology::Hypercube, 64),
            (Topology::Random, 32),
        ] {
            for (seed, algorithm) in (0..).zip([Algorithm::Greedy, Algorithm::Sorted].repeat(2)) {
                let options = Options::new()
                    .topology(topology.clone())
                    .algorithm(algorithm)
                    .literal(true)
                    .tolerance(0.0)
                    .seed(seed);
                let tasks = uniform(ranks, 10, seed);
                let run = |rounds: f64| {
                    Simulator::new(options.clone().rounds(rounds as usize)).plan(&tasks).unwrap()[0]
                        .report()
                        .balanced
                        .discrepancy
                };
                let heaviest = tasks.iter().flatten().copied().fold(0.0, f64::max);
                let bound = ((12.0 * (ranks as f64).ln()).sqrt() + 1.0) * heaviest;
                let rounds =
                    rounds_bound(lambda_of(&options, ranks), ranks, run(0.0), heaviest).unwrap();
                assert!(
                    run(0.0) > 2.0 * bound && run(rounds) <= bound,
                    "{topology:?} {algorithm:?}"
                );
            }
        }
    }

    #[test]
    fn an_edges_mean_signed_error_is_zero_only_under_the_literal_rule() {
        const TRIALS: u64 = 1000;
        // One fixed input, so that only the algorithm's own choices can cancel. Its count is odd,
        // so that one way to hand out the two halves always moves less than the other.
        let mut tasks = uniform(2, 2, 0);
        tasks[0].pop();
        let standard_errors_from_zero = |algorithm, literal| {
            let errors: Vec<f64> = (0..TRIALS)
                .map(|seed| {
                    let mut ranks = tasks.clone();
                    Simulator::new(
                        Options::new().algorithm(algorithm).literal(literal).rounds(1).seed(seed),
                    )
                    .balance(&mut ranks)
                    .unwrap();
                    (ranks[0].iter().sum::<f64>() - ranks[1].iter().sum::<f64>()) / 2.0
                })
                .collect();
            errors.iter().sum::<f64>().abs()
                / errors.iter().map(|error| error * error).sum::<f64>().sqrt()
        };
        for algorithm in [Algorithm::Greedy, Algorithm::Sorted] {
            assert!(standard_errors_from_zero(algorithm, true) < 3.5);
        }
        assert!(standard_errors_from_zero(Algorithm::Sorted, false) > 10.0);
    }
}
