//! Checks that all ranks are the same program, asked to do the same.

use std::io::Read;

use xxhash_rust::xxh3::Xxh3;

use crate::cli::args::Cli;
use crate::cli::cluster::{Cluster, MpiCluster};
use crate::cli::failure::{Failure, Outcome};

/// The version, and a checksum of the executable where that can be read.
pub fn build_id() -> String {
    let checksum = || -> std::io::Result<u64> {
        // This link outlives a file that is replaced while the job waits in the queue.
        let mut file = std::fs::File::open("/proc/self/exe")
            .or_else(|_| std::fs::File::open(std::env::current_exe()?))?;
        let (mut hasher, mut buffer) = (Xxh3::new(), vec![0; 1 << 16]);
        loop {
            match file.read(&mut buffer)? {
                0 => return Ok(hasher.digest()),
                length => hasher.update(&buffer[..length]),
            }
        }
    };
    let version = env!("CARGO_PKG_VERSION");
    checksum().map_or_else(|_| version.to_owned(), |checksum| format!("{version}+{checksum:016x}"))
}

pub fn check_builds(cluster: &mut MpiCluster) -> Outcome {
    let (own, rank) = (build_id(), cluster.rank);
    let roots = cluster.broadcast(|| Ok(own.clone()))?;
    cluster.agree(if own == roots {
        Ok(())
    } else {
        Err(Failure::other(format!(
            "ranks run different builds: rank 0 has {roots}, and rank {rank} has {own}; \
             put one binary on every host"
        )))
    })
}

/// The library compares the balancing options; these decide which collective calls are made.
pub fn check_flags(cluster: &mut MpiCluster, cli: &Cli) -> Outcome {
    let (tasks, output) = (&cli.job.tasks, &cli.job.output);
    let flags = [
        ("subcommand", cli.command.is_some().to_string()),
        ("--input", format!("{:?}", tasks.input)),
        ("--links", format!("{:?}", tasks.links)),
        ("--vt-fields", format!("{:?}", tasks.vt_fields)),
        ("--horizon", cli.job.balancing.horizon().to_string()),
        ("--tasks-per-rank", tasks.generator.tasks_per_rank().to_string()),
        ("--weights", format!("{:?}", tasks.generator.weights())),
        ("--mobility", format!("{:?}", tasks.generator.mobility())),
        ("--payload-bytes", tasks.payload.bytes().to_string()),
        ("--graph", format!("{:?}", cli.network().graph)),
        ("--speeds", format!("{:?}", cli.job.balancing.speeds)),
        ("--assignment", format!("{:?}", output.assignment)),
        ("--partition", format!("{:?}", output.partition)),
        ("--html", format!("{:?}", output.html)),
        ("--checkpoint", format!("{:?}", output.checkpoint)),
    ];
    let roots: Vec<String> =
        cluster.broadcast(|| Ok(flags.iter().map(|(_, value)| value.clone()).collect()))?;
    let differing = flags.iter().zip(roots).find(|((_, own), root)| own != root);
    let rank = cluster.rank;
    cluster.agree(differing.map_or(Ok(()), |((flag, _), _)| {
        Err(Failure::input(format!(
            "rank {rank} was given another {flag} than rank 0; all ranks must agree"
        )))
    }))
}
