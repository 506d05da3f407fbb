//! Moves objects along routes, within a fixed window and under the memory cap.
//!
//! The receiver grants objects as it has room for them. The sender encodes those in batches, and
//! drops each only on the receipt that says it was decoded. An object that fails at either end
//! stays with its sender and the rest go on, so every task is always held exactly once.

mod inbound;
mod outbound;

use serde::{Deserialize, Serialize};

use super::routes::Routes;
use super::settings::Settings;
use super::store::Store;
use crate::codec;
use crate::error::Error;
use crate::transport::{Endpoint, Tag};
use inbound::Inbound;
use outbound::Outbound;

/// The first byte of a message. Both kinds share a tag, so that one wait serves for either.
const RECEIPT: u8 = 0;
const BATCH: u8 = 1;
/// In a batch each object follows its length; this length stands for one that was not sent.
const WITHHELD: u64 = u64::MAX;
const LENGTH_BYTES: usize = size_of::<u64>();

/// From a receiver to a sender. Counts run from the start of their route.
#[derive(Serialize, Deserialize)]
struct Receipt {
    granted: usize,
    settled: usize,
    /// Newly settled objects that the sender must keep, in rising order.
    refused: Vec<usize>,
}

impl Receipt {
    fn send(&self, endpoint: &Endpoint<'_>, to: usize) {
        endpoint.send_bytes(to, Tag::Migrate, codec::encode(&(RECEIPT, self)));
    }
}

pub(super) struct Outcome {
    pub(super) payload_bytes: u64,
    /// Whether every object left or arrived as planned.
    pub(super) is_whole: bool,
    /// The first failure on this rank.
    pub(super) fault: Option<Error>,
}

/// What the two directions share.
struct Dock<'a> {
    endpoint: &'a Endpoint<'a>,
    store: &'a mut dyn Store,
    /// Bytes held or granted, counting a failed departure as gone so that nothing stalls.
    committed: u64,
    /// Bytes really held.
    held: u64,
    outcome: Outcome,
}

impl Dock<'_> {
    fn fail(&mut self, fault: Option<Error>) {
        self.outcome.is_whole = false;
        self.outcome.fault = self.outcome.fault.take().or(fault);
    }
}

/// Involves only the ranks on `routes`.
pub(super) async fn run(
    endpoint: &Endpoint<'_>,
    settings: &Settings,
    routes: &Routes,
    store: &mut dyn Store,
) -> Outcome {
    let outcome = Outcome { payload_bytes: 0, is_whole: true, fault: None };
    let mut dock = Dock { endpoint, store, committed: routes.held, held: routes.held, outcome };
    let mut inbound = Inbound::new(routes, settings.options.max_bytes_per_rank);
    let mut outbound = Outbound::new(routes, settings.options.window_bytes);
    loop {
        inbound.grant(&mut dock);
        outbound.ship(&mut dock);
        let Some(expected) = inbound.awaited().or(outbound.awaited()) else { return dock.outcome };
        let (from, message) = endpoint.receive_any(Tag::Migrate, Some(expected)).await;
        match message[0] {
            BATCH => inbound.unload(&mut dock, from, &message[1..]),
            _ => outbound.settle(&mut dock, from, endpoint.read(from, &message[1..])),
        }
    }
}
