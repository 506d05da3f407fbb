//! The one error type, which every rank of a failed call receives.

use serde::{Deserialize, Serialize};

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. A collective call returns the same error on every rank: where several
/// ranks fail, that of the lowest. Its methods are local.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("rank {rank}: {}{cause}", .task.map(|task| format!("task {task}: ")).unwrap_or_default())]
pub struct Error {
    kind: ErrorKind,
    rank: usize,
    task: Option<usize>,
    cause: String,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A weight is negative or not finite, weights or sizes overflow when summed, an id is
    /// repeated, a link names an unknown one, or a shared block has two sizes.
    InvalidTask,
    /// An option is out of range.
    InvalidOption,
    /// The graph is disconnected, one-sided, or names a rank outside the job.
    InvalidGraph,
    /// An argument does not fit the call, such as a plan made for other tasks.
    InvalidArgument,
    /// Ranks were given different options, or run different versions.
    Disagreement,
    /// An object could not be encoded.
    Encode,
    /// An object could not be decoded.
    Decode,
    /// A checkpoint is missing, damaged, too new, or holds objects of another type.
    InvalidCheckpoint,
    /// A file could not be read or written.
    Io,
    /// MPI is not running, or the communicator cannot be used.
    Mpi,
    /// The function given to [`offload`](crate::Balancer::offload) failed.
    Compute,
}

const ABOUT_PARTS: &str = "a plan for parts cannot be migrated; plan, and read the destinations";

impl Error {
    /// For a call that works on ranks, where the options or the tasks speak of parts.
    pub(crate) fn about_parts(rank: usize) -> Self {
        Self::new(ErrorKind::InvalidArgument, rank, ABOUT_PARTS)
    }

    pub(crate) fn is_about_parts(&self) -> bool {
        self.cause == ABOUT_PARTS
    }

    pub(crate) fn new(kind: ErrorKind, rank: usize, cause: impl Into<String>) -> Self {
        Self { kind, rank, task: None, cause: cause.into() }
    }

    pub(crate) fn about_task(mut self, index: usize) -> Self {
        self.task = Some(index);
        self
    }

    /// Of two ranks' findings, the one that all ranks report.
    pub(crate) fn first(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        one.into_iter().chain(other).min_by_key(|error| error.rank)
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The rank at fault.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The position of the task at fault in that rank's list, where there is one.
    pub fn task(&self) -> Option<usize> {
        self.task
    }

    /// The message without the rank and task.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}
