//! Flags, subcommands, generated workloads and output.

mod args;
mod cluster;
mod doctor;
mod failure;
mod formats;
mod html;
mod input;
mod item;
mod job;
mod launch;
mod logging;
mod manual;
mod options;
mod output;
mod paper;
mod replay;
mod spectrum;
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
    let outcome = match Cli::try_parse() {
        Ok(cli) => match &cli.command {
            None | Some(Command::Doctor(_)) => launch::over_mpi(Ok(cli)),
            Some(Command::Simulate(flags)) => launch::alone(flags.job.output.talk, || {
                launch::interrupt_flag(&flags.job);
                job::run(
                    &mut Simulated(flags.layout),
                    &flags.job,
                    flags.spectrum.then_some(flags.layout),
                )
            }),
            Some(Command::Replay(flags)) => launch::alone(flags.talk, || replay::run(flags)),
            Some(Command::Paper(flags)) => launch::alone(flags.talk, || paper::run(flags)),
            Some(Command::Completions { shell }) => {
                launch::alone(cli.job.output.talk, || manual::completions(*shell))
            }
            Some(Command::Man) => launch::alone(cli.job.output.talk, manual::man_page),
        },
        // Other ranks may have been given other flags, and must not be left waiting.
        Err(usage) if Launcher::detected().is_some() => {
            launch::over_mpi(Err(Failure::usage(&usage)))
        }
        Err(usage) => usage.exit(),
    };
    outcome.map_or_else(|failure| failure.exit_code(), |()| ExitCode::SUCCESS)
}
