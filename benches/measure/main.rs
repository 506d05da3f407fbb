//! The benchmarks, each beside its peer in one run. `scripts/benchmark` runs them all.

mod calls;
mod meter;
mod migration;
mod planning;
mod quality;
mod scaling;
mod split;
mod zoltan;

use std::path::PathBuf;

use clap::Parser;
use dlb_mpi::mpi::{self, traits::Communicator};

#[derive(Parser)]
enum Benchmark {
    /// Under mpirun: plan with refine, sorted, and Zoltan's BLOCK and RCB
    Plan {
        /// Uniform tasks on each rank, with rank loads spread by ±30%
        #[arg(long, required_unless_present = "input")]
        tasks: Option<usize>,
        /// A clean CSV with id,rank,weight,pinned
        #[arg(long)]
        input: Option<PathBuf>,
        #[arg(long, default_value_t = 21)]
        repeats: usize,
        /// Only the planners whose names hold this, for profiling
        #[arg(long, default_value = "")]
        only: String,
    },
    /// Under mpirun -n 2: move 1 GiB with this crate, Zoltan_Migrate and raw sends
    Migrate {
        #[arg(long)]
        object_bytes: usize,
    },
    /// SortedGreedy on a million weights, beside `sort_unstable` and a plain loop
    Split,
    /// `dlb-mpi simulate` from 64 to 65,536 ranks
    Scale,
    /// Balance and tasks moved over ten seeds, on generated tasks and on any CSV files given
    Quality { inputs: Vec<PathBuf> },
    /// Under mpirun: time and memory of 300 calls as tasks come and go
    Calls,
}

fn main() {
    // `cargo bench` adds this flag.
    match Benchmark::parse_from(std::env::args().filter(|argument| argument != "--bench")) {
        Benchmark::Plan { tasks, input, repeats, only } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            let world = universe.world();
            let (rank, ranks) = (world.rank() as usize, world.size() as usize);
            let tasks = match input {
                Some(path) => planning::read(&path).into_iter().nth(rank).unwrap_or_default(),
                None => planning::generate(rank, ranks, tasks.unwrap_or(0), 0.3, 0),
            };
            planning::compare(&world, &tasks, repeats, &only);
        }
        Benchmark::Migrate { object_bytes } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            migration::compare(&universe.world(), object_bytes);
        }
        Benchmark::Split => split::compare(),
        Benchmark::Quality { inputs } => quality::table(&inputs),
        Benchmark::Calls => {
            calls::repeat(&mpi::initialize().expect("MPI starts only here").world())
        }
        Benchmark::Scale => scaling::sweep(),
    }
}
