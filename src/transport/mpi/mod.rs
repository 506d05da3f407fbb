//! The transport over MPI, and the only place that calls it.

mod alarm;
mod arrival;
mod backoff;
pub(crate) mod console;
pub(crate) mod launcher;
pub(crate) mod library;
mod raw;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Once;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use super::lists::PIECE_BYTES;
use super::{Endpoint, Status, Tag, Transport};
use crate::error::{Error, ErrorKind, Result};
use crate::nodes::Nodes;
use arrival::Arrival;
pub use arrival::Reminder;
use backoff::Backoff;
use launcher::Launcher;
pub(crate) use raw::Original;
use raw::{Duplicate, Sending};

/// The longest chunk, and the one in use until the ranks have agreed on a window.
const LONGEST_CHUNK: usize = 1 << 30;

/// For a wait inside a call, where the caller has set no timeout.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);

pub(crate) struct MpiTransport {
    communicator: Duplicate,
    rank: usize,
    ranks: usize,
    /// A message of exactly this length is continued by the next.
    chunk_bytes: Cell<usize>,
    timeout: Cell<Option<Duration>>,
    /// Until all ranks are known to have reached the call.
    arrival: RefCell<Option<Arrival>>,
    sending: RefCell<VecDeque<Sending>>,
    /// Whether a message has come in since the driver last looked.
    has_news: Cell<bool>,
    status: Status,
}

impl MpiTransport {
    /// Collective: duplicates `communicator`.
    pub(crate) fn new(communicator: &Original<'_>, timeout: Option<Duration>) -> Result<Self> {
        check_usable()?;
        let failed = |cause: String| Error::new(ErrorKind::Mpi, 0, cause);
        let (rank, ranks) = communicator.place().map_err(failed)?;
        // With no communicator of our own yet, there is no way to ask who is late.
        let communicator = Duplicate::of(communicator, &|is_done| {
            let (mut backoff, mut reminder) = (Backoff::default(), Reminder::default());
            while !is_done() {
                match (backoff.idle(), timeout) {
                    (Some(waited), Some(timeout)) if waited > timeout => {
                        alarm::give_up_on_set_up(rank, waited)
                    }
                    (Some(waited), None) if rank < 2 => reminder.remind(rank, waited, || {
                        "the other ranks to create the balancer".to_owned()
                    }),
                    _ => {}
                }
            }
        })
        .map_err(failed)?;
        Ok(Self {
            communicator,
            rank,
            ranks,
            chunk_bytes: Cell::new(LONGEST_CHUNK),
            timeout: Cell::new(timeout),
            arrival: RefCell::default(),
            sending: RefCell::default(),
            has_news: Cell::new(false),
            status: Status::default(),
        })
    }

    pub(crate) fn rank(&self) -> usize {
        self.rank
    }

    /// Collective: which ranks share a host name.
    pub(crate) fn find_nodes(&self) -> Nodes {
        let host = raw::processor_name();
        let wait: raw::Wait<'_> = &|is_done| self.wait_for(None, is_done);
        Nodes::from_hosts(&self.communicator.all_gather(xxh3_64(&host), self.ranks, wait))
    }

    /// All ranks must set the same length, between the same two calls.
    pub(crate) fn set_chunk_bytes(&self, bytes: usize) {
        self.chunk_bytes.set(bytes.min(LONGEST_CHUNK));
    }

    pub(crate) fn set_timeout(&self, timeout: Option<Duration>) {
        self.timeout.set(timeout);
    }

    /// Runs one collective call to its end. A panic inside it, or a timeout, ends the job.
    pub(crate) fn run<O>(&self, program: impl AsyncFnOnce(Endpoint<'_>) -> Result<O>) -> Result<O> {
        check_running(self.rank)?;
        let _guard = AbortOnPanic;
        self.arrival.replace(Some(Arrival::new()));
        let mut future = pin!(program(Endpoint::new(self, self.rank, self.ranks)));
        let mut context = Context::from_waker(Waker::noop());
        let mut backoff = Backoff::default();
        let output = loop {
            if let Poll::Ready(output) = future.as_mut().poll(&mut context) {
                break output;
            }
            if self.has_news.take() {
                backoff = Backoff::default();
            }
            self.idle(&mut backoff, self.status.awaited.get());
        };
        for mut sending in self.sending.take() {
            self.wait_for(Some(sending.to), &mut || sending.is_done());
        }
        output
    }

    fn wait_for(&self, peer: Option<usize>, is_done: &mut dyn FnMut() -> bool) {
        let mut backoff = Backoff::default();
        while !is_done() {
            self.idle(&mut backoff, peer);
        }
    }

    fn idle(&self, backoff: &mut Backoff, peer: Option<usize>) {
        let Some(waited) = backoff.idle() else { return };
        let mut arrival = self.arrival.borrow_mut();
        let timeout = self.timeout.get().or(arrival.is_none().then_some(DEFAULT_TIMEOUT));
        if timeout.is_some_and(|timeout| waited > timeout) || alarm::is_raised(self) {
            alarm::end_job(self, peer, waited);
        }
        if let Some(arrival) = arrival.as_mut().filter(|_| timeout.is_none()) {
            let send = |(to, tag)| self.communicator.send(to, tag, &Rc::default(), 0..0);
            self.sending
                .borrow_mut()
                .extend(arrival.wait(self.rank, self.ranks, peer).into_iter().map(send));
        }
    }

    /// The next message that is not a notice of arrival.
    fn probe(&self, from: Option<usize>, tag: Tag) -> Option<raw::Matched> {
        loop {
            let matched = self.communicator.probe(from, tag.number())?;
            if !Arrival::is_notice(tag, matched.length) {
                return Some(matched);
            }
            let sender = matched.from;
            matched.append_to(&mut Vec::new(), &|is_done| self.wait_for(Some(sender), is_done));
            self.arrival.borrow_mut().iter_mut().for_each(|arrival| arrival.note_present(sender));
        }
    }

    /// Frees buffers, oldest first. A test of an unfinished send can give up the core, so the
    /// first such one ends the sweep, and goes to the back so as not to block the next.
    fn forget_finished_sends(&self) {
        let mut queue = self.sending.borrow_mut();
        while let Some(mut oldest) = queue.pop_front() {
            if !oldest.is_done() {
                queue.push_back(oldest);
                break;
            }
        }
    }
}

impl Transport for MpiTransport {
    fn send(&self, to: usize, tag: Tag, message: Vec<u8>) {
        match tag {
            Tag::Reduce => self.arrival.borrow_mut().iter_mut().for_each(Arrival::note_reported),
            Tag::Broadcast => drop(self.arrival.take()),
            _ => {}
        }
        let (length, chunk) = (message.len(), self.chunk_bytes.get());
        let message = Rc::new(message);
        let mut queue = self.sending.borrow_mut();
        // The pieces of a long list arrive in order, and leave their memory to later ones.
        if (PIECE_BYTES / 2..=PIECE_BYTES).contains(&length) {
            while queue.front_mut().is_some_and(Sending::is_done) {
                queue.pop_front();
            }
        }
        // The last chunk is short, if need be empty, which is how the receiver knows it.
        for start in (0..=length).step_by(chunk) {
            let part = start..length.min(start + chunk);
            queue.push_back(self.communicator.send(to, tag.number(), &message, part));
        }
    }

    fn try_receive(&self, from: Option<usize>, tag: Tag) -> Option<(usize, Vec<u8>)> {
        let mut matched = self.probe(from, tag)?;
        if tag == Tag::Broadcast {
            self.arrival.take();
        }
        let from = matched.from;
        let wait: raw::Wait<'_> = &|is_done| self.wait_for(Some(from), is_done);
        let mut message = Vec::new();
        loop {
            let is_last = matched.length != self.chunk_bytes.get();
            matched.append_to(&mut message, wait);
            if is_last {
                break;
            }
            let mut next = None;
            wait(&mut || {
                next = self.communicator.probe(Some(from), tag.number());
                next.is_some()
            });
            matched = next?;
        }
        self.has_news.set(true);
        self.forget_finished_sends();
        Some((from, message))
    }

    fn status(&self) -> &Status {
        &self.status
    }
}

impl Drop for MpiTransport {
    fn drop(&mut self) {
        drop(AbortOnPanic);
    }
}

/// A rank that unwinds would go on to finalize MPI, and leave the others waiting for it.
struct AbortOnPanic;

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() && raw::is_running() {
            raw::abort();
        }
    }
}

/// Call before any handle goes to MPI, since another MPI's would crash it.
pub(crate) fn check_usable() -> Result<()> {
    library::clash()
        .map_or_else(|| check_running(0), |cause| Err(Error::new(ErrorKind::Mpi, 0, cause)))
}

fn check_running(rank: usize) -> Result<()> {
    let cause = match raw::state() {
        raw::State::Running => return Ok(()),
        raw::State::Uninitialized => {
            "MPI is not running: call MPI_Init first, as MPI Sessions are not supported"
        }
        raw::State::Finalized => "MPI is not running: it is already finalized",
    };
    Err(Error::new(ErrorKind::Mpi, rank, cause))
}

/// The warning, printed too, for a rank that a launcher has left alone in its world.
pub(crate) fn check_launch() -> Option<String> {
    static PRINTED: Once = Once::new();
    let warning = Launcher::detected()?.mismatch(raw::world_size())?;
    PRINTED.call_once(|| console::warn(&warning));
    Some(warning)
}
