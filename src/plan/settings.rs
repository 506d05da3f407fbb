//! What holds for all calls of a balancer.

use std::rc::Rc;
use std::sync::OnceLock;

use crate::limits::{Limits, Speeds, WorstCase};
use crate::nodes::Nodes;
use crate::options::{Options, Topology};
use crate::schedule::Schedule;
use crate::transport::Endpoint;
use crate::transport::hosted::Hosts;

/// Options that are known to be valid, with all that follows from them.
#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) options: Options,
    pub(crate) nodes: Rc<Nodes>,
    pub(crate) schedule: Schedule,
    pub(crate) limits: Limits,
    /// For a fresh partition into parts, the ranks that host them. Such a plan has no start worth
    /// keeping, and may suit its work to those ranks.
    pub(crate) fresh_on: Option<usize>,
    /// For each limit, these settings without it, once a call has needed them.
    without: Vec<OnceLock<Self>>,
}

impl Settings {
    pub(crate) fn new(mut options: Options, nodes: Rc<Nodes>, schedule: Schedule) -> Self {
        if let Topology::Graph(edges) = &mut options.topology {
            *edges = Vec::new();
        }
        Self::with_limits(Limits::new(&options, nodes.ranks()), options, nodes, schedule)
    }

    fn with_limits(limits: Limits, options: Options, nodes: Rc<Nodes>, schedule: Schedule) -> Self {
        let without = limits.each().map(|_| OnceLock::new()).collect();
        Self { options, nodes, schedule, limits, fresh_on: None, without }
    }

    /// These settings less the limits that cannot bind, which then cannot sway a plan either.
    /// `beside` has an entry for each limit, and loses theirs.
    pub(crate) fn binding<T>(&self, worst: &WorstCase, beside: &mut Vec<T>) -> &Self {
        let Some(idle) = self.limits.each().position(|limit| !limit.can_bind(worst)) else {
            return self;
        };
        beside.remove(idle);
        let Self { options, nodes, schedule, limits, .. } = self;
        let fewer = || {
            let (limits, options) = (limits.without(idle), options.clone());
            Self {
                fresh_on: self.fresh_on,
                ..Self::with_limits(limits, options, nodes.clone(), schedule.clone())
            }
        };
        self.without[idle].get_or_init(fewer).binding(worst, beside)
    }

    /// Where the parts that these settings are for live, among the ranks of `endpoint`.
    pub(crate) fn hosts(&self, endpoint: &Endpoint<'_>) -> Hosts {
        Hosts { ranks: endpoint.ranks, parts: self.nodes.ranks() }
    }

    pub(crate) fn speed(&self, rank: usize) -> f64 {
        self.limits.speeds.of(rank)
    }

    /// Weights count from 0.
    pub(crate) fn speeds_of(&self, weight: usize) -> &Speeds {
        self.limits.speeds.of_weight(weight)
    }

    pub(crate) fn chunk_bytes(&self) -> usize {
        self.options.window_bytes / 16
    }
}
