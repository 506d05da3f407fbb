//! Ranks that keep others waiting, under a clock on which ten minutes take three seconds.

use std::collections::BTreeSet;
use std::time::Duration;

use dlb_mpi::mpi::{self, traits::Communicator};
use dlb_mpi::{Balancer, Options, Task};
use serde::{Deserialize, Serialize};

use crate::ranks::{launch_by, uneven_cells};
use crate::support::{self, Finished};

const OVER_TEN_MINUTES: Duration = Duration::from_secs(4);

fn hastened(ranks: usize, body: impl FnOnce(i32, &mut Balancer)) -> Option<Finished> {
    let on_rank = || {
        let universe = mpi::initialize().unwrap();
        body(
            universe.world().rank(),
            &mut Balancer::new(&universe.world(), Options::new()).unwrap(),
        );
    };
    launch_by(|program| support::mpirun_with(ranks, "STAND_IN_HASTE=200", program), on_rank)
}

/// The ranks that are named once they are over five minutes late.
fn named(stderr: &str) -> BTreeSet<usize> {
    let late = |line: &str| {
        let (seconds, rest) = line.split_once("has waited ")?.1.split_once(" s for rank ")?;
        rest.split(' ').next()?.parse().ok().filter(|_| seconds.parse::<u32>().unwrap() > 300)
    };
    stderr.lines().filter_map(late).collect()
}

#[test]
fn a_late_rank_is_named_and_waited_for_on_many_ranks_11() {
    // Rank 10 is a grandchild of the root, so ranks 0 and 1 wait for ranks that are not late.
    let finished = hastened(11, |rank, balancer| {
        if rank == 10 {
            std::thread::sleep(OVER_TEN_MINUTES);
        }
        assert!(balancer.balance(&mut uneven_cells(rank)).unwrap().balanced.imbalance <= 1.01);
    });
    if let Some(finished) = finished {
        assert_eq!(named(&finished.succeeded().stderr), [10].into());
    }
}

#[test]
fn a_late_root_is_named_in_an_exchange_on_3_ranks() {
    let finished = hastened(3, |rank, balancer| {
        if rank == 0 {
            std::thread::sleep(OVER_TEN_MINUTES);
        }
        let [next, previous] = [1, 2].map(|step| (rank as usize + step) % 3);
        assert_eq!(balancer.exchange(&[(next, rank)]).unwrap(), [(previous, previous as i32)]);
    });
    if let Some(finished) = finished {
        assert_eq!(named(&finished.succeeded().stderr), [0].into());
    }
}

#[test]
fn a_timeout_that_is_set_covers_arrival_on_2_ranks() {
    let finished = hastened(2, |rank, balancer| {
        balancer.set_options(Options::new().timeout(Duration::from_secs(200))).unwrap();
        if rank == 1 {
            std::thread::sleep(5 * OVER_TEN_MINUTES);
        }
        balancer.balance(&mut uneven_cells(rank)).unwrap();
    });
    finished.inspect(assert_ended_for_rank_1);
}

/// Takes long to arrive on a rank.
#[derive(Serialize, Deserialize)]
#[serde(from = "f64")]
struct Slow(f64);

impl From<f64> for Slow {
    fn from(weight: f64) -> Self {
        std::thread::sleep(5 * OVER_TEN_MINUTES);
        Self(weight)
    }
}

impl Task for Slow {
    fn weight(&self) -> f64 {
        self.0
    }
}

#[test]
fn a_wait_inside_a_call_ends_the_job_by_default_on_2_ranks() {
    let finished = hastened(2, |rank, balancer| {
        balancer.balance(&mut (2 * rank..2).map(|_| Slow(1.0)).collect()).unwrap();
    });
    finished.inspect(assert_ended_for_rank_1);
}

fn assert_ended_for_rank_1(Finished { status, stderr, .. }: &Finished) {
    assert!(
        *status != Some(0)
            && stderr.contains("timeout: rank 0 waited")
            && stderr.contains("rank 1 does not answer"),
        "{stderr}"
    );
}
