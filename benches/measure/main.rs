//! The benchmarks, each beside its peer in one run. `scripts/benchmark` runs them all.

mod calls;
mod links;
mod meter;
mod migration;
mod planning;
mod positions;
mod quality;
mod scaling;
mod split;
mod steps;
mod weights;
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
        /// Time one planner's first call and no more, and print a line for --first-calls
        #[arg(long, requires = "only")]
        first_call: bool,
        /// The lines of earlier jobs with --first-call, whose medians go in the table
        #[arg(long, value_name = "LINES", default_value = "")]
        first_calls: String,
    },
    /// Under mpirun: plan with two weights, and with the first alone
    Weights {
        /// Uniform tasks on each rank, with the two weights' loads spread by ±30% in opposite ways
        #[arg(long, required_unless_present = "input")]
        tasks: Option<usize>,
        /// A clean CSV with id,rank,weight,weight2
        #[arg(long)]
        input: Option<PathBuf>,
    },
    /// Balance, cut and tasks moved with links, beside Scotch and METIS
    Links {
        /// MESH:RANKS:SCENARIO, or STEM:RANKS for STEM.tasks.csv and STEM.links.csv
        ///
        /// MESH is 4elt, copter2, mdual, power-law, roads, components, a METIS file, or a grid such
        /// as 16x16x8. SCENARIO is hotspot, drift, grow, cold, blocks, scattered or moving. The
        /// files' columns are id,rank,weight,bytes and a,b,weight.
        #[arg(required = true)]
        cases: Vec<String>,
    },
    /// The cut of fresh partitions, beside METIS's and KaMinPar's
    Fresh {
        /// MESH:RANKS, as for `links`
        #[arg(required = true)]
        graphs: Vec<String>,
    },
    /// The serial partitioner alone, on a plain graph, beside METIS
    Serial {
        /// MESH:PARTS, as for `links`, of a mesh whose links all weigh the same
        #[arg(required = true)]
        graphs: Vec<String>,
    },
    /// The cut across nodes and under tight limits, beside METIS's
    LinksLimited {
        /// MESH:RANKS, as for `links`
        #[arg(required = true)]
        graphs: Vec<String>,
    },
    /// A model of each effort's time on a cluster
    Efforts {
        /// As for `links`
        #[arg(required = true)]
        cases: Vec<String>,
    },
    /// Under mpirun: plan with links, beside Scotch, METIS and Zoltan's PHG
    LinksTime {
        /// As for `links`. The times of later cases are compared with the first's
        #[arg(required = true)]
        cases: Vec<String>,
        #[arg(long, default_value_t = 5)]
        repeats: usize,
        /// Only the planners whose names hold this, for profiling
        #[arg(long, default_value = "")]
        only: String,
    },
    /// A model of the time on a cluster, with links and without, from 64 ranks up
    LinksScale {
        #[arg(long, default_value_t = 16384)]
        most_ranks: usize,
    },
    /// Under mpirun: plan from positions, beside Zoltan's RCB and HSFC
    Positions {
        /// For STEM.tasks.csv, of id,rank,weight,bytes and coordinates, and the true STEM.links.csv
        #[arg(required = true)]
        stems: Vec<String>,
        #[arg(long, default_value_t = 5)]
        repeats: usize,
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
    /// Under mpirun -n 2: an idle end_step beside plan, and offload beside sending the rows by hand
    Steps,
}

fn main() {
    // `cargo bench` adds this flag.
    match Benchmark::parse_from(std::env::args().filter(|argument| argument != "--bench")) {
        Benchmark::Plan { tasks, input, repeats, only, first_call, first_calls } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            let world = universe.world();
            let (rank, ranks) = (world.rank() as usize, world.size() as usize);
            let tasks = match input {
                Some(path) => planning::read(&path).into_iter().nth(rank).unwrap_or_default(),
                None => planning::generate(rank, ranks, tasks.unwrap_or(0), 0.3, 0),
            };
            if first_call {
                planning::first_call(&world, &tasks, &only);
            } else {
                planning::compare(&world, &tasks, repeats, &only, &first_calls);
            }
        }
        Benchmark::Weights { tasks, input } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            let world = universe.world();
            let (rank, ranks) = (world.rank() as usize, world.size() as usize);
            let generated = || weights::opposed(rank, ranks, tasks.unwrap_or(0));
            weights::compare(
                &world,
                &input.map_or_else(generated, |path| weights::read(&path, rank)),
            );
        }
        Benchmark::Links { cases } => links::quality::tables(&cases),
        Benchmark::Fresh { graphs } => links::fresh::cuts(&graphs),
        Benchmark::Serial { graphs } => links::fresh::serial(&graphs),
        Benchmark::LinksLimited { graphs } => {
            links::fresh::across_nodes(&graphs);
            links::fresh::under_limits(&graphs);
        }
        Benchmark::Efforts { cases } => links::scaling::efforts(&cases),
        Benchmark::LinksTime { cases, repeats, only } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            links::timing::tables(&universe.world(), &cases, repeats, &only);
        }
        Benchmark::Positions { stems, repeats } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            positions::table(&universe.world(), &stems, repeats);
        }
        Benchmark::LinksScale { most_ranks } => links::scaling::sweep(most_ranks),
        Benchmark::Migrate { object_bytes } => {
            let universe = mpi::initialize().expect("MPI starts only here");
            migration::compare(&universe.world(), object_bytes);
        }
        Benchmark::Split => split::compare(),
        Benchmark::Quality { inputs } => quality::table(&inputs),
        Benchmark::Calls => {
            calls::repeat(&mpi::initialize().expect("MPI starts only here").world())
        }
        Benchmark::Steps => {
            let universe = mpi::initialize().expect("MPI starts only here");
            steps::idle_step(&universe.world(), 1_000_000);
            steps::offloading(&universe.world(), 100_000);
        }
        Benchmark::Scale => scaling::sweep(),
    }
}
