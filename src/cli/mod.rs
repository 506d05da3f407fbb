//! The commands: `balance`, `doctor`, `replay`, `paper` and `manual`. The other modules are what
//! several of them share.

mod args;
mod balance;
mod cluster;
mod doctor;
mod failure;
mod formats;
mod horizon;
mod html;
mod launch;
mod layout;
mod logging;
mod manual;
mod options;
mod output;
mod paper;
mod repeats;
mod replay;
mod text;
mod workload;

use std::process::ExitCode;

use clap::Parser;
use clap::error::{ContextKind, ErrorKind};
use dlb_mpi::internal::{Launcher, LauncherKind};

use args::{Cli, Command};
use cluster::MpiCluster;
use failure::{Failure, Outcome};

pub fn main() -> ExitCode {
    let outcome = match Cli::try_parse().map_err(with_hint) {
        Ok(cli) => match &cli.command {
            None | Some(Command::Doctor(_)) => launch::over_mpi(Ok(cli), collective_command),
            Some(Command::Simulate(flags)) => {
                launch::alone(flags.job.output.verbosity, || balance::simulate(flags))
            }
            Some(Command::Replay(flags)) => launch::alone(flags.verbosity, || replay::run(flags)),
            Some(Command::Paper(flags)) => launch::alone(flags.verbosity, || paper::run(flags)),
            Some(Command::Completions { shell }) => {
                launch::alone(cli.job.output.verbosity, || manual::completions(*shell))
            }
            Some(Command::Man) => launch::alone(cli.job.output.verbosity, manual::man_page),
        },
        Err(usage) => match Launcher::detected() {
            None => usage.exit(),
            // Other ranks may have been given other flags, and must not be left waiting. Other
            // launchers also start shells, in which MPI would abort or hang.
            Some(Launcher { kind: LauncherKind::OpenMpi | LauncherKind::Hydra, .. })
                if usage.use_stderr() =>
            {
                launch::over_mpi(Err(Failure::usage(&usage)), collective_command)
            }
            launcher => launch::say_once(launcher, Failure::usage(&usage)),
        },
    };
    outcome.map_or_else(|failure| failure.exit_code(), |()| ExitCode::SUCCESS)
}

/// Points to `simulate` for a flag that only it has.
fn with_hint(usage: clap::Error) -> clap::Error {
    let flag = usage.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    let is_elsewhere =
        std::env::args_os().nth(1).is_some_and(|first| first.as_encoded_bytes().starts_with(b"-"));
    if !(usage.kind() == ErrorKind::UnknownArgument
        && is_elsewhere
        && ["--ranks", "--ranks-per-node", "--spectrum"].contains(&flag.as_str()))
    {
        return usage;
    }
    let hint = format!(
        "{flag} belongs to dlb-mpi simulate, which runs all ranks in one process; over MPI, use mpirun -n N dlb-mpi\n"
    );
    clap::Error::raw(ErrorKind::UnknownArgument, hint)
}

fn collective_command(cluster: &mut MpiCluster, cli: &Cli) -> Outcome {
    match &cli.command {
        Some(Command::Doctor(network)) => doctor::run(cluster, network),
        _ => balance::over_mpi(cluster, &cli.job),
    }
}
