//! The balancer without MPI: the same protocol, with every rank in this thread.

use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crate::call::{Call, Plan, set_up};
use crate::error::{Error, ErrorKind, Result};
use crate::nodes::Nodes;
use crate::options::Options;
use crate::plan::graph::LastPlan;
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::report::Report;
use crate::schedule::Scope;
use crate::task::Task;
use crate::time_loop::{Step, TimeLoop};
use crate::transport::Endpoint;
use crate::transport::clock::Interconnect;
use crate::transport::in_process::{self, Immediate};
use crate::{checkpoint, codec};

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
    hosts: Option<Vec<u64>>,
    /// One for each rank of the last call, as balancers would remember them.
    last_plans: Arc<Mutex<Vec<Vec<LastPlan>>>>,
    time_loops: Vec<TimeLoop>,
}

impl Simulator {
    /// A simulator whose ranks all share one node.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            ranks_per_node: usize::MAX,
            hosts: None,
            last_plans: Arc::default(),
            time_loops: Vec::new(),
        }
    }

    /// Puts each run of this many consecutive ranks on a node of its own.
    pub fn ranks_per_node(self, ranks: usize) -> Self {
        Self { ranks_per_node: ranks, ..Self::new(self.options) }
    }

    /// Gives each rank's node, under any numbering, in place of [`ranks_per_node`](Self::ranks_per_node).
    pub fn nodes(self, nodes: impl Into<Vec<u64>>) -> Self {
        Self { hosts: Some(nodes.into()), ..Self::new(self.options) }
    }

    /// As [`Balancer::balance`](crate::Balancer::balance), given each rank's tasks.
    pub fn balance<T: Task>(&self, ranks: &mut [Vec<T>]) -> Result<Report> {
        let (reports, _) =
            self.call(ranks.iter_mut().collect(), None, async |call, rank, tasks| {
                let report = call.balance(tasks).await;
                (rank == 0).then(|| Box::new(report))
            })?;
        *reports.into_iter().flatten().next().expect("rank 0 reports")
    }

    /// As [`Balancer::plan`](crate::Balancer::plan), returning each rank's part.
    pub fn plan<T: Task>(&self, ranks: &[Vec<T>]) -> Result<Vec<Plan>> {
        self.plan_with(ranks.len(), &|rank| Inventory::of(&ranks[rank], rank))
    }

    /// As [`Balancer::end_step`](crate::Balancer::end_step), returning each rank's part of any plan. The
    /// histories last while the number of ranks stays the same.
    pub fn end_step<T: Task>(&mut self, ranks: &[Vec<T>]) -> Result<Option<Vec<Plan>>> {
        self.end_step_with(ranks.iter().map(|tasks| Step::of(tasks)).collect())
    }

    pub(crate) fn end_step_with(&mut self, steps: Vec<Step<'_>>) -> Result<Option<Vec<Plan>>> {
        let mut loops = std::mem::take(&mut self.time_loops);
        if loops.len() != steps.len() {
            loops = vec![TimeLoop::default(); steps.len()];
        }
        let inputs = loops.iter_mut().zip(steps).collect();
        let outcome =
            self.call(inputs, None, async |call, _, (own, step)| own.end_step(call, step, 0).await);
        self.time_loops = loops;
        outcome?.0.into_iter().collect()
    }

    pub(crate) fn plan_with<'a>(
        &self,
        ranks: usize,
        inventory: &dyn Fn(usize) -> Inventory<'a>,
    ) -> Result<Vec<Plan>> {
        Ok(self.plan_timed(ranks, inventory, None)?.0)
    }

    fn plan_timed<'a>(
        &self,
        ranks: usize,
        inventory: &dyn Fn(usize) -> Inventory<'a>,
        interconnect: Option<Interconnect>,
    ) -> Result<(Vec<Plan>, f64)> {
        let (plans, seconds) =
            self.call(vec![(); ranks], interconnect, async |call, rank, ()| {
                call.assign(&|| inventory(rank), 0).await
            })?;
        Ok((plans.into_iter().collect::<Result<_>>()?, seconds))
    }

    /// Runs `program` on a rank for each of `inputs`.
    fn call<I, O>(
        &self,
        inputs: Vec<I>,
        interconnect: Option<Interconnect>,
        program: impl AsyncFn(&mut Call<'_>, usize, I) -> O,
    ) -> Result<(Vec<O>, f64)> {
        let (start, settings) = (Instant::now(), self.settings(inputs.len())?);
        let remembered = || self.last_plans.lock().unwrap_or_else(PoisonError::into_inner);
        let mut last_plans = std::mem::take(&mut *remembered());
        if last_plans.len() != inputs.len() {
            last_plans = vec![Vec::new(); inputs.len()];
        }
        let inputs = inputs.into_iter().zip(&mut last_plans).collect();
        let outcome = in_process::run_timed(
            inputs,
            &mut Immediate::default(),
            interconnect,
            async |endpoint, (input, last_plan)| {
                let mut call = Call::new(&endpoint, &settings, start);
                call.last_plans = std::mem::take(last_plan);
                let output = program(&mut call, endpoint.rank, input).await;
                *last_plan = call.last_plans;
                output
            },
        );
        *remembered() = last_plans;
        Ok(outcome)
    }

    /// The pairs that meet in each step of a full round on `ranks` ranks, lower rank first. Where
    /// partners are drawn afresh, it is the first round.
    pub fn schedule(&self, ranks: usize) -> Result<Vec<Vec<(usize, usize)>>> {
        let Settings { schedule, nodes, .. } = self.settings(ranks)?;
        let mut steps = vec![Vec::new(); schedule.colours(&nodes)];
        for rank in 0..nodes.ranks() {
            for meeting in schedule.meetings(&nodes, rank, 0, Scope::Everywhere) {
                steps[meeting.step].extend((rank < meeting.peer).then_some((rank, meeting.peer)));
            }
        }
        Ok(steps)
    }

    /// As [`Balancer::checkpoint`](crate::Balancer::checkpoint), given each rank's tasks.
    pub fn checkpoint<T: Task>(&self, folder: impl AsRef<Path>, ranks: &[Vec<T>]) -> Result<()> {
        self.check(ranks.len())?;
        let save = async |endpoint: Endpoint<'_>, tasks: &Vec<T>| {
            let mut pack = |task: usize, out: &mut Vec<u8>| codec::encode_into(&tasks[task], out);
            checkpoint::save(&endpoint, folder.as_ref(), tasks.len(), &mut pack).await
        };
        in_process::run(ranks.iter().collect(), &mut Immediate::default(), save)
            .into_iter()
            .collect()
    }

    /// As [`Balancer::restore`](crate::Balancer::restore), returning the tasks of `ranks` ranks.
    pub fn restore<T: Task>(&self, folder: impl AsRef<Path>, ranks: usize) -> Result<Vec<Vec<T>>> {
        self.check(ranks)?;
        let restore = async |endpoint: Endpoint<'_>, ()| {
            let (mut tasks, cap) = (Vec::new(), self.options.max_bytes_per_rank);
            checkpoint::restore(&endpoint, folder.as_ref(), cap, &mut tasks).await.map(|()| tasks)
        };
        in_process::run(vec![(); ranks], &mut Immediate::default(), restore).into_iter().collect()
    }

    fn settings(&self, ranks: usize) -> Result<Settings> {
        self.check(ranks)?;
        let nodes = match &self.hosts {
            None => Nodes::blocks(ranks, self.ranks_per_node),
            Some(hosts) if hosts.len() == ranks => Nodes::from_hosts(hosts),
            Some(hosts) => {
                let cause =
                    format!("nodes are given for {} ranks, but there are {ranks}", hosts.len());
                return Err(Error::new(ErrorKind::InvalidArgument, 0, cause));
            }
        };
        set_up::shared(self.options.clone(), Rc::new(nodes))
    }

    fn check(&self, ranks: usize) -> Result<()> {
        if (1..=i32::MAX as usize).contains(&ranks) && self.ranks_per_node > 0 {
            return Ok(());
        }
        let cause = "a simulation needs at least one rank, and at least one on each node";
        Err(Error::new(ErrorKind::InvalidArgument, 0, cause))
    }
}

/// As [`Simulator::plan`], and the seconds that a model gives for it with a core for each rank.
pub fn plan_on_cluster<T: Task>(
    simulator: &Simulator,
    ranks: &[Vec<T>],
    interconnect: Interconnect,
) -> Result<(Vec<Plan>, f64)> {
    simulator.plan_timed(ranks.len(), &|rank| Inventory::of(&ranks[rank], rank), Some(interconnect))
}
