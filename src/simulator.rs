//! The balancer without MPI: the same protocol, with every rank in this thread.

use std::rc::Rc;
use std::time::Instant;

use crate::error::{Error, ErrorKind, Result};
use crate::nodes::Nodes;
use crate::options::Options;
use crate::plan::Plan;
use crate::protocol::calls::Call;
use crate::protocol::inventory::Inventory;
use crate::protocol::settings::Settings;
use crate::report::Report;
use crate::task::Task;
use crate::transport::in_process::{self, Prompt};

/// Gives the assignment and byte counts that a [`Balancer`](crate::Balancer) would, given the
/// same tasks, options and node layout. It needs no MPI job, and its methods are local. Its
/// timings are those of one thread doing the work of all ranks.
///
/// ```
/// use dlb_mpi::{Options, Simulator};
///
/// let mut ranks = vec![vec![3.0, 3.0, 2.0, 2.0], vec![]];
/// let report = Simulator::new(Options::new()).balance(&mut ranks)?;
/// assert_eq!(report.balanced.max, 5.0);
/// assert_eq!(ranks, [[3.0, 2.0], [3.0, 2.0]]);
/// # Ok::<(), dlb_mpi::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulator {
    options: Options,
    ranks_per_node: usize,
}

impl Simulator {
    /// A simulator whose ranks all share one node.
    pub fn new(options: Options) -> Self {
        Self { options, ranks_per_node: usize::MAX }
    }

    /// Puts each run of this many consecutive ranks on a node of its own.
    pub fn ranks_per_node(mut self, ranks: usize) -> Self {
        self.ranks_per_node = ranks;
        self
    }

    /// As [`Balancer::balance`](crate::Balancer::balance), given each rank's tasks.
    pub fn balance<T: Task>(&self, ranks: &mut [Vec<T>]) -> Result<Report> {
        let start = Instant::now();
        let settings = self.settings(ranks.len())?;
        let reports = in_process::run(
            ranks.iter_mut().collect(),
            &mut Prompt::default(),
            async |endpoint, tasks| {
                let is_first = endpoint.rank == 0;
                let report = Call::new(endpoint, &settings, start).balance(tasks).await;
                is_first.then(|| Box::new(report))
            },
        );
        *reports.into_iter().flatten().next().expect("rank 0 reports")
    }

    /// As [`Balancer::plan`](crate::Balancer::plan), returning each rank's part.
    pub fn plan<T: Task>(&self, ranks: &[Vec<T>]) -> Result<Vec<Plan>> {
        let start = Instant::now();
        let settings = self.settings(ranks.len())?;
        let plans = in_process::run(
            ranks.iter().collect(),
            &mut Prompt::default(),
            async |endpoint, tasks| {
                let inventory = Inventory::of(tasks, endpoint.rank);
                Call::new(endpoint, &settings, start).plan(inventory, 0).await
            },
        );
        plans.into_iter().collect()
    }

    fn settings(&self, ranks: usize) -> Result<Settings> {
        if !(1..=i32::MAX as usize).contains(&ranks) || self.ranks_per_node == 0 {
            let cause = "a simulation needs at least one rank, and at least one on each node";
            return Err(Error::new(ErrorKind::InvalidArgument, 0, cause));
        }
        Settings::shared(self.options.clone(), Rc::new(Nodes::blocks(ranks, self.ranks_per_node)))
    }
}
