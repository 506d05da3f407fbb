//! A reacting flow in a ring, whose cells never change owner.
//!
//! Species diffuse and react. One stretch is hot, and reacts so much faster that its cells take hundreds of
//! substeps. The program runs twice: with each rank computing its own chemistry, and with `offload`.
//!
//! ```text
//! cargo build --release --example reacting_flow
//! mpirun -n 2 target/release/examples/reacting_flow
//! ```

mod chemistry;

use std::error::Error;
use std::time::Instant;

use clap::Parser;
use dlb_mpi::mpi::{self, collective::SystemOperation, topology::SimpleCommunicator, traits::*};
use dlb_mpi::{Balancer, Options, Task};
use serde::{Deserialize, Serialize};

use chemistry::Species;

const DIFFUSION: f64 = 0.1;

#[derive(Parser)]
struct Flags {
    /// Cells on each rank
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    cells: u32,
    /// Time steps
    #[arg(long, default_value_t = 20)]
    steps: u32,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Cell {
    species: Species,
    /// How far its chemistry gets in a step.
    pace: f64,
    /// Those of the last step, which foretell the next.
    substeps: u32,
}

impl Task for Cell {
    fn weight(&self) -> f64 {
        self.substeps.into()
    }
}

fn diffuse(
    balancer: &mut Balancer,
    [rank, ranks]: [usize; 2],
    cells: &mut [Cell],
) -> dlb_mpi::Result<()> {
    let (left, right) = ((rank + ranks - 1) % ranks, (rank + 1) % ranks);
    let ends = [(right, (0, cells[cells.len() - 1].species)), (left, (1, cells[0].species))];
    let mut ghosts = [[0.0; 3]; 2];
    balancer.exchange(&ends)?.into_iter().for_each(|(_, (side, species))| ghosts[side] = species);
    let own = cells.iter().map(|cell| cell.species);
    let old: Vec<Species> = [ghosts[0]].into_iter().chain(own).chain([ghosts[1]]).collect();
    for (cell, near) in cells.iter_mut().zip(old.windows(3)) {
        cell.species = std::array::from_fn(|i| {
            near[1][i] + DIFFUSION * (near[0][i] - 2.0 * near[1][i] + near[2][i])
        });
    }
    Ok(())
}

/// Returns the cells at the end, the seconds of the run, and those of this rank's chemistry.
fn run(
    world: &SimpleCommunicator,
    flags: &Flags,
    offloads: bool,
) -> Result<(Vec<Cell>, f64, f64), Box<dyn Error>> {
    let (rank, ranks, count) = (world.rank() as usize, world.size() as usize, flags.cells as usize);
    let cell = |number: usize| {
        let place = number as f64 / (ranks * count) as f64;
        let pace = 0.01 + 300.0 * (-((place - 0.25) / 0.05).powi(2)).exp();
        Cell { species: [1.0, 2.0, 3.0], pace, substeps: 1 + pace as u32 }
    };
    let mut cells: Vec<Cell> = (rank * count..(rank + 1) * count).map(cell).collect();
    let mut balancer = Balancer::new(world, Options::new())?;
    let (start, mut reacting) = (Instant::now(), 0.0);
    for _ in 0..flags.steps {
        diffuse(&mut balancer, [rank, ranks], &mut cells)?;
        let (before, react) =
            (Instant::now(), |cell: &Cell| chemistry::react(cell.species, cell.pace));
        let results = match offloads {
            true => balancer.offload(&cells, react)?,
            false => cells.iter().map(react).collect::<Result<_, _>>()?,
        };
        reacting += before.elapsed().as_secs_f64();
        cells
            .iter_mut()
            .zip(results)
            .for_each(|(cell, result)| (cell.species, cell.substeps) = result);
    }
    world.barrier();
    Ok((cells, start.elapsed().as_secs_f64(), reacting))
}

fn main() -> Result<(), Box<dyn Error>> {
    let flags = Flags::parse();
    let universe = mpi::initialize().expect("MPI starts only here");
    let world = universe.world();
    let (expected, plain, reacting) = run(&world, &flags, false)?;
    let (cells, offloaded, _) = run(&world, &flags, true)?;
    let mut sums = [0.0; 2];
    world.all_reduce_into(
        &[reacting, f64::from(cells != expected)],
        &mut sums,
        SystemOperation::sum(),
    );
    if sums[1] > 0.0 {
        return Err("the states differ".into());
    }
    if world.rank() == 0 {
        let ideal = plain / (sums[0] / f64::from(world.size()));
        println!("the states are the same, bit for bit");
        println!("seconds: {plain:.3} without offloading, and {offloaded:.3} with it");
        println!(
            "speed-up: {:.2}, which is {:.2} of the ideal",
            plain / offloaded,
            plain / offloaded / ideal
        );
    }
    Ok(())
}
