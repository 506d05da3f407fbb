//! Many ranks on one thread, with mailboxes for a network.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::{Endpoint, Status, Tag, Transport};

pub(crate) struct Letter {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) tag: Tag,
    pub(crate) message: Vec<u8>,
}

/// Decides when messages arrive. It must keep the order of those that share sender, receiver
/// and tag, as MPI does.
pub(crate) trait Courier {
    fn post(&mut self, letter: Letter);

    /// The next message to deliver. It may hold all back unless the network is `idle`.
    fn deliver(&mut self, idle: bool) -> Option<Letter>;
}

/// Delivers everything at once.
#[derive(Default)]
pub(crate) struct Prompt(VecDeque<Letter>);

impl Courier for Prompt {
    fn post(&mut self, letter: Letter) {
        self.0.push_back(letter);
    }

    fn deliver(&mut self, _idle: bool) -> Option<Letter> {
        self.0.pop_front()
    }
}

struct Port<'a> {
    rank: usize,
    courier: &'a RefCell<&'a mut dyn Courier>,
    mailbox: RefCell<VecDeque<Letter>>,
    status: Status,
}

impl Transport for Port<'_> {
    fn send(&self, to: usize, tag: Tag, message: Vec<u8>) {
        self.courier.borrow_mut().post(Letter { from: self.rank, to, tag, message });
    }

    fn try_receive(&self, from: Option<usize>, tag: Tag) -> Option<(usize, Vec<u8>)> {
        let mut mailbox = self.mailbox.borrow_mut();
        let matches =
            |letter: &Letter| letter.tag == tag && from.is_none_or(|from| from == letter.from);
        let position = mailbox.iter().position(matches)?;
        mailbox.remove(position).map(|letter| (letter.from, letter.message))
    }

    fn status(&self) -> &Status {
        &self.status
    }
}

/// Runs `program` once for each of `inputs`, as that many ranks, and returns what each gave.
///
/// # Panics
/// If the ranks deadlock or leave a message unread, either of which is a bug in the protocol.
pub(crate) fn run<I, O>(
    inputs: Vec<I>,
    courier: &mut dyn Courier,
    program: impl AsyncFn(Endpoint<'_>, I) -> O,
) -> Vec<O> {
    let ranks = inputs.len();
    let courier = RefCell::new(courier as &mut dyn Courier);
    let port = |rank| Port {
        rank,
        courier: &courier,
        mailbox: RefCell::default(),
        status: Status::default(),
    };
    let ports: Vec<Port<'_>> = (0..ranks).map(port).collect();
    let endpoints = ports.iter().map(|port| Endpoint::new(port, port.rank, ranks));
    let start = |(endpoint, input)| Some(Box::pin(program(endpoint, input)));
    let mut running: Vec<Option<Pin<Box<_>>>> = endpoints.zip(inputs).map(start).collect();
    let mut outputs: Vec<Option<O>> = (0..ranks).map(|_| None).collect();

    // The latest receiver runs first, so that few messages are in flight at a time.
    let mut ready: Vec<usize> = (0..ranks).rev().collect();
    let mut has_news = vec![true; ranks];
    let mut context = Context::from_waker(Waker::noop());
    loop {
        while let Some(letter) = courier.borrow_mut().deliver(ready.is_empty()) {
            ready.push(letter.to);
            has_news[letter.to] = true;
            ports[letter.to].mailbox.borrow_mut().push_back(letter);
        }
        let Some(rank) = ready.pop() else { break };
        if std::mem::take(&mut has_news[rank])
            && let Some(future) = &mut running[rank]
            && let Poll::Ready(output) = future.as_mut().poll(&mut context)
        {
            outputs[rank] = Some(output);
            running[rank] = None;
        }
    }
    ports.iter().zip(outputs).map(|(port, output)| port.finished(output)).collect()
}

impl Port<'_> {
    fn finished<O>(&self, output: Option<O>) -> O {
        let (rank, stage) = (self.rank, self.status.stage.get());
        let output = output.unwrap_or_else(|| {
            panic!("deadlock: rank {rank} waits for {:?} in {stage}", self.status.awaited.get())
        });
        assert!(self.mailbox.borrow().is_empty(), "rank {rank} left a message unread in {stage}");
        output
    }
}
