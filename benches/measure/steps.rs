//! What the calls that are made in every step take themselves.

use std::convert::Infallible;

use dlb_mpi::mpi::topology::SimpleCommunicator;
use dlb_mpi::mpi::traits::*;
use dlb_mpi::{Balancer, Options, Task};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::meter::{median, timed};

const REPEATS: usize = 21;

#[derive(Serialize, Deserialize)]
struct Timed {
    id: u64,
    seconds: f64,
}

impl Task for Timed {
    fn weight(&self) -> f64 {
        self.seconds
    }

    fn global_id(&self) -> Option<u64> {
        Some(self.id)
    }
}

/// A step that does nothing, beside a plan for the same times with no ids, on even ranks and on uneven ones.
pub fn idle_step(world: &SimpleCommunicator, tasks: u64) {
    let (rank, random) = (world.rank() as u64, &mut ChaCha8Rng::seed_from_u64(world.rank() as u64));
    let mut balancer = Balancer::new(world, Options::new()).expect("MPI is running");
    let mut samples = [(); 3].map(|()| Vec::new());
    for _ in 0..REPEATS {
        let task = |number| Timed {
            id: rank * tasks + number,
            seconds: random.random_range(0.9e-6..1.1e-6),
        };
        let own: Vec<Timed> = (0..tasks).map(task).collect();
        let (plan, seconds) =
            timed(world, || balancer.end_step(&own).expect("the tasks are valid"));
        assert!(plan.is_none(), "an even load needs no plan");
        samples[0].push(seconds);
        for (samples, tilt) in samples[1..].iter_mut().zip([0.0, 0.6]) {
            let weights: Vec<f64> =
                own.iter().map(|task| task.seconds * (1.0 + tilt * rank as f64)).collect();
            samples.push(timed(world, || balancer.plan(&weights).expect("the tasks are valid")).1);
        }
    }
    let [step, even, uneven] = samples.map(|samples| 1e3 * median(samples));
    if rank == 0 {
        println!(
            "\n{tasks} tasks a rank, in ms: an idle end_step {step:.1}; plan {even:.1} on even ranks, and {uneven:.1} on uneven ones"
        );
    }
}

const WIDTH: usize = 32;

/// Its first figure is its weight, its second its position, and its third its rank.
#[derive(Serialize, Deserialize)]
struct Row([f64; WIDTH]);

impl Task for Row {
    fn weight(&self) -> f64 {
        self.0[0]
    }

    fn bytes(&self) -> u64 {
        size_of::<Self>() as u64
    }
}

/// On 2 ranks. The function only copies its row, so what is left is the call's own time.
pub fn offloading(world: &SimpleCommunicator, count: usize) {
    let (rank, peer) = (world.rank(), world.process_at_rank(1 - world.rank()));
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let row = |position: usize| {
        let is_hot = rank == 0 && position < count / 2;
        let mut row = [f64::from(rank); WIDTH];
        (row[0], row[1]) =
            (random.random_range(1.0..2.0) * if is_hot { 20.0 } else { 1.0 }, position as f64);
        Row(row)
    };
    let rows: Vec<Row> = (0..count).map(row).collect();
    let mut balancer = Balancer::new(world, Options::new()).expect("MPI is running");
    let is_here = |row: &Row| Ok::<_, Infallible>(row.0[2] == f64::from(rank));
    let stays = balancer.offload(&rows, is_here).expect("it cannot fail");
    let leaving: Vec<usize> = (0..count).filter(|&row| !stays[row]).collect();

    let by_hand = || {
        let mut results = vec![[0.0; WIDTH]; count];
        if rank == 0 {
            peer.send(leaving.iter().map(|&row| rows[row].0).collect::<Vec<_>>().as_flattened());
        } else {
            let guests: Vec<f64> = peer.receive_vec().0;
            peer.send(&guests.clone());
        }
        (0..count).filter(|&row| stays[row]).for_each(|row| results[row] = rows[row].0);
        let returned: Vec<f64> = if rank == 0 { peer.receive_vec().0 } else { Vec::new() };
        leaving
            .iter()
            .zip(returned.chunks(WIDTH))
            .for_each(|(&row, result)| results[row].copy_from_slice(result));
        results
    };
    let mut samples = [(); 2].map(|()| Vec::new());
    for _ in 0..REPEATS {
        let (ours, seconds) =
            timed(world, || balancer.offload(&rows, |row| Ok::<_, Infallible>(row.0)));
        let (theirs, plain) = timed(world, by_hand);
        assert!(ours.is_ok_and(|ours| ours == theirs), "the results differ");
        samples[0].push(seconds);
        samples[1].push(plain);
    }
    let [ours, theirs] = samples.map(|samples| 1e3 * median(samples));
    if rank == 0 {
        let (leaving, ratio) = (leaving.len(), ours / theirs);
        println!(
            "\n{leaving} of {count} rows of {WIDTH} doubles leave, in ms: offload {ours:.1}, by hand {theirs:.1}; {ratio:.2} times"
        );
    }
}
