//! From flags to the library's options, and to the number of ranks.

use std::time::Duration;

use dlb_mpi::{Algorithm, Effort, Migration, Options, Topology};
use serde::{Deserialize, Serialize};

use super::args::{Algo, Balancing, EffortName, Migrate, Network, TopologyName};
use super::failure::{Failure, Outcome};
use super::formats::{read_graph, read_speeds};
use super::layout::MOST_SIMULATED_RANKS;

type Edges = Vec<(usize, usize)>;

/// What the flags name in files, which only one rank need be able to read.
#[derive(Clone, Serialize, Deserialize)]
pub struct GraphAndSpeeds {
    edges: Option<Edges>,
    pub speeds: Option<Vec<f64>>,
}

impl GraphAndSpeeds {
    pub fn read(flags: &Balancing, ranks: usize) -> Outcome<Self> {
        Ok(Self {
            edges: read_edges(&flags.network, ranks)?,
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

impl Balancing {
    pub fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(0.01)
    }

    pub fn horizon(&self) -> f64 {
        self.horizon.unwrap_or(100.0)
    }
}

pub fn read_edges(flags: &Network, ranks: usize) -> Outcome<Option<Edges>> {
    Ok(flags.graph.as_deref().map(|path| read_graph(path, ranks)).transpose()?)
}

pub fn network_options(flags: &Network, edges: Option<Edges>) -> Options {
    let named = match flags.topology {
        TopologyName::Auto => Topology::Auto,
        TopologyName::Ring => Topology::Ring,
        TopologyName::Torus => Topology::Torus,
        TopologyName::Hypercube => Topology::Hypercube,
        TopologyName::Complete => Topology::Complete,
        TopologyName::Random => Topology::Random,
        TopologyName::Matching => Topology::Matching,
    };
    with_timeout(flags.timeout).topology(edges.map_or(named, Topology::Graph)).seed(flags.seed)
}

pub fn with_timeout(timeout: Option<Duration>) -> Options {
    timeout.into_iter().fold(Options::new(), Options::timeout)
}

pub fn options(flags: &Balancing, inputs: GraphAndSpeeds) -> Options {
    // What is not given stays unset, so that `end_step` may choose it.
    let options = network_options(&flags.network, inputs.edges);
    let options = flags.tolerance.into_iter().fold(options, Options::tolerance);
    let mut options = flags
        .horizon
        .into_iter()
        .fold(options, Options::horizon)
        .algorithm(flags.algo.map_or_else(Algorithm::default, Algorithm::from))
        .literal(flags.literal)
        .rounds(flags.rounds)
        .effort(match flags.effort {
            EffortName::Quick => Effort::Quick,
            EffortName::Normal => Effort::Normal,
            EffortName::Thorough => Effort::Thorough,
        })
        .connected(flags.connected)
        .periods(flags.periods.clone())
        .migration(match flags.migrate {
            Migrate::Once => Migration::Once,
            Migrate::EachStep => Migration::EachStep,
        })
        .window_bytes(usize::try_from(flags.window_bytes).unwrap_or(usize::MAX));
    if let Some(speeds) = inputs.speeds {
        options = options.speeds(speeds);
    }
    if let Some(cap) = flags.max_bytes_per_rank {
        options = options.max_bytes_per_rank(cap);
    }
    if let Some(count) = flags.min_tasks_per_rank {
        options = options.min_tasks_per_rank(count);
    }
    if let Some(count) = flags.max_tasks_per_rank {
        options = options.max_tasks_per_rank(count);
    }
    if let Some(budget) = flags.max_moved_bytes {
        options = options.max_moved_bytes(budget);
    }
    options
}

/// The job's rank count, given how many ranks the input has, if it says.
pub fn rank_count(
    job: Option<usize>,
    input: Option<usize>,
    fold: bool,
    name: &str,
) -> Outcome<usize> {
    match (job, input) {
        (Some(job), Some(input)) if input > job && !fold => Err(Failure::input(format!(
            "{name} has tasks of {input} ranks, but the job has {job}; run {input} ranks, or pass --fold"
        ))),
        (Some(job), _) => Ok(job),
        (None, Some(input)) if input <= MOST_SIMULATED_RANKS as usize => Ok(input),
        (None, Some(input)) => Err(Failure::input(format!(
            "{name} has tasks of {input} ranks, and simulate takes {MOST_SIMULATED_RANKS}; pass --ranks N --fold"
        ))),
        (None, None) => {
            Err(Failure::input(format!("{name} names no ranks, so simulate needs --ranks N")))
        }
    }
}
