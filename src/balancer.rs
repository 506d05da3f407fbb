//! The balancer over MPI.

use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use mpi::traits::Communicator;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::checkpoint;
use crate::error::{Error, ErrorKind, Result};
use crate::nodes::Nodes;
use crate::options::Options;
use crate::plan::Plan;
use crate::protocol::calls::Call;
use crate::protocol::exchange::exchange;
use crate::protocol::inventory::Inventory;
use crate::protocol::links;
use crate::protocol::settings::Settings;
use crate::report::{Link, Report};
use crate::task::Task;
use crate::transport::Stage;
use crate::transport::mpi::MpiTransport;

/// Balances tasks over the ranks of a communicator. Make it once and call it often.
///
/// Every rank must make each collective call, in the same order. The balancer talks over its own
/// duplicate of the communicator, which dropping it frees; that is safe after MPI is finalized
/// too. If a rank panics while it holds a balancer, the job is aborted rather than left waiting.
pub struct Balancer {
    transport: MpiTransport,
    settings: Settings,
    /// Tells these settings from all others in the process, since a plan holds only under its own.
    edition: u64,
    plans_made: u64,
    /// Spent on the schedule, and not yet reported.
    set_up_seconds: f64,
}

impl Balancer {
    /// **Collective.** Duplicates `communicator`, checks that all ranks chose the same options,
    /// and builds the schedule.
    pub fn new(communicator: &impl Communicator, options: Options) -> Result<Self> {
        let transport = MpiTransport::new(communicator, options.timeout)?;
        let nodes = Rc::new(transport.find_nodes());
        let (settings, set_up_seconds) = set_up(&transport, options, nodes)?;
        Ok(Self { transport, settings, edition: next_edition(), plans_made: 0, set_up_seconds })
    }

    /// **Collective.** Replaces the options, which voids earlier plans. After an error the old
    /// options still hold.
    pub fn set_options(&mut self, options: Options) -> Result<()> {
        (self.settings, self.set_up_seconds) =
            set_up(&self.transport, options, Rc::clone(&self.settings.nodes))?;
        self.edition = next_edition();
        Ok(())
    }

    /// **Collective.** Plans and migrates.
    ///
    /// Afterwards `tasks` holds those that stayed, in their old order, and then the arrivals, by
    /// origin and their order there. After an error some tasks may have moved, but each is still
    /// on exactly one rank.
    pub fn balance<T: Task>(&mut self, tasks: &mut Vec<T>) -> Result<Report> {
        let mut report = self.call(async |call| call.balance(tasks).await)?;
        report.seconds.plan += std::mem::take(&mut self.set_up_seconds);
        Ok(report)
    }

    /// **Collective.** Decides where tasks go, and moves none.
    pub fn plan<T: Task>(&mut self, tasks: &[T]) -> Result<Plan> {
        let rank = self.transport.rank();
        self.plans_made += 1;
        let serial = self.plans_made;
        let mut plan =
            self.call(async |call| call.plan(Inventory::of(tasks, rank), serial).await)?;
        plan.edition = self.edition;
        plan.report.seconds.plan += std::mem::take(&mut self.set_up_seconds);
        Ok(plan)
    }

    /// **Collective.** Carries out a plan of this balancer, on the tasks that it was made for
    /// and in their order then. Leaves `tasks` as [`balance`](Self::balance) does.
    pub fn migrate<T: Task>(&mut self, plan: &Plan, tasks: &mut Vec<T>) -> Result<Report> {
        let fault = self.disown(plan);
        self.call(async |call| call.migrate(plan, tasks, fault).await)
    }

    /// **Collective.** Delivers each `(rank, message)`, where no rank need know who writes to it.
    /// Returns `(sender, message)`, by sender and then in the order sent.
    ///
    /// Everything is sent at once, so split a large volume over several calls.
    pub fn exchange<M: Serialize + DeserializeOwned>(
        &mut self,
        outgoing: &[(usize, M)],
    ) -> Result<Vec<(usize, M)>> {
        self.transport.run(async |endpoint| {
            endpoint.enter(Stage::Named("an exchange"));
            exchange(&endpoint, outgoing, None).await
        })
    }

    /// **Collective.** Writes every rank's tasks to `folder`, which all ranks must share.
    ///
    /// The checkpoint already there stays whole until the new one is, whatever fails meanwhile.
    pub fn checkpoint<T: Task>(&mut self, folder: impl AsRef<Path>, tasks: &[T]) -> Result<()> {
        self.transport
            .run(async |endpoint| checkpoint::save(&endpoint, folder.as_ref(), tasks).await)
    }

    /// **Collective.** Reads a checkpoint from any number of ranks. Only rank 0 need see it.
    ///
    /// The tasks of rank `r` go to rank `r % ranks`, pinned ones too, so call
    /// [`balance`](Self::balance) next.
    pub fn restore<T: Task>(&mut self, folder: impl AsRef<Path>) -> Result<Vec<T>> {
        self.transport.run(async |endpoint| checkpoint::restore(&endpoint, folder.as_ref()).await)
    }

    /// **Collective.** Times each edge of the schedule's first round, and returns those from this
    /// rank to higher ones.
    pub fn measure_links(&mut self) -> Result<Vec<Link>> {
        self.transport.run(async |endpoint| links::measure(&endpoint, &self.settings).await)
    }

    fn call<O>(&self, program: impl AsyncFnOnce(Call<'_>) -> Result<O>) -> Result<O> {
        self.transport.run(async |endpoint| {
            program(Call::new(endpoint, &self.settings, Instant::now())).await
        })
    }

    fn disown(&self, plan: &Plan) -> Option<Error> {
        (plan.edition != self.edition).then(|| {
            let cause = "the plan is from another balancer, or from before the options changed";
            Error::new(ErrorKind::InvalidArgument, self.transport.rank(), cause)
        })
    }
}

impl std::fmt::Debug for Balancer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Balancer")
            .field("rank", &self.transport.rank())
            .field("options", &self.settings.options)
            .finish_non_exhaustive()
    }
}

fn set_up(transport: &MpiTransport, options: Options, nodes: Rc<Nodes>) -> Result<(Settings, f64)> {
    let start = Instant::now();
    let settings =
        transport.run(async |endpoint| Settings::agree(&endpoint, options, nodes).await)?;
    transport.set_chunk_bytes(settings.chunk_bytes());
    transport.set_timeout(settings.options.timeout);
    Ok((settings, start.elapsed().as_secs_f64()))
}

fn next_edition() -> u64 {
    static EDITIONS: AtomicU64 = AtomicU64::new(1);
    EDITIONS.fetch_add(1, Ordering::Relaxed)
}
