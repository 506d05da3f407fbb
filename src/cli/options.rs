//! From flags to the library's options.

use dlb_mpi::{Algorithm, Migration, Options, Topology};
use serde::{Deserialize, Serialize};

use super::args::{Algo, Balancing, Migrate, TopologyName};
use super::failure::Outcome;
use crate::formats::{read_graph, read_speeds};

/// What the flags name in files, which only one rank need be able to read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Machine {
    edges: Option<Vec<(usize, usize)>>,
    pub speeds: Option<Vec<f64>>,
}

impl Machine {
    pub fn read(flags: &Balancing, ranks: usize) -> Outcome<Self> {
        Ok(Self {
            edges: flags.graph.as_deref().map(|path| read_graph(path, ranks)).transpose()?,
            speeds: flags.speeds.as_deref().map(read_speeds).transpose()?,
        })
    }
}

impl From<Algo> for Algorithm {
    fn from(algo: Algo) -> Self {
        match algo {
            Algo::Greedy => Self::Greedy,
            Algo::Sorted => Self::Sorted,
            Algo::Refine => Self::Refine,
        }
    }
}

pub fn options(flags: &Balancing, machine: Machine) -> Options {
    let named = match flags.topology {
        TopologyName::Auto => Topology::Auto,
        TopologyName::Ring => Topology::Ring,
        TopologyName::Torus => Topology::Torus,
        TopologyName::Hypercube => Topology::Hypercube,
        TopologyName::Complete => Topology::Complete,
        TopologyName::Random => Topology::Random,
        TopologyName::Matching => Topology::Matching,
    };
    let mut options = Options::new()
        .algorithm(flags.algo.into())
        .literal(flags.literal)
        .topology(machine.edges.map_or(named, Topology::Graph))
        .rounds(flags.rounds)
        .tolerance(flags.tolerance)
        .migration(match flags.migrate {
            Migrate::Once => Migration::Once,
            Migrate::EachStep => Migration::EachStep,
        })
        .seed(flags.seed)
        .window_bytes(usize::try_from(flags.window_bytes).unwrap_or(usize::MAX))
        .timeout(flags.timeout);
    if let Some(speeds) = machine.speeds {
        options = options.speeds(speeds);
    }
    if let Some(cap) = flags.max_bytes_per_rank {
        options = options.max_bytes_per_rank(cap);
    }
    if let Some(budget) = flags.max_moved_bytes {
        options = options.max_moved_bytes(budget);
    }
    options
}
