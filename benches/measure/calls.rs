//! Whether a long-lived balancer grows slower or larger.

use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Balancer, Options};

use crate::meter::{median, status_bytes, timed};
use crate::planning::generate;

pub fn repeat(world: &SimpleCommunicator) {
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let mut balancer = Balancer::new(world, Options::new()).expect("MPI is running");
    let mut tasks = generate(rank, ranks, 10_000, 0.3, 0);
    let samples: Vec<[f64; 2]> = (1..=300)
        .map(|call| {
            tasks.drain(..tasks.len() / 5);
            tasks.extend(generate(rank, ranks, 2000, 0.3, call));
            let (_, seconds) =
                timed(world, || balancer.balance(&mut tasks).expect("the tasks are valid"));
            [seconds, status_bytes("VmRSS:")]
        })
        .collect();
    if rank == 0 {
        let ratio = |column: usize| {
            let [early, late] = [&samples[50..100], &samples[250..]]
                .map(|calls| median(calls.iter().map(|call| call[column]).collect()));
            late / early
        };
        println!(
            "\nCalls 251 to 300 over calls 51 to 100: time {:.2}, resident memory {:.2}",
            ratio(0),
            ratio(1)
        );
    }
}
