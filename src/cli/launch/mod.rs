//! Starting and ending the process, with MPI or without.

use std::io::Write;
use std::sync::LazyLock;
use std::time::Duration;

use dlb_mpi::mpi::{self, Threading, traits::Communicator};
use dlb_mpi::{Balancer, Options};

use super::args::Cli;
use super::cluster::{Cluster, Launched};
use super::failure::{Failure, Outcome};
use super::{job, logging};

const NO_LAUNCHER: &str = "\
note: started without a launcher, so there is one rank and nothing can move.
  Over MPI:        mpirun -n 8 dlb-mpi [FLAGS]
  In one process:  dlb-mpi simulate --ranks 8 [FLAGS]
";

/// The variables in which launchers give a process its rank.
const RANK_VARIABLES: [&str; 4] =
    ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_NUM_TASKS"];

pub fn is_launched() -> bool {
    // Starting MPI sets some of these itself, so the first answer is kept.
    static LAUNCHED: LazyLock<bool> =
        LazyLock::new(|| RANK_VARIABLES.iter().any(|name| std::env::var_os(name).is_some()));
    *LAUNCHED
}

/// Runs a command that needs no MPI, and prints its failure.
pub fn alone(command: impl FnOnce() -> Outcome) -> Outcome {
    command().inspect_err(Failure::print)
}

/// Runs this rank's part of the job. Rank 0 prints any failure, for all.
pub fn over_mpi(parsed: Outcome<Cli>) -> Outcome {
    let launched = is_launched();
    // Only the progress line uses another thread, and it makes no MPI calls.
    let (universe, _) =
        mpi::initialize_with_threading(Threading::Funneled).expect("MPI starts only here");
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    if ranks == 1 && !launched {
        let _ = std::io::stderr().write_all(NO_LAUNCHER.as_bytes());
    }
    let timeout = parsed.as_ref().map_or(Duration::from_secs(600), |cli| cli.job.balancing.timeout);
    let run = || {
        let mut cluster = Launched {
            balancer: Balancer::new(&world, Options::new().timeout(timeout))?,
            rank,
            ranks,
        };
        let cli = cluster.agree(parsed)?;
        let _progress = logging::start(cli.job.output.talk, rank);
        check_same_flags(&mut cluster, &cli)?;
        job::run(&mut cluster, &cli.job)
    };
    run().inspect_err(|failure| {
        if rank == 0 {
            failure.print();
        }
    })
}

/// The library compares the balancing options; these decide which collective calls are made.
fn check_same_flags(cluster: &mut Launched, cli: &Cli) -> Outcome {
    let (tasks, output) = (&cli.job.tasks, &cli.job.output);
    let flags = [
        ("--input", format!("{:?}", tasks.input)),
        ("--tasks-per-rank", tasks.tasks_per_rank.to_string()),
        ("--weights", format!("{:?}", tasks.weights)),
        ("--mobility", format!("{:?}", tasks.mobility)),
        ("--payload-bytes", tasks.payload_bytes.to_string()),
        ("--graph", format!("{:?}", cli.job.balancing.graph)),
        ("--speeds", format!("{:?}", cli.job.balancing.speeds)),
        ("--assignment", format!("{:?}", output.assignment)),
    ];
    let leads: Vec<String> =
        cluster.broadcast(|| Ok(flags.iter().map(|(_, value)| value.clone()).collect()))?;
    let differing = flags.iter().zip(leads).find(|((_, own), lead)| own != lead);
    let rank = cluster.rank;
    cluster.agree(differing.map_or(Ok(()), |((flag, _), _)| {
        Err(Failure::input(format!(
            "rank {rank} was given another {flag} than rank 0; all ranks must agree"
        )))
    }))
}
