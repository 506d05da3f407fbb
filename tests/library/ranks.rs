//! Runs a test's body on every rank, and checks results through MPI itself.

use std::path::PathBuf;
use std::process::Command;

use dlb_mpi::Task;
use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::mpi::{self, datatype::PartitionMut};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::support::{self, Finished};

const AS_RANK: &str = "DLB_TEST_AS_RANK";
const DONE: &str = "<rank done>";

/// In the test, launches it on `ranks` ranks and returns the outcome. On a rank, runs `body`.
pub fn launch(ranks: usize, body: impl FnOnce()) -> Option<Finished> {
    launch_by(|program| support::mpirun(ranks, program), body)
}

pub fn launch_by(mpirun: impl FnOnce(PathBuf) -> Command, body: impl FnOnce()) -> Option<Finished> {
    if std::env::var_os(AS_RANK).is_some() {
        body();
        return None;
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let mut command = mpirun(std::env::current_exe().unwrap());
    command
        .args([&test, "--exact", "--include-ignored", "--nocapture", "--test-threads=1"])
        .env(AS_RANK, "1");
    Some(support::run(&mut command))
}

/// Passes if `body` returns on every rank.
pub fn on_ranks(ranks: usize, body: impl FnOnce(&SimpleCommunicator)) {
    let finished = launch(ranks, || {
        let universe = mpi::initialize().unwrap();
        let world = universe.world();
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| body(&world))).is_err() {
            world.abort(1);
        }
        println!("{DONE}");
    });
    if let Some(finished) = finished {
        assert_eq!(finished.succeeded().stdout.matches(DONE).count(), ranks);
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub id: u64,
    pub weight: f64,
    pub pinned: bool,
    #[serde(with = "serde_bytes")]
    pub payload: Vec<u8>,
}

impl Cell {
    pub fn new(id: u64, weight: f64, bytes: usize) -> Self {
        Self {
            id,
            weight,
            pinned: false,
            payload: (0..bytes).map(|position| pattern(id, position)).collect(),
        }
    }

    pub fn is_intact(&self) -> bool {
        self.payload.iter().enumerate().all(|(position, &byte)| byte == pattern(self.id, position))
    }
}

/// Its period is prime, so a chunk out of place shows.
fn pattern(id: u64, position: usize) -> u8 {
    ((id as usize + position) % 251) as u8
}

impl Task for Cell {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn pinned(&self) -> bool {
        self.pinned
    }
}

pub fn cells(rank: i32, weights: impl IntoIterator<Item = f64>) -> Vec<Cell> {
    weights
        .into_iter()
        .zip((rank as u64) << 32..)
        .map(|(weight, id)| Cell::new(id, weight, 16))
        .collect()
}

/// Later ranks have more of them.
pub fn uneven_cells(rank: i32) -> Vec<Cell> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(rank as u64);
    cells(rank, (0..30 + 25 * rank).map(|_| random.random_range(0.0..100.0)))
}

/// Every id held anywhere, in order.
pub fn all_ids(world: &SimpleCommunicator, ids: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let own: Vec<u64> = ids.into_iter().collect();
    let mut counts = vec![0; world.size() as usize];
    world.all_gather_into(&(own.len() as i32), &mut counts);
    let starts: Vec<i32> = counts
        .iter()
        .scan(0, |start, count| Some(std::mem::replace(start, *start + count)))
        .collect();
    let mut all = vec![0; counts.iter().sum::<i32>() as usize];
    world.all_gather_varcount_into(&own, &mut PartitionMut::new(&mut all, counts, starts));
    all.sort_unstable();
    all
}

pub fn census(world: &SimpleCommunicator, cells: &[Cell]) -> Vec<u64> {
    assert!(cells.iter().all(Cell::is_intact));
    all_ids(world, cells.iter().map(|cell| cell.id))
}
