//! Inputs that have broken other balancers.

use dlb_mpi::mpi::topology::{Color, SimpleCommunicator};
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{
    Algorithm, Balancer, ErrorKind, Migration, Options, Report, Simulator, StopReason, Topology,
};

use crate::ranks::{Cell, cells, census, on_ranks, uneven_cells};

const ALGORITHMS: [Algorithm; 3] = [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine];

/// Balances a copy, and checks that nothing is lost.
fn balanced(world: &SimpleCommunicator, options: Options, before: &[Cell]) -> (Vec<Cell>, Report) {
    let mut after = before.to_vec();
    let report = Balancer::new(world, options).unwrap().balance(&mut after).unwrap();
    assert_eq!(census(world, &after), census(world, before));
    (after, report)
}

fn each_algorithm(world: &SimpleCommunicator, before: &[Cell]) -> [(Vec<Cell>, Report); 3] {
    ALGORITHMS.map(|algorithm| balanced(world, Options::new().algorithm(algorithm), before))
}

#[test]
fn lopsided_and_empty_inputs_give_finite_figures_on_4_ranks() {
    on_ranks(4, |world| {
        for (count, imbalance) in [(400, 1.0), (2, 2.0), (0, 1.0)] {
            let before = cells(0, vec![1.5; if world.rank() == 0 { count } else { 0 }]);
            for (_, report) in each_algorithm(world, &before) {
                assert!(
                    (imbalance..=imbalance * 1.01).contains(&report.balanced.imbalance),
                    "{report:?}"
                );
                // JSON has no NaN or infinity, and shows them as null.
                assert!(!serde_json::to_string(&report).unwrap().contains("null"));
            }
        }
    });
}

fn every_topology_matches_the_simulator(world: &SimpleCommunicator, sizes: &[i32]) {
    use Topology::*;
    for &size in sizes {
        let colour = if world.rank() < size { Color::with_value(0) } else { Color::undefined() };
        let Some(part) = world.split_by_color(colour) else { continue };
        let path = Graph((1..size as usize).map(|rank| (rank - 1, rank)).collect());
        for topology in [Auto, Ring, Torus, Hypercube, Complete, Random, Matching, path] {
            for algorithm in ALGORITHMS {
                let options =
                    Options::new().topology(topology.clone()).algorithm(algorithm).seed(5);
                let mut simulated: Vec<Vec<Cell>> = (0..size).map(uneven_cells).collect();
                let expected = Simulator::new(options.clone()).balance(&mut simulated).unwrap();
                for migration in [Migration::Once, Migration::EachStep] {
                    let (after, report) = balanced(
                        &part,
                        options.clone().migration(migration),
                        &uneven_cells(part.rank()),
                    );
                    assert_eq!(
                        after,
                        simulated[part.rank() as usize],
                        "{topology:?} {algorithm:?} {size}"
                    );
                    assert_eq!(report.balanced, expected.balanced);
                    assert!(
                        report.balanced.imbalance
                            <= if algorithm == Algorithm::Greedy { 1.05 } else { 1.01 }
                    );
                }
            }
        }
    }
}

#[test]
fn every_topology_works_on_1_2_and_3_ranks() {
    on_ranks(3, |world| every_topology_matches_the_simulator(world, &[1, 2, 3]));
}

#[test]
fn every_topology_works_on_many_ranks_5_and_7() {
    on_ranks(7, |world| every_topology_matches_the_simulator(world, &[5, 7]));
}

#[test]
fn weightless_even_and_pinned_inputs_stay_put_on_4_ranks() {
    on_ranks(4, |world| {
        let rank = world.rank();
        let weightless = cells(rank, vec![0.0; 10 * rank as usize]);
        let even = cells(rank, vec![12.0 / f64::from(rank + 1); rank as usize + 1]);
        let pinned: Vec<Cell> =
            uneven_cells(rank).into_iter().map(|cell| Cell { pinned: true, ..cell }).collect();
        for before in [weightless, even, pinned] {
            for (algorithm, tolerance) in
                ALGORITHMS.into_iter().flat_map(|algorithm| [(algorithm, 0.0), (algorithm, 0.01)])
            {
                let (after, report) = balanced(
                    world,
                    Options::new().algorithm(algorithm).tolerance(tolerance),
                    &before,
                );
                assert_eq!((&after, report.task_hops), (&before, 0));
            }
        }
    });
}

#[test]
fn bad_weights_name_rank_and_task_on_4_ranks() {
    on_ranks(4, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let mut refuse = |on_rank_2: [f64; 2], elsewhere: f64| {
            let mut tasks = if world.rank() == 2 { on_rank_2.to_vec() } else { vec![elsewhere] };
            let error = balancer.balance(&mut tasks).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidTask);
            assert!(error.to_string().starts_with("rank 2: task 1:"), "{error}");
        };
        for bad in [-1.0, f64::NAN, f64::INFINITY] {
            refuse([1.0, bad], 1.0);
        }
        refuse([1e308, 1e308], 1.0);
        refuse([1.0, 1e308], 9e307);
        assert!(balancer.balance(&mut uneven_cells(world.rank())).is_ok());
    });
}

#[test]
fn scaling_by_two_to_the_sixty_keeps_the_assignment_on_4_ranks() {
    on_ranks(4, |world| {
        let ids = |exponent| {
            let mut before = uneven_cells(world.rank());
            before.iter_mut().for_each(|cell| cell.weight *= 2_f64.powi(exponent));
            each_algorithm(world, &before)
                .map(|(after, _)| after.iter().map(|cell| cell.id).collect::<Vec<_>>())
        };
        assert_eq!(ids(60), ids(0));
        assert_eq!(ids(-60), ids(0));
    });
}

#[test]
fn the_guard_keeps_a_split_that_the_pseudocode_would_spoil_on_2_ranks() {
    on_ranks(2, |world| {
        let before =
            if world.rank() == 0 { cells(0, [3.0, 3.0]) } else { cells(1, [2.0, 2.0, 2.0]) };
        for (after, report) in each_algorithm(world, &before) {
            assert_eq!((&after, report.balanced.max), (&before, 6.0));
        }
        // Just off even, so that a round is run.
        let before = if world.rank() == 0 { cells(0, [3.0, 3.25]) } else { before };
        let sorted = Options::new().algorithm(Algorithm::Sorted).tolerance(0.0);
        assert_eq!(balanced(world, sorted.clone(), &before).0, before);
        assert_eq!(balanced(world, sorted.literal(true), &before).1.balanced.max, 7.0);
    });
}

#[test]
fn one_dominant_task_is_reported_as_the_floor_on_4_ranks() {
    on_ranks(4, |world| {
        let before = if world.rank() == 1 { cells(1, [100.0, 1.0]) } else { Vec::new() };
        for (_, report) in each_algorithm(world, &before) {
            assert_eq!(report.stop_reason, StopReason::FloorReached);
            assert_eq!([report.balanced.imbalance, report.imbalance_floor], [100.0 / 25.25; 2]);
        }
    });
}

#[test]
fn a_million_and_one_equal_weights_split_evenly_on_2_ranks() {
    on_ranks(2, |world| {
        for algorithm in ALGORITHMS {
            let mut tasks = vec![0.1; if world.rank() == 0 { 1_000_001 } else { 0 }];
            let report = Balancer::new(world, Options::new().algorithm(algorithm))
                .unwrap()
                .balance(&mut tasks)
                .unwrap();
            assert!([500_000, 500_001].contains(&tasks.len()), "{algorithm:?}: {}", tasks.len());
            assert_eq!((report.tasks, report.tasks_moved), (1_000_001, 500_000));
        }
    });
}

#[test]
fn bad_graphs_name_the_ranks_on_4_ranks() {
    on_ranks(4, |world| {
        let rank = world.rank() as usize;
        let refuse = |topology, words: &str| {
            let error = Balancer::new(world, Options::new().topology(topology)).unwrap_err();
            assert!(
                error.kind() == ErrorKind::InvalidGraph && error.to_string().contains(words),
                "{error}"
            );
        };
        refuse(Topology::Graph(vec![(0, 1), (2, 3)]), "rank 0 to rank 2");
        refuse(Topology::Graph(vec![(0, 1), (1, 2), (2, 4)]), "rank 2 to rank 4");
        refuse(Topology::Neighbours(vec![rank ^ 1]), "rank 0 to rank 2");
        refuse(Topology::Neighbours(vec![(rank + 1) % 4]), "rank 0 lists rank 1");
        refuse(Topology::Neighbours(vec![rank + 1]), "rank 3: it lists rank 4");

        let untidy = [
            Topology::Graph(vec![(0, 1), (1, 0), (1, 1), (1, 2), (2, 3), (2, 3)]),
            Topology::Neighbours(vec![rank, (rank + 1) % 4, (rank + 3) % 4, (rank + 1) % 4]),
        ];
        for topology in untidy {
            let (_, report) =
                balanced(world, Options::new().topology(topology), &uneven_cells(world.rank()));
            assert!(report.colours <= 3 && report.balanced.imbalance <= 1.01);
        }
    });
}

#[test]
fn differing_options_are_named_on_3_ranks() {
    on_ranks(3, |world| {
        let odd = Options::new().tolerance(if world.rank() == 2 { 0.5 } else { 0.01 });
        let error = Balancer::new(world, odd.clone()).unwrap_err();
        assert_eq!(
            error.to_string(),
            "rank 2: tolerance is 0.5 here, but 0.01 on rank 0; all ranks must agree"
        );

        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        assert_eq!(balancer.set_options(odd), Err(error));
        assert!(
            balancer.balance(&mut uneven_cells(world.rank())).unwrap().balanced.imbalance <= 1.01
        );
    });
}
