//! Any number of parts on the ranks at hand. Each part runs the protocol as if it were a rank.

use std::collections::VecDeque;
use std::ops::Range;

use super::in_process::{self, Envelope, Network};
use super::{Endpoint, Tag};
use crate::codec::Record;

/// Which rank runs each part: consecutive parts share one, and with few parts some ranks have none.
#[derive(Clone, Copy)]
pub(crate) struct Hosts {
    pub(crate) ranks: usize,
    pub(crate) parts: usize,
}

impl Hosts {
    #[inline]
    pub(crate) fn of(self, part: usize) -> usize {
        if self.are_parts() { part } else { part * self.ranks / self.parts }
    }

    /// Whether each rank hosts just the part of its own number.
    pub(crate) fn are_parts(self) -> bool {
        self.ranks == self.parts
    }

    pub(crate) fn parts_on(self, rank: usize) -> Range<usize> {
        let first = |rank: usize| (rank * self.parts).div_ceil(self.ranks);
        first(rank)..first(rank + 1)
    }
}

/// The sending part, the receiving one and the tag. It follows the message, which then need not move.
type Address = ((u32, u32), u32);

/// Carries messages between parts: through a queue on one rank, and over the ranks' transport else.
struct Router<'a> {
    endpoint: &'a Endpoint<'a>,
    hosts: Hosts,
    tag: Tag,
    local: VecDeque<Envelope>,
}

impl Network for Router<'_> {
    fn post(&mut self, envelope: Envelope) {
        let host = self.hosts.of(envelope.to);
        if host == self.endpoint.rank {
            return self.local.push_back(envelope);
        }
        let Envelope { from, to, tag, mut message, .. } = envelope;
        let length = message.len();
        message.reserve_exact(Address::BYTES);
        message.resize(length + Address::BYTES, 0);
        ((from as u32, to as u32), tag as u32).write(&mut message[length..]);
        self.endpoint.send_bytes(host, self.tag, message);
    }

    fn deliver(&mut self, _idle: bool) -> Option<Envelope> {
        self.local.pop_front().or_else(|| {
            let (_, mut message) = self.endpoint.transport.try_receive(None, self.tag)?;
            let length = message.len() - Address::BYTES;
            let ((from, to), tag) = Address::read(&message[length..]);
            message.truncate(length);
            Some(Envelope::from_outside(from as usize, to as usize, tag as i32, message))
        })
    }

    fn is_open(&self) -> bool {
        true
    }
}

/// Collective. Runs `program` as each of this rank's parts, of which `inputs` has one for each.
pub(crate) async fn run<I, O>(
    endpoint: &Endpoint<'_>,
    hosts: Hosts,
    inputs: Vec<I>,
    program: impl AsyncFn(Endpoint<'_>, I) -> O,
) -> Vec<O> {
    let tag = Tag::Phase(endpoint.begin_phase("messages between parts"));
    endpoint.transport.status().awaited.set(None);
    let mut router = Router { endpoint, hosts, tag, local: VecDeque::new() };
    let first = hosts.parts_on(endpoint.rank).start;
    in_process::run_some(first, hosts.parts, inputs, &mut router, None, program).await.0
}
