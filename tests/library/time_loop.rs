//! A balancer that is made once and called for the length of a simulation.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Algorithm, Balancer, ErrorKind, Migration, Options, StopReason, Task, TaskInfo};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::heap;
use crate::ranks::{Cell, census, on_ranks, uneven_cells};

#[test]
fn three_hundred_calls_with_changing_tasks_leak_nothing_on_3_ranks() {
    on_ranks(3, |world| {
        let mut balancer = Balancer::new(world, Options::new().payback_steps(1000)).unwrap();
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(world.rank() as u64);
        let mut cells = uneven_cells(world.rank());
        let (mut retained, mut moved) = (Vec::with_capacity(300), 0);
        for call in 1..=300 {
            cells.retain(|_| random.random_bool(0.9));
            let born = (0..5 * world.rank() as u64)
                .map(|number| (call * 3 + world.rank() as u64) << 40 | number);
            cells.extend(born.map(|id| Cell::new(id, random.random_range(0.0..100.0), 16)));
            let before = census(world, &cells);
            moved += balancer.balance(&mut cells).unwrap().tasks_moved;
            assert_eq!(census(world, &cells), before);
            let own =
                size_of_val(&before[..]) + cells.capacity() * size_of::<Cell>() + 16 * cells.len();
            retained.push(heap::live_bytes() - own);
        }
        assert!(
            moved > 300 && retained[50..].iter().all(|&bytes| bytes <= retained[50]),
            "{retained:?}"
        );
    });
}

static LIVE_BYTES: AtomicU64 = AtomicU64::new(0);
static PEAK_BYTES: AtomicU64 = AtomicU64::new(0);

/// Counts the payloads that exist on its rank.
#[derive(Serialize, Deserialize)]
#[serde(from = "Cell")]
struct Counted(Cell);

impl From<Cell> for Counted {
    fn from(cell: Cell) -> Self {
        let bytes = cell.payload.len() as u64;
        PEAK_BYTES.fetch_max(LIVE_BYTES.fetch_add(bytes, Relaxed) + bytes, Relaxed);
        Self(cell)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        LIVE_BYTES.fetch_sub(self.bytes(), Relaxed);
    }
}

impl Task for Counted {
    fn weight(&self) -> f64 {
        self.0.weight
    }

    fn bytes(&self) -> u64 {
        self.0.payload.len() as u64
    }
}

#[test]
fn light_tasks_with_large_payloads_never_pass_the_cap_on_4_ranks() {
    const CAP: u64 = 22 << 16;
    on_ranks(4, |world| {
        for algorithm in [Algorithm::Greedy, Algorithm::Sorted, Algorithm::Refine] {
            for migration in [Migration::Once, Migration::EachStep] {
                // Every rank is nearly full, so that tasks can only change places.
                let weight = if world.rank() == 0 { 10.0 } else { 0.01 };
                let mut tasks: Vec<Counted> =
                    (0..20).map(|id| Cell::new(id, weight, 1 << 16).into()).collect();
                let options = Options::new()
                    .algorithm(algorithm)
                    .migration(migration)
                    .max_bytes_per_rank(CAP);
                let report = Balancer::new(world, options).unwrap().balance(&mut tasks).unwrap();
                assert!(
                    PEAK_BYTES.load(Relaxed) <= CAP && report.balanced.imbalance <= 1.01,
                    "{report:?}"
                );
            }
        }
    });
}

#[test]
fn the_directory_follows_the_tasks_on_3_ranks() {
    on_ranks(3, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let mut cells = uneven_cells(world.rank());
        let ids = |cells: &[Cell]| cells.iter().map(|cell| cell.id).collect::<Vec<_>>();
        balancer.register(&ids(&cells)).unwrap();
        assert_eq!(
            balancer.owners(&[2 << 32, 999, 0, 2 << 32]).unwrap(),
            [Some(2), None, Some(0), Some(2)]
        );

        balancer.balance(&mut cells).unwrap();
        assert_eq!(balancer.owners(&[0]).unwrap_err().kind(), ErrorKind::InvalidArgument);
        balancer.register(&ids(&cells)).unwrap();
        assert_eq!(balancer.balance(&mut cells).unwrap().tasks_moved, 0);
        let all = census(world, &cells);
        for (id, owner) in all.iter().zip(balancer.owners(&all).unwrap()) {
            assert_eq!(owner.unwrap() == world.rank() as usize, ids(&cells).contains(id));
        }
        let error = balancer.register(&[u64::from(world.rank() > 0)]).unwrap_err();
        assert_eq!(
            error.to_string(),
            "rank 2: it registers the id 1, which rank 1 has registered too"
        );
    });
}

#[test]
fn plain_bytes_move_as_their_tasks_would_on_3_ranks() {
    on_ranks(3, |world| {
        let mut balancer = Balancer::new(world, Options::new()).unwrap();
        let mut cells = uneven_cells(world.rank());
        let payloads =
            |cells: &[Cell]| cells.iter().map(|cell| cell.payload.clone()).collect::<Vec<_>>();
        let mut objects = payloads(&cells);
        let plan = balancer
            .plan(&cells.iter().map(|cell| TaskInfo::new(cell.weight, 16)).collect::<Vec<_>>())
            .unwrap();
        let report = balancer.migrate_bytes(&plan, &mut objects).unwrap();
        assert_eq!(balancer.migrate(&plan, &mut cells).unwrap().tasks, report.tasks);
        assert!(objects == payloads(&cells) && report.payload_bytes == 16 * report.tasks_moved);
    });
}

#[test]
fn balancing_is_skipped_where_it_cannot_pay_on_2_ranks() {
    on_ranks(2, |world| {
        let mut balancer = Balancer::new(world, Options::new().payback_steps(10)).unwrap();
        let mut with_steps_of = |seconds: f64| {
            let mut tasks = vec![seconds / 100.0; 100 * world.rank() as usize];
            let report = balancer.balance(&mut tasks).unwrap();
            (report.stop_reason, tasks.len())
        };
        // The first call has no cost to go by. No call is faster than a picosecond or takes years.
        assert_eq!(with_steps_of(1e-13), (StopReason::ToleranceMet, 50));
        assert_eq!(with_steps_of(1e-13), (StopReason::NotWorthwhile, 100 * world.rank() as usize));
        assert_eq!(with_steps_of(1e9), (StopReason::ToleranceMet, 50));
    });
}
