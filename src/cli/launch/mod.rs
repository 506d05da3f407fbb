//! Starting and ending the process, with MPI or without.

mod agreement;
mod container;
mod refusal;
mod signals;
mod watchdog;

use std::time::Duration;

use dlb_mpi::Balancer;
use dlb_mpi::internal::{DEFAULT_TIMEOUT, Launcher};
use dlb_mpi::mpi::{self, Threading, traits::Communicator};

use super::args::{Cli, Verbosity};
use super::cluster::{Cluster, MpiCluster};
use super::failure::{Failure, Outcome};
use super::{logging, options};
pub use agreement::{build_id, check_builds};
pub use container::shared_memory_bytes;
pub use refusal::say_once;
pub use signals::interrupt_flag;
use watchdog::Watchdog;

/// Starting MPI on many ranks is slow even when all is well.
const SHORTEST_START_UP: Duration = Duration::from_secs(60);

/// Runs a command that needs no MPI, and prints its failure.
pub fn alone(verbosity: Verbosity, command: impl FnOnce() -> Outcome) -> Outcome {
    let progress = logging::start(verbosity, 0, Launcher::detected().is_some());
    let outcome = command();
    drop(progress);
    outcome.inspect_err(Failure::print)
}

/// Runs this rank's part of a command. Rank 0 prints any failure, for all.
pub fn over_mpi(
    parsed: Outcome<Cli>,
    command: impl FnOnce(&mut MpiCluster, &Cli) -> Outcome,
) -> Outcome {
    let launcher = Launcher::detected();
    refusal::check_before_start(launcher)?;
    container::adapt_open_mpi();
    let timeout = parsed.as_ref().ok().and_then(|cli| cli.network().timeout);
    if let Ok(cli) = &parsed {
        interrupt_flag(&cli.job);
    }

    let watchdog = Watchdog::start(
        timeout.map(|timeout| timeout.max(SHORTEST_START_UP)),
        launcher.map_or(0, Launcher::rank),
        "MPI_Init",
    );
    // Other threads only draw the progress line and watch the clock.
    let (universe, _) =
        mpi::initialize_with_threading(Threading::Funneled).expect("MPI starts only here");
    drop(watchdog);
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    refusal::check_world(launcher, ranks)?;

    let run = || {
        let mut cluster = MpiCluster {
            balancer: Balancer::new(&world, options::with_timeout(timeout))?,
            rank,
            ranks,
        };
        let cli = cluster.agree(parsed)?;
        let _progress = logging::start(cli.job.output.verbosity, rank, launcher.is_some());
        tracing::debug!("process {}", std::process::id());
        agreement::check_flags(&mut cluster, &cli)?;
        command(&mut cluster, &cli)
    };
    let outcome = run();
    if let (Err(failure), 0) = (&outcome, rank) {
        failure.print();
    }
    let _watchdog = Watchdog::start(timeout.or(Some(DEFAULT_TIMEOUT)), rank, "MPI_Finalize");
    drop(universe);
    outcome
}
