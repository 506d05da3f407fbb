//! How many ranks are simulated, and which share a node.

use std::path::Path;

use clap::Args;
use dlb_mpi::{Options, Simulator};

use super::failure::{Failure, Outcome};
use super::formats::VtRecording;

/// The most ranks that `simulate` takes. So many need about 24 GiB, at 100 tasks each.
pub const MOST_SIMULATED_RANKS: u32 = 1 << 20;

#[derive(Clone, Debug, Args)]
pub struct Layout {
    /// How many ranks to simulate [default: the input's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_SIMULATED_RANKS)))]
    ranks: Option<u32>,
    /// How many consecutive ranks share a node [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    ranks_per_node: Option<u32>,
    #[arg(skip)]
    nodes: Option<Vec<u64>>,
}

impl Layout {
    pub fn ranks(&self) -> Option<usize> {
        self.ranks.map(|ranks| ranks as usize)
    }

    /// With the nodes of the `recording`, if one is given.
    pub fn with_recorded_nodes(&self, recording: Option<&Path>) -> Outcome<Self> {
        let Some(path) = recording else { return Ok(self.clone()) };
        if self.ranks_per_node.is_some() {
            return Err(Failure::input(
                "--ranks-per-node and --vt-fields nodes both give the nodes; pass one",
            ));
        }
        let nodes = VtRecording::open(path)?.nodes()?;
        match self.ranks().filter(|&ranks| ranks != nodes.len()) {
            Some(ranks) => Err(Failure::input(format!(
                "--vt-fields nodes places {} ranks, and not {ranks}; use --ranks-per-node",
                nodes.len()
            ))),
            None => Ok(Self { nodes: Some(nodes), ..*self }),
        }
    }

    pub fn simulator(&self, options: Options) -> Simulator {
        match &self.nodes {
            Some(nodes) => Simulator::new(options).nodes(nodes.clone()),
            None => Simulator::new(options)
                .ranks_per_node(self.ranks_per_node.map_or(usize::MAX, |ranks| ranks as usize)),
        }
    }
}
