//! The two operations that the protocol needs, over MPI or within one process.
//!
//! The protocol is `async` only so that one thread can run many ranks. Nothing is ever woken:
//! each transport has a driver that knows when to poll.

pub(crate) mod clock;
pub(crate) mod hosted;
pub(crate) mod in_process;
pub(crate) mod lists;
pub(crate) mod mpi;

use std::cell::Cell;
use std::fmt;
use std::ops::Range;
use std::task::Poll;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::codec;

/// The kind of a message. Those of one kind from one rank arrive in order, so a handful of tags
/// serve any number of receives that name their sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tag {
    Reduce,
    Broadcast,
    Pair,
    /// Answers a message of a phase.
    Reply,
    Alarm,
    /// Between ranks whose tasks are linked.
    Ghosts,
    Phase(Phase),
}

/// A stretch of the protocol in which ranks receive from whoever is first. Each has a tag of its
/// own, and no other tag allows such a receive, so a fast rank's later message cannot satisfy one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Phase {
    number: u16,
    /// Lets the simulator see that ranks are out of step.
    name: &'static str,
}

impl Tag {
    const FIRST_PHASE: u16 = 7;
    /// MPI promises tags up to 32,767. Numbers can come round again, since every call has a
    /// reduction, and no rank gets past one alone.
    const PHASES: u16 = i16::MAX as u16 - Self::FIRST_PHASE;

    fn name(self) -> &'static str {
        if let Self::Phase(phase) = self { phase.name } else { "" }
    }

    fn number(self) -> i32 {
        match self {
            Self::Reduce => 1,
            Self::Broadcast => 2,
            Self::Pair => 3,
            Self::Reply => 4,
            Self::Alarm => 5,
            Self::Ghosts => 6,
            Self::Phase(phase) => (Self::FIRST_PHASE + phase.number).into(),
        }
    }
}

/// Wide, because a level costs a network latency and a child only a few additions.
const CHILDREN: usize = 8;

/// A rank's parent and children in the tree that [`Tag::Reduce`] goes up and [`Tag::Broadcast`] down.
pub(crate) fn tree(rank: usize, ranks: usize) -> (Option<usize>, Range<usize>) {
    let first_child = rank.saturating_mul(CHILDREN) + 1;
    let parent = rank.checked_sub(1).map(|rank| rank / CHILDREN);
    (parent, first_child..ranks.min(first_child + CHILDREN))
}

pub(crate) trait Transport {
    /// Starts sending a message of any length, and returns at once.
    fn send(&self, to: usize, tag: Tag, message: Vec<u8>);

    /// A message that has arrived, with its sender; `from` any rank where that is `None`.
    fn try_receive(&self, from: Option<usize>, tag: Tag) -> Option<(usize, Vec<u8>)>;

    /// The endpoint's state that outlasts a call, and that a timeout reports.
    fn status(&self) -> &Status;
}

/// What a rank is doing, and for whom it last waited.
#[derive(Default)]
pub(crate) struct Status {
    stage: Cell<Stage>,
    awaited: Cell<Option<usize>>,
    last_phase: Cell<u16>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Stage {
    #[default]
    SetUp,
    Named(&'static str),
    Step {
        round: usize,
        step: usize,
    },
    RoundEnd {
        round: usize,
    },
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SetUp => formatter.write_str("set-up"),
            Self::Named(name) => formatter.write_str(name),
            Self::Step { round, step } => {
                write!(formatter, "step {} of round {}", step + 1, round + 1)
            }
            Self::RoundEnd { round } => {
                write!(formatter, "the reduction after round {}", round + 1)
            }
        }
    }
}

/// One rank's end of a transport, for the length of one call.
pub(crate) struct Endpoint<'a> {
    transport: &'a dyn Transport,
    pub(crate) rank: usize,
    pub(crate) ranks: usize,
    bytes_sent: Cell<u64>,
}

impl<'a> Endpoint<'a> {
    pub(crate) fn new(transport: &'a dyn Transport, rank: usize, ranks: usize) -> Self {
        Self { transport, rank, ranks, bytes_sent: Cell::new(0) }
    }

    pub(crate) fn enter(&self, stage: Stage) {
        self.transport.status().stage.set(stage);
    }

    /// Sends nothing, but all ranks must begin the same phases in the same order.
    pub(crate) fn begin_phase(&self, name: &'static str) -> Phase {
        let last = &self.transport.status().last_phase;
        last.set((last.get() + 1) % Tag::PHASES);
        Phase { number: last.get(), name }
    }

    pub(crate) fn bytes_sent(&self) -> u64 {
        self.bytes_sent.get()
    }

    pub(crate) fn send_bytes(&self, to: usize, tag: Tag, message: Vec<u8>) {
        self.bytes_sent.set(self.bytes_sent.get() + message.len() as u64);
        self.transport.send(to, tag, message);
    }

    pub(crate) fn send<M: Serialize + ?Sized>(&self, to: usize, tag: Tag, message: &M) {
        self.send_bytes(to, tag, codec::encode(message));
    }

    pub(crate) async fn receive_bytes(&self, from: usize, tag: Tag) -> Vec<u8> {
        self.wait(Some(from), tag, Some(from)).await.1
    }

    pub(crate) async fn receive<M: DeserializeOwned>(&self, from: usize, tag: Tag) -> M {
        self.read(from, &self.receive_bytes(from, tag).await)
    }

    /// The next message of `phase` from any rank. A timeout blames `expected`.
    pub(crate) async fn receive_any(
        &self,
        phase: Phase,
        expected: Option<usize>,
    ) -> (usize, Vec<u8>) {
        self.wait(None, Tag::Phase(phase), expected).await
    }

    /// Decodes one of the protocol's own messages.
    pub(crate) fn read<M: DeserializeOwned>(&self, from: usize, message: &[u8]) -> M {
        codec::decode(message).unwrap_or_else(|cause| self.unreadable(from, &cause))
    }

    fn unreadable(&self, from: usize, cause: &str) -> ! {
        panic!(
            "rank {} cannot read a message from rank {from} in {} ({cause}); \
             do all ranks make the same collective calls, in the same order?",
            self.rank,
            self.transport.status().stage.get()
        )
    }

    async fn wait(
        &self,
        from: Option<usize>,
        tag: Tag,
        expected: Option<usize>,
    ) -> (usize, Vec<u8>) {
        std::future::poll_fn(|_| {
            self.transport.status().awaited.set(expected);
            self.transport.try_receive(from, tag).map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}
