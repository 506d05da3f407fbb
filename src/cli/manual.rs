//! Shell completions and the man page, both made from the flags.

use std::io::Write;
use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::args::Cli;
use super::failure::Outcome;
use super::output::Destination;

pub fn completions(shell: Shell) -> Outcome {
    // The generator panics if it cannot write, which a vector spares it.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "dlb-mpi", &mut script);
    Destination::open(Path::new("-"))?.fill(|out| out.write_all(&script))
}

/// One page. Each subcommand lists only the flags that the main command lacks.
pub fn man_page() -> Outcome {
    let command = Cli::command().disable_help_subcommand(true);
    Destination::open(Path::new("-"))?.fill(|out| {
        let man = Man::new(command.clone());
        let sections = [
            Man::render_title,
            Man::render_name_section,
            Man::render_synopsis_section,
            Man::render_description_section,
            Man::render_options_section,
        ];
        sections.iter().try_for_each(|render| render(&man, out))?;
        for subcommand in command.get_subcommands() {
            let is_shared = |flag: &clap::Arg| {
                command.get_arguments().any(|main| {
                    main.get_id() == flag.get_id() && main.get_help() == flag.get_help()
                })
            };
            let shared: Vec<String> = subcommand
                .get_arguments()
                .filter(|flag| is_shared(flag))
                .filter_map(|flag| Some(format!("--{}", flag.get_long()?)))
                .collect();
            writeln!(
                out,
                ".SH {}\n{}.",
                subcommand.get_name().to_uppercase(),
                subcommand.get_about().unwrap_or_default()
            )?;
            if !shared.is_empty() {
                writeln!(out, "From above it takes {}.", shared.join(", "))?;
            }
            let own = subcommand.clone().disable_help_flag(true).mut_args(|flag| {
                let is_hidden = is_shared(&flag);
                flag.hide(is_hidden).help_heading(None)
            });
            let mut options = Vec::new();
            Man::new(own).render_options_section(&mut options)?;
            out.write_all(
                String::from_utf8_lossy(&options).replace(".SH OPTIONS\n", "").as_bytes(),
            )?;
        }
        man.render_extra_section(out)
    })
}
