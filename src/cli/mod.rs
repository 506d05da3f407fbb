//! Flags, subcommands, generated workloads and output.

mod args;
mod cluster;
mod doctor;
mod failure;
mod input;
mod item;
mod job;
mod launch;
mod logging;
mod options;
mod output;
mod summary;
mod verify;
mod workload;

use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Command};
use cluster::Simulated;
use failure::Failure;
use launch::launcher::Launcher;

pub fn main() -> ExitCode {
    let parsed = Cli::try_parse();
    let outcome = match parsed {
        Ok(Cli { command: Some(Command::Simulate(simulate)), .. }) => launch::alone(|| {
            let _progress = logging::start(simulate.job.output.talk, 0);
            launch::interrupt_flag(&simulate.job);
            job::run(&mut Simulated::new(&simulate), &simulate.job)
        }),
        Ok(cli) => launch::over_mpi(Ok(cli)),
        // Other ranks may have been given other flags, and must not be left waiting.
        Err(usage) if Launcher::detected().is_some() => {
            launch::over_mpi(Err(Failure::usage(&usage)))
        }
        Err(usage) => usage.exit(),
    };
    outcome.map_or_else(|failure| failure.exit_code(), |()| ExitCode::SUCCESS)
}
