//! The balancer over MPI.

mod stepping;

use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use mpi::traits::Communicator;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::call::{Call, Payback, Plan, set_up};
use crate::checkpoint::{self, Loader, Pack};
use crate::codec;
use crate::collective::directory::Directory;
use crate::collective::exchange::{self, Arrivals, Mail, Mailbox};
#[cfg(feature = "ffi")]
use crate::collective::reduce::{Merge, all_reduce};
use crate::error::{Error, ErrorKind, Result};
use crate::migrate::store::{Store, VecStore};
use crate::nodes::Nodes;
use crate::options::Options;
use crate::plan::graph::LastPlan;
use crate::plan::settings::Settings;
use crate::plan::tasks::inventory::Inventory;
use crate::report::{Link, Report};
use crate::schedule::timing;
use crate::task::Task;
use crate::time_loop::TimeLoop;
use crate::transport::Stage;
use crate::transport::mpi::{MpiTransport, Original, check_launch};

/// Balances tasks over the ranks of a communicator. Make it once and call it often.
///
/// Every rank must make each collective call, in the same order. The balancer talks over its own
/// duplicate of the communicator, which dropping it frees; that is safe after MPI is finalized
/// too. If a rank panics while it holds a balancer, the job is aborted rather than left waiting.
pub struct Balancer {
    transport: MpiTransport,
    /// Of the ranks. Those of the settings are of parts, where the two differ.
    nodes: Rc<Nodes>,
    settings: Settings,
    /// Tells these settings from all others in the process, since a plan holds only under its own.
    settings_id: u64,
    plans_made: u64,
    /// Spent on the schedule, and not yet reported.
    set_up_seconds: f64,
    payback: Payback,
    last_plans: Vec<LastPlan>,
    time_loop: TimeLoop,
    /// Whether rank 0 has printed which tasks to split.
    has_named_splits: bool,
    /// `None` until ids are registered, and again once tasks have moved.
    directory: Option<Directory>,
    /// For every report, if the launcher has left this rank alone.
    launch_warning: Option<String>,
}

impl Balancer {
    /// **Collective.** Duplicates `communicator`, checks that all ranks chose the same options,
    /// and builds the schedule.
    pub fn new(communicator: &impl Communicator, options: Options) -> Result<Self> {
        Self::on(&Original::of(communicator), options)
    }

    pub(crate) fn on(communicator: &Original<'_>, options: Options) -> Result<Self> {
        let transport = MpiTransport::new(communicator, options.timeout)?;
        let nodes = Rc::new(transport.find_nodes());
        let (settings, set_up_seconds) = set_up(&transport, options, Rc::clone(&nodes))?;
        Ok(Self {
            transport,
            nodes,
            settings,
            settings_id: next_settings_id(),
            plans_made: 0,
            set_up_seconds,
            payback: Payback::default(),
            last_plans: Vec::new(),
            time_loop: TimeLoop::timed(),
            has_named_splits: false,
            directory: None,
            launch_warning: check_launch(),
        })
    }

    /// **Collective.** Replaces the options, which voids earlier plans. After an error the old
    /// options still hold.
    pub fn set_options(&mut self, options: Options) -> Result<()> {
        (self.settings, self.set_up_seconds) =
            set_up(&self.transport, options, Rc::clone(&self.nodes))?;
        (self.settings_id, self.last_plans) = (next_settings_id(), Vec::new());
        Ok(())
    }

    /// **Collective.** Plans and migrates.
    ///
    /// Afterwards `tasks` holds those that stayed, in their old order, and then the arrivals, by
    /// origin and their order there. After an error some tasks may have moved, but each is still
    /// on exactly one rank.
    pub fn balance<T: Task>(&mut self, tasks: &mut Vec<T>) -> Result<Report> {
        let mut report = self.moving_call(async |call| call.balance(tasks).await)?;
        self.complete(&mut report);
        Ok(report)
    }

    /// As [`balance`](Self::balance), for objects that cannot be weighed again.
    #[cfg(feature = "python")]
    pub(crate) fn balance_store(
        &mut self,
        inventory: Inventory<'_>,
        store: &mut dyn Store,
    ) -> Result<Report> {
        let mut report =
            self.moving_call(async |call| call.balance_store(inventory, store).await)?;
        self.complete(&mut report);
        Ok(report)
    }

    /// **Collective.** Decides where tasks go, among the ranks or among
    /// [parts](Options::parts), and moves none.
    pub fn plan<T: Task>(&mut self, tasks: &[T]) -> Result<Plan> {
        let rank = self.rank();
        self.plan_with(|| Inventory::of(tasks, rank))
    }

    pub(crate) fn plan_with<'a>(&mut self, inventory: impl Fn() -> Inventory<'a>) -> Result<Plan> {
        self.plans_made += 1;
        let serial = self.plans_made;
        let mut plan = self.call(async |call| call.assign(&inventory, serial).await)?;
        plan.settings_id = self.settings_id;
        self.complete(&mut plan.report);
        Ok(plan)
    }

    /// **Collective.** Carries out a plan of this balancer, on the tasks that it was made for
    /// and in their order then. Leaves `tasks` as [`balance`](Self::balance) does.
    pub fn migrate<T: Task>(&mut self, plan: &Plan, tasks: &mut Vec<T>) -> Result<Report> {
        let fault = self.foreign_plan(plan);
        self.moving_call(async |call| call.migrate(plan, tasks, fault).await)
    }

    /// **Collective.** As [`migrate`](Self::migrate), for objects that are plain bytes, one for
    /// each task planned. They are copied as they are, with no encoding.
    pub fn migrate_bytes(&mut self, plan: &Plan, objects: &mut Vec<Vec<u8>>) -> Result<Report> {
        let fault = plan.miscounted(objects.len());
        self.migrate_store(plan, &mut VecStore::of_bytes(objects, self.rank()), fault)
    }

    pub(crate) fn migrate_store(
        &mut self,
        plan: &Plan,
        store: &mut dyn Store,
        fault: Option<Error>,
    ) -> Result<Report> {
        let fault = self.foreign_plan(plan).or(fault);
        self.moving_call(async |call| call.migrate_store(plan, store, fault).await)
    }

    /// **Collective.** Says which ids this rank owns, in place of any registered before. The
    /// directory is spread over the ranks, none of which holds all of it.
    pub fn register(&mut self, ids: &[u64]) -> Result<()> {
        self.directory = None;
        self.directory =
            Some(self.transport.run(async |endpoint| Directory::build(&endpoint, ids).await)?);
        Ok(())
    }

    /// **Collective.** The rank that registered each of `ids`, if any did. Once this balancer has
    /// moved tasks, it is an error until the ids are [registered](Self::register) again.
    pub fn owners(&mut self, ids: &[u64]) -> Result<Vec<Option<usize>>> {
        // Every rank has a directory, or none has.
        let directory = self.directory.as_ref().ok_or_else(|| {
            Error::new(
                ErrorKind::InvalidArgument,
                0,
                "no ids are registered, or tasks have moved since; register them first",
            )
        })?;
        self.transport.run(async |endpoint| directory.look_up(&endpoint, ids).await)
    }

    /// Collective. Fails on every rank if any has a `fault` in its arguments, and merges their `value`s.
    #[cfg(feature = "ffi")]
    pub(crate) fn agree<V: Merge>(&mut self, value: V, fault: Option<Error>) -> Result<V> {
        self.transport.run(async |endpoint| {
            endpoint.enter(Stage::Named("the checking of arguments"));
            all_reduce(&endpoint, value, fault).await
        })
    }

    /// Collective. The sum of the lower ranks' `count`s.
    #[cfg(feature = "python")]
    pub(crate) fn count_before(&mut self, count: u64) -> Result<u64> {
        self.transport.run(async |endpoint| {
            endpoint.enter(Stage::Named("the numbering of tasks"));
            let counts = exchange::exchange(&endpoint, &[(0, count)], None).await?;
            let start =
                |sum: &mut u64, (rank, count)| Some((rank, std::mem::replace(sum, *sum + count)));
            let starts: Vec<_> = counts.into_iter().scan(0, start).collect();
            Ok(exchange::exchange(&endpoint, &starts, None).await?[0].1)
        })
    }

    /// **Collective.** Delivers each `(rank, message)`, where no rank need know who writes to it.
    /// Returns `(sender, message)`, by sender and then in the order sent.
    ///
    /// Everything is sent at once, so split a large volume over several calls.
    pub fn exchange<M: Serialize + DeserializeOwned>(
        &mut self,
        outgoing: &[(usize, M)],
    ) -> Result<Vec<(usize, M)>> {
        let mut mail = Mailbox::new(outgoing);
        let arrivals = self.deliver(&mut mail)?;
        Ok(mail.received(&arrivals))
    }

    fn deliver(&mut self, mail: &mut dyn Mail) -> Result<Arrivals> {
        self.transport.run(async |endpoint| {
            endpoint.enter(Stage::Named("an exchange"));
            exchange::deliver(&endpoint, mail, None).await
        })
    }

    /// **Collective.** Writes every rank's tasks to `folder`, which all ranks must share.
    ///
    /// The checkpoint already there stays whole until the new one is, whatever fails meanwhile.
    pub fn checkpoint<T: Task>(&mut self, folder: impl AsRef<Path>, tasks: &[T]) -> Result<()> {
        self.save(folder.as_ref(), tasks.len(), &mut |task, out| {
            codec::encode_into(&tasks[task], out)
        })
    }

    pub(crate) fn save(&mut self, folder: &Path, count: usize, pack: Pack<'_>) -> Result<()> {
        self.transport.run(async |endpoint| checkpoint::save(&endpoint, folder, count, pack).await)
    }

    /// **Collective.** Reads a checkpoint from any number of ranks. Each rank reads its own
    /// part if it can see the folder, and rank 0 relays the rest.
    ///
    /// The tasks of rank `r` go to rank `r % ranks`, pinned ones too, so call
    /// [`balance`](Self::balance) next.
    ///
    /// Under [`Options::max_bytes_per_rank`] the cap holds while loading too, and the checkpoint
    /// is read twice. Pinned tasks get room first, and others that do not fit go to ranks with
    /// room, after those ranks' own. A task that fits makes way only if no room is found
    /// otherwise. If the cap cannot be met, or is so tight that a bounded search finds no
    /// placement, every task is still restored, and rank 0 logs why as a `tracing` warning.
    pub fn restore<T: Task>(&mut self, folder: impl AsRef<Path>) -> Result<Vec<T>> {
        let mut tasks = Vec::new();
        self.load(folder.as_ref(), &mut tasks).map(|()| tasks)
    }

    pub(crate) fn load(&mut self, folder: &Path, loader: &mut dyn Loader) -> Result<()> {
        let cap = self.settings.options.max_bytes_per_rank;
        self.transport
            .run(async |endpoint| checkpoint::restore(&endpoint, folder, cap, loader).await)
    }

    /// **Collective.** Times each edge of the schedule's first round, and returns those from this
    /// rank to higher ones.
    pub fn measure_links(&mut self) -> Result<Vec<Link>> {
        if self.settings.nodes.ranks() != self.nodes.ranks() {
            let cause = "the schedule is of parts, whose edges cannot be timed";
            return Err(Error::new(ErrorKind::InvalidOption, 0, cause));
        }
        self.transport.run(async |endpoint| {
            timing::measure(&endpoint, &self.settings.schedule, &self.settings.nodes).await
        })
    }

    pub(crate) fn rank(&self) -> usize {
        self.transport.rank()
    }

    fn call<O>(&mut self, program: impl AsyncFnOnce(&mut Call<'_>) -> Result<O>) -> Result<O> {
        self.transport.run(async |endpoint| {
            let mut call = Call::new(&endpoint, &self.settings, Instant::now());
            (call.payback, call.last_plans) = (self.payback, std::mem::take(&mut self.last_plans));
            let output = program(&mut call).await;
            (self.payback, self.last_plans) = (call.payback, call.last_plans);
            output
        })
    }

    /// A call that may move tasks, and so outdate the directory.
    fn moving_call(
        &mut self,
        program: impl AsyncFnOnce(&mut Call<'_>) -> Result<Report>,
    ) -> Result<Report> {
        let (start, report) = (Instant::now(), self.call(program));
        self.time_loop.migrating += start.elapsed().as_secs_f64();
        if !report.as_ref().is_ok_and(|report| report.tasks_moved == 0) {
            self.directory = None;
        }
        report
    }

    /// Adds what a call cannot know.
    fn complete(&mut self, report: &mut Report) {
        report.seconds.plan += std::mem::take(&mut self.set_up_seconds);
        report.warnings.extend(self.launch_warning.clone());
    }

    fn foreign_plan(&self, plan: &Plan) -> Option<Error> {
        if plan.parts.is_some() {
            return Some(Error::about_parts(self.rank()));
        }
        (plan.settings_id != self.settings_id).then(|| {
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
        transport.run(async |endpoint| set_up::agree(&endpoint, options, nodes).await)?;
    transport.set_chunk_bytes(settings.chunk_bytes());
    transport.set_timeout(settings.options.timeout);
    Ok((settings, start.elapsed().as_secs_f64()))
}

fn next_settings_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
