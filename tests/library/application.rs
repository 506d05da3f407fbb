//! Living inside someone else's program.

use dlb_mpi::mpi::topology::Color;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::mpi::{self, request};
use dlb_mpi::{Algorithm, Balancer, ErrorKind, Migration, Options, Simulator, StopReason, Task};
use serde::{Deserialize, Serialize};

use crate::ranks::{Cell, all_ids, cells, census, launch, on_ranks, uneven_cells};

#[test]
fn a_plan_moves_nothing_until_it_is_migrated_on_3_ranks() {
    on_ranks(3, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let (mut planned, mut direct) = (uneven_cells(world.rank()), uneven_cells(world.rank()));
        let plan = balancer.plan(&planned).unwrap();
        balancer.balance(&mut direct).unwrap();
        let arrivals: Vec<u64> =
            plan.imports().map(|import| (import.from as u64) << 32 | import.task as u64).collect();
        let report = balancer.migrate(&plan, &mut planned).unwrap();
        assert_eq!(planned, direct);
        assert!(planned.iter().map(|cell| cell.id).collect::<Vec<_>>().ends_with(&arrivals));
        assert_eq!(report.tasks_moved, plan.report().tasks_moved);
    });
}

#[test]
fn a_plan_that_no_longer_fits_is_refused_on_3_ranks() {
    on_ranks(3, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let before = uneven_cells(world.rank());
        let plans = [balancer.plan(&before).unwrap(), balancer.plan(&before).unwrap()];
        let is_last = world.rank() == 2;
        let refuse = |balancer: &mut Balancer, plan, mut cells: Vec<Cell>, words: &str| {
            let given = cells.clone();
            let error = balancer.migrate(plan, &mut cells).unwrap_err();
            assert!(
                error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words),
                "{error}"
            );
            assert_eq!(cells, given);
        };
        refuse(
            &mut balancer,
            &plans[0],
            before[usize::from(is_last)..].to_vec(),
            "rank 2: the plan was made for 80 tasks",
        );
        refuse(
            &mut balancer,
            &plans[usize::from(is_last)],
            before.clone(),
            "rank 2: its plan is from another call",
        );
        let pinned = before.iter().map(|cell| Cell { pinned: is_last, ..cell.clone() }).collect();
        refuse(&mut balancer, &plans[0], pinned, "pinned after the plan");
        balancer.set_options(Options::new().seed(1)).unwrap();
        refuse(&mut balancer, &plans[0], before.clone(), "before the options changed");
    });
}

fn objects_of_these_sizes_arrive(
    world: &mpi::topology::SimpleCommunicator,
    options: Options,
    sizes: &[usize],
) {
    // The pinned cell leaves the others nowhere to go but away.
    let anchor = Cell { pinned: true, ..Cell::new(0, 1000.0, 0) };
    let sized = sizes.iter().zip(1..).map(|(&bytes, id)| Cell::new(id, 1.0, bytes));
    let mut cells: Vec<Cell> =
        if world.rank() == 0 { sized.chain([anchor]).collect() } else { Vec::new() };
    Balancer::new(world, options.tolerance(0.0)).unwrap().balance(&mut cells).unwrap();
    if world.rank() == 1 {
        assert_eq!(cells.iter().map(|cell| cell.payload.len()).collect::<Vec<_>>(), sizes);
        assert!(cells.iter().all(Cell::is_intact));
    }
}

#[test]
fn objects_of_any_length_cross_chunk_borders_on_2_ranks() {
    on_ranks(2, |world| {
        // Chunks are 64 bytes, so these end before, on and after a border.
        let sizes: Vec<usize> = (0..200).chain([100_001]).collect();
        for migration in [Migration::Once, Migration::EachStep] {
            objects_of_these_sizes_arrive(
                world,
                Options::new().window_bytes(1024).migration(migration),
                &sizes,
            );
        }
    });
}

#[test]
#[ignore = "slow: needs 9 GiB of memory"]
fn an_object_past_two_gibibytes_arrives_on_2_ranks() {
    on_ranks(2, |world| objects_of_these_sizes_arrive(world, Options::new(), &[(1 << 31) + 1]));
}

#[test]
fn objects_that_encode_as_nothing_arrive_on_2_ranks() {
    #[derive(Serialize, Deserialize)]
    struct Unit;

    impl Task for Unit {
        fn weight(&self) -> f64 {
            1.0
        }
    }

    on_ranks(2, |world| {
        let mut units: Vec<Unit> = (0..100 * world.rank()).map(|_| Unit).collect();
        let report = Balancer::new(world, Options::new()).unwrap().balance(&mut units).unwrap();
        assert_eq!((units.len(), report.payload_bytes), (50, 0));
    });
}

/// Fails to encode if its id ends in 3, and to decode if it ends in 7.
struct Fussy(u64);

impl Serialize for Fussy {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 % 10 {
            3 => Err(serde::ser::Error::custom("a handle cannot travel")),
            _ => serializer.serialize_u64(self.0),
        }
    }
}

impl<'de> Deserialize<'de> for Fussy {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let id = u64::deserialize(deserializer)?;
        if id % 10 == 7 { Err(serde::de::Error::custom("no such mesh here")) } else { Ok(Self(id)) }
    }
}

impl Task for Fussy {
    fn weight(&self) -> f64 {
        1.0
    }
}

#[test]
fn failed_encoding_or_decoding_fails_all_and_loses_nothing_on_3_ranks() {
    on_ranks(3, |world| {
        let failures = [
            (3, ErrorKind::Encode, "a handle cannot travel"),
            (7, ErrorKind::Decode, "no such mesh here"),
        ];
        for (migration, (digit, kind, words)) in [Migration::Once, Migration::EachStep]
            .into_iter()
            .flat_map(|mode| failures.map(|failure| (mode, failure)))
        {
            let ids: Vec<u64> = (0..90).map(|number| 10 * number + number % 2 * digit).collect();
            let mut tasks: Vec<Fussy> =
                ids.iter().filter(|_| world.rank() == 1).map(|&id| Fussy(id)).collect();
            let error = Balancer::new(world, Options::new().migration(migration))
                .unwrap()
                .balance(&mut tasks)
                .unwrap_err();
            assert!(error.kind() == kind && error.cause().contains(words), "{error}");
            assert_eq!(error.rank() == 1, kind == ErrorKind::Encode);
            assert_eq!(all_ids(world, tasks.iter().map(|task| task.0)), ids);
        }
    });
}

fn a_panic_ends_the_job(body: impl FnOnce(i32, &mut Balancer)) {
    let finished = launch(3, || {
        let universe = mpi::initialize().unwrap();
        body(
            universe.world().rank(),
            &mut Balancer::new(&universe.world(), Options::new()).unwrap(),
        );
    });
    if let Some(finished) = finished {
        assert!(
            finished.status != Some(0) && finished.stderr.contains("the mesh is tangled"),
            "{finished:?}"
        );
    }
}

#[test]
fn a_panic_inside_a_call_ends_the_job_on_3_ranks() {
    #[derive(Serialize, Deserialize)]
    struct Tangled(bool);

    impl Task for Tangled {
        fn weight(&self) -> f64 {
            assert!(!self.0, "the mesh is tangled");
            1.0
        }
    }

    a_panic_ends_the_job(|rank, balancer| drop(balancer.balance(&mut vec![Tangled(rank == 1)])));
}

#[test]
fn a_panic_between_calls_ends_the_job_on_3_ranks() {
    a_panic_ends_the_job(|rank, balancer| {
        assert!(rank != 1, "the mesh is tangled");
        drop(balancer.balance(&mut vec![1.0]));
    });
}

#[test]
fn forty_thousand_rounds_leave_a_wildcard_receive_alone_on_2_ranks() {
    on_ranks(2, |world| {
        let mut letter = 0_u64;
        request::scope(|scope| {
            let receive = world.any_process().immediate_receive_into(scope, &mut letter);
            let options = Options::new()
                .algorithm(Algorithm::Greedy)
                .literal(true)
                .tolerance(0.0)
                .rounds(40_000);
            let mut cells =
                cells(world.rank(), [1.0, std::f64::consts::PI * f64::from(world.rank())]);
            let report = Balancer::new(world, options).unwrap().balance(&mut cells).unwrap();
            assert_eq!((report.rounds, report.stop_reason), (40_000, StopReason::RoundLimit));
            let receive = receive
                .test()
                .expect_err("the balancer's traffic matched the application's receive");
            world.barrier();
            world.process_at_rank(1 - world.rank()).send(&42_u64);
            receive.wait();
        });
        assert_eq!(letter, 42);
    });
}

#[test]
fn two_halves_of_a_communicator_balance_at_once_on_4_ranks() {
    on_ranks(4, |world| {
        let parity = world.rank() % 2;
        let half = world.split_by_color(Color::with_value(parity)).unwrap();
        let options =
            Options::new().algorithm([Algorithm::Sorted, Algorithm::Refine][parity as usize]);
        let mut expected = [parity, parity + 2].map(uneven_cells);
        Simulator::new(options.clone()).balance(&mut expected).unwrap();

        let mut cells = uneven_cells(world.rank());
        let before = census(world, &cells);
        Balancer::new(&half, options).unwrap().balance(&mut cells).unwrap();
        assert_eq!(cells, expected[half.rank() as usize]);
        assert_eq!(census(world, &cells), before);
    });
}

#[test]
fn a_balancer_outlives_mpi_on_2_ranks() {
    let finished = launch(2, || {
        let universe = mpi::initialize().unwrap();
        let world = universe.world();
        let mut balancer = Balancer::new(&world, Options::new()).unwrap();
        drop(universe);
        assert_eq!(balancer.balance(&mut vec![1.0]).unwrap_err().kind(), ErrorKind::Mpi);
        assert_eq!(Balancer::new(&world, Options::new()).unwrap_err().kind(), ErrorKind::Mpi);
        drop(balancer);
        println!("<dropped>");
    });
    if let Some(finished) = finished {
        assert_eq!(finished.succeeded().stdout.matches("<dropped>").count(), 2);
    }
}
