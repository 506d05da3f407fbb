//! What holds for all calls of a balancer.

use std::rc::Rc;

use crate::limits::Limits;
use crate::nodes::Nodes;
use crate::options::{Options, Topology};
use crate::schedule::Schedule;

/// Options that are known to be valid, with all that follows from them.
#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) options: Options,
    pub(crate) nodes: Rc<Nodes>,
    pub(crate) schedule: Schedule,
    pub(crate) limits: Limits,
}

impl Settings {
    pub(crate) fn new(mut options: Options, nodes: Rc<Nodes>, schedule: Schedule) -> Self {
        if let Topology::Graph(edges) = &mut options.topology {
            *edges = Vec::new();
        }
        Self { limits: Limits::new(&options, nodes.ranks()), options, nodes, schedule }
    }

    pub(crate) fn speed(&self, rank: usize) -> f64 {
        self.limits.speeds.of(rank)
    }

    pub(crate) fn chunk_bytes(&self) -> usize {
        self.options.window_bytes / 16
    }
}
