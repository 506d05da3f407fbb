//! A client of release 0.1.0. If it stops compiling or passing, so does some user's program: mend
//! the library, and only add to this file.
//!
//! Most of it is checked by compiling, and never runs.
#![allow(dead_code, clippy::type_complexity, reason = "it spells out signatures, and calls few")]

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use dlb_mpi::mpi::traits::Communicator;
use dlb_mpi::{
    Algorithm, Balancer, Cost, Error, ErrorKind, Link, Loads, Migration, Options, Plan, Report,
    Result, Round, Seconds, Simulator, StopReason, Task, TaskInfo, Topology, Transfer,
    checkpoint_ranks, split,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

macro_rules! implements {
    ($($kind:ty),+: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$kind>();)+
        };
    };
}

/// Each field is public, and has exactly this type.
macro_rules! has_fields {
    ($kind:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        $(const _: fn($kind) -> $field_type = |value| value.$field;)+
    };
}

mod ab12c08;
mod commit_659fa41;

implements!(
    Algorithm, Cost, Error, ErrorKind, Link, Loads, Migration, Options, Plan, Report, Round,
    Seconds, Simulator, StopReason, TaskInfo, Topology, Transfer:
    Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implements!(Balancer: Debug + Unpin + UnwindSafe + 'static);
implements!(
    Algorithm, Cost, ErrorKind, Link, Loads, Migration, Round, Seconds, StopReason, TaskInfo,
    Transfer: Copy
);
implements!(Cost, Link, Loads, Report, Round, Seconds, TaskInfo: PartialEq);
implements!(Algorithm, Error, ErrorKind, Migration, StopReason, Topology, Transfer: Eq);
implements!(Algorithm, Cost, Migration, Options, Seconds, Topology: Default);
implements!(Algorithm, Loads, Report, Round, Seconds, StopReason: Serialize);
implements!(Cost, Error, ErrorKind, TaskInfo: Serialize + DeserializeOwned);
implements!(StopReason: Display);
implements!(Error: std::error::Error);
implements!(f64, TaskInfo: Task);

has_fields!(Link { peer: usize, latency: f64, bandwidth: f64 });
has_fields!(Loads { max: f64, min: f64, mean: f64, discrepancy: f64, imbalance: f64 });
has_fields!(Report {
    algorithm: Algorithm,
    seed: u64,
    ranks: usize,
    nodes: usize,
    tasks: u64,
    colours: usize,
    rounds: usize,
    stop_reason: StopReason,
    initial: Loads,
    balanced: Loads,
    imbalance_floor: f64,
    tasks_moved: u64,
    weight_moved: f64,
    bytes_moved: u64,
    bytes_within_nodes: u64,
    bytes_across_nodes: u64,
    task_hops: u64,
    payload_bytes: u64,
    control_bytes: u64,
    seconds: Seconds,
    history: Vec<Round>,
    warnings: Vec<String>,
});
has_fields!(Round {
    discrepancy: f64,
    imbalance: f64,
    task_hops: u64,
    payload_bytes: u64,
    control_bytes: u64,
});
has_fields!(Seconds { plan: f64, migrate: f64 });
has_fields!(TaskInfo { weight: f64, bytes: u64, pinned: bool });
has_fields!(Transfer { task: usize, from: usize, to: usize, bytes: u64 });

// The generic parameters below have the released bounds and no more, so a new bound fails too.

fn balancer<C: Communicator, T: Task, M: Serialize + DeserializeOwned, P: AsRef<Path>>() {
    let _: fn(&C, Options) -> Result<Balancer> = Balancer::new;
    let _: fn(&mut Balancer, Options) -> Result<()> = Balancer::set_options;
    let _: fn(&mut Balancer, &mut Vec<T>) -> Result<Report> = Balancer::balance::<T>;
    let _: fn(&mut Balancer, &[T]) -> Result<Plan> = Balancer::plan::<T>;
    let _: fn(&mut Balancer, &Plan, &mut Vec<T>) -> Result<Report> = Balancer::migrate::<T>;
    let _: fn(&mut Balancer, &Plan, &mut Vec<Vec<u8>>) -> Result<Report> = Balancer::migrate_bytes;
    let _: fn(&mut Balancer, &[u64]) -> Result<()> = Balancer::register;
    let _: fn(&mut Balancer, &[u64]) -> Result<Vec<Option<usize>>> = Balancer::owners;
    let _: fn(&mut Balancer, &[(usize, M)]) -> Result<Vec<(usize, M)>> = Balancer::exchange::<M>;
    let _: fn(&mut Balancer, P, &[T]) -> Result<()> = Balancer::checkpoint::<T>;
    let _: fn(&mut Balancer, P) -> Result<Vec<T>> = Balancer::restore::<T>;
    let _: fn(&mut Balancer) -> Result<Vec<Link>> = Balancer::measure_links;
}

fn simulator<T: Task, P: AsRef<Path>>() {
    let _: fn(Options) -> Simulator = Simulator::new;
    let _: fn(Simulator, usize) -> Simulator = Simulator::ranks_per_node;
    let _: fn(&Simulator, &mut [Vec<T>]) -> Result<Report> = Simulator::balance::<T>;
    let _: fn(&Simulator, &[Vec<T>]) -> Result<Vec<Plan>> = Simulator::plan::<T>;
    let _: fn(&Simulator, usize) -> Result<Vec<Vec<(usize, usize)>>> = Simulator::schedule;
    let _: fn(&Simulator, P, &[Vec<T>]) -> Result<()> = Simulator::checkpoint::<T>;
    let _: fn(&Simulator, P, usize) -> Result<Vec<Vec<T>>> = Simulator::restore::<T>;
    let _: fn(P) -> Result<Option<usize>> = checkpoint_ranks;
}

fn options<S: Into<Vec<f64>>>() {
    let _: fn() -> Options = Options::new;
    let _: fn(Options, Algorithm) -> Options = Options::algorithm;
    let _: fn(Options, bool) -> Options = Options::literal;
    let _: fn(Options, Topology) -> Options = Options::topology;
    let _: fn(Options, usize) -> Options = Options::rounds;
    let _: fn(Options, f64) -> Options = Options::tolerance;
    let _: fn(Options, Migration) -> Options = Options::migration;
    let _: fn(Options, u64) -> Options = Options::seed;
    let _: fn(Options, S) -> Options = Options::speeds;
    let _: fn(Options, u64) -> Options = Options::max_bytes_per_rank;
    let _: fn(Options, u64) -> Options = Options::max_moved_bytes;
    let _: fn(Options, u32) -> Options = Options::payback_steps;
    let _: fn(Options, usize) -> Options = Options::window_bytes;
    let _: fn(Options, Duration) -> Options = Options::timeout;
    let _: fn(Options, Arc<AtomicBool>) -> Options = Options::interrupt;
}

fn topologies() {
    use Topology::{Auto, Complete, Graph, Hypercube, Matching, Neighbours, Random, Ring, Torus};
    let _: [Topology; 7] = [Auto, Ring, Torus, Hypercube, Complete, Random, Matching];
    let _: fn(Vec<(usize, usize)>) -> Topology = Graph;
    let _: fn(Vec<usize>) -> Topology = Neighbours;
}

fn plan(plan: &Plan) {
    // Auto traits show through `impl Iterator`.
    fn transfers(_: impl Iterator<Item = Transfer> + Send + Sync + Unpin) {}
    let _: fn(&Plan) -> &Report = Plan::report;
    transfers(Plan::exports(plan));
    transfers(Plan::imports(plan));
}

fn task<T: Task>() {
    fn encodable<T: Serialize + DeserializeOwned>() {}
    encodable::<T>();
    let _: fn(&T) -> f64 = T::weight;
    let _: fn(&T) -> bool = T::pinned;
    let _: fn(&T) -> u64 = T::bytes;
    let _: fn(f64, u64) -> TaskInfo = TaskInfo::new;
}

fn cost<R, F: FnOnce() -> R>() {
    let _: fn() -> Cost = Cost::new;
    let _: fn(f64) -> Cost = Cost::with_smoothing;
    let _: fn(&Cost) -> f64 = Cost::seconds;
    let _: fn(&mut Cost, f64) = Cost::record;
    let _: fn(&mut Cost, F) -> R = Cost::time::<R>;
    let _: fn(&mut Cost, F) -> R = Cost::time_cpu::<R>;
}

fn error<T, E>() {
    let _: fn(Result<T>) -> std::result::Result<T, Error> = |result| result;
    let _: fn(Result<T, E>) -> std::result::Result<T, E> = |result| result;
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> usize = Error::rank;
    let _: fn(&Error) -> Option<usize> = Error::task;
    let _: fn(&Error) -> &str = Error::cause;
}

fn splits() {
    let _: fn(&[f64], &[f64], u64) -> Vec<u32> = split::greedy;
    let _: fn(&[f64], &[f64], u64) -> Vec<u32> = split::sorted_greedy;
}

/// Only what `Task` requires, on a type with no trait to spare: not `Clone`, `Send` or `'static`.
#[derive(Serialize, Deserialize)]
struct Minimal<'a>(f64, std::marker::PhantomData<*const &'a ()>);

impl Task for Minimal<'_> {
    fn weight(&self) -> f64 {
        self.0
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Complete(TaskInfo, Cost);

impl Task for Complete {
    fn weight(&self) -> f64 {
        self.0.weight
    }

    fn pinned(&self) -> bool {
        self.0.pinned
    }

    fn bytes(&self) -> u64 {
        self.0.bytes
    }
}

#[test]
fn a_task_with_only_a_weight_is_balanced() {
    let mut ranks = [(0..4).map(|_| Minimal(1.0, Default::default())).collect(), Vec::new()];
    let report = Simulator::new(Options::new()).balance(&mut ranks).unwrap();
    assert_eq!((ranks[0].len(), ranks[1].len(), report.bytes_moved), (2, 2, 16));
}

/// Users can cast these to integers, and bincode stores an `ErrorKind` as its number.
#[test]
fn variants_keep_their_numbers() {
    macro_rules! in_order {
        ($kind:ident: $($variant:ident),+) => {
            let numbers = [$($kind::$variant as usize),+];
            assert!(numbers.into_iter().eq(0..numbers.len()), "{}: {numbers:?}", stringify!($kind));
        };
    }
    in_order!(Algorithm: Greedy, Sorted, Refine);
    in_order!(Migration: Once, EachStep);
    in_order!(
        ErrorKind: InvalidTask, InvalidOption, InvalidGraph, InvalidArgument, Disagreement, Encode,
        Decode, InvalidCheckpoint, Io, Mpi
    );
    in_order!(
        StopReason: ToleranceMet, FloorReached, NoFurtherGain, RoundLimit, BudgetSpent, Interrupted,
        NotWorthwhile
    );
}

/// Users' checkpoints hold these inside their tasks, with no field names to go by.
#[test]
fn task_info_and_cost_keep_their_encoding() {
    let mut info = TaskInfo::new(1.5, 0x0102);
    info.pinned = true;
    let mut cost = Cost::with_smoothing(0.25);
    cost.record(2.0);
    let released = [
        &1.5_f64.to_le_bytes()[..],
        &0x0102_u64.to_le_bytes(),
        &[1],
        &2.0_f64.to_le_bytes(),
        &0.25_f64.to_le_bytes(),
        &1_u32.to_le_bytes(),
    ]
    .concat();

    let (task, format) = (Complete(info, cost), bincode::config::legacy());
    assert_eq!(bincode::serde::encode_to_vec(&task, format).unwrap(), released);
    let decoded = bincode::serde::decode_from_slice(&released, format).unwrap();
    assert_eq!(decoded, (task, released.len()));
}
